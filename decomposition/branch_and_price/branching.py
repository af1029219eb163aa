"""The choice among candidates: Friberg's basic rule, pseudocosts, and reliability."""

import math
import random
from collections import defaultdict
from collections.abc import Callable, Sequence
from statistics import fmean

from decomposition.branch_and_price.candidates import Candidate
from decomposition.branch_and_price.decisions import Decision
from decomposition.branch_and_price.nodes import DOWN, UP
from decomposition.branch_and_price.options import Branching

_RELIABLE_AFTER = {"pseudocost": 1, "reliability": 4}
"""How many observations a pseudocost needs before strong branching is no longer used for it. A rule of thumb."""
_MOST_TRIALS = {"pseudocost": 30, "reliability": 8}
"""How many candidates of a node get strong branching, at two LPs each. A rule of thumb."""
_WEIGHT_OF_MINIMUM = 5 / 6
"""The weight of the smaller gain in a candidate's score, as in Achterberg, Koch and Martin (2005)."""


class Brancher:
    def __init__(self, rule: Branching, seed: int) -> None:
        self._rule, self._random = rule, random.Random(seed)
        self._gains: tuple[dict[object, list[float]], ...] = (defaultdict(list), defaultdict(list))
        """For each side and each candidate's key, the gains seen for a unit of distance."""

    def observe(self, key: object, side: int, distance: float, gain: float) -> None:
        if math.isfinite(gain):
            self._gains[side][key].append(max(gain, 0.0) / distance)

    def choose(self, candidates: Sequence[Candidate], gain_of: Callable[[Decision], float]) -> Candidate:
        """`gain_of` solves the restricted master with one more decision. It guides the choice, and proves nothing."""
        if self._rule == "basic":
            nearer_to_floor = [candidate for candidate in candidates if candidate.fraction <= 0.5]
            return nearer_to_floor[0] if nearer_to_floor else self._random.choice(candidates)
        if len(candidates) == 1:
            return candidates[0]
        unreliable = [candidate for candidate in self._ranked(candidates) if not self._is_reliable(candidate)]
        for candidate in unreliable[: _MOST_TRIALS[self._rule]]:
            self.observe(candidate.key, DOWN, candidate.fraction, gain_of(candidate.down))
            self.observe(candidate.key, UP, 1 - candidate.fraction, gain_of(candidate.up))
        return self._ranked(candidates)[0]

    def _is_reliable(self, candidate: Candidate) -> bool:
        return all(len(gains[candidate.key]) >= _RELIABLE_AFTER[self._rule] for gains in self._gains)

    def _ranked(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        """By (7.7) and (7.9) of Friberg (2015), with the larger weight on the smaller gain."""
        means = [{key: fmean(seen) for key, seen in gains.items() if seen} for gains in self._gains]
        averages = [fmean(known.values()) if known else 1.0 for known in means]

        def score(candidate: Candidate) -> float:
            down = candidate.fraction * means[DOWN].get(candidate.key, averages[DOWN])
            up = (1 - candidate.fraction) * means[UP].get(candidate.key, averages[UP])
            return _WEIGHT_OF_MINIMUM * min(down, up) + (1 - _WEIGHT_OF_MINIMUM) * max(down, up)

        return sorted(candidates, key=score, reverse=True)
