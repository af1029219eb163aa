"""A pricing request as arrays, and the price of a pattern under it."""

from typing import NamedTuple

import numpy as np

from decomposition.branch_and_price.problem import PricingRequest
from decomposition.fleet.outputs import first_basis
from decomposition.fleet.relaxed import MAINTAINED, RUNNING
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.kernels import subroutine


class Objective(NamedTuple):
    """Pricing minimises the price of the maintenance, less the revenue."""

    maintenance: Floats
    """The price of maintaining each component in each period."""
    start: Floats
    """The price of each start of a component's maintenance."""
    revenue: Floats
    """Of the full output in each period. It is at least 0."""
    wanted: Floats
    """The most output that the demand can use, and that a machine in full condition can make."""
    basis: Floats
    """The first basis of the LP in the outputs."""
    sides: Floats
    """The indicators' bounds, one after another: the number of the variable, its least and its greatest value."""
    box_ends: Ints
    """Where each indicator's `sides` end."""
    box_prices: Floats


def objective_of(request: PricingRequest, costs: Floats, wanted: Floats) -> Objective:
    """The variables are the pattern row by row, the numbers of starts, and the outputs."""
    horizon = len(wanted)
    count = (len(costs) - horizon) // (horizon + 1)
    prices = request.cost_weight * costs + request.prices
    revenue = np.maximum(-prices[-horizon:], 0.0)
    boxes = [box for box, _ in request.indicators]
    return Objective(
        maintenance=prices[: count * horizon].reshape(count, horizon),
        start=prices[count * horizon : -horizon],
        revenue=revenue,
        wanted=wanted,
        basis=first_basis(revenue, wanted),
        sides=np.array([side for box in boxes for side in box], dtype=float).reshape(-1, 3),
        box_ends=np.cumsum([len(box) for box in boxes], dtype=np.int64),
        box_prices=np.array([price for _, price in request.indicators], dtype=float),
    )


@subroutine
def _range_of(states: Ints, variable: int) -> tuple[int, int]:
    """The least and the greatest value that it can still take."""
    horizon = states.shape[1]
    if variable < states.size:
        state = states[variable // horizon, variable % horizon]
        return int(state == MAINTAINED), int(state != RUNNING)
    k, certain, possible, before = variable - states.size, 0, 0, RUNNING
    for t in range(horizon):
        certain += states[k, t] == MAINTAINED and before == RUNNING
        possible += states[k, t] != RUNNING and before != MAINTAINED
        before = states[k, t]
    return certain, possible


@subroutine
def least_box_price(objective: Objective, states: Ints) -> float:
    """A reward counts while its box can still hold, and a charge once it must. Exact if nothing is `OPEN`."""
    total, first, sides = 0.0, 0, objective.sides
    for b in range(len(objective.box_prices)):
        price, counts = objective.box_prices[b], True
        for side in range(first, objective.box_ends[b]):
            least, most = _range_of(states, int(sides[side, 0]))
            if price < 0:
                counts = most >= sides[side, 1] and least <= sides[side, 2]
            else:
                counts = least >= sides[side, 1] and most <= sides[side, 2]
            if not counts:
                break
        if counts:
            total += price
        first = objective.box_ends[b]
    return total


@subroutine
def pattern_price(objective: Objective, pattern: Ints) -> float:
    count, horizon = pattern.shape
    total = least_box_price(objective, pattern)
    for k in range(count):
        for t in range(horizon):
            if pattern[k, t] == MAINTAINED:
                total += objective.maintenance[k, t]
                if t == 0 or pattern[k, t - 1] == RUNNING:
                    total += objective.start[k]
    return total
