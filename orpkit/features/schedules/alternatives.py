"""The next-best plans of a result: as JSON, as a table, and under `check`."""

import math
from itertools import pairwise

from orpkit.checking.audit import Audit, as_json
from orpkit.display.text import counted, difference, number, numbers, stop_note, table
from orpkit.formats.documents import optional_number
from polytope.certificates.schedules import check_schedule
from polytope.model.instance import Instance
from polytope.runtime.clock import paced
from polytope.runtime.tolerances import OPTIMALITY
from polytope.solutions.result import Alternative, Result


def alternatives_text(result: Result) -> list[str]:
    if result.alternatives is None or result.status == "infeasible":
        return []
    stopped_by = result.statistics.get("alternatives_stopped_by", "completed")
    if not result.alternatives:
        return [f"No plans are ranked{stop_note(stopped_by)}."]
    costs = [each.objective for each in result.alternatives]
    rows = [["plan", "cost", "above the best", "occasions"]]
    for rank, (each, cost) in enumerate(zip(result.alternatives, numbers(costs), strict=True), 1):
        steps = ", ".join(map(str, each.schedule.occasions)) or "none"
        rows.append([str(rank), cost, number(difference(each.objective, costs[0])), steps])
    if stopped_by != "completed":
        ending = f"The search for further plans ended early{stop_note(stopped_by)}."
    elif len(result.alternatives) < result.statistics.get("alternatives_wanted", 0):
        ending = "Every other set has an occasion that can be dropped at no cost, or has no schedule."
    else:
        ending = "A set is left out if one of its occasions can be dropped at no cost."
    return [
        "",
        table(rows, "rrrl"),
        "",
        f"The {counted(len(rows) - 1, 'cheapest set')} of occasions. {ending}",
    ]


def check_alternatives(
    instance: Instance, alternatives: tuple[Alternative, ...], rounding: float, audit: Audit
) -> None:
    """That no other set belongs among them is not verified, so `rank` stays unverified."""
    for rank, each in paced(audit.clock, enumerate(alternatives, 1)):
        verdict = check_schedule(instance, each.schedule)
        faults = list(verdict.violations)
        if verdict.cost is not None and not math.isclose(each.objective, verdict.cost, rel_tol=rounding):
            faults.append(f"objective is given as {as_json(each.objective)}, but is {as_json(verdict.cost)}")
        audit.refute(*(f"alternatives, no. {rank}: {fault}" for fault in faults))
    if any(first.objective > second.objective for first, second in pairwise(alternatives)):
        audit.refute("the alternatives are not in the order of their costs")
    if len({frozenset(each.schedule.occasions) for each in alternatives}) < len(alternatives):
        audit.refute("two alternatives have the same occasions")
    if alternatives:
        optimum = optional_number(audit.document, "objective") or 0.0
        if not math.isclose(alternatives[0].objective, optimum, rel_tol=rounding + 2 * OPTIMALITY):
            audit.refute("the first alternative does not cost the objective")
        keys = ("objective", "schedule", "occasions", "modules", "activities")
        audit.confirm(*(f"alternatives.{key}" for key in keys))
        audit.establish(
            "Each alternative keeps every rule and has its cost. Their ranks are not proved again."
        )
