"""SCIP on a `LinearModel`, and the running of any SCIP model under the clock."""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock
from polytope.runtime.errors import shown
from polytope.runtime.loading import load
from polytope.runtime.progress import SILENT, Reporter, finite
from polytope.runtime.stops import Stopped, StoppedBy
from polytope.solvers.linear import LinearModel, MipOutcome
from polytope.solvers.scip_thread import optimize
from polytope.solvers.statuses import LIMITS, SCIP_ENDINGS, Ending, Unbounded, stop_reason
from polytope.solvers.tracking import Tracker, solve_tracked

_INFINITY = 1e20
"""SCIP's own."""
_AS_GOOD_AS_UNBOUNDED = -_INFINITY / 100
"""SCIP follows a nonlinear cost down to about its infinity, and calls the solution there optimal."""
_HUGE = 1e15
"""From here on, SCIP no longer computes with a value (its `numerics/hugeval`)."""
_NUMERICAL_ERRORS = ("error in LP solver", "maximal branching depth")
"""PySCIPOpt raises plain exceptions, which differ only in their text."""
_ADVICE = "its cost has no lower limit; give bounds to the variables that the cost depends on"


@dataclass(frozen=True)
class _Abort:
    """What cut a solve short, kept as the model's `data`. SCIP's status says nothing after that.

    `bound` is the last one that can be trusted.
    """

    error: BaseException
    bound: float = -math.inf


def new_model() -> Any:
    scip = load("pyscipopt").Model()
    scip.hideOutput()
    # Presolve can turn the costs 1e9, 2 and 1 into 1e9 - 2 and 1e9 - 1. SCIP would take these for equal,
    # scale them to 1, and prune all but the solutions that are better by 1e9.
    scip.setParam("misc/scaleobj", False)
    with contextlib.suppress(KeyError):  # Not every build of SCIP has Ipopt.
        scip.setParam("nlpi/ipopt/optfile", str(Path(__file__).with_name("ipopt.opt")))
    return scip


def new_scip(model: LinearModel, clock: Clock | None = None) -> tuple[Any, list[Any]]:
    """A SCIP model and its variables. Raises `Stopped` if the clock stops first."""
    check_clock = clock.raise_if_stopped if clock else lambda: None
    pyscipopt = load("pyscipopt")
    scip = new_model()
    scip.setParam("misc/scaleobj", True)  # Working costs are small enough for it, and it helps to prune.
    variables = []
    for cost, lower, upper, integer in zip(model.cost, model.lower, model.upper, model.integer, strict=True):
        check_clock()
        kind = "C" if not integer else "B" if lower >= 0 and upper <= 1 else "I"
        variables.append(scip.addVar(vtype=kind, lb=finite(lower), ub=finite(upper), obj=cost))
    for columns, values, rhs, is_equation in model.rows():
        check_clock()
        left = pyscipopt.quicksum(a * variables[j] for j, a in zip(columns, values, strict=True))
        scip.addCons(left == rhs if is_equation else left >= rhs)
    return scip, variables


def branch_first_on(scip: Any, counts: list[Any]) -> None:
    """Keep these variables through presolve, and branch on them before any other, the last one first."""
    for variable in counts:
        scip.chgVarBranchPriority(variable, 2 if variable is counts[-1] else 1)
    scip.setParams({"presolving/donotaggr": True, "presolving/donotmultaggr": True})
    # With aggregation forbidden, SCIP 10's dual presolving of set covering rows can cut off every optimum.
    scip.setParam("misc/allowstrongdualreds", False)


def offer_start(scip: Any, variables: list[Any], start: Floats) -> None:
    solution = scip.createSol()
    for variable, value in zip(variables, start.tolist(), strict=True):
        scip.setSolVal(solution, variable, value)
    scip.addSol(solution)


def run_scip(scip: Any, clock: Clock, report: Reporter = SILENT) -> float:
    """Solve until done or stopped, and return the bound, which is infinite for an infeasible model.

    `scip_stopped_by` then says why the solve ended. An unbounded model raises `Unbounded`.
    """
    return _run(scip, clock, Tracker.reporting_to(report, "SCIP"), [])


def scip_stopped_by(scip: Any, clock: Clock) -> StoppedBy:
    if isinstance(scip.data, _Abort) and isinstance(scip.data.error, Stopped):
        return scip.data.error.reason
    return stop_reason(SCIP_ENDINGS[scip.getStatus()], clock)


def _run(scip: Any, clock: Clock, tracker: Tracker, variables: list[Any]) -> float:
    scip.setParams({"misc/catchctrlc": False, "randomization/randomseedshift": clock.seed})
    if tracker.is_heard:
        _track(scip, tracker, variables)
    ending = _optimize(scip, clock, tracker)
    if ending is Ending.UNBOUNDED_OR_INFEASIBLE:
        ending = _unbounded_or_infeasible(scip, clock)
    if isinstance(scip.data, _Abort):
        return scip.data.bound
    if ending is Ending.UNBOUNDED or _best_objective(scip) < _AS_GOOD_AS_UNBOUNDED:
        raise Unbounded(f"the model is unbounded: {_ADVICE}")
    if ending is Ending.INFEASIBLE:
        return math.inf
    _refuse_runaway_variables(scip)
    return _bound(scip) if ending in (Ending.SOLVED, *LIMITS) else -math.inf


