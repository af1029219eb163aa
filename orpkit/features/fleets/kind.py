"""A fleet of machines, and its result: a plan."""

from dataclasses import replace

from decomposition.fleet.auto import solve_fleet_auto
from decomposition.fleet.compact import solve_fleet_compact
from decomposition.fleet.method import solve_fleet_by_branch_and_price
from decomposition.production.model import Fleet, FleetResult
from orpkit.display.bounds import SEARCH_VIEWS
from orpkit.features.fleets.check import check_bare_plan, check_saved_plan, stated_in
from orpkit.features.fleets.codec import (
    fleet_document,
    fleet_from_document,
    plan_document,
    plan_from_document,
    plan_table,
)
from orpkit.features.fleets.picture import plot_plan
from orpkit.features.fleets.text import plan_page, plan_text
from orpkit.features.instances.recipes import generate
from orpkit.features.nonconvex.kind import nonlinear_solvers
from orpkit.features.solving.catalogue import Auto, BranchAndPrice
from orpkit.features.solving.problems import ProblemKind
from orpkit.kinds import Json, ResultKind, table_writers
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
    problem=Fleet,
    json=Json("plan", "plan", plan_document, plan_from_document),
    writers=table_writers(plan_table, "plan"),
    check=check_saved_plan,
    is_solution=True,
    claims=stated_in,
    text=plan_text,
    table=plan_table,
    page=plan_page,
    views={"solution": plot_plan, **SEARCH_VIEWS},
)

KINDS = (FLEET, PLAN)
