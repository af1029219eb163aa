"""One pricing of a nonconvex block, by SCIP."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from decomposition.branch_and_price.indicators import indicator_model
from decomposition.branch_and_price.parallel import run_all
from decomposition.branch_and_price.problem import Box, Column, Priced, PricingRequest
from decomposition.nonconvex.problem import CLEAR_DIFFERENCE, Builder, Built
from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock
from polytope.runtime.loading import load
from polytope.runtime.stops import Stopped
from polytope.runtime.tolerances import NONLINEAR_OPTIMALITY
from polytope.solvers.scip import new_model, run_scip, scip_stopped_by
from polytope.solvers.statuses import Unbounded

_SLOW_AT_THE_ROOT = {
    "heuristics/multistart/freq": -1,
    "heuristics/mpec/freq": -1,
    "propagating/obbt/freq": -1,
}
"""On a small model, these three take most of the root's time."""
_QUICK_NODES = 50
"""Inexact pricing stops here, with the bound so far (Remark 2 of Allman and Zhang). A rule of thumb."""
_LEAN_NODES = 1000
"""Exact pricing starts anew with SCIP's heuristics after this many nodes without. The case studies seldom need more."""
_COLUMNS = 3
"""The most solutions that are taken from a solve. SCIP's later ones are seldom of use."""
_DEFAULT_GAP = NONLINEAR_OPTIMALITY / 5
"""The relative gap for a request that states none, since SCIP may never close a nonlinear gap in full."""


def lean_model() -> Any:
    """A model without SCIP's heuristics. On small blocks they more than double the time, mostly in Ipopt."""
    scip = new_model()
    scip.setHeuristics(load("pyscipopt").SCIP_PARAMSETTING.OFF)
    # `trysol` only passes on the solutions that the nonlinear constraints have repaired.
    scip.setParams(_SLOW_AT_THE_ROOT | {"heuristics/trysol/freq": 1})
    return scip


class ScipPricer:
    """It tries a lean model first, and SCIP's heuristics only if that does not do.

    With an executor, the solves run there. Otherwise `keeps_model` saves building the lean model for each.
    """

    def __init__(self, build: Builder, executor: Executor | None = None, keeps_model: bool = False) -> None:
        self._build, self._executor, self._keeps_model = build, executor, keeps_model
        self._kept: tuple[Any, Built] | None = None
        self.solves = 0

    def __call__(
        self,
        request: PricingRequest,
        excluded: Sequence[Box] = (),
        enough: float = math.inf,
        insists: bool = True,
    ) -> Priced:
        """No column lies in a box of `excluded`, nor does the bound hold there. SCIP stops at a bound of `enough`.

        An inexact solve that has found no column turns to the heuristics only if it `insists`.
        """
        self.solves += 1
        if self._executor is not None:
            job = partial(ScipPricer(self._build), excluded=tuple(excluded), enough=enough, insists=insists)
            return run_all([(job, request)], self._executor, request.clock)[0]
        boxes = (*request.indicators, *((box, math.inf) for box in excluded))
        # Boxes add rows, which would stay in a kept model.
        scip, block = self._lean_block(may_be_kept=not boxes)
        _state(scip, block, request, boxes)
        _limit(scip, request, enough, _LEAN_NODES if request.exact else _QUICK_NODES)
        answer, is_finished = _solve(scip, block, request)
        if not is_finished and (request.exact or (insists and not answer.columns)):
            answer = self._with_heuristics(request, boxes, enough, answer)
        # At the edge of a function's domain, as with log(s) for s >= 0, SCIP can prove what its own solution refutes.
        least = min(map(request.value, answer.columns), default=math.inf)
        if answer.bound > least + CLEAR_DIFFERENCE * (1 + abs(least) + np.abs(request.prices).sum()):
            raise Stopped("precision")
        if request.cost_weight:
            return answer
        return Priced([self._at_its_cost(column, request.clock) for column in answer.columns], answer.bound)

    def _lean_block(self, may_be_kept: bool) -> tuple[Any, Built]:
        if may_be_kept and self._kept is not None:
            return self._kept
        scip = lean_model()
        # No solution is carried over, so a solve depends on its request alone.
        scip.setParam("limits/maxorigsol", 0)
        block = Built.into(scip, self._build)
        if may_be_kept and self._keeps_model:
            self._kept = scip, block
        return scip, block

    def _with_heuristics(
        self, request: PricingRequest, boxes: Sequence[tuple[Box, float]], enough: float, earlier: Priced
    ) -> Priced:
        scip = new_model()
        if not request.exact:
            scip.setParams(_SLOW_AT_THE_ROOT)
        block = Built.into(scip, self._build)
        _state(scip, block, request, boxes)
        _limit(scip, request, enough, -1 if request.exact else _QUICK_NODES)
        answer, is_finished = _solve(scip, block, request)
        columns = sorted([*answer.columns, *earlier.columns], key=request.value)
        if request.exact and not is_finished and not columns:
            raise Stopped("precision")
        return Priced(columns[:_COLUMNS], max(answer.bound, earlier.bound))

    def _at_its_cost(self, column: Column, clock: Clock) -> Column:
        """Farkas pricing leaves the cost free to be anything, so it is minimised afterwards."""
        answer = self(cost_request(column.values, column.values, clock, exact=False))
        return answer.columns[0] if answer.columns else column


