"""Dual smoothing: price between the master's duals and the best ones so far."""

import math

from polytope.runtime.arrays import Floats

_WENTGES_LIMIT = 10
"""C in (7.3) of Friberg (2015)."""


class Smoother:
    def __init__(self, rule: str, centre: Floats) -> None:
        self._rule, self.centre, self._best = rule, centre, -math.inf
        self._weight, self._rounds, self._improvements = 0.5, 0, 0

    def weight(self, misses: int) -> float:
        """The weight of the centre, after this many prices in a row gave the master no column."""
        if self._rule == "none":
            return 0.0
        weight = self._weight
        if self._rule == "wentges":
            weight = 1 - 1 / max(1.0, min(_WENTGES_LIMIT, (self._rounds + self._improvements) / 2))
        return max(0.0, 1 - (misses + 1) * (1 - weight)) if misses < 3 else 0.0

    def observe(self, duals: Floats, value: float) -> None:
        if value > self._best:
            self.centre, self._best = duals, value
            self._improvements += 1

    def end_round(self, ascent_towards_master: float) -> None:
        """The automatic rule of Pessoa and others (2018), from the subgradient's slope towards the master's duals."""
        self._rounds += 1
        away = ascent_towards_master > 0
        self._weight = (
            max(0.0, self._weight - 0.1) if away else min(0.95, self._weight + 0.1 * (1 - self._weight))
        )
