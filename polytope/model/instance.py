"""An instance of the opportunistic replacement problem, validated once, when it is made."""

import graphlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np

from polytope.model.constraints import (
    Constraint,
    Owners,
    Template,
    checked_constraints,
)
from polytope.model.interval_costs import (
    IntervalCost,
    IntervalTable,
    Weibull,
    checked_interval_cost,
    costs_by_length,
    first_length_over_the_limit,
)
from polytope.model.values import MAX_COST, MAX_LIFE, checked_name, checked_names, distinct_names, is_list
from polytope.runtime.clock import UNLIMITED, Clock
from polytope.runtime.errors import InputError, real_number, shown, suggestion, whole_number
from polytope.runtime.stops import Stopped

Cost = float | Sequence[float]
"""One number for all steps, or one for each."""

MAX_HORIZON = 100_000
MAX_PARTS = 10_000
MAX_VARIABLES = 5_000_000
MAX_INTERVALS = 20_000_000
"""Starts times lengths, over all components with an interval cost. Their costs then take 160 MB."""
MAX_AGE = 100_000
"""Of a part with Weibull failures at the start, since those are computed for every length up to it."""
_RENEWAL_SECONDS = 1.5
"""An instance computes its renewal functions for so long when it is made, which is enough for a thousand or more.
The rest are left to the run that needs them, whose limits then apply."""

_NOT_GIVEN: Any = None
"""`Instance` fills in such a field or refuses it, so its type need not admit None."""


def cost_at(cost: Cost, step: int) -> float:
    return cost[step - 1] if isinstance(cost, Sequence) else cost


@dataclass(frozen=True)
class Component:
    """A part that must be replaced before it fails. `Instance` checks the values.

    Attributes:
        life: How many steps a new part lasts. With an `interval_cost` it defaults to the length of its list,
            and otherwise to no limit, which `Instance` stores as 10**9.
        cost: Of a replacement: one number, or one for each step. With an `interval_cost` it defaults to 0.
        name: Default: c1, c2 and so on, by its place in the instance.
        remaining_life: The step by which the part in place at the start is due, in 1..life + 1. Default:
            `life`.
        final_life: The last part must not be due before step horizon + `final_life`. It lies in 1..life.
        module: The module that must be opened to replace it, if any.
        interval_cost: What each interval between its replacements pays, the first from step 0 and the last
            to horizon + 1: a list of costs by length, an `IntervalTable`, or `Weibull` failures.
        age: Of the part in place at the start, in 0..life - 1. `Instance` stores it as the `remaining_life`,
            which is life - age. Only a part with Weibull failures and no life keeps it here.
    """

    life: int = _NOT_GIVEN
    cost: Cost = _NOT_GIVEN
    name: str = ""
    remaining_life: int | None = None
    final_life: int = 1
    module: str | None = None
    interval_cost: IntervalCost | None = None
    age: int | None = None

    def __repr__(self) -> str:
        stated = dict(vars(self))
        if self.age is None:
            del stated["age"]
        if self.interval_cost is None:
            del stated["interval_cost"]
        elif isinstance(self.life, int) and self.life == MAX_LIFE:
            del stated["life"]
        return f"Component({', '.join(f'{key}={value!r}' for key, value in stated.items())})"

    @property
    def first_due(self) -> int:
        """The step by which the first replacement is due."""
        return self.life - (self.age or 0) if self.remaining_life is None else self.remaining_life

    @property
    def first_age(self) -> int:
        """The age of the part in place at the start. It counts toward the length of the first interval."""
        return self.life - self.first_due


def longest_interval(component: Component, horizon: int) -> int:
    """No interval that the component may have takes more steps than this, which is at least 1."""
    longest = min(max(component.life, component.first_due), horizon + 1)
    if isinstance(component.interval_cost, IntervalTable):
        return max(1, min(longest, max(map(len, component.interval_cost.rows))))
    return longest


