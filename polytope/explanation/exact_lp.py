"""Minima over the LP relaxation, in rationals. HiGHS proposes a point and duals, and whole numbers decide."""

import itertools
import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import lru_cache

import numpy as np

from polytope.certificates.derivations import LpMinimum, Premise, dual_bound
from polytope.model.formulation import Formulation, build_rows, side_rows_in
from polytope.model.inequality import Inequality
from polytope.polyhedra.exact import echelon
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock
from polytope.runtime.loading import load
from polytope.solvers.linear import LinearModel, inequality_rows
from polytope.solvers.warm_lp import WarmLp
from polytope.solvers.weakening import LARGEST_IN_LP, largest_number

Sparse = dict[int, Fraction]
"""The entries of a vector that are not 0."""

_NOISE = 1e-9
"""A smaller value from HiGHS is read as 0. A wrong reading fails the exact test, and proves nothing."""
_LARGEST_GUESSED_DENOMINATOR = 10_000
"""Two such fractions differ by at least 1e-8, which is more than the noise."""
_LARGEST_COST = 2**17
"""Larger coefficients are scaled down to this, so that their rounding errors stay below the noise."""
_MOST_SOLVED_ENTRIES = 4_000_000
"""A linear system is solved as a dense matrix of Python's integers, which takes 32 MB at this size."""


