"""Multipliers with a prime denominator p, by Gaussian elimination.

Give each row its slack as a weight, and each bound y >= 0 the weight y. Whole multiples of them that sum
to 0 modulo p in every column are a cut. It is violated if their weight is less than what rounding
adds to the right-hand side. Eliminating the light ones first yields combinations of little weight.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.kernels import kernel
from polytope.runtime.tolerances import INTEGRALITY
from separation.certificates.cut import Cut
from separation.separators.interface import (
    CLEAR_VIOLATION,
    Point,
    clock_of,
    overlapping_windows,
    useful_rows,
    window_lengths,
)
from separation.separators.rounding import RowSystem

# All were chosen by trial.
_CUTS_PER_WINDOW = 4
"""The combinations of one elimination share most of their rows, so further ones add little."""
_MOST_ENTRIES = 4_000_000
"""Rows times columns of a window. Its table is dense, so a larger one is skipped."""
_NOISE = (0.0, 0.02, 0.1, 0.3)
"""The most that is added at random to a weight, so that another order of elimination gives other cuts."""
_ORDERS = 3 * len(_NOISE)
"""Three orders at each level of noise. They differ in how they break ties among equally light rows."""
_TIE_BREAK = 1e-9
"""Noise that is always added, and is too small to reorder weights that really differ."""


def congruence_cuts(rows: RowSystem, point: Point, primes: Iterable[int], family: str) -> list[Cut]:
    """Orders of elimination are tried in every window of time, until some cuts are found."""
    search = _Search(rows, point)
    clock = clock_of(point)
    horizon = point.instance.horizon
    windows = [window for length in window_lengths(point) for window in overlapping_windows(horizon, length)]
    found: dict[Cut, None] = {}
    for order in range(_ORDERS if point.thorough else 1):
        noise = _NOISE[order % len(_NOISE)]
        for p in primes:
            for window in windows:
                if clock.stopped():
                    return list(found)
                for weights in search.multipliers(p, *window, noise):
                    cut = rows.rounded(weights, family)
                    if cut and point.violates(cut):
                        found.setdefault(cut)
            if len(found) >= len(windows):
                break
        if found:
            break
    return list(found)


class _Search:
    def __init__(self, rows: RowSystem, point: Point) -> None:
        self._rows = rows
        self._chosen = useful_rows(rows, point)
        self._random = np.random.default_rng(clock_of(point).seed)
        self._values = point.array
        self._matrix = rows.matrix[self._chosen]
        self._slacks = np.maximum(self._matrix @ point.array - rows.rhs[self._chosen], 0)
        self._steps = np.arange(len(point.array)) % point.instance.horizon + 1

    def multipliers(self, p: int, first: int, last: int, noise: float) -> Iterator[dict[int, Fraction]]:
        inside = np.flatnonzero(
            (self._rows.first[self._chosen] >= first) & (self._rows.last[self._chosen] <= last)
        )
        support = np.flatnonzero(
            (self._values > INTEGRALITY) & (self._steps >= first) & (self._steps <= last)
        )
        if not 0 < len(inside) * len(support) <= _MOST_ENTRIES:
            return
        # An item is a row of the window, or the bound y >= 0 of a variable that is above 0.
        items = np.vstack((self._matrix[inside][:, support].toarray(), np.eye(len(support), dtype=np.int64)))
        sides = np.concatenate((self._rows.rhs[self._chosen[inside]], np.zeros(len(support), dtype=np.int64)))
        weights = np.concatenate((self._slacks[inside], self._values[support]))
        order = np.argsort(weights + (noise + _TIE_BREAK) * self._random.random(len(weights)))
        table = np.ascontiguousarray((items[order] % p).T, dtype=np.int16)
        scores, multiples = _best_combinations(table, sides[order] % p, weights[order], p)
        for k in np.argsort(-scores)[:_CUTS_PER_WINDOW]:
            if scores[k] > 0:
                used = np.flatnonzero((multiples[k] > 0) & (order < len(inside)))
                yield {int(self._chosen[inside[order[i]]]): Fraction(int(multiples[k, i]), p) for i in used}


@kernel
def _eliminate(table: Ints, p: int) -> Ints:
    """Bring a table with a column for each item to reduced echelon form modulo p. Returns its pivot columns."""
    pivots, rank = np.empty(len(table), dtype=np.int64), 0
    for column in range(table.shape[1]):
        row = rank
        while row < len(table) and table[row, column] == 0:
            row += 1
        if row == len(table):
            continue
        inverse = 1
        while inverse * table[row, column] % p != 1:
            inverse += 1
        for k in range(column, table.shape[1]):
            table[row, k], table[rank, k] = table[rank, k], table[row, k] * inverse % p
        entries = np.flatnonzero(table[rank])
        for other in range(len(table)):
            factor = p - table[other, column]
            if other != rank and factor != p:
                for j in entries:
                    table[other, j] = (table[other, j] + factor * table[rank, j]) % p
        pivots[rank] = column
        rank += 1
    return pivots[:rank]


@kernel
def _best_combinations(table: Ints, sides: Ints, weights: Floats, p: int) -> tuple[Floats, Ints]:
    """Each item that depends on earlier ones gives a combination. For its best multiple: a score, and the multiples."""
    pivots = _eliminate(table, p)
    scores, multiples = np.zeros(len(sides)), np.zeros((len(sides), len(sides)), dtype=np.int8)
    for item in range(len(sides)):
        if weights[item] < 1 and not (pivots == item).any():
            used = np.flatnonzero(table[: len(pivots), item])
            for factor in range(1, p):
                rhs = factor * sides[item]
                weight = factor * weights[item]
                size = factor
                for row in used:
                    multiple = factor * (p - table[row, item]) % p
                    rhs += multiple * sides[pivots[row]]
                    weight += multiple * weights[pivots[row]]
                    size += multiple
                violation = (-rhs % p - weight) / p
                # The root of the multipliers' sum stands in for the cut's length, so the score is like a distance.
                score = violation * (p / size) ** 0.5
                if violation > CLEAR_VIOLATION and score > scores[item]:
                    scores[item] = score
                    multiples[item, item] = factor
                    for row in used:
                        multiples[item, pivots[row]] = factor * (p - table[row, item]) % p
    return scores, multiples