@dataclass(frozen=True)
class Module:
    """A group of components that are reached together.

    Attributes:
        name: What its components give as their `module`.
        activities: Opening it needs one of these, if there are any.
        cost: Of opening it: one number, or one for each step.
    """

    name: str
    activities: Sequence[str] = ()
    cost: Cost = 0.0


@dataclass(frozen=True)
class Activity:
    """Work that gives access to modules.

    Attributes:
        name: What modules and other activities call it.
        cost: One number, or one for each step.
        requires: The activities that must all be done at the same step.
    """

    name: str
    cost: Cost = 0.0
    requires: Sequence[str] = ()


@dataclass(frozen=True)
class Instance:
    """Components to keep alive at the least cost. Wrong values raise `InputError`.

    Attributes:
        horizon: The steps are 1..horizon.
        occasion_cost: Of each visit: one number, or one for each step.
        components: At least one.
        modules: Those that the components name.
        activities: Those that the modules name, and all that they require.
        constraints: Side constraints, each a `Constraint`, its text, or a mapping of its fields. They are stored
            as `Constraint` objects.
    """

    horizon: int
    occasion_cost: Cost
    components: Sequence[Component]
    modules: Sequence[Module] = ()
    activities: Sequence[Activity] = ()
    constraints: Sequence[Constraint | str | Mapping[str, object]] = ()

    def __post_init__(self) -> None:
        horizon = whole_number(self.horizon, "horizon", 1, MAX_HORIZON)
        components = parts_of(self.components, Component, "components")
        modules = parts_of(self.modules, Module, "modules")
        activities = parts_of(self.activities, Activity, "activities")
        _check_size(horizon, len(components), len(modules) + len(activities))
        clean = {
            "horizon": horizon,
            "occasion_cost": _cost(self.occasion_cost, "occasion_cost", horizon),
            "components": tuple(_component(c, k, horizon) for k, c in enumerate(components, 1)),
            "modules": tuple(_module(m, k, horizon) for k, m in enumerate(modules, 1)),
            "activities": tuple(_activity(a, k, horizon) for k, a in enumerate(activities, 1)),
        }
        for key, value in clean.items():
            object.__setattr__(self, key, value)
        _check_references(self)
        _check_intervals(self)
        constraints, templates = checked_constraints(self.constraints, horizon, partial(owners_of, self))
        object.__setattr__(self, "constraints", constraints)
        if templates:
            object.__setattr__(self, "_templates", templates)
        with suppress(Stopped):
            compute_renewals(self, UNLIMITED.within(_RENEWAL_SECONDS))

    @property
    def steps(self) -> range:
        """1..horizon."""
        return range(1, self.horizon + 1)

    @property
    def is_modular(self) -> bool:
        """Whether it has modules or activities."""
        return bool(self.modules or self.activities)

    @property
    def has_interval_costs(self) -> bool:
        """Whether some component has one."""
        return any(component.interval_cost is not None for component in self.components)


def require_replacement(instance: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"this needs a replacement instance, not a {type(instance).__name__}")


Part = TypeVar("Part")


def parts_of(parts: Iterable[Part], kind: type[Part], what: str) -> list[Part]:
    listed = list(parts) if is_list(parts) else None
    if listed is None or not all(isinstance(part, kind) for part in listed):
        raise InputError(f"{what} must be a list of {kind.__name__} objects")
    return listed


def _check_size(horizon: int, components: int, others: int) -> None:
    if components == 0:
        raise InputError("components is empty; an instance needs at least one")
    if components + others > MAX_PARTS:
        raise InputError(f"there are over {MAX_PARTS:,} components, modules and activities, the limit")
    variables = (components + others + 1) * horizon
    if variables > MAX_VARIABLES:
        raise InputError(f"the model would have {variables:,} variables; the limit is {MAX_VARIABLES:,}")


