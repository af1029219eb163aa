"""CP-SAT on a `LinearModel` in bounded integers, and the running of any CP-SAT model under the clock."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock
from polytope.runtime.loading import load
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.trust import note_trust
from polytope.runtime.watching import watch
from polytope.solvers.linear import LinearModel, MipOutcome
from polytope.solvers.statuses import CPSAT_ENDINGS, Ending, stop_reason
from polytope.solvers.tracking import Tracker, solve_tracked

CP_MODEL = "ortools.sat.python.cp_model"
_LARGEST_SUM = 2.0**58
"""CP-SAT refuses an objective that could overflow 62 bits."""
_FINEST_SCALE = 2.0**20
"""Conditioned costs add up to 1e4 or more, so this grid loses under 1e-10 of that for each variable at 1."""
_MOST_WORKERS = 8
"""Without presolve, ten or more have been seen to give a false `infeasible` (report 5295 of OR-Tools)."""


def new_cpsat_solver(clock: Clock, *, may_presolve: bool = False) -> Any:
    """Only a caller that takes solutions and verifies them, and concludes nothing from a status, `may_presolve`.

    The presolve of OR-Tools 9.15 can give a false optimum or a false `infeasible` (its reports 5293 and 5274).
    """
    solver = load(CP_MODEL).CpSolver()
    settings = solver.parameters
    settings.num_workers, settings.random_seed = min(clock.threads, _MOST_WORKERS), clock.seed
    settings.max_time_in_seconds = clock.remaining
    settings.catch_sigint_signal = False
    # A neighbourhood is always presolved, and one that holds the whole problem ends the search with its status.
    settings.cp_model_presolve = settings.use_lns = may_presolve
    # With few workers, CP-SAT leaves clauses out of its LP, and then finds no bound on a covering model.
    settings.linearization_level = 2
    if clock.threads < _MOST_WORKERS:
        settings.subsolvers.append("max_lp")
    return solver


def run_cpsat(
    solver: Any, model: Any, clock: Clock, callback: Any = None, tick: Callable[[], None] | None = None
) -> str:
    """Solve until done or stopped, and return the name of the status."""
    status = watch(clock, lambda: solver.solve(model, callback), solver.stop_search, tick)
    return str(solver.status_name(status))


def solve_cpsat(
    model: LinearModel, clock: Clock, report: Reporter = SILENT, start: Floats | None = None
) -> MipOutcome:
    """Rows must be whole, and all variables are taken to be.

    Costs are rounded down to a grid, so the bound holds for variables that are not negative.
    """
    note_trust("CP-SAT")
    return solve_tracked(partial(_solve, start=start), "CP-SAT", model, clock, report)


def _cost_scale(cost: Floats) -> float:
    """A power of 2 that makes the costs nearly whole, and keeps their sum within CP-SAT's integers."""
    finest = 1.0 if (cost == np.rint(cost)).all() else _FINEST_SCALE
    room = _LARGEST_SUM / (np.abs(cost).sum() or 1.0)
    return 2.0 ** math.floor(math.log2(min(room, finest)))


def _solve(model: LinearModel, clock: Clock, tracker: Tracker, start: Floats | None) -> MipOutcome:
    cp_model = load(CP_MODEL)
    sat, total = cp_model.CpModel(), cp_model.LinearExpr.weighted_sum
    variables = [
        sat.new_int_var(int(low), int(high), "") for low, high in zip(model.lower, model.upper, strict=True)
    ]
    for columns, values, rhs, is_equation in model.rows():
        left = total([variables[j] for j in columns], list(map(int, values)))
        sat.add(left == int(rhs) if is_equation else left >= int(rhs))
    for j, value in enumerate([] if start is None else start.tolist()):
        sat.add_hint(variables[j], int(value))
    scale = _cost_scale(model.cost)
    sat.minimize(total(variables, np.floor(model.cost * scale).astype(int).tolist()))

    class Incumbents(cp_model.CpSolverSolutionCallback):  # type: ignore[name-defined]
        def on_solution_callback(self) -> None:
            point = np.array([self.value(variable) for variable in variables], dtype=float)
            tracker.note(point=point, objective=float(model.cost @ point), nodes=self.num_branches)

    solver = new_cpsat_solver(clock)
    solver.best_bound_callback = lambda bound: tracker.note(bound=bound / scale)
    status = run_cpsat(solver, sat, clock, Incumbents() if tracker.wants_points else None, tracker.publish)
    ending = CPSAT_ENDINGS.get(status, Ending.FAILED)
    reason = stop_reason(ending, clock)
    if status in ("OPTIMAL", "FEASIBLE"):
        point = np.array([solver.value(variable) for variable in variables], dtype=float)
        return MipOutcome(point, solver.best_objective_bound / scale, solver.num_branches, reason)
    # Without a solution, the bound in CP-SAT's response may be a mere default. Those that it announced hold.
    bounds = {Ending.INFEASIBLE: math.inf, Ending.FAILED: -math.inf}
    return MipOutcome(None, bounds.get(ending, tracker.latest.bound), stopped_by=reason)
