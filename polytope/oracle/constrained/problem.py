"""An instance with side constraints and an objective, as the arrays that the kernels take.

A component is *tied* if a side row names it. Its replacements are decided step by step, as are z, m and v. Any other
is *lazy* if it has no interval costs and its price is not negative and never rises. Such a one is best replaced at
the last opening of its gate that meets its deadline, which is decided only when that deadline comes.
"""

import math
from typing import NamedTuple

import numpy as np

from polytope.model.access import access_lines, gate_of, requirements
from polytope.model.formulation import Formulation, interval_columns, side_arrays
from polytope.model.instance import longest_interval
from polytope.model.lives import deadlines
from polytope.oracle.constrained.rows import LARGEST_SUM, Matrix, Presolved, Sums, access_rows, scheduled
from polytope.oracle.reduction import FREE, TooManyGates
from polytope.runtime.arrays import Flags, Floats, Ints

_MOST_ENTRIES = 40_000_000
"""Components times steps times the longest interval. The table of costs to go then takes 320 MB."""
NONE = -1
BITS_PER_WORD = 31


class Paths(NamedTuple):
    """What each component may do on its own."""

    due: Ints
    """[i, s]: its deadline after a replacement at s."""
    y_of: Ints
    """[i]: its place in `y`, or NONE if it has no interval costs."""
    y: Ints
    """[place, s, k]: the column of the interval from s to s + k + 1, or NONE."""


class Layout(NamedTuple):
    """A label is a row of whole numbers. These are its parts, in order.

    1. For each component its deadline, or with interval costs its last replacement.
    2. For each gate of a lazy component, the last step at which it was open.
    3. From `first_slot` on, the sums of the rows under way. Those before `lasting` can outlast a step.
    4. From `first_word` on, the decisions of this step as bits. Last comes the label's parent.
    """

    lines: Ints
    """The lines of the formulation's grid that are decided at each step, in that order."""
    opening: Ints
    """[line]: where a label has its last opening, or NONE."""
    lazy_gate: Ints
    """[i]: the line of a lazy component's gate, and NONE for a tied one."""
    first_slot: int
    lasting: int
    first_word: int
    width: int


