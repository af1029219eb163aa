"""Does a point lie above the hull of the schedules? If not, an inequality says why.

The LP packs as much weight of schedules under the point as it can, and the oracle supplies them.
Weight 1 is a convex combination. With less, the duals are coefficients that are not negative,
under which every schedule is worth at least 1 and the point is not. Only the right-hand side
changes from point to point, so the schedules and the basis are kept.

With side constraints, a point above the hull need not lie in it. A variable that some row limits from above is then
packed together with its complement, so that a combination under the point equals it there. The complement's price
is a negative coefficient.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from polytope.faces.exact_polytope import ExactPolytope
from polytope.faces.flow_polytope import EmptyPolytope
from polytope.model.formulation import Formulation
from polytope.model.rationals import coprime
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock
from polytope.runtime.tolerances import INTEGRALITY, REDUCED_COST, VIOLATION, rationalised
from polytope.solvers.linear import LinearModel, sparse_rows
from polytope.solvers.relaxation import Relaxation
from polytope.solvers.warm_lp import LpSolution

_LEAST_ROOM = INTEGRALITY / 1000
"""A smaller value of the point is the LP solver's noise, and counts as 0."""
_LEAST_GAIN = 10 * REDUCED_COST
"""Of a new schedule. It exceeds the LP's tolerance, so that none is added twice."""
_PRICE_DECIMALS = 12
"""The oracle gets prices without the noise of their last digits, so that ties are ties."""
_TIE_BREAK = 1e-10
"""An extra price, at most ten times this, that steers ties towards variables with room. It is far below `_LEAST_GAIN`."""

# The rest were chosen by trial. They affect the speed and the size of coefficients. The oracle proves each cut.
_SCHEDULES_PER_PRICING = 3
"""One search yields several good schedules, which saves solves of the LP."""
_SCHEDULES_PER_ROW = 4
"""With more than this, the LP drops old ones. A basis needs at most one for each row."""
_DENOMINATORS = (*range(1, 121), 250, 1000, 10_000, 1_000_000)
"""Tried in turn as the common denominator of the prices. That of a facet is mostly small."""
_WHOLE_WITHIN = 1e-5
"""The duals' error of about 1e-7, times a denominator of about a hundred."""
_LARGEST_COEFFICIENTS = (30, 300, 1e4, 1e6)
"""Prices without such a denominator are rounded to these sizes, the coarsest first."""


