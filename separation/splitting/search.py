"""The search for a good split: add groups while they pay, and lower the temperature of the smoothing."""

import contextlib
import math
from dataclasses import dataclass

from polytope.compact.conditioning import Conditioned
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.model.lives import by_life, components_to_replace, shortest_lives
from polytope.model.selection import suits
from polytope.model.traits import LIVES_ALONE, Shortcut, Trait
from polytope.model.transforms import Subsystem
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import Clock
from polytope.runtime.progress import Reporter
from polytope.runtime.stops import Stopped
from separation.splitting.diving import dive
from separation.splitting.groups import Groups, can_be_verified
from separation.splitting.growth import GROUP_OVERHEAD, promising_groups, with_groups, work_of
from separation.splitting.split import Split

_SPLITTING = Shortcut("the split of the costs", (*LIVES_ALONE, Trait.ONE_WAY_IN))
"""It shares out only the costs of the grid. A state shows only which components were replaced, so it can price
neither a choice of activities nor a life of 1."""

_MOST_WORK = 2_000_000
"""States times steps, over all groups. A sweep then takes about a hundredth of a second, and stores 16 MB."""
_SHORT_LIVES = 100
"""The most for the product of the two shortest. With longer lives, groups that fit closed little of the gap."""
_MOST_COMPONENTS = 200
"""Beyond that, listing the candidates for a group takes longer than the sweeps."""

# The rest were chosen by trial, on the engines and on instances with short lives.
_ATTEMPTS = ((0.2, 1), (0.4, 8))
"""A heat and a patience for each: a quick attempt, and a slow one if that came near to closing the gap.

The heat is the first temperature, as a share of what a schedule costs for each step and component.
The patience multiplies the passes. Shares that are cooled too fast stay short of the best split.
"""
_COOLING = 0.4
_COOLING_LEVELS = 7
"""The smoothing costs the bound in proportion to the temperature, and so under a hundredth as much after these."""
_DIVING_LEVELS = (1, 3)
"""A hot dive prefers schedules with many good neighbours, and a cold one ends in ties. Neither is always better."""
_PASSES = (12, 50)
_WORK_PER_LEVEL = 2_000_000
"""A temperature gets as many passes as make this work, within `_PASSES`."""
_GROUPS_PER_ROUND = 4
"""Few, since each new group takes gain from the other candidates, and since many groups settle slowly."""
_LEAST_PROGRESS = 0.01
"""Growth ends once a round brings less than this share of what all have, and cooling once it does of the gap."""
_WORTH_ANOTHER_ATTEMPT = 0.8
"""The share of the gap that must be closed. A slower attempt only refines a bound that is nearly enough."""
_MARGIN = 0.05
"""Of a step of cost. The bound must clear the next cheaper cost by this much, since the cuts are rounded."""


def can_split(instance: Instance, size: int) -> bool:
    """Whether groups of `size` leave something to split, some lives are short, and there is room for groups."""
    parts = by_life(components_to_replace(instance))
    lives = shortest_lives(parts)
    if not suits(instance, _SPLITTING) or not 1 < size < len(parts) <= _MOST_COMPONENTS or lives[0] == 1:
        return False
    has_room = instance.horizon * sum(life + GROUP_OVERHEAD for life in lives) <= _MOST_WORK // 2
    return has_room and lives[0] * lives[1] <= _SHORT_LIVES and can_be_verified(instance, parts[:2])


@dataclass(frozen=True)
class SplitOutcome:
    """The inequalities are not verified yet."""

    inequalities: list[tuple[Inequality, Subsystem]]
    bound: float
    best: Ints
    """The cheapest schedule known."""
    closes_gap: bool


def split_costs(
    formulation: Formulation, costs: Conditioned, size: int, clock: Clock, report: Reporter
) -> SplitOutcome:
    """Among groups of up to `size` components. At a limit, it returns what it has."""
    search = _Search(formulation, costs, clock, report)
    with contextlib.suppress(Stopped):
        search.run(size)
    return SplitOutcome(list(search.best_split.inequalities()), search.bound, search.best, search.closes_gap)


class _Search:
    def __init__(self, formulation: Formulation, costs: Conditioned, clock: Clock, report: Reporter) -> None:
        self._cost, self._step = costs.capped, costs.working.step
        self._clock, self._report = clock, report
        self._split = Split.among_components(Groups(formulation, self._cost))
        self.best_split, self.bound = self._split.copy(), float(self._split.least_costs().sum())
        assert costs.start is not None  # Only side constraints leave a run without one.
        self.best = costs.start

    @property
    def _objective(self) -> float:
        return float(self._cost @ self.best)

    @property
    def closes_gap(self) -> bool:
        return self._objective - self.bound <= (1 - _MARGIN) * (self._step or 0.0)

    def run(self, size: int) -> None:
        unit = self._objective / (len(self._split.shares) * len(self._split.groups))
        first_bound = self._settle(_ATTEMPTS[0][0] * unit / _COOLING)
        for heat, patience in _ATTEMPTS:
            if self.closes_gap:
                return
            self._grow(size, heat * unit)
            self._cool(heat * unit, patience)
            if self.bound - first_bound < _WORTH_ANOTHER_ATTEMPT * (self._objective - first_bound):
                return

    def _cool(self, temperature: float, patience: int) -> None:
        bound = -math.inf
        for level in range(1, _COOLING_LEVELS + 1):
            if self.closes_gap:
                return
            before, bound = bound, self._settle(temperature * _COOLING**level, patience)
            if level in _DIVING_LEVELS:
                self._offer(dive(self._split, temperature * _COOLING**level, self._clock))
            if level > 2 and bound - before < _LEAST_PROGRESS * (self._objective - bound):
                return

    def _offer(self, point: Ints) -> None:
        if self._cost @ point < self._objective:
            self.best = point

    def _grow(self, size: int, temperature: float) -> None:
        """Add groups while that pays."""
        first = last = self._settle(temperature)
        while True:
            room = _MOST_WORK - work_of(self._split.system, self._split.groups)
            new = promising_groups(self._split, size, _GROUPS_PER_ROUND, room, self._clock)
            if not new:
                return
            self._split = with_groups(self._split, new)
            before, last = last, self._settle(temperature)
            if last - before <= _LEAST_PROGRESS * (last - first):
                return

    def _settle(self, temperature: float, patience: int = 1) -> float:
        """Improve the split at one temperature. Returns its bound."""
        split, (fewest, most) = self._split, _PASSES
        passes = _WORK_PER_LEVEL // work_of(split.system, split.groups)
        split.improve(temperature, patience * min(most, max(fewest, passes)), self._clock)
        bound = float(split.least_costs().sum())
        if bound > self.bound:
            self.best_split, self.bound = split.copy(), bound
        self._report("splitting costs", self.bound, self._objective, groups=len(split.groups))
        return bound