class Structure:
    """What does not depend on the objective."""

    def __init__(self, formulation: Formulation, presolved: Presolved) -> None:
        instance, horizon = formulation.instance, formulation.instance.horizon
        self.formulation = formulation
        self.spans = [longest_interval(part, horizon) for part in instance.components]
        self.table_shape = (len(self.spans), horizon + 2, max(self.spans) + 1)
        if math.prod(self.table_shape) > _MOST_ENTRIES:
            raise TooManyGates(
                f"its components times its steps times its longest life exceed {_MOST_ENTRIES:,}"
            )
        for row in presolved.rows:
            if sum(map(abs, row.terms.values())) > LARGEST_SUM:
                raise TooManyGates(
                    f"the coefficients of a row of {row.constraint} add up to over {LARGEST_SUM:,}"
                )
        self._rows = access_rows(formulation) + presolved.rows
        lengths, columns, entries, rhs = side_arrays(formulation, self._rows)
        self.matrix = Matrix(
            np.append(0, np.cumsum(lengths)), columns, entries.astype(float), rhs.astype(float)
        )

        priced = {y.name: (place, y) for place, y in enumerate(interval_columns(formulation))}
        y_table = np.full((len(priced), *self.table_shape[1:]), NONE, dtype=np.int32)
        for place, y in priced.values():
            y_table[place, : horizon + 1, : y.allowed.shape[1]] = y.by_start_and_length(
                np.arange(formulation.size), NONE
            )
        y_of = np.array(
            [priced[part.name][0] if part.name in priced else NONE for part in instance.components]
        )
        self.paths = Paths(deadlines(instance), y_of, y_table)
        named = {variable.owner for row in presolved.rows for variable in row.terms if variable.letter == "x"}
        self.is_tied = np.array([part.name in named or part.name in priced for part in instance.components])
        self._layouts: dict[bytes, tuple[Layout, Sums]] = {}

    def layout(self, is_lazy: Flags) -> tuple[Layout, Sums]:
        if is_lazy.tobytes() not in self._layouts:
            self._layouts[is_lazy.tobytes()] = self._layout(is_lazy)
        return self._layouts[is_lazy.tobytes()]

    def _layout(self, is_lazy: Flags) -> tuple[Layout, Sums]:
        instance, owners = self.formulation.instance, self.formulation.owners
        order, line_of = self._order(is_lazy), {owner: line for line, owner in enumerate(owners)}
        links_of_lazy = np.flatnonzero(np.repeat(is_lazy, instance.horizon))
        tracked = np.delete(np.arange(len(self._rows)), links_of_lazy).tolist()
        places: dict[object, int] = {owner: place for place, owner in enumerate(order)}
        sums, lasting, slots = scheduled({k: self._rows[k] for k in tracked}, places, instance.horizon)

        lazy_gate = np.where(is_lazy, [line_of[gate_of(part)] for part in instance.components], NONE)
        gates, opening = np.unique(lazy_gate[is_lazy]), np.full(len(owners), NONE)
        opening[gates] = len(is_lazy) + np.arange(len(gates))
        first = len(is_lazy) + len(gates)
        width = first + slots + math.ceil(len(order) / BITS_PER_WORD) + 1
        lines = np.array([line_of[owner] for owner in order])
        return Layout(lines, opening, lazy_gate, first, first + lasting, first + slots, width), sums

    def _order(self, is_lazy: Flags) -> list[tuple[str, str | None]]:
        """z, and then each module with its activities and its components, so that their rows are soon closed."""
        instance, needs = self.formulation.instance, requirements(self.formulation.instance)
        tied = [instance.components[i] for i in np.argsort(self.spans, kind="stable") if not is_lazy[i]]
        order = [("z", None), *(("x", part.name) for part in tied if part.module is None)]
        for module in instance.modules:
            order += [("m", module.name), *(("x", part.name) for part in tied if part.module == module.name)]
            order += [("v", name) for way in module.activities for name in (way, *sorted(needs[way]))]
        return list(dict.fromkeys(order + access_lines(instance)))


class ConstrainedProblem:
    """`cost` and `fixings` follow the formulation's columns. No y may be fixed to 1."""

    def __init__(self, structure: Structure, cost: Floats, fixings: Ints) -> None:
        self.structure, self.fixings = structure, fixings
        self.cost = np.where(fixings == 0, np.inf, cost)
        x = structure.formulation.x
        self.is_lazy = (
            ~structure.is_tied
            & (fixings[x] == FREE).all(axis=1)
            & (cost[x[:, -1]] >= 0)
            & (np.diff(cost[x], axis=1) <= 0).all(axis=1)
        )
        self.layout, self.sums = structure.layout(self.is_lazy)

    def point(self, decided: Flags) -> Ints:
        """From [t - 1, k], the value of the k-th decided line at each step, the whole point."""
        formulation, paths = self.structure.formulation, self.structure.paths
        horizon, point = formulation.instance.horizon, np.zeros(formulation.size, dtype=np.int8)
        grid = point[: formulation.grid.size].reshape(formulation.grid.shape)
        grid[self.layout.lines] = decided.T
        for i in np.flatnonzero(self.is_lazy):
            last_open, step = (
                np.maximum.accumulate(grid[self.layout.lazy_gate[i]] * np.arange(1, horizon + 1)),
                0,
            )
            while (due := paths.due[i, step]) <= horizon:
                step = last_open[due - 1]
                grid[i, step - 1] = 1
        for i in np.flatnonzero(paths.y_of != NONE):
            ends = np.concatenate(([0], np.flatnonzero(grid[i]) + 1, [horizon + 1]))
            point[paths.y[paths.y_of[i], ends[:-1], np.diff(ends) - 1]] = 1
        return point
