"""The schedule checker. It follows each part through time, and shares no logic with any solver."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import MAX_PREC, Context, Decimal
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from polytope.model.instance import Component, Cost, Instance, constraints_of, templates_of
from polytope.model.interval_costs import IntervalTable, Weibull, costs_by_length
from polytope.model.rows import Term
from polytope.model.schedule import Schedule, Steps, complete_schedule
from polytope.runtime.errors import shown
from polytope.runtime.printing import Printable

_EXACT = Context(prec=MAX_PREC)
"""Decimal sums and products that are never rounded. They are much faster than fractions."""


@dataclass(frozen=True)
class Verdict(Printable):
    """The outcome of a check. It is true when there are no `violations`.

    Attributes:
        violations: A sentence for each rule that is broken, or claim that is false.
        cost: The checker's own sum, where there is a solution to price.
        scope: What a pass establishes, in words.
        unverified: The keys of the result that were neither verified nor refuted. One within a list reads
            `cuts.family`.
    """

    violations: tuple[str, ...]
    cost: float | None = None
    scope: str = ""
    unverified: tuple[str, ...] = ()

    @property
    def valid(self) -> bool:
        """Whether there are no violations."""
        return not self.violations

    def __bool__(self) -> bool:
        return self.valid


def check_schedule(instance: Instance, schedule: Mapping[str, Iterable[int]]) -> Verdict:
    """Every rule that a schedule breaks, and its cost.

    A plain mapping from components to steps is first given the occasions, openings and
    cheapest activities that it needs.
    """
    if not isinstance(schedule, Schedule):
        schedule = complete_schedule(instance, schedule, must_be_cheapest=True)
    malformed = tuple(_malformed(instance, schedule))
    if malformed:
        return Verdict(malformed)
    risk = _interval_costs(instance, schedule)
    cost = None if risk is None else float(_maintenance_cost(instance, schedule) + risk)
    return Verdict(tuple(broken_rules(instance, schedule)), cost)


class CostParts(NamedTuple):
    """The exact sums of the costs as they are written in decimal."""

    maintenance: Fraction
    """Of occasions, replacements, modules and activities."""
    intervals: Fraction


def cost_parts(instance: Instance, schedule: Schedule) -> CostParts:
    """The two parts of the cost of a schedule that has passed its check."""
    risk = _interval_costs(instance, schedule)
    assert risk is not None
    return CostParts(_maintenance_cost(instance, schedule), risk)


def past_failure_cost(instance: Instance) -> float:
    """What the Weibull failures of used parts cost up to their ages at the start. Every schedule pays this."""
    return math.fsum(
        costs_by_length(component.interval_cost, 1, component.first_age - 1)[0]
        for component in instance.components
        if isinstance(component.interval_cost, Weibull) and component.first_age > 0
    )


def broken_rules(instance: Instance, schedule: Schedule) -> Iterator[str]:
    """The rules of the model that a schedule breaks, given that its names and steps exist."""
    for component in instance.components:
        yield from _overdue(component, schedule.get(component.name, ()), instance.horizon)
        if isinstance(component.interval_cost, IntervalTable):
            for start, end, price in priced_intervals(component, schedule, instance.horizon):
                if price is None:
                    yield f"{shown(component.name)} has the interval from {start} to {end}, which its table forbids"
    yield from _without_access(instance, schedule)
    yield from _broken_constraints(instance, schedule)


def _malformed(instance: Instance, schedule: Schedule) -> Iterator[str]:
    lists = {"the occasions": schedule.occasions}
    for kind, parts, steps_of in (
        ("component", instance.components, schedule.replacements),
        ("module", instance.modules, schedule.modules),
        ("activity", instance.activities, schedule.activities),
    ):
        names = {part.name for part in parts}
        for name, steps in steps_of.items():
            lists[f"{kind} {shown(name, 300)}"] = steps
            if name not in names:
                yield f"the instance has no {kind} {shown(name)}"
    existing = frozenset(instance.steps)
    for place, steps in lists.items():
        if len(existing.intersection(steps)) == len(steps):
            continue  # Each step exists, and is listed once.
        for step, count in Counter(steps).items():
            if step not in instance.steps:
                yield f"{place}: step {shown(step)} is not one of 1..{instance.horizon}"
            elif count > 1:
                yield f"{place}: step {step} is listed {count} times"


def _overdue(component: Component, steps: Steps, horizon: int) -> Iterator[str]:
    due = component.first_due
    for step in sorted(steps):
        if step > due:
            yield f"{shown(component.name)} is due at step {due}, but is not replaced until step {step}"
        due = step + component.life
    if due <= horizon:
        yield f"{shown(component.name)} is due at step {due}, but is not replaced"
    elif due - horizon < component.final_life:
        yield f"{shown(component.name)} ends with a life of {due - horizon}, but needs {component.final_life}"


def _without_access(instance: Instance, schedule: Schedule) -> Iterator[str]:
    occasions = set(schedule.occasions)
    opened = {m.name: set(schedule.modules.get(m.name, ())) for m in instance.modules}
    performed = {a.name: set(schedule.activities.get(a.name, ())) for a in instance.activities}
    for component in instance.components:
        allowed = occasions if component.module is None else opened[component.module]
        for step in sorted(set(schedule.get(component.name, ())) - allowed):
            lack = "there is no occasion" if component.module is None else "its module is closed"
            yield f"{shown(component.name)} is replaced at step {step}, where {lack}"
    for module in instance.modules:
        for step in sorted(opened[module.name]):
            if step not in occasions:
                yield f"module {shown(module.name)} is opened at step {step}, where there is no occasion"
            if module.activities and not any(step in performed[name] for name in module.activities):
                yield f"module {shown(module.name)} is opened at step {step} without one of its activities"
    for activity in instance.activities:
        for name in activity.requires:
            for step in sorted(performed[activity.name] - performed[name]):
                yield f"activity {shown(activity.name)} is performed at step {step} without {shown(name)}"


def _broken_constraints(instance: Instance, schedule: Schedule) -> Iterator[str]:
    """Each term counts the schedule's steps within its range. No row is expanded."""
    if not instance.constraints:
        return
    lists = {"x": schedule.replacements, "m": schedule.modules, "v": schedule.activities}
    done = {(letter, name): sorted(steps) for letter in lists for name, steps in lists[letter].items()}
    done["z", ""] = sorted(schedule.occasions)

    def count(term: Term, values: dict[str, int]) -> int:
        first = term.runs[0].at(values)
        if term.letter != "y":
            steps = done.get((term.letter, term.owner or ""), [])
            return max(0, bisect_left(steps, first.stop) - bisect_left(steps, first.start))
        intervals = pairwise([0, *done.get(("x", term.owner or ""), []), instance.horizon + 1])
        return sum(start in first and end in term.runs[1].at(values) for start, end in intervals)

    for constraint, (name, row, times, _) in zip(
        constraints_of(instance), templates_of(instance), strict=True
    ):
        for t in times:
            values = {"t": t or 0, "T": instance.horizon}
            total = sum(term.coefficient * count(term, values) for term in row.terms)
            if total < row.rhs or (row.is_equation and total > row.rhs):
                when = "" if t is None else f" at t = {t}"
                yield f"the constraint {shown(name)}, {shown(constraint.row, 100)}, is broken{when}"


