"""A fleet of machines that must meet a demand, validated once, when it is made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from decomposition.production.curves import GivenCurve, Linear, checked_curve
from polytope.model.instance import parts_of
from polytope.model.values import MAX_COST, checked_name, checked_names, distinct_names
from polytope.runtime.errors import InputError, real_number, shown, suggestion, whole_number
from polytope.solutions.result import Outcome

MAX_PERIODS = 500
MAX_MACHINES = 2000
MAX_PARTS = 50
MAX_GROUPS = 100
_SMALLEST, _LARGEST = 1e-30, 1e30
"""Of an output or a condition. Their units are the user's, and no method depends on them."""
_MOST_WEAR, _MOST_LIMIT = 1e12, 1e9
"""As shares of the full condition, and of the capacity."""


@dataclass(frozen=True)
class MachinePart:
    """A component of a machine. `Fleet` checks the values.

    A function is `Linear`, `Power`, `Exponential`, or your own from a cvxpy variable to an expression.

    Attributes:
        name: Distinct within its machine.
        max_condition: Its condition at the start, which maintenance restores.
        capacity: The most output that it allows in a period.
        cost: Of each period of maintenance.
        duration: The least number of periods in a row that maintenance takes.
        decay: The share of its condition that it keeps from one period to the next, before wear.
        load_wear: The wear as a convex function of the output.
        cross_wear: For other components by name, the wear as a convex function of how worn that one is, from
            0 to 1.
        limit: The share of the machine's capacity, as a concave function of the relative condition.
        implies: The components that must be maintained when this one is.
    """

    name: str
    max_condition: float
    capacity: float
    cost: float
    duration: int = 1
    decay: float = 1.0
    load_wear: GivenCurve = Linear(0)
    cross_wear: Mapping[str, GivenCurve] = field(default_factory=dict)
    limit: GivenCurve = Linear(1)
    implies: Sequence[str] = ()


@dataclass(frozen=True)
class MachineGroup:
    """Identical machines.

    Attributes:
        count: How many.
        components: The parts of each.
    """

    count: int
    components: Sequence[MachinePart]

    @property
    def capacity(self) -> float:
        """The most output of one machine in a period."""
        return min(part.capacity for part in self.components)


@dataclass(frozen=True)
class Fleet:
    """Machines that must meet a demand at the least cost of maintenance. Wrong values raise `InputError`.

    Attributes:
        demand: The output needed in each period.
        groups: The machines, by kind.
    """

    demand: Sequence[float]
    groups: Sequence[MachineGroup]

    def __post_init__(self) -> None:
        if (
            isinstance(self.demand, str | Mapping)
            or not hasattr(self.demand, "__len__")
            or not 0 < len(self.demand) <= MAX_PERIODS
        ):
            raise InputError(f"demand must be a list of 1 to {MAX_PERIODS} numbers")
        demand = tuple(
            real_number(d, f"demand in period {t}", 0, _LARGEST) for t, d in enumerate(self.demand, 1)
        )
        listed = parts_of(self.groups, MachineGroup, "groups")
        if not 0 < len(listed) <= MAX_GROUPS:
            raise InputError(f"there must be 1 to {MAX_GROUPS} groups")
        groups = tuple(_group(group, f"group {k}") for k, group in enumerate(listed, 1))
        if sum(group.count for group in groups) > MAX_MACHINES:
            raise InputError(f"there are over {MAX_MACHINES:,} machines, the limit")
        object.__setattr__(self, "demand", demand)
        object.__setattr__(self, "groups", groups)

    @property
    def horizon(self) -> int:
        """The number of periods."""
        return len(self.demand)


def _group(group: MachineGroup, place: str) -> MachineGroup:
    listed = parts_of(group.components, MachinePart, f"{place}: components")
    if not 0 < len(listed) <= MAX_PARTS:
        raise InputError(f"{place} must have 1 to {MAX_PARTS} components")
    parts = [_numbers(part, place) for part in listed]
    names = distinct_names((part.name for part in parts), f"components of {place}")
    capacity = min(part.capacity for part in parts)
    linked = tuple(
        _links(part, f"{place}: component {shown(part.name)}", list(names), capacity) for part in parts
    )
    return MachineGroup(whole_number(group.count, f"{place}: count", 1, MAX_MACHINES), linked)


def _numbers(part: MachinePart, group: str) -> MachinePart:
    name = checked_name(part.name, f"{group}: a component's name")
    place = f"{group}: component {shown(name)}"
    return replace(
        part,
        name=name,
        max_condition=real_number(part.max_condition, f"{place}: max_condition", _SMALLEST, _LARGEST),
        capacity=real_number(part.capacity, f"{place}: capacity", _SMALLEST, _LARGEST),
        cost=real_number(part.cost, f"{place}: cost", 0, MAX_COST),
        duration=whole_number(part.duration, f"{place}: duration", 1, 10**6),
        decay=real_number(part.decay, f"{place}: decay", 0, 1),
    )


def _links(part: MachinePart, place: str, names: list[str], capacity: float) -> MachinePart:
    if not isinstance(part.cross_wear, Mapping):
        raise InputError(f"{place}: cross_wear must map names of components to functions")
    implies = checked_names(part.implies, f"{place}: implies")
    cross = {checked_name(name, f"{place}: cross_wear"): curve for name, curve in part.cross_wear.items()}
    for other in (*implies, *cross):
        if other not in names:
            raise InputError(f"{place}: unknown component {shown(other)}; {suggestion(other, names)}")
    most_wear = _MOST_WEAR * part.max_condition
    return replace(
        part,
        load_wear=checked_curve(part.load_wear, f"{place}: load_wear", True, capacity, most_wear),
        cross_wear={
            name: checked_curve(c, f"{place}: cross_wear of {shown(name)}", True, 1, most_wear)
            for name, c in cross.items()
        },
        limit=checked_curve(part.limit, f"{place}: limit", False, 1, _MOST_LIMIT),
        implies=implies,
    )


@dataclass(frozen=True)
class MachinePlan:
    """What one machine does.

    Attributes:
        group: The number of its group, counted from 1.
        output: In each period.
        maintenance: For each component, its periods of maintenance.
    """

    group: int
    output: tuple[float, ...]
    maintenance: Mapping[str, tuple[int, ...]]
    _stored_condition: Mapping[str, tuple[float, ...]] | None = field(
        default=None, init=False, repr=False, compare=False
    )
    """The conditions in the file that the plan was read from. They follow from the rest, but their last digits
    depend on the processor. `dataclasses.replace` drops them, as it should."""

    @property
    def is_used(self) -> bool:
        """Whether it has any output or maintenance."""
        return any(self.output) or any(self.maintenance.values())


@dataclass(frozen=True, kw_only=True)
class FleetResult(Outcome):
    """The `Outcome` for a fleet: its `status`, `objective` and `bound`, with these.

    Attributes:
        plan: The best one found, with an entry for each machine, or None. It has passed the checker.
        instance: What was solved.
    """

    plan: tuple[MachinePlan, ...] | None = field(repr=False)
    instance: Fleet = field(repr=False)
