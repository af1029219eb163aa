"""The choice among candidates: Friberg's basic rule, pseudocosts, and reliability."""

import math
import random
from collections import defaultdict
from collections.abc import Callable, Sequence
from statistics import fmean

from decomposition.engine.candidates import Candidate
from decomposition.engine.master import Decision

_RELIABLE = {"pseudocost": 1, "reliability": 4}
"""How many observations a pseudocost needs before strong branching is no longer used for it."""
_MOST_TRIALS = {"pseudocost": 30, "reliability": 8}
_WEIGHT_OF_MINIMUM = 5 / 6


class Brancher:
    def __init__(self, rule: str, seed: int) -> None:
        self._rule, self._random = rule, random.Random(seed)
        self._gains: tuple[dict[object, list[float]], ...] = (defaultdict(list), defaultdict(list))

    def observe(self, key: object, side: int, distance: float, gain: float) -> None:
        if math.isfinite(gain):
            self._gains[side][key].append(max(gain, 0.0) / distance)

    def choose(self, candidates: Sequence[Candidate], gain_of: Callable[[Decision], float]) -> Candidate:
        """`gain_of` solves the restricted master with one more decision. It guides the choice, and proves nothing."""
        if self._rule == "basic":
            return next((c for c in candidates if c.fraction <= 0.5), None) or self._random.choice(candidates)
        unreliable = [
            c
            for c in self._ranked(candidates)
            if min(len(g[c.key]) for g in self._gains) < _RELIABLE[self._rule]
        ]
        for candidate in unreliable[: _MOST_TRIALS[self._rule]] if len(candidates) > 1 else ():
            self.observe(candidate.key, 0, candidate.fraction, gain_of(candidate.down))
            self.observe(candidate.key, 1, 1 - candidate.fraction, gain_of(candidate.up))
        return self._ranked(candidates)[0]

    def _ranked(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        """By (7.7) and (7.9) of Friberg (2015), with the larger weight on the smaller gain."""
        means = [{key: fmean(seen) for key, seen in gains.items() if seen} for gains in self._gains]
        averages = [fmean(known.values()) if known else 1.0 for known in means]

        def score(candidate: Candidate) -> float:
            down = candidate.fraction * means[0].get(candidate.key, averages[0])
            up = (1 - candidate.fraction) * means[1].get(candidate.key, averages[1])
            return _WEIGHT_OF_MINIMUM * min(down, up) + (1 - _WEIGHT_OF_MINIMUM) * max(down, up)

        return sorted(candidates, key=score, reverse=True)
