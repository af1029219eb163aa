"""A saved schedule, and the figures stated beside it."""

import math
from dataclasses import replace
from functools import partial

from orpkit.checking.audit import Audit
from orpkit.checking.optimum import BY_LABELLING, Evidence, least_schedule_cost
from orpkit.checking.outcomes import Problem, check_outcome
from orpkit.features.schedules.alternatives import check_alternatives
from orpkit.features.schedules.certificate import new_evidence, stated_evidence
from orpkit.features.schedules.check_alone import check_infeasible_components, check_plans_alone
from orpkit.features.schedules.codec import PART_KEYS, PAST_KEY, saved_alternatives, saved_conflict
from orpkit.features.schedules.given import completed_schedule
from orpkit.formats.documents import optional_number
from polytope.certificates.schedules import Verdict, check_schedule, cost_parts, past_failure_cost
from polytope.model.instance import Instance, constraints_of
from polytope.model.interval_costs import Weibull
from polytope.model.schedule import Schedule
from polytope.runtime.tolerances import OPTIMALITY, RENEWAL_ROUNDING, ROUNDING
from polytope.solutions.alone import first_schedule
from polytope.solutions.result import cost_when_due, verified_result

SCHEDULE_KEYS = ("schedule", "occasions", "modules", "activities")
KEEPS_THE_RULES = "The schedule keeps every rule."


def check_bare_schedule(instance: Instance, solution: object) -> Verdict | None:
    if not isinstance(solution, Schedule):
        return None
    verdict = check_schedule(instance, solution)
    return replace(verdict, scope=KEEPS_THE_RULES) if verdict else verdict


def check_saved_schedule(instance: Instance, audit: Audit) -> None:
    document, schedule = audit.document, None
    if document.get("schedule") is None and "status" in document:
        audit.establish("The result holds no schedule.")
    else:
        schedule = completed_schedule(document, instance, audit.clock)
        verdict = check_schedule(instance, schedule)
        audit.refute(*verdict.violations)
        audit.cost = verdict.cost
        audit.establish(KEEPS_THE_RULES)
        audit.confirm(*(key for key in SCHEDULE_KEYS if document.get(key) is not None))
    certified = None if audit.violations else stated_evidence(instance, audit)
    if audit.violations:
        return
    rounding = cost_rounding(instance)
    is_unpriced = (
        schedule is None and document.get("status") == "unknown" and document.get("baseline") is None
    )
    if "baseline" in document and not is_unpriced:
        audit.compare(
            "baseline", optional_number(document, "baseline"), cost_when_due(instance), share=rounding
        )
    if any(key in document for key in PART_KEYS):
        parts = [None, None] if schedule is None else list(map(float, cost_parts(instance, schedule)))
        for key, actual in zip(PART_KEYS, parts, strict=True):
            audit.compare(key, optional_number(document, key), actual, share=rounding)
    if PAST_KEY in document:
        past = None if schedule is None else past_failure_cost(instance)
        audit.compare(PAST_KEY, optional_number(document, PAST_KEY), past, share=rounding)
    check_plans_alone(instance, rounding, audit)
    check_infeasible_components(instance, audit)
    _check_conflict(instance, audit)
    check_alternatives(instance, saved_alternatives(document, instance) or (), rounding, audit)
    check_outcome(
        Problem("schedule", OPTIMALITY, partial(_evidence, instance, schedule, certified, audit), rounding),
        audit,
    )


def _evidence(
    instance: Instance, schedule: Schedule | None, certified: Evidence | None, audit: Audit, wanted: float
) -> Evidence:
    """The first of these that shows the `wanted` bound: the result's certificate, exact dynamic programming, a new
    certificate, and labelling. Labelling may refute any result, but confirms only those of other methods."""
    if certified is not None and certified.lower >= wanted:
        return certified
    found, first = least_schedule_cost(instance, audit), first_schedule(instance)
    if found.lower < found.upper and first is not None and (verdict := check_schedule(instance, first)):
        found = replace(found, upper=min(found.upper, verdict.cost or 0.0))
    if found.source != BY_LABELLING or found.lower < wanted:
        return found
    claimed = verified_result(
        instance, schedule, found.lower, found.lower * OPTIMALITY, "", audit.clock, "completed", {}
    )
    if (new := new_evidence(instance, claimed, audit)).lower >= wanted:
        return new
    is_of_another_method = audit.document.get("method") in ("mip", "branch-and-cut", "benders")
    return found if is_of_another_method else Evidence(upper=found.upper)


def _check_conflict(instance: Instance, audit: Audit) -> None:
    if not (names := saved_conflict(audit.document, instance)):
        return
    named = [constraint for constraint in constraints_of(instance) if constraint.name in names]
    evidence = least_schedule_cost(replace(instance, constraints=named), audit)
    if evidence.upper < math.inf:
        audit.refute("a schedule meets all constraints that are given as the conflict")
    elif evidence.lower == math.inf:
        audit.confirm("conflict")


def cost_rounding(instance: Instance) -> float:
    """The share by which the cost of one schedule can differ between two processors or releases."""
    forms = (component.interval_cost for component in instance.components)
    renews = any(isinstance(form, Weibull) and form.repair == "renewal" for form in forms)
    return RENEWAL_ROUNDING if renews else ROUNDING