def _optimize(scip: Any, clock: Clock, tracker: Tracker) -> Ending:
    scip.setParam("limits/time", min(clock.remaining, _INFINITY))
    if isinstance(scip.data, _Abort):
        scip.data = None
    failure = optimize(scip, clock, tracker.publish)
    if isinstance(scip.data, _Abort):
        if not isinstance(scip.data.error, Stopped):
            raise scip.data.error
    elif isinstance(failure, MemoryError):
        scip.data = _Abort(Stopped("memory_limit"))
    elif any(text in str(failure) for text in _NUMERICAL_ERRORS):
        scip.data = _Abort(Stopped("precision"))
    elif failure is not None:
        raise failure
    tracker.publish()
    return Ending.FAILED if isinstance(scip.data, _Abort) else SCIP_ENDINGS[scip.getStatus()]


def _unbounded_or_infeasible(scip: Any, clock: Clock) -> Ending:
    """Any solution at all decides it, so the model is solved again without its objective."""
    scip.freeTransform()
    scip.setObjective(0.0)
    scip.setObjlimit(_INFINITY)
    ending = _optimize(scip, clock, Tracker(lambda _: None))
    if ending is Ending.INFEASIBLE:
        return ending
    if scip.getNSols():
        return Ending.UNBOUNDED
    raise Unbounded(f"the model is unbounded or infeasible: if it has a solution, {_ADVICE}")


def _refuse_runaway_variables(scip: Any) -> None:
    """Under a cost such as -log(s), SCIP raises s until its arithmetic gives out, and calls that optimal."""
    if not scip.getNSols():
        return
    best = scip.getBestSol()
    for variable in scip.getVars():
        is_open = variable.getUbOriginal() - variable.getLbOriginal() >= _INFINITY
        if is_open and not variable.getObj() and abs(value := scip.getSolVal(best, variable)) >= _HUGE:
            raise Unbounded(
                f"the model is unbounded, or its numbers are too large for SCIP: the variable "
                f"{shown(variable.name)} reaches {value:.1e}; give it bounds, or use other units"
            )


def _bound(scip: Any) -> float:
    if scip.getStageName() not in ("SOLVING", "SOLVED"):
        return -math.inf
    bound = scip.getDualbound()
    return -math.inf if scip.isInfinity(abs(bound)) else float(bound)


def _best_objective(scip: Any) -> float:
    return float(scip.getSolObjVal(scip.getBestSol())) if scip.getNSols() else math.inf


def _best_point(scip: Any, variables: list[Any]) -> Floats | None:
    if not scip.getNSols():
        return None
    best = scip.getBestSol()
    return np.array([scip.getSolVal(best, variable) for variable in variables])


def _track(scip: Any, tracker: Tracker, variables: list[Any]) -> None:
    events = load("pyscipopt").SCIP_EVENTTYPE

    def note(model: Any, event: Any) -> None:
        if event.getType() == events.BESTSOLFOUND:
            point = _best_point(model, variables) if tracker.wants_points else None
            tracker.note(objective=_best_objective(model), point=point)
        tracker.note(bound=_bound(model), nodes=model.getNNodes())

    scip.attachEventHandlerCallback(note, [events.NODESOLVED, events.LPEVENT, events.BESTSOLFOUND])


def scip_outcome(scip: Any, variables: list[Any], clock: Clock, report: Reporter = SILENT) -> MipOutcome:
    return _outcome(scip, variables, clock, Tracker.reporting_to(report, "SCIP"))


def _outcome(scip: Any, variables: list[Any], clock: Clock, tracker: Tracker) -> MipOutcome:
    bound = _run(scip, clock, tracker, variables)
    reason = scip_stopped_by(scip, clock)
    return MipOutcome(_best_point(scip, variables), bound, scip.getNTotalNodes(), reason)


def solve_scip(
    model: LinearModel, clock: Clock, report: Reporter = SILENT, start: Floats | None = None
) -> MipOutcome:
    return solve_tracked(partial(_solve, start=start), "SCIP", model, clock, report)


def _solve(model: LinearModel, clock: Clock, tracker: Tracker, start: Floats | None) -> MipOutcome:
    scip, variables = new_scip(model, clock)
    if start is not None:
        offer_start(scip, variables, start)
    return _outcome(scip, variables, clock, tracker)


def add_row(scip: Any, terms: Sequence[tuple[Any, float]], rhs: float) -> bool:
    """From a plugin, add the cut terms >= rhs to the LP. Returns whether it makes the node infeasible."""
    row = scip.createEmptyRowUnspec(lhs=rhs, rhs=None, local=False)
    scip.cacheRowExtensions(row)
    for variable, coefficient in terms:
        scip.addVarToRow(row, scip.getTransformedVar(variable), coefficient)
    scip.flushRowExtensions(row)
    infeasible = scip.addCut(row)
    scip.releaseRow(row)
    return bool(infeasible)


def guarded(fallback: Any) -> Callable[[Callable[..., Any]], Callable[..., dict[str, Any]]]:
    """For a plugin's callback. SCIP would swallow an exception, so it stops the solve, and `run_scip` raises it."""

    def decorate(callback: Callable[..., Any]) -> Callable[..., dict[str, Any]]:
        def run(plugin: Any, *arguments: Any) -> dict[str, Any]:
            scip = plugin.model
            if not isinstance(scip.data, _Abort):
                try:
                    return {"result": callback(plugin, *arguments)}
                except BaseException as error:
                    # The fallback may cut off a node wrongly, so no later bound counts.
                    scip.data = _Abort(error, _bound(scip))
            scip.interruptSolve()
            return {"result": fallback}

        return run

    return decorate
