"""The graph of a component with an interval cost. Its nodes are the steps 0..T + 1, and its arcs the intervals."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from polytope.model.formulation import Formulation, interval_columns
from polytope.model.intervals import IntervalColumns
from polytope.model.lives import steps_on_paths
from polytope.runtime.arrays import Flags, Ints


class IntervalGraph:
    """It has only the arcs that lie on a path from 0 to T + 1, so none at all if there is no path.

    `starts`, `ends` and the columns `y` describe them, by start and then by end. `line` is the component's number.
    """

    def __init__(self, formulation: Formulation, intervals: IntervalColumns) -> None:
        self.x, self.all_y = intervals.x, intervals.columns
        self.line = int(self.x[0]) // len(self.x)
        self.gate = formulation.gate(formulation.instance.components[self.line])
        self.sink = len(self.x) + 1
        starts, ends = intervals.starts_and_ends()
        self.is_on_a_path = steps_on_paths(intervals.allowed)
        kept = np.flatnonzero(self.is_on_a_path[starts] & self.is_on_a_path[ends])
        self.starts, self.ends, self.y = starts[kept], ends[kept], intervals.first + kept
        self.latest_end = np.zeros(self.sink, dtype=int)
        """For each start, the end of its longest arc, or 0 if it has none."""
        np.maximum.at(self.latest_end, self.starts, self.ends)

    @cached_property
    def arcs(self) -> list[tuple[int, int]]:
        return list(zip(self.starts.tolist(), self.ends.tolist(), strict=True))

    @cached_property
    def column_of(self) -> Ints:
        """[s, t]: the column of an arc, or -1."""
        columns = np.full((self.sink, self.sink + 1), -1)
        columns[self.starts, self.ends] = self.y
        return columns

    def starts_arc_to(self, end: int) -> Flags:
        """For each node, whether an arc leads from it to this one."""
        starts = np.zeros(self.sink, dtype=bool)
        starts[self._starts_by_end[end]] = True
        return starts

    @cached_property
    def _starts_by_end(self) -> list[Ints]:
        order = np.argsort(self.ends)
        return np.split(self.starts[order], np.searchsorted(self.ends[order], np.arange(1, self.sink + 1)))

    @property
    def columns(self) -> Ints:
        """Those of x, and then those of the arcs."""
        return np.concatenate((self.x, self.y))

    @property
    def is_longest(self) -> Flags:
        """Whether an arc is the longest from its start. These arcs form a tree that leads to T + 1."""
        return self.ends == self.latest_end[self.starts]

    @property
    def is_forced(self) -> Flags:
        """For each step, whether no arc passes over it."""
        return np.maximum.accumulate(self.latest_end)[:-1] <= np.arange(1, self.sink)

    def lengths(self, form: Ints) -> list[int]:
        """What a form charges for each arc: for its y, and for the x at its end."""
        return (form[self.y] + np.append(form[self.x], 0)[self.ends - 1]).tolist()

    def shortest_paths(self, form: Ints, point: Ints) -> Ints:
        """Shortest paths through the steps at which a schedule opens the gate, as rows over `columns`.

        There is one through each arc that any shortest path uses, so their affine hull holds all others.
        """
        lengths, is_open = self.lengths(form), np.concatenate(([1], point[self.gate], [1]))
        usable = np.flatnonzero(is_open[self.starts] & is_open[self.ends]).tolist()
        to_node, before = self._tree(((k, *self.arcs[k]) for k in usable), lengths, 0)
        from_node, after = self._tree(((k, *self.arcs[k][::-1]) for k in usable[::-1]), lengths, self.sink)
        tight = [
            k
            for k, (start, end) in enumerate(self.arcs)
            if start in to_node
            and end in from_node
            and to_node[start] + lengths[k] + from_node[end] == to_node[self.sink]
        ]
        y = before[self.starts[tight]] + after[self.ends[tight]]
        y[np.arange(len(tight)), tight] = 1
        nodes = np.zeros((len(tight), self.sink + 1), dtype=np.int8)
        path, arc = np.nonzero(y)
        nodes[path, self.ends[arc]] = 1
        return np.hstack((nodes[:, 1:-1], y))

    def _tree(
        self, arcs: Iterable[tuple[int, int, int]], lengths: list[int], root: int
    ) -> tuple[dict[int, int], Ints]:
        """The distance of each node that is reached, and the arcs of its path as a row of zeros and ones.

        An arc is given by its number, its end nearer to the root and its other end, after all that lead to it.
        """
        distance, paths = {root: 0}, np.zeros((self.sink + 1, len(self.y)), dtype=np.int8)
        for k, near, far in arcs:
            if near in distance and (far not in distance or distance[near] + lengths[k] < distance[far]):
                distance[far] = distance[near] + lengths[k]
                paths[far] = paths[near]
                paths[far, k] = 1
        return distance, paths


def interval_graphs(formulation: Formulation) -> list[IntervalGraph]:
    return [IntervalGraph(formulation, intervals) for intervals in interval_columns(formulation)]


def column_steps(formulation: Formulation) -> Ints:
    """The step of each column, counted from 0. That of an interval is its end, or the last step."""
    horizon = formulation.instance.horizon
    ends = [np.minimum(y.starts_and_ends()[1], horizon) - 1 for y in interval_columns(formulation)]
    return np.concatenate((np.arange(formulation.grid.size) % horizon, *ends))
