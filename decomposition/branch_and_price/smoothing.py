"""Dual smoothing: price between the master's duals and the centre, which is the best duals so far.

A mispricing is a pricing at smoothed duals that gives the master no column. Each one moves the next
nearer to the master's duals.
"""

import math
from collections.abc import Iterator

from decomposition.branch_and_price.options import Smoothing
from polytope.runtime.arrays import Floats

_WENTGES_LIMIT = 10
"""The rule of Wentges (1997) gives the master's duals a weight of at least 1 over this.
It is C in (7.3) of Friberg (2015), where any C >= 2 is allowed."""
_FIRST_WEIGHT = 0.5
_WEIGHT_STEP = 0.1
"""The start and the step of the automatic rule, as in Pessoa and others (2018)."""
_MOST_WEIGHT = 0.95
"""Nearer to 1, pricing would hardly see the master's duals. A rule of thumb."""
_MOST_MISPRICINGS = 3
"""After this many in a round, the master's duals are priced, since each costs a pricing. A rule of thumb."""


class Smoother:
    def __init__(self, rule: Smoothing, centre: Floats) -> None:
        self._rule, self.centre = rule, centre
        self._best_estimate = -math.inf
        self._automatic_weight = _FIRST_WEIGHT
        self._rounds = self._improvements = 0

    def weights(self) -> Iterator[float]:
        """The centre's weight in a round's first pricing, and after each mispricing. The last is 0."""
        for attempt in range(1, _MOST_MISPRICINGS + 1):
            weight = 1 - attempt * (1 - self._weight())
            if weight <= 0:
                break
            yield weight
        yield 0.0

    def _weight(self) -> float:
        if self._rule == "none":
            return 0.0
        if self._rule == "wentges":
            return 1 - 1 / max(1.0, min(_WENTGES_LIMIT, (self._rounds + self._improvements) / 2))
        return self._automatic_weight

    def observe(self, duals: Floats, estimate: float) -> None:
        """Duals with a better estimated bound become the centre."""
        if estimate > self._best_estimate:
            self.centre, self._best_estimate = duals, estimate
            self._improvements += 1

    def adapt(self, slope_towards_master: float) -> None:
        """Once a round: smooth less if the bound rises towards the master's duals, and more if it falls."""
        self._rounds += 1
        weight = self._automatic_weight
        if slope_towards_master > 0:
            self._automatic_weight = max(0.0, weight - _WEIGHT_STEP)
        else:
            self._automatic_weight = min(_MOST_WEIGHT, weight + _WEIGHT_STEP * (1 - weight))
