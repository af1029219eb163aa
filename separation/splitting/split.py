"""One split of the costs among groups of components, with the bound, the cuts and the schedule that it gives.

Each variable's cost is shared among the groups that need it. The sum of the groups' least costs is a lower
bound, and the best split gives the bound of the intersection of the groups' hulls.
"""

import copy
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from polytope.model.inequality import Inequality
from polytope.model.transforms import Subsystem
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock
from separation.splitting.groups import Group, Groups, subsystem_of
from separation.splitting.steps import BARRED, smoothing_at
from separation.splitting.sweeps import sweep_back, sweep_forth

_STRIDE = 1.5
"""Over-relaxation. 1 makes the groups agree on each variable in turn. More speeds up splits with many groups."""
_SETTLED = 2e-5
"""A pass that gains less than this share of the temperature for each step is the last. Chosen by trial."""
_LARGEST_COEFFICIENT = 2**24
"""Of a cut. Rounding the shares down to this grid loses about a millionth of the bound, and sums stay exact."""


class Split:
    """`shares` is by step and slot. It starts at 0."""

    def __init__(self, system: Groups, groups: Sequence[Group]) -> None:
        self.system, self.groups = system, list(groups)
        self._numbers = {group: number for number, group in enumerate(groups)}
        self.tables = system.tables(groups)
        self.shares = np.zeros((len(self.tables.costs), len(self.tables.slot_lines)))

    @classmethod
    def among_components(cls, system: Groups) -> "Split":
        """Each component is a group, and those that need a variable pay equal shares."""
        split = cls(system, [(i,) for i in range(len(system.components))])
        lines = split.tables.slot_lines
        split.shares[:] = split.tables.costs[:, lines] / np.bincount(lines)[lines]
        return split

    def _slots(self, group: int) -> slice:
        return slice(*self.tables.slot_start[group : group + 2])

    def inherit(self, group: int, earlier: "Split", source: int) -> None:
        """Add to a group's shares those of a part of it in an earlier split."""
        own, theirs = self._slots(group), earlier._slots(source)
        places = np.searchsorted(self.tables.slot_lines[own], earlier.tables.slot_lines[theirs])
        self.shares[:, own.start + places] += earlier.shares[:, theirs]

    def copy(self) -> "Split":
        twin = copy.copy(self)
        twin.shares = self.shares.copy()
        return twin

    def window(self, steps: slice, states: Ints, costs_to_go: Floats) -> "Split":
        """The split of some steps after the first, from the groups' `states` before them. Its shares are a view of ours.

        `costs_to_go` are those of the states after the window.
        """
        first_values = np.full(len(self.tables.patterns), BARRED)
        first_values[states] = 0.0
        part = copy.copy(self)
        part.shares = self.shares[steps]
        part.tables = self.tables._replace(
            costs=self.tables.costs[steps],
            first_values=first_values,
            last_values=costs_to_go,
            users=self.tables.users[[1, 1]],
        )
        return part

    def least_costs(self, shares: Floats | None = None) -> Floats:
        """For each group."""
        shares = self.shares if shares is None else shares
        return sweep_back(self.tables, shares, np.empty((0, 0)), smoothing_at(0.0), 0.0)

    def costs_to_go(self, temperature: float) -> Floats:
        """[step, state]: the smoothed least cost of all later steps."""
        stored = np.empty((len(self.shares), len(self.tables.patterns)))
        sweep_back(self.tables, self.shares, stored, smoothing_at(temperature), 0.0)
        return stored

    def improve(self, temperature: float, most_passes: int, clock: Clock) -> Floats:
        """Raise the smoothed bound, and return `costs_to_go`. A pass is a sweep forth and back."""
        smoothing, stored = smoothing_at(temperature), self.costs_to_go(temperature)
        bound = -np.inf
        for _ in range(most_passes):
            clock.raise_if_stopped()
            sweep_forth(self.tables, self.shares, stored, smoothing, _STRIDE)
            before, bound = bound, sweep_back(self.tables, self.shares, stored, smoothing, _STRIDE).sum()
            if abs(bound - before) < _SETTLED * temperature * len(self.shares):
                break
        return stored

    def inequalities(self) -> Iterator[tuple[Inequality, Subsystem]]:
        """For each group of several components: its shares, as whole numbers, are at least its least cost."""
        formulation = self.system.formulation
        whole = np.floor(self.shares * (_LARGEST_COEFFICIENT / (self.tables.costs.max() or 1.0)))
        for number, (group, least) in enumerate(zip(self.groups, self.least_costs(whole), strict=True)):
            if len(group) > 1 and least > 0:
                slots = self._slots(number)
                coefficients: Ints = np.zeros(formulation.grid.shape, dtype=np.int64)
                coefficients[self.tables.slot_lines[slots]] = whole[:, slots].T
                subsystem = subsystem_of(formulation.instance, self.system.members(group))
                yield formulation.inequality(coefficients.ravel(), int(least)), subsystem

    def parts_of(self, union: Group) -> list[int]:
        """The numbers of the groups that lie within a set of components."""
        subsets = (s for size in range(1, len(union) + 1) for s in itertools.combinations(union, size))
        return [self._numbers[subset] for subset in subsets if subset in self._numbers]
