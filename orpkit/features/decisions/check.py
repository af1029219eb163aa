"""A saved decision: its schedule, that its figures agree with each other, and a new search for each cost."""

import math
from fractions import Fraction

from orpkit.checking.audit import SEARCH_SECONDS, Audit, as_json
from orpkit.checking.optimum import WeightedSums
from orpkit.features.decisions.codec import saved_decision
from orpkit.features.schedules.check import KEEPS_THE_RULES, SCHEDULE_KEYS, cost_rounding
from orpkit.formats.documents import optional_number
from polytope.certificates.paths import without_a_plan
from polytope.certificates.schedules import check_schedule
from polytope.model.instance import Instance
from polytope.model.variables import variable_name
from polytope.planning.results import Decision, NowOrLater
from polytope.runtime.errors import shown
from polytope.runtime.tolerances import OPTIMALITY

_ALL_SEARCHES_SECONDS = 5 * SEARCH_SECONDS
"""No further search starts after so long."""


def check_saved_decision(instance: Instance, audit: Audit) -> None:
    decision, rounding = saved_decision(audit.document, instance), cost_rounding(instance)
    if audit.stopped_by() is not None and decision.complete != (decision.stopped_by == "completed"):
        audit.refute(f"complete is {as_json(decision.complete)}, but stopped_by is {decision.stopped_by}")
    _check_schedule(decision, rounding, audit)
    for name, each in decision.components.items():
        regret = optional_number(audit.document["components"][name], "regret")
        if fault := _contradiction(decision, each, regret, OPTIMALITY + rounding):
            audit.refute(f"components: {shown(name)}: {fault}")
    if audit.violations:
        return
    if decision.complete and (source := _search_again(decision, OPTIMALITY + rounding, audit)):
        audit.confirm("complete", "failed", "stopped_by", "components")
        audit.establish(f"Each cost is the least in its case, by {source}.")
    else:
        audit.establish("The costs of the cases are not proved again.")


def _check_schedule(decision: Decision, rounding: float, audit: Audit) -> None:
    if decision.schedule is not None:
        verdict = check_schedule(decision.instance, decision.schedule)
        audit.refute(*verdict.violations)
        audit.cost = verdict.cost
        kept = [name for name in decision.failed if 1 not in decision.schedule.get(name, ())]
        audit.refute(*(f"the schedule does not replace {shown(name)}, which failed" for name in kept))
        audit.confirm(*SCHEDULE_KEYS)
        audit.establish(KEEPS_THE_RULES)
    audit.compare("objective", decision.objective, audit.cost, share=rounding)


def _contradiction(decision: Decision, each: NowOrLater, regret: float | None, share: float) -> str | None:
    now, later, best = (
        math.inf if cost is None else cost for cost in (each.now, each.later, decision.objective)
    )
    if not math.isclose(min(now, later), best, rel_tol=share):
        return "the lesser of now and later must be the objective"
    if (regret is None) != (each.regret is None) or abs((regret or 0) - (each.regret or 0)) > share * best:
        return f"regret is given as {as_json(regret)}, but is {as_json(each.regret)}"
    if decision.complete and not each.proved:
        return "it is given as not proved, but complete is true"
    is_fitting = {
        "must": now < later == math.inf,
        "should": now < later < math.inf,
        "either": now < math.inf and math.isclose(now, later, rel_tol=share),
        "wait": later < now,
        None: not each.proved or best == math.inf,
    }
    return None if is_fitting[each.advice] else f"the advice {as_json(each.advice)} does not fit its costs"


def _search_again(decision: Decision, share: float, audit: Audit) -> str | None:
    """The source of the evidence, if it confirms every cost."""
    if without_a_plan(decision.instance, audit.clock):
        return "following the allowed intervals"
    sums, patience = WeightedSums(decision.instance, audit), audit.clock.within(_ALL_SEARCHES_SECONDS)
    forced = {variable_name("x", name, 1): 1 for name in decision.failed}
    for name, each in decision.components.items():
        for key, stated, value in (("now", each.now, 1), ("later", each.later, 0)):
            cost, variable = math.inf if stated is None else stated, variable_name("x", name, 1)
            lower = upper = math.inf
            if forced.get(variable, value) == value:
                evidence = sums.least(Fraction(1), Fraction(1), fixed=forced | {variable: value})
                lower, upper = evidence.lower, evidence.upper
            if upper < cost * (1 - share) or lower > cost * (1 + share):
                found = (
                    "no such schedule exists" if lower == math.inf else f"the search gives {as_json(upper)}"
                )
                audit.refute(f"components: {shown(name)}: {key} is given as {as_json(stated)}, but {found}")
            if not cost * (1 - share) <= lower <= upper <= cost * (1 + share) or patience.stopped():
                return None
    return sums.source
