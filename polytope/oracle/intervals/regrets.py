"""An interval problem in reduced costs, without the intervals that cannot improve on the incumbent.

For any shares, a plan costs the sum of three parts: the components' shortest paths when a replacement pays its
share; the *regret* of each interval, which is what it adds to such a path; and at each step the fixed cost less
the shares collected. Regrets are never negative, so the first part and the least of the third give a bound.

All costs are first rounded down to multiples of one power of 2, at which every sum that matters is exact. So
a bound carries no rounding error, and the same intervals in another order cost the same, as dominance needs.
Whole costs are not changed by this, unless the incumbent costs over 1e15.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from polytope.oracle.intervals.paths import charge_detours, fill_cost_so_far
from polytope.oracle.intervals.problem import IntervalProblem
from polytope.oracle.intervals.shares import solve_lagrangian
from polytope.runtime.arrays import Floats

_BITS = 51
"""Of the 53 bits of a float, two are left for sums of up to four numbers."""


class Regrets(NamedTuple):
    problem: IntervalProblem
    """Its intervals cost their regrets."""
    shares: Floats
    shortest_paths: float
    correction: Floats
    """[t]: a bound on what the steps after t add."""

    @property
    def at_start(self) -> float:
        """A bound on every plan that improves on the incumbent."""
        return self.shortest_paths + float(self.correction[0])


def regrets(problem: IntervalProblem, shares: Floats, incumbent: float) -> Regrets:
    cutoff = problem.cutoff(incumbent)
    shares = np.minimum(shares, incumbent)
    fixed_cost = np.where(problem.fixed_cost < cutoff, problem.fixed_cost, np.inf)
    correction = _correction(replace(problem, fixed_cost=fixed_cost), shares)
    grid = 2.0 ** max(math.frexp(incumbent - correction[0])[1] - _BITS, -1000)

    def rounded(costs: Floats) -> Floats:
        return np.floor(np.where(costs <= incumbent, costs, np.inf) / grid) * grid

    shares = rounded(shares)
    reduced = IntervalProblem(rounded(problem.cost), problem.gate, rounded(fixed_cost), problem.integral)
    correction = _correction(reduced, shares)
    tolls = shares.copy()
    tolls[:, 1:-1][np.isinf(fixed_cost[1:, problem.gate].T)] = np.inf
    shortest_paths = sum(map(charge_detours, reduced.cost, tolls))
    return Regrets(replace(reduced), shares, shortest_paths, correction)


def _correction(problem: IntervalProblem, shares: Floats) -> Floats:
    correction = np.zeros(shares.shape[1])
    solve_lagrangian(problem.arrays, shares, correction, np.empty_like(shares))
    return correction


def without_hopeless(
    problem: IntervalProblem, reduced: Regrets, cutoff: float
) -> tuple[IntervalProblem, Regrets]:
    """Both problems without the intervals through which no path has a regret below the gap."""
    arrays, no_toll = reduced.problem.arrays, np.zeros(problem.horizon + 2)
    cost_so_far, hopeless = np.empty_like(no_toll), np.empty(problem.cost.shape, dtype=bool)
    for i, regret in enumerate(arrays.cost):
        fill_cost_so_far(regret, arrays.first[i], arrays.stop[i], no_toll, cost_so_far)
        hopeless[i] = (reduced.at_start + cost_so_far[:-1, None]) + regret >= cutoff
    width = 1 + np.flatnonzero(~hopeless.all(axis=(0, 1))).max(initial=0)

    def pruned(full: IntervalProblem) -> IntervalProblem:
        return replace(full, cost=np.where(hopeless[:, :, :width], np.inf, full.cost[:, :, :width]))

    return pruned(problem), reduced._replace(problem=pruned(reduced.problem))
