"""Running a method on a fleet: from its costs to working ones, and back to a checked result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from decomposition.certificates.plans import check_plan
from decomposition.production.model import Fleet, FleetResult, MachinePlan
from polytope.runtime.clock import Clock
from polytope.runtime.errors import VerificationError
from polytope.runtime.history import Iteration
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.stops import StoppedBy
from polytope.runtime.tolerances import NONLINEAR_OPTIMALITY
from polytope.solutions.optimality import decide
from polytope.solvers.working_costs import WorkingCosts, working_costs

_CHEAPEST = 100
"""The most that the cheapest maintenance costs in working costs. SCIP's nonlinear models do best near this size."""
_MOST_EXPENSIVE = 1e9
"""The most that all kinds of maintenance cost together, so that the duals stay far from SCIP's infinity."""


@dataclass(frozen=True)
class FleetAttempt:
    """What a method found. Its bound and history are in working costs, and its machines are those in use."""

    machines: Sequence[MachinePlan] | None
    bound: float
    stopped_by: StoppedBy
    statistics: dict[str, Any] = field(default_factory=dict)
    history: Sequence[Iteration] = ()


def solve_fleet_conditioned(
    fleet: Fleet,
    method: str,
    attempt: Callable[[Fleet, WorkingCosts, Reporter], FleetAttempt],
    clock: Clock,
    report: Reporter = SILENT,
) -> FleetResult:
    """`attempt` gets the fleet with working costs."""
    working = _working_costs(fleet)
    found = attempt(_with_costs(fleet, working.cost.tolist()), working, report.converting(working.true_cost))
    plan = objective = None
    if found.machines is not None:
        plan = _every_machine(fleet, found.machines)
        verdict = check_plan(fleet, plan)
        if not verdict:
            raise VerificationError(f"{method} returned a plan that fails the check: {verdict.violations[0]}")
        objective = verdict.cost
    bound = max(working.true_cost(working.safe_bound(found.bound)), 0.0)
    tolerance = NONLINEAR_OPTIMALITY * (bound if objective is None else objective)
    return FleetResult(
        **decide(objective, bound, tolerance, found.stopped_by, method)._asdict(),
        method=method,
        seconds=clock.seconds,
        statistics=found.statistics | ({} if working.levels is None else {"cost_levels": True}),
        history=tuple(entry.converted(working.true_cost) for entry in found.history),
        plan=plan,
        instance=fleet,
    )


def _working_costs(fleet: Fleet) -> WorkingCosts:
    costs = np.array([part.cost for group in fleet.groups for part in group.components])
    periods = np.array([group.count * fleet.horizon for group in fleet.groups for _ in group.components])
    largest = (
        min(_CHEAPEST * costs.sum() / costs[costs > 0].min(), _MOST_EXPENSIVE) if costs.any() else _CHEAPEST
    )
    return working_costs(costs, np.ones(len(costs)), periods, NONLINEAR_OPTIMALITY, largest)


def _with_costs(fleet: Fleet, costs: list[float]) -> Fleet:
    if costs == [part.cost for group in fleet.groups for part in group.components]:
        return fleet
    remaining = iter(costs)
    groups = [
        replace(group, components=[replace(part, cost=next(remaining)) for part in group.components])
        for group in fleet.groups
    ]
    return replace(fleet, groups=groups)


def _every_machine(fleet: Fleet, machines: Sequence[MachinePlan]) -> tuple[MachinePlan, ...]:
    plan: list[MachinePlan] = []
    for number, group in enumerate(fleet.groups, 1):
        own = [machine for machine in machines if machine.group == number]
        idle = MachinePlan(number, (0.0,) * fleet.horizon, {part.name: () for part in group.components})
        plan += own + [idle] * (group.count - len(own))
    return tuple(plan)
