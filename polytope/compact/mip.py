"""The method `mip`: the compact model on a general-purpose solver, with a gap of zero."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from polytope.compact.conditioning import Attempt, Conditioned, solve_conditioned
from polytope.model.formulation import strengthened_formulation
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.model.schedule import Schedule
from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.stops import Stopped
from polytope.solutions.result import Result
from polytope.solvers.cpsat import solve_cpsat
from polytope.solvers.highs import solve_highs
from polytope.solvers.linear import LinearModel, MipOutcome, compact_model
from polytope.solvers.scip import solve_scip
from polytope.solvers.weakening import for_mip

SOLVERS: dict[str, Callable[[LinearModel, Clock, Reporter, Floats | None], MipOutcome]] = {
    "highs": solve_highs,
    "scip": solve_scip,
    "cp-sat": solve_cpsat,
}


def solve_compact(
    instance: Instance,
    clock: Clock,
    report: Reporter = SILENT,
    solver: str = "highs",
    cuts: Sequence[Inequality] = (),
    start: Schedule | None = None,
) -> Result:
    """`cuts` must be valid. The solver is told of a schedule only if there is a `start`."""
    formulation = strengthened_formulation(instance)

    def attempt(costs: Conditioned, report: Reporter) -> Attempt:
        try:
            model = compact_model(formulation, map(for_mip, cuts), clock)
        except Stopped as stop:
            return Attempt(None, -math.inf, {"solver": solver, "nodes": 0}, stopped_by=stop.reason)
        scaled = replace(model, cost=costs.cost, upper=costs.allowed.astype(float))
        outcome = SOLVERS[solver](
            scaled, clock, report, None if start is None else np.asarray(costs.start, dtype=float)
        )
        statistics = {"solver": solver, "nodes": outcome.nodes}
        return Attempt(outcome.point, outcome.bound, statistics, stopped_by=outcome.stopped_by)

    return solve_conditioned(formulation, "mip", attempt, clock, report, start=start)