def _cost(value: object, what: str, horizon: int) -> Cost:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not is_list(value):
        return real_number(value, what, 0, MAX_COST)
    costs = list(value)
    if len(costs) != horizon:
        raise InputError(f"{what} lists {len(costs)} numbers, but the horizon is {horizon}")
    return tuple(real_number(cost, f"{what} at step {t}", 0, MAX_COST) for t, cost in enumerate(costs, 1))


def _component(component: Component, number: int, horizon: int) -> Component:
    name = f"c{number}" if component.name == "" else checked_name(component.name, f"component {number}: name")
    place = f"component {shown(name)}"
    if component.interval_cost is not None:
        component = _with_interval_cost(component, place, horizon)
    for key in ("life", "cost"):
        if getattr(component, key) is None:
            raise InputError(f"{place}: {key} is missing")
    life = whole_number(component.life, f"{place}: life", 1, MAX_LIFE)
    remaining = _remaining_life(component, life, place)
    keeps_age = life == MAX_LIFE and isinstance(component.interval_cost, Weibull) and bool(component.age)
    checked = replace(
        component,
        life=life,
        cost=_cost(component.cost, f"{place}: cost", horizon),
        name=name,
        remaining_life=None if remaining == life or keeps_age else remaining,
        final_life=whole_number(component.final_life, f"{place}: final_life", 1, life),
        module=None if component.module is None else checked_name(component.module, f"{place}: module"),
        age=life - remaining if keeps_age else None,
    )
    if checked.interval_cost is not None:
        _check_lives_of_intervals(checked, place)
    return checked


def _remaining_life(component: Component, life: int, place: str) -> int:
    """It may be given as such, as an age, or as both if they agree."""
    given = component.remaining_life
    remaining = life if given is None else whole_number(given, f"{place}: remaining_life", 1, life + 1)
    if component.age is None:
        return remaining
    age = whole_number(component.age, f"{place}: age", 0, MAX_LIFE - 1)
    if age >= life:
        raise InputError(
            f"{place}: age must be below the life, {life:,}, but is {age:,}; "
            f"a part that is due at step 1 has the age {life - 1:,}"
        )
    if life == MAX_LIFE and age and isinstance(component.interval_cost, IntervalTable):
        raise InputError(f"{place}: a table's costs do not go by age, so an age needs a life")
    if given is not None and remaining != life - age:
        if life == MAX_LIFE:
            raise InputError(f"{place}: remaining_life needs a life; give the age alone")
        raise InputError(
            f"{place}: a life of {life:,} and an age of {age:,} leave {life - age:,}, but remaining_life is "
            f"{remaining:,}; give only one of age and remaining_life"
        )
    return life - age


def _with_interval_cost(component: Component, place: str, horizon: int) -> Component:
    """The component with its interval cost checked, and with the life and the cost that it may leave out."""
    form = checked_interval_cost(component.interval_cost, f"{place}: interval_cost", horizon)
    life = len(form) if isinstance(form, Sequence) else MAX_LIFE
    return replace(
        component,
        life=life if component.life is None else component.life,
        cost=0.0 if component.cost is None else component.cost,
        interval_cost=form,
    )


def _check_lives_of_intervals(component: Component, place: str) -> None:
    form, life = component.interval_cost, component.life
    if isinstance(form, Sequence) and life > len(form):
        raise InputError(f"{place}: life is {life:,}, but interval_cost ends at the length {len(form):,}")
    if life == MAX_LIFE and component.final_life > 1:
        raise InputError(f"{place}: final_life is what must be left of the life, so give the life too")
    if isinstance(form, IntervalTable):
        return
    if life == MAX_LIFE and component.remaining_life is not None:
        raise InputError(f"{place}: remaining_life needs a life, so give the life too, or the age instead")
    if component.first_age < 0:
        raise InputError(
            f"{place}: remaining_life must be at most the life, {life:,}, since interval_cost goes by age"
        )
    if isinstance(form, Weibull) and component.first_age > MAX_AGE:
        raise InputError(
            f"{place}: its age at the start, {component.first_age:,}, is over {MAX_AGE:,}, the limit"
        )


