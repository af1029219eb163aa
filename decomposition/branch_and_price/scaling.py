"""The unit in which the LP solver gets the master's costs, since its tolerances are absolute."""

import math

import numpy as np

from polytope.runtime.arrays import Floats
from polytope.runtime.tolerances import REDUCED_COST
from polytope.solvers.working_costs import LARGEST

_LARGEST_COST = 1e13
"""The most that a cost in the LP may be. HiGHS takes 1e20 for infinite, and loses small costs long before."""
_TOLERANCES_IN_GAP = 10
"""The LP's tolerance on reduced costs is to be at most a tenth of the gap that the search seeks."""


class CostScale:
    """`unit` follows the size of the LP's solutions. It is a power of 2, so that dividing by it is exact."""

    def __init__(self, relative_gap: float) -> None:
        self.unit = 1.0
        self._solution_size, self._fraction_left = 0.0, 1.0
        """Of the terms of the latest solution's cost: their size, and the share of it that does not cancel."""
        self._least_size = max(1.0, _TOLERANCES_IN_GAP * REDUCED_COST / relative_gap)

    def observe(self, costs: Floats, point: Floats) -> None:
        if size := float(np.abs(costs) @ np.abs(point)):
            self._solution_size, self._fraction_left = size, abs(float(costs @ point)) / size

    def refit(self, costs: Floats) -> bool:
        """Choose a new unit, and say so, if the latest solution or the most expensive column has left the good range."""
        highest = float(np.abs(costs).max())
        size = self._solution_size or highest
        value, finest = self._fraction_left * size, max(size / LARGEST, highest / _LARGEST_COST)
        if finest <= self.unit <= value / self._least_size or not size:
            return False
        middle_of_range = math.sqrt(self._least_size * LARGEST)
        wanted = max(value / middle_of_range, finest)
        before, self.unit = self.unit, 2.0 ** math.ceil(math.log2(wanted))
        return self.unit != before
