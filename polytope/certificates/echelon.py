"""Exact Gaussian elimination on sparse rows of integers, which looks at the clock."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from polytope.runtime.arrays import Ints
from polytope.runtime.clock import Clock

SparseRow = dict[int, int]


class Echelon:
    """A basis of the rows that were added. No two of its rows end in the same column, their pivot."""

    def __init__(self, clock: Clock, basis: Iterable[SparseRow] = ()) -> None:
        """It may start from the `rows` of another."""
        self._clock = clock
        self._by_pivot = {max(row): row for row in basis}

    @property
    def rank(self) -> int:
        return len(self._by_pivot)

    def rows(self) -> list[SparseRow]:
        """By rising pivot."""
        return [self._by_pivot[pivot] for pivot in sorted(self._by_pivot)]

    def reduced(self, row: Mapping[int, int]) -> SparseRow:
        """The one primitive row, 0 in all pivots, that is a positive multiple of `row` plus rows of the basis."""
        rest = dict(row)
        while (pivot := max(rest.keys() & self._by_pivot.keys(), default=None)) is not None:
            self._clock.raise_if_stopped()
            basic = self._by_pivot[pivot]
            factor = rest[pivot] if basic[pivot] > 0 else -rest[pivot]
            rest = {column: abs(basic[pivot]) * a for column, a in rest.items()}
            for column, a in basic.items():
                rest[column] = rest.get(column, 0) - factor * a
            divisor = math.gcd(*rest.values())
            rest = {column: a // divisor for column, a in rest.items() if a}
        return rest

    def add(self, row: Mapping[int, int]) -> bool:
        """Whether the row is independent of those before it."""
        if rest := self.reduced(row):
            self._by_pivot[max(rest)] = rest
        return bool(rest)

    def normal_form(self, vector: Sequence[int]) -> tuple[int, ...]:
        """`reduced`, for a dense row."""
        if not self._by_pivot:
            return tuple(vector)
        rest = self.reduced(sparse(vector))
        return tuple(rest.get(column, 0) for column in range(len(vector)))


def sparse(vector: Iterable[int]) -> SparseRow:
    return {column: a for column, a in enumerate(vector) if a}


def affine_dimension(points: Sequence[Ints], clock: Clock) -> int:
    """Neighbours in a witness differ little, so the differences are sparse. The sparsest go first."""
    steps = [later.astype(np.int8) - earlier.astype(np.int8) for earlier, later in pairwise(points)]
    echelon = Echelon(clock)
    for step in sorted(steps, key=np.count_nonzero):
        columns = np.flatnonzero(step)
        echelon.add(dict(zip(columns.tolist(), step[columns].tolist(), strict=True)))
    return echelon.rank if points else -1
