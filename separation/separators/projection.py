"""The LP's projection on the variables that `projected-cg` keeps, row by row.

A component that is eliminated may as well be replaced whenever its gate is open, which is z or its module's m.
So it leaves one row for each of its windows: the gate is open once in it. A component of which only the
count n is kept leaves those too, n <= the sum of its gate, and the chains of `chains.py`.

With side constraints these rows are only some of the projection's. Each side row adds one, in which an x that is not
kept stands at 0 or at its gate, whichever suits the row.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from polytope.model.formulation import Formulation, column_of, side_rows_in
from polytope.model.instance import Component
from polytope.model.lives import windows
from polytope.model.selection import has
from polytope.model.traits import Trait
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock, paced
from polytope.runtime.errors import one_of
from polytope.runtime.sparse import row_terms
from polytope.solvers.linear import sparse_rows
from separation.certificates.cut import Cut
from separation.separators.chains import Window, innermost, tight_chains
from separation.separators.multipliers import ELIMINATED
from separation.separators.rounding import Rows, steps_spanned

_MOST_CHAIN_NONZEROS = 1_000_000
"""In the windows of one round's chains, which would otherwise grow with the square of the horizon."""


class _Row(NamedTuple):
    """A row of the projection. `sources` are the multiples of the model's rows that imply it."""

    terms: dict[int, int]
    rhs: int
    sources: dict[int, int]


class Projection:
    """`group` gives for each column the column that stands for its kept variable, or ELIMINATED.

    A count stands in the column of its component's first step.
    """

    def __init__(self, formulation: Formulation, keep: Sequence[str]) -> None:
        parts = formulation.instance.components
        for name in keep:
            one_of(name, ["counts", *(part.name for part in parts)], "component to keep")
        self.formulation = formulation
        self._is_z_alone = not keep
        self._kept = [part for part in parts if part.name in keep]
        self._others = [part for part in parts if part.name not in keep]
        self.counted = self._others if "counts" in keep else []
        self.group = np.arange(formulation.size) if keep else np.full(formulation.size, ELIMINATED)
        self.group[formulation.z] = formulation.z
        for part in self._others:
            x = formulation.line("x", part.name)
            self.group[x] = x[0] if self.counted else ELIMINATED
        self._fixed_rows: list[_Row] | None = None

    @cached_property
    def is_integral(self) -> bool:
        """Whether a theorem of docs/methods/cuts.md shows that all its vertices are whole."""
        if not has(self.formulation.instance, Trait.NO_CONSTRAINTS):
            return False
        if self._is_z_alone:
            return True
        instance, remaining = self.formulation.instance, self._kept + self.counted
        if not has(instance, Trait.NO_MODULES) or len(remaining) > 1:
            return False
        own = windows(remaining[0], instance.horizon)
        every = [window for part in instance.components for window in windows(part, instance.horizon)]
        return set(innermost(every)) <= set(own)

    @cached_property
    def model_rows(self) -> Rows:
        return Rows(self.formulation)

    def values(self, point: Floats) -> Floats:
        """The kept variables in the columns that stand for them, and 0 elsewhere."""
        return np.bincount(self.group + 1, point, len(point) + 1)[1:].astype(float)

    def rows_at(self, values: Floats, clock: Clock) -> "ProjectedRows":
        """All rows, except that of the many chains it has those that are nearly tight at these `values`.

        Raises `Stopped` at a limit.
        """
        if self._fixed_rows is None:
            every = paced(clock, self._rows_without_chains())
            self._fixed_rows = [
                row for row in every if row.terms and ELIMINATED not in self.group[list(row.terms)]
            ]
        rows = list(self._fixed_rows)
        for part in self.counted:
            count, gate = values[self.formulation.line("x", part.name)[0]], self.formulation.gate(part)
            runs = innermost(windows(part, len(gate)))
            chains = tight_chains(runs, values[gate], count, _MOST_CHAIN_NONZEROS // len(self.counted), clock)
            rows += [self._chain_row(part, chain) for chain in paced(clock, chains)]
        return ProjectedRows(self, rows)

    def _rows_without_chains(self) -> Iterator[_Row]:
        yield from self._rows_in_kept_variables()
        yield from self._side_rows_in_gates()
        yield from self._gate_rows()
        yield from map(self._most_row, self.counted)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.formulation.row_names)}

    def _life(self, part: Component, window: Window) -> int:
        return self._numbers[f"life[{part.name},{window[0]},{window[1]}]"]

    def _link(self, part: Component, step: int) -> int:
        return self._numbers[f"link[{part.name},{step}]"]

    def _rows_in_kept_variables(self) -> Iterator[_Row]:
        rows, is_lost = self.model_rows, np.zeros(self.formulation.size)
        for part in self._others:
            is_lost[self.formulation.line("x", part.name)] = 1
        for number in np.flatnonzero(abs(rows.matrix) @ is_lost == 0).tolist():
            yield _Row(row_terms(rows.matrix, number), int(rows.rhs[number]), {number: 1})

    def _side_rows_in_gates(self) -> Iterator[_Row]:
        formulation, others = self.formulation, {part.name: part for part in self._others}
        for row in side_rows_in(formulation):
            terms, sources, has_others = Counter[int](), {self._numbers[row.name]: 1}, False
            for variable, a in row.terms.items():
                part = others.get(str(variable.owner)) if variable.letter == "x" else None
                has_others |= part is not None
                if part is None:
                    terms[column_of(formulation, variable)] += a
                elif a > 0:
                    terms[int(formulation.gate(part)[variable.step - 1])] += a
                    sources[self._link(part, variable.step)] = a
            if has_others:
                yield _Row({column: a for column, a in terms.items() if a}, row.rhs, sources)

    def _gate_rows(self) -> Iterator[_Row]:
        """A window that contains another of the same gate is implied by it."""
        owners: dict[str | None, dict[Window, Component]] = defaultdict(dict)
        for part in self._others:
            owners[part.module] |= dict.fromkeys(windows(part, self.formulation.instance.horizon), part)
        for owner_of in owners.values():
            for first, last in innermost(list(owner_of)):
                part = owner_of[first, last]
                gate = self.formulation.gate(part)[first - 1 : last].tolist()
                links = {self._link(part, step): 1 for step in range(first, last + 1)}
                yield _Row(dict.fromkeys(gate, 1), 1, links | {self._life(part, (first, last)): 1})

    def _most_row(self, part: Component) -> _Row:
        """The count is at most the sum of the gate."""
        count, gate = int(self.formulation.line("x", part.name)[0]), self.formulation.gate(part).tolist()
        links = {self._link(part, step): 1 for step in self.formulation.instance.steps}
        return _Row({count: -1} | dict.fromkeys(gate, 1), 0, links)

    def _chain_row(self, part: Component, chain: Sequence[Window]) -> _Row:
        count, gate = int(self.formulation.line("x", part.name)[0]), self.formulation.gate(part).tolist()
        cover = Counter(step for first, last in chain for step in range(first, last + 1))
        overlaps = {step: times - 1 for step, times in cover.items() if times > 1}
        terms = {count: 1} | {gate[step - 1]: times for step, times in overlaps.items()}
        links = {self._link(part, step): times for step, times in overlaps.items()}
        return _Row(terms, len(chain), links | {self._life(part, window): 1 for window in chain})


