"""SCIP on a `LinearModel`, and the running of any SCIP model under the clock."""

import contextlib
import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock, Stopped, finite
from polytope.runtime.loading import load
from polytope.solvers.linear import LinearModel, MipOutcome

_CALLER = threading.local()
"""Each caller solves on one lasting thread, since SCIP crashes once nonlinear models have met a few dozen."""


def new_model() -> Any:
    scip = load("pyscipopt").Model()
    scip.hideOutput()
    with contextlib.suppress(KeyError):  # Not every build of SCIP has Ipopt.
        scip.setParam("nlpi/ipopt/optfile", str(Path(__file__).with_name("ipopt.opt")))
    return scip


def new_scip(model: LinearModel) -> tuple[Any, list[Any]]:
    """A SCIP model and its variables."""
    pyscipopt = load("pyscipopt")
    scip = new_model()
    variables = []
    for cost, lower, upper, integer in zip(model.cost, model.lower, model.upper, model.integer, strict=True):
        kind = "C" if not integer else "B" if lower >= 0 and upper <= 1 else "I"
        variables.append(scip.addVar(vtype=kind, lb=finite(lower), ub=finite(upper), obj=cost))
    for columns, values, rhs in model.rows():
        scip.addCons(
            pyscipopt.quicksum(a * variables[j] for j, a in zip(columns, values, strict=True)) >= rhs
        )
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


def run_scip(scip: Any, clock: Clock) -> float:
    """Solve until done or stopped, and return the bound, which is infinite for an infeasible model."""
    scip.setParams({"misc/catchctrlc": False, "randomization/randomseedshift": clock.seed})
    scip.setParam("limits/time", min(clock.remaining, 1e20))
    if clock.reporting:
        events = load("pyscipopt").SCIP_EVENTTYPE

        def report(*_: object) -> None:
            clock.report("SCIP", *_bounds(scip), nodes=scip.getNNodes())

        scip.attachEventHandlerCallback(report, [events.NODESOLVED, events.BESTSOLFOUND])
    if not hasattr(_CALLER, "thread"):
        _CALLER.thread = ThreadPoolExecutor(1)
    clock.watch(scip.optimizeNogil, scip.interruptSolve, thread=_CALLER.thread)
    if isinstance(scip.data, Exception):
        raise scip.data
    if scip.getStatus() == "infeasible":
        return math.inf
    return _bounds(scip)[0] if scip.getStageName() in ("SOLVING", "SOLVED") else -math.inf


def _bounds(scip: Any) -> tuple[float, float]:
    lower, upper = scip.getDualbound(), scip.getPrimalbound()
    return -math.inf if scip.isInfinity(abs(lower)) else lower, math.inf if scip.isInfinity(upper) else upper


def scip_outcome(scip: Any, variables: list[Any], clock: Clock) -> MipOutcome:
    bound = run_scip(scip, clock)
    point = None
    if scip.getNSols():
        best = scip.getBestSol()
        point = np.array([scip.getSolVal(best, variable) for variable in variables])
    return MipOutcome(point, bound, scip.getNTotalNodes())


def solve_scip(model: LinearModel, clock: Clock) -> MipOutcome:
    scip, variables = new_scip(model)
    return scip_outcome(scip, variables, clock)


def add_row(scip: Any, terms: list[tuple[Any, float]], rhs: float) -> bool:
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
            try:
                return {"result": callback(plugin, *arguments)}
            except Exception as error:
                if not isinstance(error, Stopped):
                    plugin.model.data = error
                plugin.model.interruptSolve()
                return {"result": fallback}

        return run

    return decorate
