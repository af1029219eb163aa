"""An ordinary problem restated by intervals, and back. Both forms have the same plans."""

import numpy as np

from polytope.oracle.interval_paths import by_end
from polytope.oracle.interval_problem import IntervalProblem
from polytope.oracle.problem import GateProblem
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.scaling import EXACT_UNITS

_LARGEST_TERM = 1e4
"""As a multiple of the least cost, where costs are not whole. Its rounding errors stay far below the tolerance."""


def as_intervals(problem: GateProblem) -> IntervalProblem:
    """Each interval that meets its deadline costs the replacement that ends it."""
    lengths = problem.due - np.arange(problem.horizon + 1)
    width = int(lengths.max())
    cost = np.array([by_end(np.append(price, 0.0), width) for price in problem.price])
    cost[np.arange(width) >= lengths[:, :, None]] = np.inf
    return IntervalProblem(cost, problem.gate, problem.fixed_cost, problem.integral)


def as_ordinary(problem: IntervalProblem) -> tuple[GateProblem, float] | None:
    """The ordinary problem whose plans all cost less by one constant, and that constant. None if none is found.

    There is one if each interval costs a term for its start plus a term for its end, and only deadlines forbid
    intervals. A replacement's price is then the sum of its step's two terms.
    """
    found = []
    for cost in problem.cost:
        if (component := _ordinary_component(cost, problem.integral)) is None:
            return None
        found.append(component)
    due, price, constants = (np.array(part) for part in zip(*found, strict=True))
    return GateProblem(due, price, problem.gate, problem.fixed_cost, problem.integral), float(constants.sum())


def _ordinary_component(cost: Floats, integral: bool) -> tuple[Ints, Floats, float] | None:
    end, width = cost.shape
    lengths = np.isfinite(cost).sum(axis=1)
    due, is_before_due = np.arange(end) + lengths, np.arange(width) < lengths[:, None]
    if lengths.min() == 0 or (np.diff(due) < 0).any() or not np.isfinite(cost[is_before_due]).all():
        return None
    # The terms follow from the intervals of one and two steps. The others must then agree exactly.
    rise = np.where(lengths > 1, cost[:, min(1, width - 1)] - cost[:, 0], 0.0)
    for_end = np.concatenate(([0.0, 0.0], np.cumsum(rise[:-1])))
    for_start = cost[:, 0] - for_end[1:]
    price, constant = for_start + for_end[:-1], for_start[0] + for_end[-1]
    price[0] = np.inf
    # Large terms of opposite signs would leave rounding errors in small costs.
    largest = EXACT_UNITS if integral else _LARGEST_TERM * cost[cost > 0].min(initial=np.inf)
    if price.min() < 0 or constant < 0 or np.abs(for_end).max() > largest:
        return None
    if (for_start[:, None] + by_end(for_end, width) != cost)[is_before_due].any():
        return None
    return due, price, float(constant)
