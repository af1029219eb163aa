"""The least value of a form over the plain polytope of a few short lives. It shares no logic with any separator.

The dynamic program runs from the last step to the first. Thousands of cuts have few different tables between them,
once each table's least entry is taken out, so each step is remembered.
"""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache

_MOST_MOVES = 2000
"""Ages times sets of replacements. Up to here, a new step in plain Python is about as quick as one in numpy."""

Numbers = tuple[int, ...]


def has_few_ages(lives: Numbers) -> bool:
    return math.prod(2 * life for life in lives) <= _MOST_MOVES


def least_over_lives(lives: Numbers, columns: Sequence[Numbers]) -> int:
    """A column holds one step's coefficients: of each life's x, and then of z."""
    total, to_go = 0, (0,) * math.prod(lives)
    for column in reversed(columns):
        least, to_go = _earlier(lives, column, to_go)
        total += least
    return total + to_go[0]


@lru_cache(maxsize=256)
def _moves(lives: Numbers) -> list[list[tuple[int, int]]]:
    """For each combination of ages, from all 0 on: each allowed set of replacements, and the ages that follow."""
    numbers = {ages: k for k, ages in enumerate(itertools.product(*map(range, lives)))}
    sets = list(itertools.product((False, True), repeat=len(lives)))

    def aged(ages: Numbers, replaced: tuple[bool, ...]) -> Numbers:
        return tuple(0 if is_new else age + 1 for age, is_new in zip(ages, replaced, strict=True))

    return [
        [(k, numbers[later]) for k, replaced in enumerate(sets) if (later := aged(ages, replaced)) in numbers]
        for ages in numbers
    ]


@lru_cache(maxsize=20_000)
def _earlier(lives: Numbers, column: Numbers, to_go: Numbers) -> tuple[int, Numbers]:
    *x, z = column
    prices = [z + sum(paid) for paid in itertools.product(*((0, a) for a in x))]
    prices[0] = min(z, 0)  # Without a replacement, the occasion is free to choose.
    costs = [min(prices[k] + to_go[later] for k, later in moves) for moves in _moves(lives)]
    least = min(costs)
    return least, tuple(cost - least for cost in costs)
