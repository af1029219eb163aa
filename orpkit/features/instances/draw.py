"""Seeded random numbers that are the same on every machine and in every version."""

import random

from polytope.runtime.errors import whole_number


class Draw:
    """Random numbers from `random.random` alone, the one stream that Python keeps stable."""

    def __init__(self, seed: int) -> None:
        self._source = random.Random(whole_number(seed, "the seed", 0, 2**31 - 1))

    def real(self, low: float, high: float, digits: int = 4) -> float:
        return round(low + (high - low) * self._source.random(), digits)

    def whole(self, low: int, high: int) -> int:
        return low + int((high - low + 1) * self._source.random())

    def lives(self, count: int, low: int, high: int) -> list[int]:
        """Rising lives that include both ends of the range."""
        return sorted([low, high, *(self.whole(low, high) for _ in range(count - 2))][:count])