def cost_request(lower: Floats, upper: Floats, clock: Clock, exact: bool, gap: float = 0.0) -> PricingRequest:
    """For the least cost between two bounds."""
    return PricingRequest(np.zeros(len(lower)), 1.0, lower, upper, exact=exact, gap=gap, clock=clock)


def _state(scip: Any, block: Built, request: PricingRequest, boxes: Sequence[tuple[Box, float]]) -> None:
    total = load("pyscipopt").quicksum
    for variable, lower, upper in zip(block.linking, request.lower, request.upper, strict=True):
        scip.chgVarLb(variable, min(lower, variable.getLbOriginal()))  # The bounds may never cross.
        scip.chgVarUb(variable, upper)
        scip.chgVarLb(variable, lower)
    costs, rows = indicator_model(boxes, request.lower, request.upper, len(block.linking))
    variables = [*block.linking, *(scip.addVar(vtype="B", ub=float(cost < math.inf)) for cost in costs)]
    for terms, rhs in rows:
        scip.addCons(total(a * variables[j] for j, a in terms.items()) >= rhs)
    prices = zip([*request.prices.tolist(), *costs], variables, strict=True)
    scip.setObjective(
        request.cost_weight * block.cost + total(p * variable for p, variable in prices if p < math.inf)
    )


def _limit(scip: Any, request: PricingRequest, enough: float, nodes: int) -> None:
    scip.setParam("limits/nodes", nodes)
    scip.setParams({"limits/absgap": request.gap, "limits/gap": 0.0 if request.gap else _DEFAULT_GAP})
    scip.setObjlimit(min(request.threshold, scip.infinity()))
    if math.isfinite(enough):
        scip.setParam("limits/dual", enough)
    else:
        scip.resetParam("limits/dual")


def _solve(scip: Any, block: Built, request: PricingRequest) -> tuple[Priced, bool]:
    """Also whether SCIP got as far as it was asked to. It leaves the model ready for another request."""
    try:
        bound = min(run_scip(scip, request.clock), request.threshold)
    except Unbounded as error:
        # The linking rows may rule out the solutions in question, so nothing is claimed of the whole.
        raise Unbounded(f"in one of its blocks, taken alone, {error}") from None
    request.clock.raise_if_stopped()
    is_finished = scip_stopped_by(scip, request.clock) == "completed" or scip.getStatus() == "duallimit"
    columns = [block.column(scip, solution) for solution in scip.getSols()[:_COLUMNS]]
    if columns:
        bound -= block.error(scip.getBestSol())
    scip.freeTransform()
    return Priced(columns, bound), is_finished
