"""The claims about single components: their plans alone, and that one has no plan at all.

The shortest paths here run forwards, and read the lives and the costs from the component itself.
"""

import math
from collections.abc import Iterator

import numpy as np

from orpkit.checks.audit import Audit, as_json
from orpkit.formats.documents import listed
from orpkit.formats.schedules import ALONE_KEYS, optional_number, steps_by_name
from polytope.model.alone import visit_costs
from polytope.model.checker import check_schedule, priced_intervals
from polytope.model.instance import Component, Instance
from polytope.model.interval_costs import IntervalTable, costs_by_length
from polytope.model.schedule import Schedule, complete_schedule
from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock, paced
from polytope.runtime.errors import shown
from polytope.runtime.tolerances import OPTIMALITY


def _intervals_by_start(component: Component, horizon: int) -> Iterator[Floats]:
    """For each start from 0, the costs of the lengths from 1 that the lives allow. A table's gaps are infinite."""
    form, age = component.interval_cost, component.first_age
    by_length = np.zeros(0)
    if form is not None and not isinstance(form, IntervalTable):
        by_length = costs_by_length(form, min(component.life, age + horizon + 1))
    for start in range(horizon + 1):
        due = start + component.life if start else component.first_due
        latest_end = horizon + 1 if due - horizon >= component.final_life else min(due, horizon)
        count = latest_end - start
        if form is None:
            yield np.zeros(count)
        elif isinstance(form, IntervalTable):
            yield np.array([math.inf if cost is None else cost for cost in form.rows[start][:count]])
        else:
            yield by_length[0 if start else age :][:count]


def _least_alone(component: Component, prices: Floats, clock: Clock) -> float:
    """The least cost of its intervals, with a price for each step of a replacement. It is infinite without a plan."""
    least = np.concatenate(([0.0], np.full(len(prices) + 1, math.inf)))
    for start, costs in paced(clock, enumerate(_intervals_by_start(component, len(prices)))):
        ends = slice(start + 1, start + 1 + len(costs))
        least[ends] = np.minimum(least[ends], least[start] + (prices[start - 1] if start else 0.0) + costs)
    return float(least[-1])


def without_a_plan(instance: Instance, clock: Clock) -> list[str]:
    """The components that make the instance infeasible. Only a table can, and none hinders another."""
    return [
        component.name
        for component in instance.components
        if isinstance(component.interval_cost, IntervalTable)
        and _least_alone(component, np.zeros(instance.horizon), clock) == math.inf
    ]


def check_infeasible_components(instance: Instance, audit: Audit) -> None:
    key = "infeasible_components"
    if key in audit.document:
        stated, actual = listed(audit.document[key], key), without_a_plan(instance, audit.clock)
        audit.compare(key, sorted(stated, key=str), sorted(actual))


def check_plans_alone(instance: Instance, rounding: float, audit: Audit) -> None:
    """Equally cheap plans can share more or fewer visits, so the figures are those of the stated plans."""
    document = audit.document
    if document.get("schedule_alone") is None:
        if any(key in document for key in ALONE_KEYS) and without_a_plan(instance, audit.clock):
            for key in ALONE_KEYS:
                audit.compare(key, optional_number(document, key), None)
        return
    schedule = complete_schedule(instance, steps_by_name(document["schedule_alone"], "schedule_alone"))
    verdict = check_schedule(instance, schedule)
    audit.refute(*(f"schedule_alone: {fault}" for fault in verdict.violations))
    if verdict:
        separate = math.fsum(_checked_costs(instance, schedule, audit))
        for key, actual in zip(ALONE_KEYS, (separate, verdict.cost), strict=True):
            audit.compare(key, optional_number(document, key), actual, share=rounding)
        audit.confirm("schedule_alone")


def _checked_costs(instance: Instance, schedule: Schedule, audit: Audit) -> Iterator[float]:
    """What each component's plan costs alone. One that is not its cheapest is refuted."""
    visits = visit_costs(instance)
    for component in instance.components:
        prices = visits[component.module] + np.asarray(component.cost)
        bills = [prices[step - 1] for step in schedule.get(component.name, ())]
        if component.interval_cost is not None:
            bills += [price for *_, price in priced_intervals(component, schedule, instance.horizon)]
        cost, least = math.fsum(bills), _least_alone(component, prices, audit.clock)
        if cost > least * (1 + OPTIMALITY):
            audit.refute(
                f"schedule_alone: the plan of {shown(component.name)} costs {as_json(cost)}, "
                f"but one costs {as_json(least)}"
            )
        yield cost
