"""The affine hull of a growing set of points, kept exactly as the linear forms that are constant on it."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from polytope.polyhedra.exact import short_basis
from polytope.runtime.arrays import Flags, Ints
from polytope.runtime.clock import UNLIMITED, Clock, paced
from polytope.runtime.errors import InputError

MAX_VARIABLES = 5000
_ENTRIES_PER_BATCH = 500_000
"""So many Python integers are handled between two looks at the clock."""
_PRIME = 2**31 - 1
"""Sums of `MAX_VARIABLES` remainders by it are exact in floating point."""


def require_few_variables(count: int) -> None:
    if count > MAX_VARIABLES:
        raise InputError(f"faces are computed for at most {MAX_VARIABLES:,} variables, not {count:,}")


class Span:
    """`points` are affinely independent. The rows of `forms` are a basis of the forms constant on them.

    A form is *settled* once it is known to be constant on all points that can still be added.
    `on_point` is called with each further point. After `Stopped`, only the points are of any use.
    If the columns that are `free` determine all others, in every point, the forms may keep to those.
    """

    def __init__(
        self,
        origin: Ints,
        clock: Clock = UNLIMITED,
        on_point: Callable[[Ints], None] | None = None,
        free: Flags | None = None,
    ) -> None:
        require_few_variables(len(origin))
        self._clock, self._on_point = clock, on_point
        self.points = [origin]
        self._forms = np.eye(len(origin), dtype=object)
        self._sizes = np.ones(len(origin))
        self._open = np.ones(len(origin), dtype=bool) if free is None else free.copy()
        self._settled = np.zeros(len(origin), dtype=bool)

    @property
    def dimension(self) -> int:
        return len(self.points) - 1

    @property
    def settled(self) -> Ints:
        return self._forms[self._settled]

    @property
    def open(self) -> Ints:
        """The numbers of the forms that are not settled, the smallest forms first."""
        rows = np.flatnonzero(self._open)
        return rows[np.argsort(self._sizes[rows], kind="stable")]

    def form(self, row: int | Ints) -> Ints:
        return self._forms[row]

    def unresolved(self, columns: Ints) -> Ints:
        """Those of the columns that an open form involves."""
        involved = np.zeros(len(columns), dtype=bool)
        for batch in self.batches(np.flatnonzero(self._open), columns):
            involved |= batch.astype(bool).any(axis=0)
        return columns[involved]

    def leads_out(self, directions: Ints, columns: Ints) -> Flags:
        """Which rows of -1, 0 and 1 on these columns surely leave the hull. Hardly any other does."""
        leaves = np.zeros(len(directions), dtype=bool)
        for batch in self.batches(np.flatnonzero(self._open), columns):
            remainders = (batch[batch.astype(bool).any(axis=1)] % _PRIME).astype(float)
            leaves |= (directions.astype(float) @ remainders.T % _PRIME != 0).any(axis=1)
        return leaves

    def batches(self, rows: Ints, columns: Ints) -> Iterator[Ints]:
        """A part of the forms, some rows at a time. There is at least one batch."""
        height = _ENTRIES_PER_BATCH // (len(columns) or 1)
        for start in paced(self._clock, range(0, len(rows) or 1, height), free=1):
            yield self._forms[np.ix_(rows[start : start + height], columns)]

    def is_single(self, row: int) -> bool:
        return bool(self._sizes[row] == 1)

    def settle(self, rows: int | Ints) -> None:
        self._open[rows], self._settled[rows] = False, True

    def reopen(self) -> None:
        self._open |= self._settled
        self._settled[:] = False

    def add(self, point: Ints, near: Ints | None = None) -> bool:
        """Add a point if it is independent. `near` is a point of the hull that differs little from it."""
        grown = self.annul(point - (self.points[0] if near is None else near))
        if grown:
            self.points.append(point)
            if self._on_point is not None:
                self._on_point(point)
        return grown

    def annul(self, direction: Ints) -> bool:
        """Keep only the forms that vanish on `direction`, and say whether one was lost."""
        rows, support = np.flatnonzero(self._open), np.flatnonzero(direction)
        entries = direction[support].astype(object)
        products = np.concatenate([batch @ entries for batch in self.batches(rows, support)])
        rows, products = rows[products != 0], products[products != 0]
        if len(rows) == 0:
            return False
        pivot = min(range(len(rows)), key=lambda k: (abs(products[k]), self._sizes[rows[k]]))
        self._open[rows[pivot]] = False
        for row, product in zip(np.delete(rows, pivot), np.delete(products, pivot), strict=True):
            self._store(row, products[pivot] * self._forms[row] - product * self._forms[rows[pivot]])
        return True

    def shorten(self) -> None:
        """Replace the open forms by a basis of short ones."""
        rows = np.flatnonzero(self._open)
        for row, form in zip(rows, short_basis(self._forms[rows], self._clock), strict=True):
            self._store(row, np.array(form, dtype=object))

    def _store(self, row: int | np.integer, form: Ints) -> None:
        self._clock.raise_if_stopped()
        self._forms[row] = form // math.gcd(*form)
        self._sizes[row] = min(np.abs(self._forms[row]).sum(), 10**300)
