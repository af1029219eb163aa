"""Open gates at a fixed cost, so that each component has a cheap path of intervals through them.

Gates and plans are those of a `GateProblem`. A component goes from step 0 to T + 1, and may stop for a
replacement wherever its gate is open. So a replacement can harm, but an open gate never does.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from polytope.oracle.intervals.paths import fill_cost_so_far, previous_replacement
from polytope.oracle.problem import Evaluation, Gates, with_free_gates
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.kernels import kernel


class IntervalArrays(NamedTuple):
    """The attributes of an `IntervalProblem`, in the form that a kernel can take."""

    cost: Floats
    first: Ints
    """[i, s]: no entry of cost[i, s] before this one is finite."""
    stop: Ints
    """[i, s]: nor is this one, or any later."""
    gate: Ints
    fixed_cost: Floats
    choices: Ints


@dataclass(frozen=True)
class IntervalProblem(Gates):
    """Find the plan with the least sum of fixed costs and intervals."""

    cost: Floats
    """[i, s, k] >= 0: of the interval from s to s + k + 1, with the replacement that ends it. It is infinite
    where the interval is forbidden or would end after T + 1."""
    gate: Ints
    fixed_cost: Floats
    integral: bool

    @cached_property
    def arrays(self) -> IntervalArrays:
        first, stop = np.empty((2, *self.cost.shape[:2]), dtype=np.int64)
        _finite_ranges(self.cost, first, stop)
        return IntervalArrays(self.cost, first, stop, self.gate, self.fixed_cost, self.choices)

    @cached_property
    def work(self) -> int:
        """The operations that the shortest paths of all components take."""
        return int((self.arrays.stop - self.arrays.first).sum()) + self.arrays.first.size

    def replacements(self, plan: Ints) -> tuple[Flags, Ints, Floats]:
        """Each component's cheapest replacements within a plan, the gates they use, and their costs."""
        replaced = np.zeros(self.cost.shape[:2], dtype=bool)
        used, component_costs = np.zeros(len(plan), dtype=np.int64), np.empty(len(self.gate))
        _follow_plan(self.arrays, plan, replaced, used, component_costs)
        return replaced, used, component_costs

    def evaluate(self, plan: Ints) -> Evaluation:
        """Let each component take its cheapest way through a plan, and through gates that come free with it."""
        _, used, component_costs = self.replacements(with_free_gates(self.fixed_cost, plan))
        fixed_costs = self.fixed_cost[np.arange(len(used)), used]
        return Evaluation(float(component_costs.sum() + fixed_costs.sum()), used, component_costs)


@kernel
def _finite_ranges(cost: Floats, first: Ints, stop: Ints) -> None:
    for i in range(cost.shape[0]):
        for s in range(cost.shape[1]):
            low, high = 0, cost.shape[2]
            while high > 0 and cost[i, s, high - 1] == np.inf:
                high -= 1
            while low < high and cost[i, s, low] == np.inf:
                low += 1
            first[i, s], stop[i, s] = low, high


@kernel
def _follow_plan(problem: IntervalArrays, plan: Ints, replaced: Flags, used: Ints, costs: Floats) -> None:
    end = len(plan)
    toll, cost_so_far = np.zeros(end + 1), np.zeros(end + 1)
    for i in range(len(costs)):
        for t in range(1, end):
            toll[t] = 0.0 if plan[t] & problem.gate[i] else np.inf
        fill_cost_so_far(problem.cost[i], problem.first[i], problem.stop[i], toll, cost_so_far)
        costs[i] = cost_so_far[end]
        t = previous_replacement(problem.cost[i], toll, cost_so_far, end)
        while t > 0:
            replaced[i, t] = True
            used[t] |= problem.gate[i]
            t = previous_replacement(problem.cost[i], toll, cost_so_far, t)
