"""Schedules up to some step, as far as they decide what may follow: by each component's latest replacement."""

import numpy as np

from polytope.faces.interval_graph import interval_graphs
from polytope.model.formulation import Formulation
from polytope.model.lives import deadlines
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
