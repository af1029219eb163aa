"""The claims about single components: their plans alone, and that one has no plan at all."""

import math
from collections.abc import Iterator

import numpy as np

from orpkit.checking.audit import Audit, as_json
from orpkit.features.schedules.codec import ALONE_KEYS, steps_by_name
from orpkit.formats.documents import listed, optional_number
from polytope.certificates.paths import least_alone, without_a_plan
from polytope.certificates.schedules import check_schedule, priced_intervals
from polytope.model.instance import Instance
from polytope.model.schedule import Schedule, complete_schedule
from polytope.runtime.errors import shown
from polytope.runtime.tolerances import OPTIMALITY
from polytope.solutions.alone import visit_costs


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
        cost, least = math.fsum(bills), least_alone(component, prices, audit.clock)
        if cost > least * (1 + OPTIMALITY):
            audit.refute(
                f"schedule_alone: the plan of {shown(component.name)} costs {as_json(cost)}, "
                f"but one costs {as_json(least)}"
            )
        yield cost
