"""Costs written with a few decimals are whole multiples of one unit. In that unit, sums are exact."""

import math

import numpy as np

from polytope.runtime.arrays import Floats

EXACT_UNITS = 1e15
"""Whole numbers up to this size, and the sum of two, are exact in floating point."""
_EXACT = 2.0**53
_ULPS = 4 * 2.0**-53
_MOST_DECIMALS = 12
"""With more decimals, any float would pass for a multiple."""


def whole_unit(costs: Floats) -> float | None:
    """The largest decimal number of which every cost is a multiple, if multiples stay below 2^53."""
    sizes = np.abs(costs[costs != 0])
    if len(sizes) == 0:
        return 1.0
    largest, sample = float(sizes.max()), float(sizes[-1])
    leading_zeros = min(max(0, -math.floor(math.log10(largest))), 290)
    for digits in range(leading_zeros, leading_zeros + _MOST_DECIMALS + 1):
        scale = 10.0**digits
        if largest * scale >= _EXACT:
            return None
        if abs(sample * scale - round(sample * scale)) > _ULPS * sample * scale:
            continue
        scaled = sizes * scale
        whole = np.rint(scaled)
        if (np.abs(scaled - whole) <= _ULPS * scaled).all():
            return int(np.gcd.reduce(whole.astype(np.int64))) / scale
    return None


def rounded_up(bound: float, unit: float | None, slack: float = 0.0) -> float:
    """A lower bound, raised to the next multiple of `unit`, since no solution has a cost in between.

    `slack` is the error that the bound may have, in units of cost. A bound that lies at most this far
    above a multiple is taken for that multiple. Without a unit, the bound stays as it is.
    """
    if unit is None or not math.isfinite(bound):
        return bound
    return unit * math.ceil((bound - slack) / unit)


def least_bound_for(cost: float, unit: float | None, slack: float) -> float:
    """A bound from which on no solution is cheaper than `cost`, because `rounded_up` reaches that.

    It lies above the multiple below `cost` by twice the slack: `rounded_up` takes one off again, and
    the other keeps it clear of that multiple. So `slack` must exceed the rounding error of `cost`.
    """
    if unit is None or not math.isfinite(cost):
        return cost
    multiple_below = rounded_up(cost, unit, slack) - unit
    return min(cost, multiple_below + 2 * slack)


def on_binary_grid(costs: Floats) -> Floats:
    """The costs, each moved by under 1e-12 of itself, so that short sums are exact and ties are ties."""
    smallest = float(np.abs(costs[costs != 0]).min())
    grid = max(2.0 ** (math.frexp(smallest)[1] - 41), math.ulp(0.0))
    with np.errstate(over="ignore"):
        multiples = np.rint(costs / grid)
    # A cost whose multiple overflows is on the grid already.
    return np.where(np.isfinite(multiples), multiples * grid, costs)
