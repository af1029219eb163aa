"""CP-SAT on a `LinearModel` in bounded integers, and the running of any CP-SAT model under the clock."""

import math
from typing import Any

import numpy as np

from polytope.runtime.clock import Clock
from polytope.runtime.loading import load
from polytope.solvers.linear import LinearModel, MipOutcome

CP_MODEL = "ortools.sat.python.cp_model"


def new_cpsat_solver(clock: Clock) -> Any:
    solver = load(CP_MODEL).CpSolver()
    settings = solver.parameters
    settings.num_workers, settings.random_seed = clock.threads, clock.seed
    settings.max_time_in_seconds = clock.remaining
    settings.catch_sigint_signal = False
    # With few workers, CP-SAT leaves clauses out of its LP, and then finds no bound on a covering model.
    settings.linearization_level = 2
    if clock.threads < 8:
        settings.subsolvers.append("max_lp")
    return solver


def run_cpsat(solver: Any, model: Any, clock: Clock, callback: Any = None) -> str:
    """Solve until done or stopped, and return the name of the status."""
    return str(solver.status_name(clock.watch(lambda: solver.solve(model, callback), solver.stop_search)))


def solve_cpsat(model: LinearModel, clock: Clock) -> MipOutcome:
    """Costs are rounded down to a fine grid, so that the bound holds for variables that are not negative."""
    cp_model = load(CP_MODEL)
    sat = cp_model.CpModel()
    variables = [
        sat.new_int_var(int(low), int(high), "") for low, high in zip(model.lower, model.upper, strict=True)
    ]
    for columns, values, rhs in model.rows():
        sat.add(
            cp_model.LinearExpr.weighted_sum([variables[j] for j in columns], list(map(int, values)))
            >= int(rhs)
        )
    scale = 1.0
    if (model.cost != np.rint(model.cost)).any():
        scale = 2.0 ** math.floor(math.log2(min(2.0**58 / np.abs(model.cost).sum(), 2.0**20)))
    sat.minimize(
        cp_model.LinearExpr.weighted_sum(variables, np.floor(model.cost * scale).astype(int).tolist())
    )

    solver = new_cpsat_solver(clock)
    solver.best_bound_callback = lambda bound: clock.report("CP-SAT", bound / scale)
    status = run_cpsat(solver, sat, clock)
    if status not in ("OPTIMAL", "FEASIBLE"):
        return MipOutcome(None, math.inf if status == "INFEASIBLE" else -math.inf)
    point = np.array([solver.value(variable) for variable in variables], dtype=float)
    return MipOutcome(point, solver.best_objective_bound / scale, solver.num_branches)
