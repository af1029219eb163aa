"""The tangents found so far for one machine, and the LP and the MILP that they refine."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from decomposition.branch_and_price.indicators import indicator_model
from decomposition.branch_and_price.problem import PricingRequest
from decomposition.fleet.outer import OuterApproximation
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock, paced
from polytope.runtime.loading import load
from polytope.solvers.linear import Row
from polytope.solvers.relaxation import Relaxation
from polytope.solvers.scip import new_scip, run_scip

_MOST_REFINEMENTS = 25
"""The most LPs for one pattern. A rule of thumb."""
_LEAST_RANGE = 1e-5
"""SCIP may fix an output whose range is near its tolerance, so the bound allows for all that such outputs could earn."""
_MILP_SETTINGS = {
    "numerics/feastol": 1e-7,
    "presolving/maxrestarts": 0,
    "branching/pscost/priority": 10**6,
    "constraints/linear/sepafreq": 1,
}
"""The trees are small, so cuts, heuristics and strong branching cost more than they save.
Tangents enter the MILP's LP only when they are violated, which is checked at every node."""


class MilpAnswer(NamedTuple):
    points: list[Floats]
    """The best first."""
    bound: float


class TangentModel:
    """Tangents hold at any prices, so they are kept from round to round."""

    def __init__(self, outer: OuterApproximation) -> None:
        self._outer = outer
        self._lp = Relaxation(outer.model)
        self.tangents: list[Row] = []

    def refine(self, point: Floats) -> bool:
        """Add the tangents that the point violates, and say whether there were any."""
        if rows := self._outer.violated_tangents(point):
            self._lp.add_rows(*self._outer.matrix(rows))
            self.tangents += rows
        return bool(rows)

    def best_outputs(self, pattern: Ints, prices: Floats, clock: Clock) -> Floats | None:
        """For a fixed pattern the problem is convex, so tangents close in on it. None if it is infeasible."""
        self._price_outputs(prices / (np.abs(prices).max() or 1))
        self._fix(pattern)
        for _ in range(_MOST_REFINEMENTS):
            solution = self._lp.solve(clock)
            if solution.value == math.inf:
                return None
            if not self.refine(solution.point):
                break
        return solution.point[self._outer.output]

    def _price_outputs(self, prices: Floats) -> None:
        cost = np.zeros(len(self._outer.model.cost))
        cost[self._outer.output] = prices
        self._lp.set_cost(cost)

    def _fix(self, pattern: Ints) -> None:
        values = pattern.ravel().astype(float)
        self._lp.set_bounds(self._outer.pattern.ravel(), values, values)

    def solve_milp(
        self, request: PricingRequest, prices: Floats, cutoff: float, most_points: int, clock: Clock
    ) -> MilpAnswer:
        """Points below `cutoff`, and a bound. The points may break the true curves, but the bound holds."""
        outer, pyscipopt = self._outer, load("pyscipopt")
        size = len(outer.model.cost)
        indicator_costs, indicator_rows = indicator_model(
            request.indicators, request.lower, request.upper, size
        )
        cost = np.append(prices, np.zeros(size - outer.linking_size))
        model = replace(outer.model, cost=cost).with_integers(np.array(indicator_costs))
        model = model.with_rows(*outer.matrix(indicator_rows, len(indicator_costs)))
        scip, variables = new_scip(model, clock)
        for terms, rhs in paced(clock, self.tangents):
            activity = pyscipopt.quicksum(a * variables[j] for j, a in terms.items())
            scip.addCons(activity >= rhs, initial=False, removable=True)
        scip.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
        scip.setSeparating(pyscipopt.SCIP_PARAMSETTING.OFF)
        scip.setParams(_MILP_SETTINGS | {"limits/absgap": request.gap})
        scip.setObjlimit(cutoff)
        bound = run_scip(scip, clock)
        points = [
            np.array([scip.getSolVal(solution, variable) for variable in variables])
            for solution in scip.getSols()[:most_points]
            if scip.getSolObjVal(solution) < cutoff
        ]
        most = outer.model.upper[outer.output]
        unseen = np.abs(prices[outer.output]) @ np.where(most < _LEAST_RANGE, most, 0.0)
        return MilpAnswer(points, min(bound, cutoff) - unseen)
