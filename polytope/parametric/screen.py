"""A test of under a millisecond that proves most facets of the plain polytope, for a search that tries thousands.

The tight schedules are the shortest paths through the components' waits. Each state on them keeps one path that
leads to it, and any other arc into that state gives the difference of two tight schedules. These differences span
the face. Their rank is taken modulo 2, where it cannot be larger, so a facet may be missed but none is made up.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from polytope.model.inequality import Inequality
from polytope.model.variables import parse_variable
from polytope.runtime.arrays import Ints

Letter = tuple[int, ...]
"""The coefficients of one step: those of each component's x, and last that of z."""

_MOST_ARCS = 1_000_000
"""Over all steps. They take some tenths of a second, and the oracle is then as fast."""
_NEVER = 2**60


class Word(NamedTuple):
    letters: tuple[Letter, ...]
    rhs: int

    def mirrored(self) -> "Word":
        return Word(self.letters[::-1], self.rhs)

    def padded(self, margin: int) -> "Word":
        nothing = ((0,) * len(self.letters[0]),) * margin
        return Word(nothing + self.letters + nothing, self.rhs)


def word_of(inequality: Inequality, components: Sequence[str]) -> Word:
    """From its first step with a term to its last."""
    cells = {parse_variable(name)[1:]: a for name, a in inequality.terms.items()}
    steps = range(min(t for _, t in cells), max(t for _, t in cells) + 1)
    return Word(
        tuple(tuple(cells.get((line, t), 0) for line in (*components, None)) for t in steps), inequality.rhs
    )


def arcs_to_sweep(steps: int, lives: Sequence[int]) -> int:
    return steps * math.prod(lives) << len(lives)


def is_surely_a_facet(word: Word, lives: tuple[int, ...]) -> bool:
    """Of the polytope whose steps are the word's. It must have a term, and no negative coefficient."""
    steps, lines = len(word.letters), len(lives) + 1
    if min(lives) < 2 or arcs_to_sweep(steps, lives) > _MOST_ARCS:
        return False
    choices, successors = _moves(lives)
    prices = np.array(word.letters) @ choices.T
    to_go = np.zeros((steps + 1, len(successors) + 1), np.int64)
    to_go[:, -1] = _NEVER
    for t in reversed(range(steps)):
        to_go[t, :-1] = (to_go[t + 1][successors] + prices[t]).min(axis=1)
    start = len(successors) - 1  # Every part is new.
    if to_go[0, start] != word.rhs:
        return False

    is_tight = to_go[1:, successors] + prices[:, None] == to_go[:-1, :-1, None]
    heads = np.where(is_tight, successors, -1).tolist()
    bits = (choices @ (1 << np.arange(lines))).tolist()
    paths, differences = {start: 0}, set[int]()
    for arcs in heads:
        later: dict[int, int] = {}
        for state, path in paths.items():
            for head, chosen in zip(arcs[state], bits, strict=True):
                if head >= 0:
                    longer = path << lines | chosen
                    differences.add((later.setdefault(head, longer) ^ longer) << lines * (steps - 1))
        paths, steps = later, steps - 1
    first, *others = paths.values()
    return _rank(differences | {first ^ other for other in others}) == len(word.letters) * lines - 1


@lru_cache(maxsize=8)
def _moves(lives: tuple[int, ...]) -> tuple[Ints, Ints]:
    """What a step may do, as rows of x and z, and the state after it for each state. One past the last is a failure."""
    count = len(lives)
    choices = np.array([0, *range(1 << count, 2 << count)])[:, None] >> np.arange(count + 1) & 1
    waits = np.indices(lives).reshape(count, -1).T
    after = np.where(choices[:, :count], lives, waits[:, None]) - 1
    places = np.ravel_multi_index(tuple(np.moveaxis(after, 2, 0)), lives, mode="clip")
    return choices, np.where((after < 0).any(axis=2), len(waits), places)


def _rank(vectors: set[int]) -> int:
    """Modulo 2, of vectors that are given by their bits."""
    basis: dict[int, int] = {}
    for vector in vectors:
        while vector:
            if (kept := basis.setdefault(vector.bit_length(), vector)) == vector:
                break
            vector ^= kept
    return len(basis)
