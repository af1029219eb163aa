"""A saved schedule or plan, and the figures stated beside it."""

import math
from collections.abc import Iterator

from decomposition.fleet.checker import check_plan
from decomposition.fleet.model import Fleet
from orpkit.formats.documents import Document
from orpkit.formats.fleets import saved_plan
from orpkit.formats.schedules import optional_number, schedule_from_document
from polytope.model.checker import Verdict, check_schedule
from polytope.model.instance import Instance
from polytope.runtime.errors import InputError
from polytope.runtime.tolerances import OPTIMALITY


def check_saved_schedule(instance: Instance, document: Document) -> Verdict:
    verdict = check_schedule(instance, schedule_from_document(document, instance))
    if verdict.cost is None:
        return verdict
    scope = "The schedule keeps every rule. Its optimality is not proved again."
    return Verdict((*verdict.violations, *_false_claims(document, verdict.cost)), verdict.cost, scope)


def check_saved_plan(fleet: Fleet, document: Document) -> Verdict:
    if document.get("plan") is None:
        raise InputError("the result holds no plan to check")
    verdict = check_plan(fleet, saved_plan(document))
    claims = () if verdict.cost is None else _false_claims(document, verdict.cost)
    return Verdict((*verdict.violations, *claims), verdict.cost, verdict.scope)


def _false_claims(document: Document, cost: float) -> Iterator[str]:
    objective, bound = optional_number(document, "objective"), optional_number(document, "bound")
    if objective is not None and not math.isclose(objective, cost, rel_tol=OPTIMALITY):
        yield f"the objective is given as {objective:.15g}, but the cost is {cost:.15g}"
    if bound is not None and not math.isclose(bound, cost, rel_tol=OPTIMALITY):
        if bound > cost:
            yield f"the bound {bound:.15g} exceeds the cost {cost:.15g}"
        elif document.get("status") == "optimal":
            yield f"the status is optimal, but the bound {bound:.15g} is below the cost {cost:.15g}"
