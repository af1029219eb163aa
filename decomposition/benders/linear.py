"""A subproblem as an LP with any rows, for interval costs, side rows and saved cuts."""

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from decomposition.benders.interface import Plane
from polytope.runtime.arrays import Flags, Floats
from polytope.runtime.clock import Clock
from polytope.runtime.loading import load
from polytope.solvers.linear import LinearModel
from polytope.solvers.relaxation import Relaxation
from polytope.solvers.warm_lp import LpSolution

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_LARGEST_LP_COST = 1e6
"""The LP's unit is the smallest cost, unless the largest would then pass this, and spoil its precision."""
WIDENING = 1e-6
"""The master's LP meets its rows only within its tolerance. Widened by this, its point is feasible here."""


def lp_unit(cost: Floats) -> float:
    return float(max(cost.max() / _LARGEST_LP_COST, min(cost[cost > 0], default=1.0)))


class LinearSubproblem:
    """min cost . w  subject to  matrix w >= rhs - of_master z,  w >= 0, where the rows imply w <= 1.

    `model` has the matrix. The rows that are not `soft` must hold no z, and have a solution.
    """

    def __init__(self, model: LinearModel, of_master: "csr_array", soft: Flags, clock: Clock) -> None:
        self._model, self._of_master, self._soft = model, of_master, soft
        self._unit, self._is_equation = lp_unit(model.cost), model.is_equation
        self._clock = clock.within(threads=1)

    @cached_property
    def _least_cost(self) -> Relaxation:
        return Relaxation(replace(self._model, cost=self._model.cost / self._unit))

    @cached_property
    def _least_violation(self) -> Relaxation:
        """With a variable for what each soft row lacks."""
        model, sparse = self._model, load("scipy.sparse")
        lacking = sparse.eye_array(len(model.rhs), format="csc")[:, np.flatnonzero(self._soft)]
        cost = np.append(np.zeros(len(model.cost)), np.ones(lacking.shape[1]))
        matrix = sparse.hstack([model.matrix, lacking], format="csr")
        bounds = np.zeros(len(cost)), np.full(len(cost), np.inf)
        return Relaxation(LinearModel(cost, matrix, model.rhs, *bounds, cost < 0, model.equations))

    def _solved(self, lp: Relaxation, z: Floats, widening: float) -> LpSolution:
        rhs = self._model.rhs - self._of_master @ z - widening * self._soft
        lp.set_row_ranges(rhs, np.where(self._is_equation, rhs, np.inf))
        return lp.solve(self._clock)

    def solve(self, z: Floats) -> Flags | None:
        solution = self._solved(self._least_cost, z, 0.0)
        return None if solution.value == math.inf else solution.point > 0.5

    def integer_cut(self, z: Floats) -> Plane:
        return self._cut(z, 0.0)

    def fractional_cut(self, z: Floats) -> Plane:
        return self._cut(np.maximum(z, 0), WIDENING)

    def _cut(self, z: Floats, widening: float) -> Plane:
        solution = self._solved(self._least_cost, z, widening)
        if solution.value < math.inf:
            return self._lagrangian(solution.duals * self._unit, self._model.cost)
        ray = self._solved(self._least_violation, z, widening).duals
        return self._lagrangian(ray, 0 * self._model.cost)._replace(is_feasibility_cut=True)

    def _lagrangian(self, duals: Floats, cost: Floats) -> Plane:
        """The cut is valid whatever the LP's precision, since a negative reduced cost is charged in full."""
        duals = np.where(self._is_equation, duals, np.maximum(duals, 0))
        reduced, slopes = cost - duals @ self._model.matrix, duals @ self._of_master
        columns = np.flatnonzero(slopes)
        return Plane(columns, slopes[columns], float(duals @ self._model.rhs + reduced[reduced < 0].sum()))
