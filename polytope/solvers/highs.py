"""HiGHS on a `LinearModel`."""

import math
import os
import sys
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError, VerificationError
from polytope.runtime.loading import load
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.watching import watch
from polytope.solvers.linear import LinearModel, MipOutcome
from polytope.solvers.statuses import HIGHS_ENDINGS, LIMITS, Ending, Unbounded, stop_reason
from polytope.solvers.tracking import Tracker, solve_tracked

_FEASIBLE_SOLUTION = 2
"""HiGHS's code for it, in `primal_solution_status`."""
_NO_GAP = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0}


class Refused(InputError):
    """HiGHS has left out a whole batch of rows, columns or changes."""


def accepted(status: Any, what: str) -> None:
    """Check the status that a change to the model returned. A warning is of negligible entries or crossed bounds."""
    if status.name == "kError":
        raise Refused(
            f"the LP solver refuses the model's {what}: a number is NaN, or too large for it "
            "(1e15 in a row, 1e20 in a bound); state the model in other units"
        )


def set_options(highs: Any, options: Mapping[str, object]) -> None:
    for name, value in options.items():
        if highs.setOptionValue(name, value).name == "kError":
            raise VerificationError(f"HiGHS refuses the option {name} = {value!r}")


def blank_highs() -> Any:
    highs = load("highspy").Highs()
    # By default, a cost of 1e20 would fix its variable.
    set_options(highs, {"output_flag": False, "infinite_cost": math.inf})
    return highs


def new_highs(model: LinearModel, *, relaxed: bool = False) -> Any:
    highs, count, matrix = blank_highs(), len(model.cost), model.matrix
    columns = np.arange(count, dtype=np.int32)
    accepted(highs.addVars(count, model.lower, model.upper), "bounds")
    accepted(highs.changeColsCost(count, columns, model.cost), "costs")
    sides = (model.rhs, np.where(model.is_equation, model.rhs, math.inf))
    accepted(
        highs.addRows(len(model.rhs), *sides, matrix.nnz, matrix.indptr, matrix.indices, matrix.data), "rows"
    )
    if not relaxed:
        accepted(highs.changeColsIntegrality(count, columns, model.integer.astype(np.uint8)), "integers")
    return highs


def run_highs(highs: Any) -> Ending:
    """Solve on this thread."""
    failed = highs.run().name == "kError"
    status = highs.getModelStatus().name
    if status == "kModelEmpty":  # With no columns, HiGHS does not look at the rows.
        lp = highs.getLp()
        if max(lp.row_lower_, default=0) > 0 or min(lp.row_upper_, default=0) < 0:
            return Ending.INFEASIBLE
    ending = HIGHS_ENDINGS.get(status, Ending.FAILED)
    return Ending.FAILED if failed and ending is not Ending.MEMORY_LIMIT else ending


def solve_highs(
    model: LinearModel, clock: Clock, report: Reporter = SILENT, start: Floats | None = None, **settings: Any
) -> MipOutcome:
    return solve_tracked(partial(_solve, start=start, settings=settings), "HiGHS", model, clock, report)


def _solve(
    model: LinearModel, clock: Clock, tracker: Tracker, start: Floats | None, settings: dict[str, Any]
) -> MipOutcome:
    """An ending that is neither a proof nor a limit gets a second attempt, without presolve."""
    options = _NO_GAP | {"random_seed": clock.seed, "threads": clock.threads} | settings
    for remedy in ({}, {"presolve": "off"}):
        try:
            highs = new_highs(model)
        except Refused:
            return MipOutcome(None, -math.inf, stopped_by="precision")
        set_options(highs, {"time_limit": clock.remaining} | options | remedy)
        if start is not None:
            accepted(highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start), "start")
        _track(highs, tracker)
        # Each thread has its own scheduler in HiGHS, so on a new thread any number of workers can be had.
        ending = watch(clock, partial(run_highs, highs), highs.cancelSolve, tracker.publish)
        if ending in (Ending.SOLVED, Ending.INFEASIBLE, *LIMITS):
            break
        tracker.note(bound=-math.inf)

    has_open_bounds = np.isinf(model.lower).any() or np.isinf(model.upper).any()
    if ending in (Ending.UNBOUNDED, Ending.UNBOUNDED_OR_INFEASIBLE) and has_open_bounds:
        raise Unbounded("the model is unbounded or infeasible: give bounds to its variables")
    info = highs.getInfo()
    bound, point = -math.inf, None
    if ending is Ending.INFEASIBLE:
        bound = math.inf
    elif ending is Ending.SOLVED and not any(options[gap] for gap in _NO_GAP):
        bound = info.objective_function_value
    elif ending in (Ending.SOLVED, *LIMITS) and info.valid and info.mip_node_count >= 0:
        bound = info.mip_dual_bound
    if info.valid and info.primal_solution_status == _FEASIBLE_SOLUTION:
        point = np.array(highs.getSolution().col_value)
    return MipOutcome(point, bound, max(0, info.mip_node_count), stop_reason(ending, clock))


def _track(highs: Any, tracker: Tracker) -> None:
    def note_bounds(event: Any) -> None:
        data = event.data_out
        now = (data.mip_dual_bound, data.mip_primal_bound, data.mip_node_count)
        if now != (tracker.latest.bound, tracker.latest.objective, tracker.latest.nodes):
            tracker.note(bound=now[0], objective=now[1], nodes=now[2])

    def note_solution(event: Any) -> None:
        data = event.data_out
        tracker.note(point=np.array(data.mip_solution), objective=data.objective_function_value)

    highs.HandleUserInterrupt = True
    highs.cbMipInterrupt.subscribe(note_bounds)
    if tracker.wants_points:
        highs.cbMipImprovingSolution.subscribe(note_solution)


def _dismiss_workers() -> None:
    """A forked child has none of this thread's HiGHS workers, and would wait for them for ever."""
    if highs := getattr(sys.modules.get("highspy"), "Highs", None):
        highs.resetGlobalScheduler(True)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_dismiss_workers)
