"""What one machine does best at prices that fall as it makes more, and a pool of patterns to choose from.

In a period, the output y earns price * y - fall * y^2 / 2. Unlike a fixed price, that calls for just what the other
machines leave open. Nothing here proves a bound, and the constants are rules of thumb.
"""

import math
from typing import NamedTuple

import numpy as np

from decomposition.fleet.barrier import by_barrier
from decomposition.fleet.columns import ColumnMaker
from decomposition.fleet.machine import Machine, feasible_fraction, first_failure
from decomposition.fleet.patterns import LONGEST_SHIFT, move
from decomposition.fleet.relaxed import Effort, OutputLp, bound_outputs
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock, paced
from polytope.runtime.kernels import kernel

UNUSED = 0
"""The place in a pool of the machine that is not used at all."""
ROUGH, FINE = Effort(1e-3, 0, 25), Effort(1e-7, 0, 35)
_HALVINGS = 20
"""Of the bisection that makes the barrier method's outputs feasible."""
_MOST_PATTERNS, _MOST_BYTES = 4000, 2**24
"""Of a pool, which is scanned at every move."""


class Market(NamedTuple):
    prices: Floats
    falls: Floats


@kernel
def _best_outputs(
    machine: Machine,
    lp: OutputLp,
    pattern: Ints,
    market: Market,
    wanted: Floats,
    inequality: Floats,
    needed: float,
    effort: Effort,
    output: Floats,
) -> float:
    """Fill in feasible outputs, and return what they earn. -inf, with no outputs, if none can earn what is `needed`."""
    prices, falls = market
    bound_outputs(pattern, prices, wanted, lp.most)
    if by_barrier(lp, pattern, prices, falls, inequality, needed, effort) < needed:
        return -np.inf
    for t in range(len(output)):
        output[t] = min(lp.output[t], lp.most[t]) if lp.output[t] > 0 else 0.0
    share, earned = feasible_fraction(machine, pattern, output, _HALVINGS), 0.0
    for t in range(len(output)):
        output[t] *= share
        earned += (prices[t] - falls[t] * output[t] / 2) * output[t]
    return earned


@kernel
def _estimate(
    outputs: Floats, inequalities: Floats, ceilings: Floats, market: Market, earned: Floats
) -> None:
    """For each pattern, the mean of what its last outputs earn, and of what its last inequality allows."""
    prices, falls = market
    for j in range(len(earned)):
        total = inequalities[j, len(prices)]
        for t in range(len(prices)):
            net = prices[t] - inequalities[j, t]
            last, best = outputs[j, t], min(max(net / falls[t], 0.0), ceilings[j, t])
            total += (prices[t] - falls[t] * last / 2) * last + (net - falls[t] * best / 2) * best
        earned[j] = total / 2


@kernel
def _fill_ceilings(machine: Machine, pattern: Ints, ceilings: Floats) -> bool:
    """About the most output in each period, if no other has any. False if the machine fails even without output."""
    count, horizon = pattern.shape
    condition = np.ones((horizon + 1, count))
    if first_failure(machine, pattern, np.zeros(horizon), condition, 0) < horizon:
        return False
    for t in range(horizon):
        ceilings[t] = 1.0
        for k in range(count):
            allowed = machine.limit[k, int(condition[t + 1, k] * (machine.limit.shape[1] - 1))]
            ceilings[t] = 0.0 if pattern[k, t] else min(ceilings[t], allowed)
    return True


@kernel
def _list_moves(machine: Machine, pattern: Ints, t: int, moved: Ints) -> int:
    """The neighbours that change period t. Returns their number."""
    found = 0
    for k in range(-1, len(pattern) if len(pattern) > 1 else 0):
        reach = LONGEST_SHIFT if k < 0 else 1
        for shift in range(-reach, reach + 1):
            found += move(machine, pattern, moved[found], k, t, shift, True)
    return found


class PatternPool:
    """Feasible patterns of one group, each with its last outputs and the inequality that bounded them."""

    def __init__(self, maker: ColumnMaker) -> None:
        self.maker, (count, horizon) = maker, maker.shape
        room = max(2 * maker.group.count + 2, min(_MOST_PATTERNS, _MOST_BYTES // (8 * count * horizon)))
        self.patterns, self._costs = np.zeros((room, count, horizon), dtype=np.int64), np.zeros(room)
        self._outputs, self._ceilings = np.zeros((room, horizon)), np.zeros((room, horizon))
        self._inequalities = np.zeros((room, horizon + 1))
        self._moved = np.zeros((3 * count + 2 * LONGEST_SHIFT + 1, count, horizon), dtype=np.int64)
        self._places: dict[bytes, int] = {}
        self._expanded = {UNUSED}

    @property
    def costs(self) -> Floats:
        """Of each place that is filled."""
        return self._costs[: len(self._places) + 1]

    def make_room(self) -> None:
        """Start afresh, unless there is room for a new pattern on each machine."""
        if len(self.costs) + self.maker.group.count >= len(self.patterns):
            self._places, self._expanded = {}, {UNUSED}

    def add(self, pattern: Ints, market: Market, worst: float = math.inf) -> int:
        """Its place. `UNUSED` if it fails, if the pool is full, or if its cost less its earnings exceeds `worst`."""
        key, place = np.packbits(pattern).tobytes(), len(self.costs)
        if key in self._places or place == len(self.patterns):
            return self._places.get(key, UNUSED)
        if not _fill_ceilings(self.maker.machine, pattern, self._ceilings[place]):
            return UNUSED
        cost = self.maker.costs[: pattern.size] @ pattern.ravel()
        self.patterns[place], self._costs[place], self._inequalities[place] = pattern, cost, 0.0
        earned, self._outputs[place] = self.respond(place, market, cost - worst)
        if earned == -math.inf:
            return UNUSED
        self._places[key] = place
        return place

    def expand(self, place: int, market: Market, slack: float, clock: Clock) -> None:
        """Once for each pattern, add the neighbours that are worse by at most `slack`."""
        if place in self._expanded:
            return
        self._expanded.add(place)
        worst = self._costs[place] - self.respond(place, market)[0] + slack
        for t in paced(clock, range(len(market.prices))):
            for pattern in self._moved[
                : _list_moves(self.maker.machine, self.patterns[place], t, self._moved)
            ]:
                self.add(pattern, market, worst)

    def estimates(self, market: Market) -> Floats:
        """Of what each pattern earns, at a small share of the work of `respond`."""
        earned = np.empty(len(self.costs))
        _estimate(self._outputs, self._inequalities, self._ceilings, market, earned)
        return earned

    def respond(
        self, place: int, market: Market, needed: float = -math.inf, effort: Effort = ROUGH
    ) -> tuple[float, Floats]:
        """What the pattern earns, and its outputs. It may be -inf if that is less than `needed`."""
        maker, output = self.maker, np.zeros(len(market.prices))
        if place == UNUSED:
            return 0.0, output
        pattern, inequality = self.patterns[place], self._inequalities[place]
        earned = _best_outputs(
            maker.machine, maker.lp, pattern, market, maker.wanted, inequality, needed, effort, output
        )
        if earned > -math.inf:  # A mean fits more markets than the last answer alone.
            self._outputs[place] += (output - self._outputs[place]) / 2
        return earned, output