class ExactLp:
    """The model's rows, 0 <= y <= 1, and the inequalities that are added. Raises `Stopped` at a limit."""

    def __init__(self, formulation: Formulation, clock: Clock) -> None:
        self.formulation, self._clock = formulation, clock
        self._matrix, self._rhs = build_rows(formulation, clock)
        self._largest = max(LARGEST_IN_LP, largest_entry(formulation))
        self._names = list(formulation.row_names)
        self._rows: dict[int, Inequality] = {}
        self._lp = self._new_lp()

    def _new_lp(self) -> WarmLp:
        """HiGHS gets the dual LP, whose basis has one row for each variable however many inequalities are added."""
        sparse, size = load("scipy.sparse"), self.formulation.size
        matrix = sparse.hstack([-self._matrix.T, sparse.eye_array(size)], format="csr").astype(float)
        cost = np.concatenate((-self._rhs, np.ones(size)))
        zeros = np.zeros(len(cost))
        return WarmLp(LinearModel(cost, matrix, np.zeros(size), zeros, zeros + np.inf, zeros.astype(bool)))

    def add(self, rows: Mapping[str, Inequality]) -> None:
        """Add rows under their names. One with large numbers is left out, since HiGHS must hold it exactly."""
        kept = {name: row for name, row in rows.items() if largest_number(row) <= LARGEST_IN_LP}
        self._rows.update(enumerate(kept.values(), len(self._names)))
        self._names += kept
        matrix, rhs = inequality_rows(self.formulation, list(kept.values()))
        self._matrix = load("scipy.sparse").vstack([self._matrix, matrix], format="csr").astype(np.int64)
        self._rhs = np.concatenate((self._rhs, rhs)).astype(np.int64)
        self._lp = self._new_lp()

    def minimum(self, inequality: Inequality) -> LpMinimum | None:
        """The least value of the left side. None if floating point led to no point and duals that prove one."""
        form = self.formulation.vector(inequality.terms, object)
        scale = 1 + max(map(abs, inequality.terms.values()), default=0) // _LARGEST_COST
        sides = (-(form / scale).astype(float), np.full(len(form), np.inf))
        self._lp.change("changeRowsBounds", "rows", (len(form), np.arange(len(form), dtype=np.int32), *sides))
        dual_lp = self._lp.solve("dual", self._clock)
        for point, duals in self._readings(dual_lp.duals, dual_lp.point[: len(self._rhs)], form, scale):
            numerators, denominator = _over_one_denominator(point)
            if not self._is_feasible(numerators, denominator) or any(u.numerator < 0 for u in duals.values()):
                continue
            value = Fraction(sum(form[column] * entry for column, entry in numerators.items()), denominator)
            premises, bound = self._premises(duals, inequality)
            if bound == value:
                names = self.formulation.column_names
                return LpMinimum(value, {names[column]: entry for column, entry in point.items()}, premises)
        return None

    def _readings(
        self, point: Floats, duals: Floats, form: Ints, scale: int
    ) -> Iterator[tuple[Sparse, Sparse]]:
        """Rational points and duals that these floats may stand for: the nearest, then those of its basis."""
        yield _nearest(point, 1), _nearest(duals, scale)

        ones = point > 1 - _NOISE
        between = np.flatnonzero((point > _NOISE) & ~ones)
        tight = np.flatnonzero(self._matrix @ point - self._rhs < _NOISE)
        used = np.flatnonzero(duals > _NOISE)
        reduced_costs = (form / scale).astype(float) - duals @ self._matrix
        balanced = np.flatnonzero(np.abs(reduced_costs) < _NOISE)
        if max(len(tight) * len(between), len(used) * len(balanced)) > _MOST_SOLVED_ENTRIES:
            return
        sides = (self._rhs - self._matrix @ ones.astype(np.int64))[tight]
        exact_point = self._solved(self._matrix[tight][:, between].toarray(), sides, between)
        exact_point |= dict.fromkeys(np.flatnonzero(ones).tolist(), Fraction(1))
        yield exact_point, self._solved(self._matrix[used][:, balanced].toarray().T, form[balanced], used)

    def _solved(self, matrix: Ints, sides: Ints, unknowns: Ints) -> Sparse:
        """A solution of a linear system, if it has one. Its entries are numbered by `unknowns`."""
        if not matrix.size:
            return {}
        rows, pivots = echelon(np.column_stack((matrix.astype(object), sides.astype(object))), self._clock)
        return {
            int(unknowns[pivot]): Fraction(row[-1], row[pivot])
            for row, pivot in zip(rows, pivots, strict=True)
            if pivot < len(unknowns) and row[-1]
        }

    def _is_feasible(self, numerators: dict[int, int], denominator: int) -> bool:
        if not all(0 <= numerator <= denominator for numerator in numerators.values()):
            return False
        if denominator * self._largest * self.formulation.size < 2**62:  # No sum overflows.
            whole = np.zeros(self.formulation.size, dtype=np.int64)
            whole[list(numerators)] = list(numerators.values())
            return bool((self._matrix @ whole >= denominator * self._rhs).all())
        values = {
            self.formulation.column_names[j]: Fraction(entry, denominator) for j, entry in numerators.items()
        }
        return all(self._row(index).slack(values) >= 0 for index in range(len(self._rhs)))

    def _premises(self, duals: Sparse, inequality: Inequality) -> tuple[tuple[Premise, ...], Fraction]:
        """The rows of these duals and the bound that they prove. Upper bounds cancel any excess of a coefficient."""
        premises = [Premise(self._names[index], self._row(index), dual) for index, dual in duals.items()]
        bound, excess = dual_bound(inequality.terms, (premise[1:] for premise in premises))
        return (*premises, *itertools.starmap(upper_bound, excess.items())), bound

    def _row(self, index: int) -> Inequality:
        if index not in self._rows:
            self._rows[index] = self.formulation.row(index)
        return self._rows[index]


def largest_entry(formulation: Formulation) -> int:
    """The greatest size of a coefficient or a right-hand side. Only a side row has any above 1."""
    return max(
        (abs(a) for row in side_rows_in(formulation) for a in (row.rhs, *row.terms.values())), default=1
    )


def upper_bound(variable: str, multiplier: Fraction) -> Premise:
    return Premise(f"upper[{variable}]", Inequality({variable: -1}, -1), multiplier)


def _nearest(values: Floats, scale: int) -> Sparse:
    support = np.flatnonzero(values > _NOISE)
    fractions = (_nearest_fraction(value, scale) for value in values[support].round(11).tolist())
    return {index: fraction for index, fraction in zip(support.tolist(), fractions, strict=True) if fraction}


@lru_cache(maxsize=4096)
def _nearest_fraction(value: float, scale: int) -> Fraction:
    return scale * Fraction(value).limit_denominator(_LARGEST_GUESSED_DENOMINATOR)


def _over_one_denominator(vector: Sparse) -> tuple[dict[int, int], int]:
    denominator = math.lcm(*(entry.denominator for entry in vector.values()))
    return {
        k: entry.numerator * (denominator // entry.denominator) for k, entry in vector.items()
    }, denominator