def priced_intervals(
    component: Component, schedule: Schedule, horizon: int
) -> Iterator[tuple[int, int, float | None]]:
    """The start, the end and the cost of each interval. The cost is None where the component states none."""
    form, age = component.interval_cost, component.first_age
    assert form is not None
    intervals = pairwise([0, *sorted(schedule.get(component.name, ())), horizon + 1])
    if isinstance(form, IntervalTable):
        for start, end in intervals:
            row = form.rows[int(start)]
            yield start, end, row[int(end - start) - 1] if end - start <= len(row) else None
    else:
        first = costs_by_length(form, min(component.first_due, horizon + 1), age)
        later = costs_by_length(form, min(component.life, horizon + 1))
        for start, end in intervals:
            by_length, length = later if start else first, int(end - start)
            yield start, end, float(by_length[length - 1]) if length <= len(by_length) else None


def _interval_costs(instance: Instance, schedule: Schedule) -> Fraction | None:
    """None if some interval has no cost, because it is forbidden or too long."""
    total = Fraction(0)
    for component in instance.components:
        if component.interval_cost is not None:
            for _, _, price in priced_intervals(component, schedule, instance.horizon):
                if price is None:
                    return None
                total += Fraction(repr(price))
    return total


def _maintenance_cost(instance: Instance, schedule: Schedule) -> Fraction:
    bills: list[tuple[Cost, Steps]] = [(instance.occasion_cost, schedule.occasions)]
    bills += [(c.cost, schedule.get(c.name, ())) for c in instance.components]
    bills += [(m.cost, schedule.modules.get(m.name, ())) for m in instance.modules]
    bills += [(a.cost, schedule.activities.get(a.name, ())) for a in instance.activities]
    paid: Counter[float] = Counter()
    for cost, steps in bills:
        if isinstance(cost, float | int):
            paid[cost] += len(steps)
        else:
            paid.update([cost[int(step) - 1] for step in steps])
    total = Decimal(0)
    for price, count in paid.items():
        total = _EXACT.fma(Decimal(repr(price)), count, total)
    return Fraction(total)