class Membership:
    """The packing LP of one polytope. A point's value of a variable is the *room* that schedules have there.

    With `variables`, it is that of a projection. They give for each column the variable that it is added to, or -1.
    """

    def __init__(self, polytope: ExactPolytope, variables: Ints | None = None) -> None:
        self.polytope = polytope
        self._variables = np.arange(polytope.formulation.size) if variables is None else variables
        self._largest = np.bincount(self._variables + 1)[1:]
        self._complemented = _limited_from_above(polytope.formulation, self._variables)
        self._schedules: list[Ints] = []
        # The LP minimises minus the total weight, and starts without columns.
        # Row j says -(the weight on variable j) >= -room[j]. The last row caps the total weight.
        rows = len(self._largest) + len(self._complemented) + 1
        empty = np.zeros(0)
        matrix = sparse_rows([{}] * rows, 0)
        self._lp = Relaxation(LinearModel(empty, matrix, np.zeros(rows), empty, empty, empty.astype(bool)))

    def separate(self, point: Floats, clock: Clock) -> tuple[Ints, int] | None:
        """Small integer coefficients and a right-hand side, proved by the oracle, that `point` violates."""
        point = self._with_complements(point)
        room = np.where(point > _LEAST_ROOM, point, 0.0)
        packing = self._pack(room, clock)
        if _weight(packing) >= 1 - VIOLATION:
            return None
        try:
            cut = self._in_integers(_prices(packing, room), room, clock)
        except EmptyPolytope:  # Anything is valid, and this leaves no point.
            return np.eye(1, len(self._largest), dtype=int)[0].astype(object), int(self._largest[0]) + 1
        if cut is None:
            return None
        normal, rhs = cut
        signed, constant = self._without_complements(
            self._lowered(normal, rhs, np.flatnonzero(room == 0), clock)
        )
        return signed, rhs - constant

    def contains(self, point: list[Fraction], clock: Clock) -> bool:
        """True only if an exact convex combination of schedules lies under the point."""
        room = self._with_complements(np.array(point, dtype=object))
        packing = self._pack(room.astype(float), clock)
        weights = [rationalised(max(weight, 0.0)) for weight in packing.point]
        combination = sum(
            weight * schedule.astype(object)
            for weight, schedule in zip(weights, self._schedules, strict=True)
            if weight
        )
        return sum(weights) >= 1 and bool(np.all(combination <= room))

    def _pack(self, room: Floats, clock: Clock) -> LpSolution:
        """Column generation, until the weight is 1 or no schedule can raise it."""
        oracle_clock = clock.within()
        packing = self._pack_known_schedules(room, clock)
        self._lp.use_simplex("primal")  # New columns leave the basis primal feasible.
        while _weight(packing) < 1 - REDUCED_COST:
            schedules = self._improving_schedules(_prices(packing, room), room, oracle_clock)
            if not schedules:
                break
            self._schedules += schedules
            ones = np.ones(len(schedules))
            self._lp.add_columns(-ones, -np.column_stack((schedules, ones)))
            packing = self._lp.solve(clock)
        return packing

    def _pack_known_schedules(self, room: Floats, clock: Clock) -> LpSolution:
        rows = len(room) + 1
        self._lp.set_row_ranges(np.append(-room, -1.0), np.full(rows, np.inf))
        self._lp.use_simplex("dual")  # A new right-hand side leaves the basis dual feasible.
        if not self._schedules:
            return LpSolution(0.0, np.zeros(0), np.zeros(rows))
        packing = self._lp.solve(clock)
        if len(self._schedules) > _SCHEDULES_PER_ROW * len(room):
            self._drop_old_unused_schedules(packing)
            packing = self._lp.solve(clock)
        return packing

    def _drop_old_unused_schedules(self, packing: LpSolution) -> None:
        older_half = packing.point[: len(self._schedules) // 2]
        unused = np.flatnonzero(older_half <= 0)
        self._lp.delete_columns(unused)
        self._schedules = list(np.delete(self._schedules, unused, axis=0))

    def _improving_schedules(self, prices: Floats, room: Floats, clock: Clock) -> list[Ints]:
        """Pricing: a schedule raises the weight if it is worth less than 1."""
        steered = np.round(prices + _TIE_BREAK / (room + 0.1), _PRICE_DECIMALS)
        form = self._by_column(self._without_complements(steered)[0])
        found = self.polytope.oracle.minimize(form, clock, count=_SCHEDULES_PER_PRICING)
        schedules = (np.bincount(self._variables + 1, point)[1:].astype(int) for point in found.points)
        return [each for each in map(self._with_complements, schedules) if prices @ each < 1 - _LEAST_GAIN]

    def _with_complements(self, values: np.ndarray) -> np.ndarray:
        return np.append(values, (self._largest.astype(values.dtype) - values)[self._complemented])

    def _without_complements(self, form: np.ndarray) -> tuple[np.ndarray, Any]:
        """The same function as a form in the variables alone, and a constant."""
        signed, on_complements = form[: len(self._largest)].copy(), form[len(self._largest) :]
        signed[self._complemented] -= on_complements
        return signed, sum(on_complements * self._largest[self._complemented].astype(form.dtype))

    def _least(self, form: Ints, clock: Clock) -> int:
        signed, constant = self._without_complements(form)
        return self.polytope.minimum(self._by_column(signed), clock)[1] + constant

    def _by_column(self, form: np.ndarray) -> np.ndarray:
        return np.append(form, 0)[self._variables]

    def _in_integers(self, prices: Floats, point: Floats, clock: Clock) -> tuple[Ints, int] | None:
        """The first whole version of `prices` . y >= 1 that keeps half of its violation."""
        least_violation = max(VIOLATION, float(1 - prices @ point) / 2)
        for scale in _scales(prices):
            rounded = np.rint(scale * prices).astype(int)
            normal = np.array(coprime(rounded.tolist()), dtype=object)
            rhs = self._least(normal, clock)
            if rhs - normal.astype(float) @ point > least_violation * rhs:
                return normal, rhs
        return None

    def _lowered(self, normal: Ints, rhs: int, columns: Ints, clock: Clock) -> Ints:
        """Sequential lifting: lower each of these coefficients as far as validity allows, gates first."""
        normal = np.minimum(normal, rhs)
        for column in columns[::-1]:
            # With -rhs here, a negative minimum is what the schedules that use the variable lack of rhs.
            normal[column] = -rhs
            normal[column] = max(0, -self._least(normal, clock))
        return normal


def _limited_from_above(formulation: Formulation, variables: Ints) -> Ints:
    """The variables that get a complement. Any other can be raised alone, in every schedule."""
    if not formulation.instance.constraints:
        return np.zeros(0, dtype=int)
    matrix = formulation.matrix
    return np.setdiff1d(variables[matrix.indices[matrix.data < 0]], [-1])


def _weight(packing: LpSolution) -> float:
    return -packing.value


def _scales(prices: Floats) -> Iterator[int]:
    """The smallest factor that makes the prices whole, if there is one, and then those for rounding."""
    for denominator in _DENOMINATORS:
        scaled = denominator * prices
        if np.abs(scaled - np.rint(scaled)).max() < _WHOLE_WITHIN:
            yield denominator
            break
    for largest in _LARGEST_COEFFICIENTS:
        yield math.ceil(largest / prices.max())


def _prices(solution: LpSolution, room: Floats) -> Floats:
    """A variable without room costs the point nothing, so it may as well bar every schedule that uses it."""
    return np.where(room > 0, np.maximum(solution.duals[:-1], 0), 1.0)