class ProjectedRows:
    """Rows of a projection. Their cuts have certificates in the rows of the full model."""

    def __init__(self, projection: Projection, rows: Sequence[_Row]) -> None:
        self._projection, self._rows = projection, rows
        formulation = projection.formulation
        self.matrix = sparse_rows((row.terms for row in rows), formulation.size).astype(np.int64)
        self.rhs: Ints = np.array([row.rhs for row in rows], dtype=np.int64)
        self.first, self.last = steps_spanned(self.matrix, formulation.instance.horizon)

    def rounded(
        self, weights: Mapping[int, Fraction], family: str, wanted: Mapping[int, int] | None = None
    ) -> Cut | None:
        sums: dict[int, Fraction] = defaultdict(Fraction)
        model_weights: dict[int, Fraction] = defaultdict(Fraction)
        for number, weight in weights.items():
            if weight > 0:
                for column, a in self._rows[number].terms.items():
                    sums[column] += a * weight
                for source, times in self._rows[number].sources.items():
                    model_weights[source] += times * weight
        kept = {column: math.ceil(total) for column, total in sums.items()} | dict(wanted or {})
        group = self._projection.group
        columns = np.flatnonzero(np.isin(group, list(kept))).tolist()
        coefficients = {column: kept[group[column]] for column in columns}
        if (
            self._projection.formulation.instance.constraints
        ):  # A side row can leave less than 0 on the others.
            coefficients = (
                dict.fromkeys(self._projection.model_rows.combined(model_weights.items())[0], 0)
                | coefficients
            )
        return self._projection.model_rows.rounded(model_weights, family, coefficients)
