"""Schedules up to some step, as far as they decide what may follow: the latest replacements, and the side rows' sums."""

import numpy as np

from polytope.faces.interval_graph import interval_graphs
from polytope.model.formulation import Formulation
from polytope.model.lives import deadlines
from polytope.model.side_rows import side_rows
from polytope.runtime.arrays import Flags, Ints


class Continuations:
    """An array `latest` has a row for each partial schedule, with the step of each component's latest replacement."""

    def __init__(self, formulation: Formulation) -> None:
        self.graphs = interval_graphs(formulation)
        self._due = deadlines(formulation.instance)
        for graph in self.graphs:
            self._due[graph.line] = graph.latest_end
        self.start = np.zeros((1, len(self._due)), dtype=np.min_scalar_type(formulation.instance.horizon))

    def step(self, latest: Ints, replaced: Flags, t: int) -> tuple[Ints, Flags]:
        """Each row after its replacements at step t, and whether it can still become a schedule."""
        is_alive = np.ones(len(latest), dtype=bool)
        for graph in self.graphs:
            is_alive &= ~replaced[:, graph.line] | graph.starts_arc_to(t)[latest[:, graph.line]]
        latest = np.where(replaced, latest.dtype.type(t), latest)
        for due, steps in zip(self._due, latest.T, strict=True):
            is_alive &= (due > t)[steps]
        return latest, is_alive

    def futures(self, latest: Ints) -> Ints:
        """Rows that are equal here have the same continuations. Without y, the deadline alone decides those."""
        keys = self._due[np.arange(len(self._due)), latest]
        for graph in self.graphs:
            keys[:, graph.line] = latest[:, graph.line]
        return keys


class RowTotals:
    """An array `totals` has a row for each partial schedule, and a column for each side row that is under way."""

    def __init__(self, formulation: Formulation) -> None:
        self._horizon = formulation.instance.horizon
        self._lines = {owner: line for line, owner in enumerate(formulation.owners)}
        self._rows = [row for row in side_rows(formulation.instance) if not row.is_redundant]
        spans = np.array([(row.steps[0], row.steps[-1]) for row in self._rows], dtype=int).reshape(-1, 2)
        self._first, self._last = np.minimum(spans, self._horizon).T
        self.start = np.zeros((1, 0), dtype=np.int64)

    def _numbers(self, t: int) -> Ints:
        return np.flatnonzero((self._first <= t) & (t <= self._last))

    def added(self, settings: Ints, t: int) -> Ints:
        """What each setting of step t adds to each row that has begun by then, and has not ended before."""
        numbers = self._numbers(t)
        coefficients = np.zeros((len(self._lines), len(numbers)), dtype=np.int64)
        for column, number in enumerate(numbers):
            for (letter, owner, step, _), a in self._rows[number].terms.items():
                if letter != "y" and step == t:
                    coefficients[self._lines[letter, owner], column] = a
        return settings @ coefficients

    def step(self, totals: Ints, added: Ints, before: Ints, latest: Ints, t: int) -> tuple[Ints, Flags]:
        """The totals after step t, and whether all rows can still be met. `added` is overwritten.

        `before` and `latest` are the latest replacements on both sides of the step. Totals that are sure to meet
        their row become equal.
        """
        numbers, is_alive = self._numbers(t), np.ones(len(added), dtype=bool)
        added[:, self._first[numbers] < t] += totals
        for total, number in zip(added.T, numbers, strict=True):
            row, later = self._rows[number], []
            for (letter, owner, step, end), a in row.terms.items():
                if min(end or step, self._horizon) > t:
                    later.append(a)
                elif letter == "y" and end >= t:
                    line = self._lines["x", owner]
                    is_ended = (before[:, line] == step) & (latest[:, line] == t)
                    total += a * (is_ended if end == t else latest[:, line] == step)
            is_alive &= total + sum(a for a in later if a > 0) >= row.rhs
            np.minimum(total, row.rhs - sum(a for a in later if a < 0), out=total)
        return added[:, self._last[numbers] > t], is_alive

    def weight(self, t: int) -> int:
        """How many columns step t handles."""
        return len(self._numbers(t))
