"""A saved plan of a fleet, and the figures stated beside it."""

from collections.abc import Iterator
from dataclasses import replace

from decomposition.certificates.plans import KEEPS_THE_RULES, check_plan, conditions
from decomposition.production.model import Fleet, FleetResult, MachineGroup, MachinePlan
from orpkit.checking.audit import Audit, as_json
from orpkit.checking.optimum import least_plan_cost
from orpkit.checking.outcomes import Problem, check_outcome
from orpkit.features.fleets.codec import saved_plan
from orpkit.formats.documents import Document, optional_flag
from orpkit.formats.outcomes import summary_document
from polytope.certificates.schedules import Verdict
from polytope.runtime.errors import shown
from polytope.runtime.tolerances import FEASIBILITY, NONLINEAR_OPTIMALITY


def stated_in(result: FleetResult) -> Document:
    """The claims of a result object. `to_json` would refuse a fleet in cvxpy, and a malformed plan."""

    def entry(machine: MachinePlan) -> Document:
        maintenance = {name: list(periods) for name, periods in machine.maintenance.items()}
        stated = {"group": machine.group, "output": list(machine.output), "maintenance": maintenance}
        if machine._stored_condition is not None:
            stated["condition"] = {name: list(line) for name, line in machine._stored_condition.items()}
        return stated

    plan = None if result.plan is None else list(map(entry, result.plan))
    return summary_document("plan", result) | {"plan": plan}


def check_bare_plan(fleet: Fleet, solution: object) -> Verdict | None:
    if not isinstance(solution, list | tuple) or not all(
        isinstance(entry, MachinePlan) for entry in solution
    ):
        return None
    verdict = check_plan(fleet, solution)
    return replace(verdict, scope=KEEPS_THE_RULES) if verdict else verdict


def check_saved_plan(fleet: Fleet, audit: Audit) -> None:
    document = audit.document
    if document.get("plan") is None and "status" in document:
        audit.establish("The result holds no plan.")
    else:
        plan = saved_plan(document)
        verdict = check_plan(fleet, plan)
        audit.refute(*verdict.violations)
        audit.cost = verdict.cost
        if audit.violations:
            return
        for number, (machine, entry) in enumerate(zip(plan, document["plan"], strict=True), 1):
            faults = _false_statements(fleet.groups[machine.group - 1], machine, entry)
            audit.refute(*(f"machine {number}: {fault}" for fault in faults))
            audit.doubt(*(f"plan.{key}" for key, value in entry.items() if value is None))
        audit.confirm(*(f"plan.{key}" for key in ("group", "output", "maintenance", "used", "condition")))
        audit.establish(KEEPS_THE_RULES)
    check_outcome(Problem("plan", NONLINEAR_OPTIMALITY, lambda _: least_plan_cost(fleet, audit)), audit)


def _false_statements(group: MachineGroup, machine: MachinePlan, entry: Document) -> Iterator[str]:
    if optional_flag(entry, "used") not in (None, machine.is_used):
        yield f"used is given as {as_json(entry['used'])}, but is {as_json(machine.is_used)}"
    stated = entry.get("condition")
    if stated is None:
        return
    parts = group.components if machine.is_used else ()
    if {name: len(line) for name, line in stated.items()} != {p.name: len(machine.output) for p in parts}:
        yield "condition must hold a number for each component and period if the machine is used, and else none"
        return
    states = conditions(group, machine) if parts else []
    for part in parts:
        for t, (given, state) in enumerate(zip(stated[part.name], states, strict=True), 1):
            if abs(given - state[part.name]) > FEASIBILITY * part.max_condition:
                yield (
                    f"the condition of {shown(part.name)} after period {t} is given as {given:.9g}, "
                    f"but is {state[part.name]:.9g}"
                )
                break
