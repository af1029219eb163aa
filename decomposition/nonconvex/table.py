"""What is known of a block's cost f(y), the least cost of its solutions with the linking values y.

f is infinite where there is no solution. It depends neither on the duals nor on the node, so all that SCIP finds
out about it holds for the whole run. The table keeps the cheapest column at each point, and a lower bound from:

- Any pricing. It proves w f(y) + c(y) >= b at each y within its bounds, where c is its prices and indicators, and
  b is SCIP's dual bound. That holds after any limit too, and b is at most the cutoff if there was one.
  With w = 1, f(y) >= b - c(y). With w = 0, as in Farkas pricing, no y with c(y) < b has a solution.
  Nothing is concluded outside its bounds, so a branch's decisions never leave the branch.
- A solve of the recourse over a box. The cost is h(y) + recourse, with h known, so f(y) >= h(y) + b in the box.
  This is the case above with c = -h. It does not assume that the block is monotone: SCIP searches the whole box.
- A linear row that y breaks whatever the other variables are.

SCIP's tolerance on feasibility lets more solutions pass, and so only lowers b. Its rounding can raise b by a share of
the size of the terms. That share is taken off a pricing's b, or else its error at huge duals would outlive them.
A new bound that a known column refutes is dropped whole, and no bound is kept above the column at its point.

Among scenarios, a pricing leaves out the excluded designs, so its bound is entered only at the others.
Linking variables are always integers. The master's continuous variables never reach a block.
"""

import math
from collections.abc import Iterable

import numpy as np

from decomposition.branch_and_price.problem import Column
from decomposition.nonconvex.grid import Grid
from decomposition.nonconvex.problem import CLEAR_DIFFERENCE
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.tolerances import FEASIBILITY, OPTIMALITY

_FARKAS_MARGIN = 10 * FEASIBILITY
"""SCIP rounds the cutoff of a whole-numbered objective, and so can miss a solution that beats it by FEASIBILITY.
Without costs, such an error would lose a point for good, and not just a little of its cost."""


class CostTable:
    """`lower` <= f <= `upper` at each point of the grid. `upper` is the cost of the point's column, if it has one."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.lower, self.upper = np.full(grid.size, -math.inf), np.full(grid.size, math.inf)
        self.columns: dict[int, Column] = {}

    def add_columns(self, columns: Iterable[Column]) -> None:
        for column in columns:
            point = self._grid.point(column.values)
            if column.cost < self.upper[point]:
                self.columns[point], self.upper[point] = column, column.cost
                self.lower[point] = min(self.lower[point], column.cost)

    def add_pricing(self, region: Flags, cost_weight: float, charges: Floats, bound: float) -> bool:
        """Take in that `cost_weight` * f + `charges` >= `bound` in the region. False if a column refutes that."""
        charges = charges[region]
        size = np.abs(charges).max(initial=0.0) + _finite_size(bound)
        if cost_weight:
            return self._raise(region, (bound - charges - OPTIMALITY * size) / cost_weight)
        is_impossible = charges < bound - _FARKAS_MARGIN * (1 + size)
        return self._raise(region, np.where(is_impossible, math.inf, -math.inf))

    def add_recourse(self, region: Flags, direct_cost: Floats, bound: float) -> bool:
        """Take in that f - `direct_cost` >= `bound` in the region. False if a column refutes that."""
        return self._raise(region, direct_cost[region] + bound)

    def _raise(self, region: Flags, bounds: Floats) -> bool:
        upper = self.upper[region]
        if (bounds > upper + CLEAR_DIFFERENCE * (1 + np.abs(upper))).any():
            return False
        self.lower[region] = np.maximum(self.lower[region], np.minimum(bounds, upper))
        return True

    def least_values(self, cost_weight: float, charges: Floats) -> Floats:
        """Under the value of any column at each point. An infinite charge bars a point."""
        values = np.full(self._grid.size, math.inf)
        possible = (self.lower < math.inf) & (charges < math.inf)
        values[possible] = charges[possible] + (cost_weight * self.lower[possible] if cost_weight else 0.0)
        return values

    def best_columns(self, cost_weight: float, charges: Floats, most: int) -> list[Column]:
        points: Ints = np.fromiter(self.columns, dtype=int)
        points = points[charges[points] < math.inf]
        order = np.lexsort((self.upper[points], cost_weight * self.upper[points] + charges[points]))
        return [self.columns[point] for point in points[order[:most]].tolist()]


def _finite_size(bound: float) -> float:
    return abs(bound) if math.isfinite(bound) else 0.0
