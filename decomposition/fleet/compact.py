"""The method `mip` for fleets: the compact MINLP on SCIP."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from decomposition.certificates.plans import check_plan
from decomposition.fleet.conditioning import FleetAttempt, solve_fleet_conditioned
from decomposition.fleet.scip_curves import in_scip
from decomposition.production.model import Fleet, FleetResult, MachineGroup, MachinePlan
from polytope.runtime.clock import Clock
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.tolerances import FEASIBILITY
from polytope.solvers.scip import new_model, run_scip, scip_stopped_by

_POLISHING_SECONDS = 5.0
_PLAN_FRACTION = FEASIBILITY / 10
"""By which a plan may miss a rule. Branch-and-price allows as much, so the two agree on what is feasible."""
_FINE_TOLERANCE = 1e-9
"""For SCIP, where its own 1e-6 has let a plan pass that misses a rule by more."""


class _Machine:
    """The variables and constraints of one machine: [1.2] to [1.6], corrected.

    SCIP's tolerances are absolute, so a condition is a share of the full one, and an output a share of `most`.
    """

    def __init__(self, scip: Any, number: int, group: MachineGroup, demand: Sequence[float]) -> None:
        self._number, horizon, periods = number, len(demand), range(len(demand))
        self.most = most = [min(group.capacity, needed) for needed in demand]
        self.used = scip.addVar(vtype="B")
        self.output = y = [scip.addVar(ub=1) for _ in periods]
        self.maintained = {
            p.name: [scip.addVar(vtype="B", obj=p.cost) for _ in periods] for p in group.components
        }
        relative = {part.name: [scip.addVar(ub=1) for _ in periods] for part in group.components}
        worn = {
            name: [scip.addVar(ub=1) for _ in periods]
            for part in group.components
            for name in part.cross_wear
        }
        for t in periods:
            scip.addCons(y[t] <= self.used)
            for name, values in worn.items():
                scip.addCons(values[t] == 1 - relative[name][t])
        for part in group.components:
            x, r, full = self.maintained[part.name], relative[part.name], part.max_condition
            big = (
                1 + float(part.load_wear(0.0) + sum(curve(1.0) for curve in part.cross_wear.values())) / full
            )
            for t in periods:
                cross = sum(
                    in_scip(c, worn[name][t - 1], factor=1 / full) if t else float(c(0.0)) / full
                    for name, c in part.cross_wear.items()
                )
                load = in_scip(part.load_wear, y[t], most[t], 1 / full)
                left = part.decay * (r[t - 1] if t else 1) - load - cross
                scip.addCons(r[t] <= left + big * (x[t] + 1 - self.used))
                scip.addCons(most[t] / group.capacity * y[t] <= in_scip(part.limit, r[t]))
                scip.addCons(y[t] <= 1 - x[t])
                for other in part.implies:
                    scip.addCons(x[t] <= self.maintained[other][t])
                for later in range(t + 1, min(t + part.duration, horizon + 1)):
                    scip.addCons(x[t] - (x[t - 1] if t else 0) <= (x[later] if later < horizon else 0))

    def plan(self, scip: Any) -> MachinePlan:
        periods = {
            name: tuple(t for t, on in enumerate(x, 1) if scip.getVal(on) > 0.5)
            for name, x in self.maintained.items()
        }
        used = scip.getVal(self.used) > 0.5
        return MachinePlan(
            self._number,
            tuple(
                max(scip.getVal(y), 0.0) * most * used for y, most in zip(self.output, self.most, strict=True)
            ),
            periods if used else dict.fromkeys(periods, ()),
        )


def solve_fleet_compact(fleet: Fleet, clock: Clock, report: Reporter = SILENT) -> FleetResult:
    return solve_fleet_conditioned(
        fleet, "mip", lambda scaled, _, report: _attempt(scaled, clock, report), clock, report
    )


def _attempt(fleet: Fleet, clock: Clock, report: Reporter) -> FleetAttempt:
    """If SCIP's optimum holds only within its tolerance, it solves again with a finer one."""
    first = _solve(fleet, FEASIBILITY, clock, report)
    if first.machines is not None or first.bound == math.inf or first.stopped_by != "completed":
        return first
    second = _solve(fleet, _FINE_TOLERANCE, clock, report)
    return replace(second, bound=max(first.bound, second.bound))


def _solve(fleet: Fleet, tolerance: float, clock: Clock, report: Reporter) -> FleetAttempt:
    scip, machines = new_model(), []
    scip.setParam("numerics/feastol", tolerance)
    for number, group in enumerate(fleet.groups, 1):
        for _ in range(group.count):
            if reason := clock.stopped():
                return FleetAttempt(None, 0.0, reason)
            machines.append(_Machine(scip, number, group, fleet.demand))
    for t, demand in enumerate(fleet.demand):
        if demand:
            scip.addCons(sum(machine.most[t] / demand * machine.output[t] for machine in machines) >= 1)
    bound = run_scip(scip, clock, report)
    statistics, stopped_by = {"nodes": scip.getNTotalNodes()}, scip_stopped_by(scip, clock)
    plan = [machine.plan(scip) for machine in machines] if scip.getNSols() else None
    if plan is not None and not check_plan(fleet, plan, _PLAN_FRACTION):
        plan = _polished(scip, fleet, machines)
    return FleetAttempt(plan, bound, stopped_by, statistics)


def _polished(scip: Any, fleet: Fleet, machines: list[_Machine]) -> list[MachinePlan] | None:
    """SCIP's tolerance is relative, and adds up over the periods. Keep the maintenance, and find the outputs anew."""
    binaries = [
        (v, round(scip.getVal(v)))
        for m in machines
        for v in (m.used, *(on for x in m.maintained.values() for on in x))
    ]
    scip.freeTransform()
    for variable, value in binaries:
        scip.fixVar(variable, value)
    scip.setParam("numerics/feastol", _FINE_TOLERANCE)
    run_scip(scip, Clock(_POLISHING_SECONDS))
    plan = [machine.plan(scip) for machine in machines] if scip.getNSols() else None
    return plan if plan is not None and check_plan(fleet, plan, _PLAN_FRACTION) else None
