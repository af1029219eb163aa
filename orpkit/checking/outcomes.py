"""What a result of `solve` states beside its schedule or plan: the status, the objective and the bound."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import get_args

from orpkit.checking.audit import Audit, as_json
from orpkit.checking.optimum import Evidence
from orpkit.formats.documents import fields, listed, optional_number
from polytope.runtime.errors import shown
from polytope.runtime.tolerances import NONLINEAR_OPTIMALITY, ROUNDING
from polytope.solutions.optimality import Status

_GAP_MARGIN = 1e-12
"""The gap is a quotient of stated numbers, so it can differ in its last digits only."""


@dataclass(frozen=True)
class Problem:
    solution: str
    """The word for a solution."""
    share: float
    """The tolerance of a result that states none, as a share of its objective."""
    evidence: Callable[[float], Evidence]
    """It is told the bound that would confirm the result."""
    rounding: float = ROUNDING
    """The share by which a stated cost may differ from ours."""


def check_outcome(problem: Problem, audit: Audit) -> None:
    """`audit.cost` is that of the result's solution, and None if it has none."""
    document = audit.document
    objective, bound = optional_number(document, "objective"), optional_number(document, "bound")
    if objective is not None and audit.cost is None:
        audit.refute(f"the objective is given as {as_json(objective)}, but there is no {problem.solution}")
    else:
        audit.compare("objective", objective, audit.cost, share=problem.rounding)
    if not audit.violations:
        gap = None if audit.cost is None or bound is None else (audit.cost - bound) / (audit.cost or 1.0)
        margin = max(_GAP_MARGIN, problem.rounding)
        audit.compare("gap", optional_number(document, "gap"), gap, share=margin, margin=margin)
    tolerance = optional_number(document, "tolerance")
    if tolerance is None:
        tolerance = problem.share * abs(audit.cost or bound or 0.0)
    elif tolerance < 0:
        audit.refute(f"tolerance is given as {as_json(tolerance)}, which is negative")
    _check_status(problem, bound, audit)
    _check_history(bound, tolerance, audit)
    if not audit.violations:
        _check_proof(problem, bound, tolerance, audit)


def _check_status(problem: Problem, bound: float | None, audit: Audit) -> None:
    """The status against the rest of the result."""
    status, reason, cost = audit.document.get("status"), audit.stopped_by(), audit.cost
    is_closed = bound is not None and cost is not None and math.isclose(bound, cost, rel_tol=problem.rounding)
    if bound is not None and cost is not None and bound > cost and not is_closed:
        audit.refute(f"the bound {as_json(bound)} exceeds the cost {as_json(cost)}")
    if status is None:
        return
    if status not in get_args(Status):
        audit.refute(
            f"the status is given as {shown(status)}, which is none of {', '.join(get_args(Status))}"
        )
    elif (status in ("optimal", "feasible")) != (cost is not None):
        audit.refute(
            f"the status is {status}, but there is {'no' if cost is None else 'a'} {problem.solution}"
        )
    elif status == "optimal" and "bound" in audit.document and not is_closed:
        audit.refute(f"the status is optimal, but the bound is {as_json(bound)} and the cost {as_json(cost)}")
    elif status == "optimal" and reason not in (None, "completed"):
        audit.refute(f"the status is optimal, but stopped_by is {shown(reason)}")
    elif status in ("feasible", "unknown") and reason == "completed":
        audit.refute(f"stopped_by is completed, but the status {status} says that nothing was proved")
    elif status == "feasible" and not is_closed:
        audit.confirm("status")


def _check_history(bound: float | None, tolerance: float, audit: Audit) -> None:
    """A history cannot be verified, but it can contradict itself or the result."""

    def exceeds(low: float | None, high: float | None) -> bool:
        if low is None or high is None:
            return False
        # The history holds the solvers' own figures, which are no more precise than this.
        return low - high > tolerance + NONLINEAR_OPTIMALITY * max(abs(low), abs(high))

    last_bound = last_objective = None
    for number, entry in enumerate(listed(audit.document.get("history") or [], "history"), 1):
        given = fields(entry, "history", (), None)
        then_bound, then_objective = optional_number(given, "bound"), optional_number(given, "objective")
        faults = {
            "its bound exceeds the cost of a solution": exceeds(then_bound, audit.cost)
            or exceeds(then_bound, then_objective),
            "its objective is below the result's bound": exceeds(bound, then_objective),
            "its objective is below the result's": exceeds(audit.cost, then_objective),
            "the best bound falls": exceeds(last_bound, then_bound),
            "the best objective rises": exceeds(then_objective, last_objective),
        }
        if fault := next((text for text, is_found in faults.items() if is_found), None):
            audit.refute(f"history, no. {number}: {fault}")
        last_bound, last_objective = then_bound, then_objective


def _check_proof(problem: Problem, bound: float | None, tolerance: float, audit: Audit) -> None:
    """Whether it is true that no solution costs less than the bound, or that none exists."""
    status, solution = audit.document.get("status"), problem.solution
    if status == "optimal":
        assert audit.cost is not None
        bound = audit.cost
        # No stated tolerance makes a solution optimal that is worse than our least precise method allows.
        tolerance = min(tolerance, NONLINEAR_OPTIMALITY * bound)
    claimed = math.inf if status == "infeasible" else bound
    if claimed is None:
        return
    least = claimed if claimed == math.inf else claimed - tolerance - problem.rounding * abs(claimed)
    evidence = problem.evidence(least) if claimed > 0 else Evidence()
    if evidence.upper < least:
        claim = (
            f"the status is {status}"
            if status in ("optimal", "infeasible")
            else f"the bound is {as_json(bound)}"
        )
        audit.refute(f"{claim}, but there is a {solution} that costs {as_json(evidence.upper)}")
    elif evidence.lower < least:
        claim = {"optimal": "Its optimality", "infeasible": "That none exists"}.get(str(status), "The bound")
        audit.establish(f"{claim} is not proved again.")
    elif status == "infeasible":
        audit.confirm("status", *(["bound"] if bound is None else []))
        audit.establish(f"None exists, by {evidence.source}.")
    else:
        is_exact = evidence.lower >= claimed - problem.rounding * abs(claimed)
        within = "" if is_exact else f" within {tolerance:.3g}"
        subject = "It is optimal" if status == "optimal" else "The bound holds"
        audit.establish(f"{subject}{within}, by {evidence.source}.")
        audit.confirm("bound", *(["status"] if status == "optimal" else []))
    if status == "optimal" and audit.is_confirmed("status") and audit.document.get("stopped_by"):
        audit.confirm("stopped_by")
