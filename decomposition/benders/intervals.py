"""The subproblem of a component with an interval cost: a shortest path, whose potentials give the cut."""

import math

import numpy as np

from decomposition.benders.interface import Plane, Subproblem
from polytope.model.intervals import IntervalColumns
from polytope.oracle.interval_paths import fill_cheapest_path, with_replacements
from polytope.runtime.arrays import Flags, Floats, Ints


class PathSubproblem:
    """`cost` follows the formulation's columns. Fractional points go to the `lp`."""

    def __init__(self, y: IntervalColumns, cost: Floats, gate: Ints, lp: Subproblem) -> None:
        self._allowed, self._gate = y.allowed, gate
        self._cost = with_replacements(y.by_start_and_length(cost, np.inf), cost[y.x])
        self.fractional_cut = lp.fractional_cut

    def _open(self, z: Floats) -> Flags:
        """For each of the steps 0..T + 1."""
        return np.concatenate(([True], z[self._gate] > 0.5, [True]))

    def _leaving(self, s: int) -> tuple[Floats, slice]:
        """The costs of the intervals that start at s, and the steps at which they end."""
        costs = self._cost[s, : len(self._cost) - s]
        return costs, slice(s + 1, s + 1 + len(costs))

    def solve(self, z: Floats) -> Flags | None:
        replaced = np.zeros(len(self._cost), dtype=bool)
        if fill_cheapest_path(self._cost, np.flatnonzero(self._open(z)), replaced) == math.inf:
            return None
        stops = np.concatenate(([0], np.flatnonzero(replaced), [len(replaced)]))
        taken = np.zeros_like(self._allowed)
        taken[stops[:-1], np.diff(stops) - 1] = True
        return np.concatenate((replaced[1:], taken[self._allowed]))

    def integer_cut(self, z: Floats) -> Plane:
        """An open step's potential is its cost to go. A closed step has one potential for arriving, as high as the open
        steps before it need, and one for leaving. A replacement there saves at most their difference."""
        is_open = self._open(z)
        starts = np.flatnonzero(is_open[:-1]).tolist()
        potential = np.where(is_open, 0.0, np.inf)
        for s in starts[::-1]:
            costs, ends = self._leaving(s)
            potential[s] = (costs + potential[ends]).min()
        if (least := float(potential[0])) == math.inf:
            return self._feasibility_cut(is_open)
        potential = np.minimum(potential, least)  # No cost is negative, so they stay feasible.
        needed, saving = np.zeros((2, len(is_open)))
        for s in starts:
            costs, ends = self._leaving(s)
            needed[ends] = np.maximum(needed[ends], potential[s] - costs)
        for t in np.flatnonzero(~is_open)[::-1].tolist():
            costs, ends = self._leaving(t)
            leaving = min(least, (costs + potential[ends]).min())
            potential[t] = max(leaving, needed[t])
            saving[t] = potential[t] - leaving
        steps = np.flatnonzero(saving)
        return Plane(self._gate[steps - 1], saving[steps], least)

    def _feasibility_cut(self, is_open: Flags) -> Plane:
        """Every path has a first closed step, which it reaches through open ones."""
        reached = np.arange(len(is_open)) == 0
        for s in np.flatnonzero(is_open[:-1]).tolist():
            if reached[s]:
                costs, ends = self._leaving(s)
                reached[ends] |= costs < np.inf
        steps = np.flatnonzero(reached & ~is_open)
        return Plane(self._gate[steps - 1], np.ones(len(steps)), 1.0, is_feasibility_cut=True)