def _check_intervals(instance: Instance) -> None:
    horizon = instance.horizon
    priced = [component for component in instance.components if component.interval_cost is not None]
    intervals = sum((horizon + 1) * longest_interval(component, horizon) for component in priced)
    if intervals > MAX_INTERVALS:
        raise InputError(
            f"the components have {intervals:,} starts and lengths of intervals, and the limit is "
            f"{MAX_INTERVALS:,}; a life limits the lengths"
        )
    for component in priced:
        if isinstance(component.interval_cost, Weibull):
            oldest = min(component.life, component.first_age + horizon + 1)
            if length := first_length_over_the_limit(component.interval_cost, oldest):
                raise InputError(
                    f"component {shown(component.name)}: the failures in {length:,} steps cost over "
                    f"{MAX_COST:g}, the limit; give it a shorter life than that"
                )


def compute_renewals(instance: Instance, clock: Clock) -> None:
    """Have every renewal function ready, so that later work need not wait for one. It may raise `Stopped`."""
    forms = [(c.interval_cost, c) for c in instance.components if isinstance(c.interval_cost, Weibull)]
    for form, component in sorted(forms, key=lambda pair: pair[0].shape):
        if form.repair == "renewal":
            costs_by_length(form, min(component.life, instance.horizon + 1), clock=clock)
            costs_by_length(form, min(component.first_due, instance.horizon + 1), component.first_age, clock)


def _module(module: Module, number: int, horizon: int) -> Module:
    name = checked_name(module.name, f"module {number}: name")
    place = f"module {shown(name)}"
    activities = checked_names(module.activities, f"{place}: activities")
    return replace(
        module, name=name, activities=activities, cost=_cost(module.cost, f"{place}: cost", horizon)
    )


def _activity(activity: Activity, number: int, horizon: int) -> Activity:
    name = checked_name(activity.name, f"activity {number}: name")
    place = f"activity {shown(name)}"
    requires = checked_names(activity.requires, f"{place}: requires")
    return Activity(name, _cost(activity.cost, f"{place}: cost", horizon), requires)


def _check_references(instance: Instance) -> None:
    def known(name: str, names: Counter[str], place: str, kind: str) -> None:
        if name not in names:
            raise InputError(f"{place}: unknown {kind} {shown(name)}; {suggestion(name, names)}")

    distinct_names((c.name for c in instance.components), "components")
    modules = distinct_names((m.name for m in instance.modules), "modules")
    activities = distinct_names((a.name for a in instance.activities), "activities")
    for component in instance.components:
        if component.module is not None:
            known(component.module, modules, f"component {shown(component.name)}", "module")
    for module in instance.modules:
        for name in module.activities:
            known(name, activities, f"module {shown(module.name)}", "activity")
    for activity in instance.activities:
        for name in activity.requires:
            known(name, activities, f"activity {shown(activity.name)}", "activity")
    try:
        graphlib.TopologicalSorter({a.name: a.requires for a in instance.activities}).prepare()
    except graphlib.CycleError as error:
        cycle = " requires ".join(shown(name) for name in reversed(error.args[1]))
        raise InputError(f"the activities form a cycle: {cycle}") from None


def owners_of(instance: Instance) -> Owners:
    priced = (part for part in instance.components if part.interval_cost is not None)
    lists: dict[str, Sequence[Component | Module | Activity]] = {
        "x": instance.components,
        "m": instance.modules,
        "v": instance.activities,
    }
    owners = {letter: {part.name: 1 for part in parts} for letter, parts in lists.items()}
    return owners | {"y": {part.name: longest_interval(part, instance.horizon) for part in priced}}


def constraints_of(instance: Instance) -> tuple[Constraint, ...]:
    """The field, with the type that it has once the instance is made."""
    return cast(tuple[Constraint, ...], instance.constraints)


def templates_of(instance: Instance) -> tuple[Template, ...]:
    """One for each constraint."""
    return vars(instance).get("_templates", ())
