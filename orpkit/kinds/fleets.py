"""A fleet of machines, and its result: a plan."""

from dataclasses import replace

from decomposition.fleet.auto import solve_fleet_auto
from decomposition.fleet.compact import solve_fleet_compact
from decomposition.fleet.method import solve_fleet_by_branch_and_price
from decomposition.fleet.model import Fleet, FleetResult
from orpkit.checks.plans import check_bare_plan, check_saved_plan, stated_in
from orpkit.display.fleets import plan_text
from orpkit.formats.fleets import (
    fleet_document,
    fleet_from_document,
    plan_document,
    plan_from_document,
    plan_rows,
)
from orpkit.instances.families import generate
from orpkit.kinds.kind import Json, ProblemKind, ResultKind, sheet_writers
from orpkit.kinds.nonlinear import nonlinear_solvers
from orpkit.methods.catalogue import Auto, BranchAndPrice
from orpkit.plots.bounds import SEARCH_VIEWS
from orpkit.plots.fleets import plot_plan
from polytope.runtime.clock import Clock
from polytope.runtime.progress import Reporter

_SOLVERS = nonlinear_solvers(solve_fleet_by_branch_and_price, solve_fleet_compact)
_BY_PRICING = _SOLVERS[BranchAndPrice.name]


def _solve_auto(fleet: Fleet, method: BranchAndPrice, clock: Clock, report: Reporter) -> FleetResult:
    """Whoever sets an option of branch-and-price wants to see that method."""

    def by_pricing(clock: Clock) -> FleetResult:
        return _BY_PRICING.run(fleet, method, clock, report)

    return solve_fleet_auto(fleet, clock, by_pricing) if method == BranchAndPrice() else by_pricing(clock)


FLEET = ProblemKind(
    type=Fleet,
    noun="fleet",
    json=Json("production", "demand", fleet_document, fleet_from_document),
    solvers=_SOLVERS | {Auto.name: replace(_BY_PRICING, run=_solve_auto)},
    result=FleetResult,
    check_solution=check_bare_plan,
    example=lambda: generate("fleet-low", horizon=2, machines=2),
)

PLAN = ResultKind(
    type=FleetResult,
    problem=FLEET,
    json=Json("plan", "plan", plan_document, plan_from_document),
    writers=sheet_writers(plan_rows, "plan"),
    check=check_saved_plan,
    is_solution=True,
    claims=stated_in,
    text=plan_text,
    views={"solution": plot_plan, **SEARCH_VIEWS},
)

KINDS = (FLEET, PLAN)
