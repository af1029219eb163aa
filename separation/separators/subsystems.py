"""Which subsystems the hull separator tries, in which order, and which of them get flows."""

import itertools
import math
import statistics
from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple, Protocol

from polytope.certificates.ages import is_within_reach
from polytope.flows.automaton import automaton_size
from polytope.model.formulation import Formulation
from polytope.model.instance import Component, Instance
from polytope.model.lives import by_life, components_to_replace, shortest_lives
from polytope.model.traits import Algorithm
from polytope.model.transforms import Subsystem
from polytope.runtime.errors import InputError
from separation.separators.interface import overlapping_windows, stretches

AUTO_FLOW_STATES = 20_000
"""In all flows together, unless the route is forced. The LP's time grows about with the square of this."""
_STATES_BESIDE_THE_ORACLE = 6_000
"""The same where other groups are left to the oracle, since each of its rounds solves the LP again."""
_SHORT_LIFE = 6
"""The mean life of a group that gets a flow beside the oracle, at most. Short lives cause most of the gap, and
need the most rounds. In trials, flows for longer ones cost the rounds more time than they saved."""
_FEWEST_STATES = 100
"""A smaller flow counts as this many, for the work of setting it up."""
MAX_FLOW_STATES = 1_000_000
"""With the route `flows`, and in a file. The file then has some hundred megabytes."""


class HullOptions(Algorithm, Protocol):
    """Those of the separator `hull`."""

    @property
    def size(self) -> int: ...

    @property
    def window(self) -> int | None: ...

    @property
    def route(self) -> str: ...


class TooManyStates(InputError):
    def __init__(self) -> None:
        super().__init__(
            f"the flows would have over {MAX_FLOW_STATES:,} states, the limit; "
            "take fewer components or steps in a subsystem"
        )


class FlowGroup(NamedTuple):
    """A set of components in each of its longest windows, and at most how many states their automata have."""

    subsystems: list[Subsystem]
    states: int
    mean_life: float


def has_side_rows(names: tuple[str, ...], instance: Instance) -> bool:
    """Whether any restricts these components. If none does, their hulls are those of the bare instance."""
    return bool(instance.constraints and Subsystem(names, 1, instance.horizon).of(instance).constraints)


def _members(instance: Instance) -> Sequence[Component]:
    """Without side constraints, a component that need not be replaced adds nothing to the dominant of a group."""
    return instance.components if instance.constraints else components_to_replace(instance)


def group_names(instance: Instance, options: HullOptions) -> Iterator[tuple[str, ...]]:
    return (tuple(part.name for part in group) for group in _groups(instance, options.size))


def _groups(instance: Instance, size: int) -> Iterator[tuple[Component, ...]]:
    """Each set of `size` components, ordered by life. Short lives come first, since they cause most of the gap."""
    parts = by_life(_members(instance))
    size = max(1, min(size, len(parts)))
    for last in range(size - 1, len(parts)):
        for others in itertools.combinations(parts[:last], size - 1):
            yield (*others, parts[last])


def count_groups(instance: Instance, options: HullOptions) -> int:
    parts = len(_members(instance))
    return math.comb(parts, min(options.size, parts)) if parts else 0


def _longest_window(instance: Instance, options: HullOptions) -> int:
    return min(options.window or instance.horizon, instance.horizon)


def subsystems_at_level(
    instance: Instance, options: HullOptions, level: int, skipped: Container[tuple[str, ...]] = ()
) -> Iterator[Subsystem]:
    """At level 0, a window just holds a group's shortest and longest life. Each further level doubles it.

    The longest windows start at every step, so that all levels together miss no cut.
    """
    longest = _longest_window(instance, options)
    for group in _groups(instance, options.size):
        if (names := tuple(part.name for part in group)) in skipped:
            continue
        lives = shortest_lives(group)
        length = (lives[0] + lives[-1] + 2) * 2**level
        if level > 0 and length // 2 >= longest:
            continue  # An earlier level has reached the longest windows.
        if length < longest:
            windows = overlapping_windows(instance.horizon, length)
        else:
            windows = stretches(instance.horizon, longest, stride=1)
        for first, last in windows:
            yield Subsystem(names, first, last)


def _largest_of(group: tuple[Component, ...], instance: Instance, options: HullOptions) -> list[Subsystem]:
    names = tuple(part.name for part in group)
    windows = stretches(instance.horizon, _longest_window(instance, options), stride=1)
    return [Subsystem(names, first, last) for first, last in windows]


def largest_subsystems(instance: Instance, options: HullOptions) -> Iterator[Subsystem]:
    """Every other subsystem lies within one of these, so a point in their hulls is in all hulls."""
    for group in _groups(instance, options.size):
        yield from _largest_of(group, instance, options)


def flow_groups(instance: Instance, options: HullOptions) -> list[FlowGroup]:
    """The groups whose flows go into the LP. They are the first ones, up to one whose cut could not be verified."""

    def can_be_verified(group: FlowGroup) -> bool:
        return suits_a_flow(group.subsystems[0].components, instance, options)

    return list(itertools.takewhile(can_be_verified, affordable_groups(instance, options)))


def suits_a_flow(names: tuple[str, ...], instance: Instance, options: HullOptions) -> bool:
    """Whether dynamic programming can verify the cuts of these components in each window.

    A flow's cut is dense, and too hard for the integer solver to which the verifier would turn otherwise.
    """
    first_window = Subsystem(names, 1, _longest_window(instance, options))  # No other has more ages.
    return is_within_reach(Formulation(first_window.of(instance)))


def count_groups_that_suit_flows(instance: Instance, options: HullOptions) -> int:
    groups = group_names(instance, options)
    return sum(
        not has_side_rows(names, instance) and suits_a_flow(names, instance, options) for names in groups
    )


def affordable_groups(instance: Instance, options: HullOptions) -> list[FlowGroup]:
    """The first groups whose flows are small enough. The route `flows` takes all, or raises `TooManyStates`."""
    if options.route == "oracle":
        return []
    if options.route == "flows":
        groups = _first_groups(instance, options, MAX_FLOW_STATES)
        if len(groups) < count_groups(instance, options):
            raise TooManyStates
        return groups
    if _longest_window(instance, options) < instance.horizon:
        return []  # Each window would need a flow of its own, while the oracle's work serves them all.
    groups = _first_groups(instance, options, AUTO_FLOW_STATES)
    if len(groups) < count_groups(instance, options):
        groups = _first_groups(instance, options, _STATES_BESIDE_THE_ORACLE)
        groups = list(itertools.takewhile(lambda group: group.mean_life <= _SHORT_LIFE, groups))
    return groups


def _first_groups(instance: Instance, options: HullOptions, most_states: int) -> list[FlowGroup]:
    groups, total = [], 0
    for group in _groups(instance, options.size):
        subsystems = _largest_of(group, instance, options)
        # No window has more states than the first or the last.
        sizes = [automaton_size(subsystem.of(instance)) for subsystem in (subsystems[0], subsystems[-1])]
        states = len(subsystems) * max(*sizes, _FEWEST_STATES)
        total += states
        if total > most_states:
            break
        groups.append(FlowGroup(subsystems, states, statistics.fmean(shortest_lives(group))))
    return groups
