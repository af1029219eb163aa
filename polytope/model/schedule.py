"""Schedules, and the cheapest way to complete one from its replacements."""

import functools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from polytope.model.access import ways_to_open
from polytope.model.instance import Instance, cost_at
from polytope.model.lives import deadlines
from polytope.runtime.errors import InputError
from polytope.runtime.printing import Printable

Steps = tuple[int, ...]
_Ways = tuple[frozenset[str], ...]
"""The sets of activities of which each opens one module."""

MAX_ACTIVITY_SETS = 2**16
"""How many sets of activities are tried for modules that share some. This admits any 16 activities."""


@dataclass(frozen=True, eq=False)
class Schedule(Printable, Mapping[str, Steps]):
    """What is done at which steps. As a mapping, it gives the replacements of each component.

    Attributes:
        replacements: The steps of each component, by name.
        occasions: The steps with a visit.
        modules: The steps at which each is opened.
        activities: The steps at which each is done.
    """

    replacements: Mapping[str, Steps]
    occasions: Steps
    modules: Mapping[str, Steps] = field(default_factory=dict)
    activities: Mapping[str, Steps] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Steps:
        return self.replacements[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.replacements)

    def __len__(self) -> int:
        return len(self.replacements)

    def __eq__(self, other: object) -> bool:
        return vars(self) == vars(other) if isinstance(other, Schedule) else super().__eq__(other)


def complete_schedule(
    instance: Instance, replacements: Mapping[str, Iterable[int]], *, must_be_cheapest: bool = False
) -> Schedule:
    """The replacements, with the occasions, openings and cheapest activities that they need.

    Choosing the activities is a set covering problem. If it takes over `MAX_ACTIVITY_SETS` trials,
    they suffice but may not be the cheapest; or, if they `must_be_cheapest`, InputError is raised.
    """
    replaced = {name: tuple(sorted(steps)) for name, steps in replacements.items()}
    occasions = tuple(sorted(set[int]().union(*replaced.values())))
    opened: dict[str, set[int]] = {module.name: set() for module in instance.modules}
    for component in instance.components:
        if component.module is not None:
            opened[component.module].update(replaced.get(component.name, ()))

    ways_in = ways_to_open(instance)
    search = _AccessSearch(must_be_cheapest)
    cheapest = functools.cache(search.cheapest)
    performed: dict[str, list[int]] = {activity.name: [] for activity in instance.activities}
    for t in occasions if instance.activities else ():
        if t in instance.steps:
            modules = [m for m in instance.modules if m.activities and t in opened[m.name]]
            ways = tuple(ways_in[module.name] for module in modules)
            for name in cheapest(ways, tuple((a.name, cost_at(a.cost, t)) for a in instance.activities)):
                performed[name].append(t)
    return Schedule(
        replaced,
        occasions,
        {name: tuple(sorted(steps)) for name, steps in opened.items()},
        {name: tuple(steps) for name, steps in performed.items()},
    )


class _AccessSearch:
    """Chooses the activities for the steps of one schedule."""

    def __init__(self, must_be_cheapest: bool) -> None:
        self._must_be_cheapest = must_be_cheapest
        self._gave_up = False

    def cheapest(self, ways: tuple[_Ways, ...], prices: tuple[tuple[str, float], ...]) -> frozenset[str]:
        """The cheapest set of activities that contains one of the ways into each module."""
        price = dict(prices)
        # Modules are searched apart unless they compete for an activity, since the search is exponential.
        certain = frozenset[str]().union(*(frozenset.intersection(*options) for options in ways))
        groups = _sharing_activities(tuple(way - certain for way in options) for options in ways)
        return certain.union(*(self._cheapest_union(group, price) for group in groups))

    def _cheapest_union(self, ways: list[_Ways], price: Mapping[str, float]) -> frozenset[str]:
        """Branch and bound, depth first, on the ways into the first module that is still closed."""
        if self._gave_up:  # The other steps would take as long, so they are not searched.
            return _greedy_union(ways, price)
        best: frozenset[str] = frozenset()
        least = math.inf
        stack = [best]
        seen = set(stack)
        while stack:
            if len(seen) > MAX_ACTIVITY_SETS:
                self._give_up(len(ways))
                return _greedy_union(ways, price)
            chosen = stack.pop()
            cost = math.fsum(price[name] for name in chosen)
            if cost >= least:
                continue
            closed = next((options for options in ways if not any(way <= chosen for way in options)), None)
            if closed is None:
                best, least = chosen, cost
            else:
                larger = [chosen | way for way in closed if chosen | way not in seen]
                seen.update(larger)
                stack += larger
        return best

    def _give_up(self, modules: int) -> None:
        if self._must_be_cheapest:
            raise InputError(
                f"the schedule opens {modules} modules at one step that share their activities, and the "
                f"cheapest choice takes over {MAX_ACTIVITY_SETS:,} trials, the limit; "
                "give the schedule's activities too"
            )
        self._gave_up = True


def _greedy_union(ways: list[_Ways], price: Mapping[str, float]) -> frozenset[str]:
    """For each module in turn, take the way that adds the least cost."""
    chosen: frozenset[str] = frozenset()
    for options in ways:
        added = [math.fsum(price[name] for name in way - chosen) for way in options]
        chosen |= options[added.index(min(added))]
    return chosen


def _sharing_activities(modules: Iterable[_Ways]) -> list[list[_Ways]]:
    """The modules that have a choice left, in groups of which no two have an activity in common."""
    groups: list[tuple[frozenset[str], list[_Ways]]] = []
    for options in filter(all, modules):
        names = frozenset[str]().union(*options)
        joined = [group for group in groups if group[0] & names]
        groups = [group for group in groups if not group[0] & names]
        members = [other for group in joined for other in group[1]]
        groups.append((names.union(*(group[0] for group in joined)), [*members, options]))
    return [members for _, members in groups]


def replace_when_due(instance: Instance) -> Schedule:
    """The schedule that takes no opportunity: each part is replaced at the last step allowed."""
    replacements: dict[str, list[int]] = {}
    for component, due in zip(instance.components, deadlines(instance), strict=True):
        steps = replacements[component.name] = []
        step = 0
        while (step := due.item(step)) <= instance.horizon:
            steps.append(step)
    return complete_schedule(instance, replacements)
