"""Cuts with multipliers 0 and 1/2.

Give each row its slack as a weight, and each bound y >= 0 the weight y. A set of rows and bounds with an
even sum in every column, an odd right-hand side and a weight below 1 is a violated cut.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar

import numpy as np

from polytope.runtime.arrays import Floats
from polytope.runtime.tolerances import INTEGRALITY, VIOLATION
from separation.cuts.cut import Cut
from separation.cuts.rounding import Rows
from separation.separators.chvatal import useful_rows, window_lengths
from separation.separators.interface import Point, clock_of, stretches
from separation.separators.multipliers import System, by_denominator

_CUTS_PER_WINDOW = 4
_THOROUGH_ORDERS = 10


@dataclass(frozen=True)
class ZeroHalf:
    """Gaussian elimination modulo 2, over windows of time. With `exact`, CP-SAT decides where that fails."""

    exact: bool = False
    name: ClassVar[str] = "zero-half"

    def separate(self, point: Point) -> list[Cut]:
        rows, clock = Rows(point.formulation), clock_of(point)
        parity = _Parity(rows, point)
        for noise in [0.0] + [0.3] * (_THOROUGH_ORDERS if point.thorough else 0):
            sets = {
                chosen
                for length in window_lengths(point)
                for window in stretches(point.instance.horizon, length, max(1, length // 3))
                if not clock.stopped()
                for chosen in parity.odd_sets(*window, noise)
            }
            halves = (
                rows.rounded(dict.fromkeys(chosen, Fraction(1, 2)), self.name) for chosen in sorted(sets)
            )
            if cuts := [cut for cut in halves if cut and point.violates(cut)]:
                return cuts
        if not (self.exact and point.thorough):
            return []
        system = System(rows, useful_rows(rows, point, 1.0), point.array)
        return list(
            filter(point.violates, by_denominator(system, 2, self.name, clock, math.inf, 100 * VIOLATION))
        )


class _Parity:
    """Rows and bounds as bit sets of their odd entries among the variables above 0."""

    def __init__(self, rows: Rows, point: Point) -> None:
        self._rows, self._random = useful_rows(rows, point), np.random.default_rng(clock_of(point).seed)
        support = np.flatnonzero(point.array > INTEGRALITY)
        odd = rows.matrix[self._rows][:, support].tocsr()
        spans = zip(odd.indptr, odd.indptr[1:], strict=False)
        self._bits = [
            sum(1 << j for j in odd.indices[a:b][odd.data[a:b] % 2 == 1].tolist()) for a, b in spans
        ]
        self._bits += [1 << j for j in range(len(support))]
        self._odd = (rows.rhs[self._rows] % 2).tolist() + [0] * len(support)
        slacks = rows.matrix[self._rows] @ point.array - rows.rhs[self._rows]
        self._weight: Floats = np.maximum(np.concatenate((slacks, point.array[support])), 0)
        steps = support % point.instance.horizon + 1
        self._first = np.concatenate((rows.first[self._rows], steps))
        self._last = np.concatenate((rows.last[self._rows], steps))

    def odd_sets(self, first: int, last: int, noise: float) -> Iterator[tuple[int, ...]]:
        """The rows of the lightest odd sets that one elimination finds, light rows first."""
        inside = np.flatnonzero((self._first >= first) & (self._last <= last))
        order = inside[np.argsort(self._weight[inside] + (noise + 1e-9) * self._random.random(len(inside)))]
        basis: dict[int, tuple[int, int, int]] = {}
        found = []
        for position, item in enumerate(order.tolist()):
            bits, members, odd = self._bits[item], 1 << position, self._odd[item]
            while bits and (pivot := basis.get(bits.bit_length())):
                bits, members, odd = bits ^ pivot[0], members ^ pivot[1], odd ^ pivot[2]
            if bits:
                basis[bits.bit_length()] = (bits, members, odd)
            elif odd:
                flags = np.unpackbits(
                    np.frombuffer(members.to_bytes(len(order) // 8 + 1, "little"), np.uint8),
                    bitorder="little",
                )
                items = order[np.flatnonzero(flags)]
                if (weight := self._weight[items].sum()) < 1 - 100 * VIOLATION:
                    found.append(((weight - 1) / math.sqrt(len(items)), items.tolist()))
        for _, chosen in sorted(found)[:_CUTS_PER_WINDOW]:
            yield tuple(sorted(int(self._rows[item]) for item in chosen if item < len(self._rows)))
