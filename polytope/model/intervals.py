"""The variables y of a component with an interval cost: their columns and their flow rows.

An array has a row for each start s in 0..T, and entry k of it belongs to the interval from s to s + k + 1.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from polytope.model.instance import Component
from polytope.model.lives import interval_costs
from polytope.runtime.arrays import Floats, Ints


def intervals_of(steps: Sequence[int], horizon: int) -> Iterator[tuple[int, int]]:
    """The start and the end of each interval of a component that is replaced at these steps."""
    return pairwise((0, *sorted(steps), horizon + 1))


class IntervalColumns:
    """The y of one component: a unit of flow from step 0 to T + 1, through the steps of its replacements.

    The columns are numbered from `first`, by start and then by end. A forbidden interval has none.
    """

    def __init__(self, component: Component, horizon: int, x: Ints, first: int) -> None:
        costs = interval_costs(component, horizon)
        self.name, self.x, self.first = component.name, x, first
        self.allowed = np.isfinite(costs)
        self.cost: Floats = costs[self.allowed]
        self.columns = slice(first, first + len(self.cost))

    @cached_property
    def _first_of_start(self) -> Ints:
        counts = self.allowed.sum(axis=1)
        return self.first + np.cumsum(counts) - counts

    def column(self, start: int, end: int) -> int | None:
        starts, width = self.allowed.shape
        if not (0 <= start < starts and 0 < end - start <= width and self.allowed[start, end - start - 1]):
            return None
        return int(self._first_of_start[start] + np.count_nonzero(self.allowed[start, : end - start - 1]))

    def of_length(self, length: int) -> Ints:
        """For each start, the column of the interval of this length, or -1 if it is forbidden."""
        columns = self._first_of_start + np.count_nonzero(self.allowed[:, : length - 1], axis=1)
        return np.where(self.allowed[:, length - 1], columns, -1)

    def starts_and_ends(self) -> tuple[Ints, Ints]:
        """Those of each column."""
        starts, k = np.nonzero(self.allowed)
        return starts, starts + k + 1

    def by_start_and_length(self, values: np.ndarray, missing: float) -> np.ndarray:
        """[s, k]: a vector's entry for each interval, and `missing` for the forbidden ones."""
        spread = np.full(self.allowed.shape, missing, dtype=values.dtype)
        spread[self.allowed] = values[self.columns]
        return spread

    @property
    def row_names(self) -> list[str]:
        steps = range(len(self.x) + 1)
        return [f"leave[{self.name},{s}]" for s in steps] + [f"arrive[{self.name},{s + 1}]" for s in steps]

    def rows(self) -> tuple[Ints, Ints, Ints, Ints]:
        """The rows' lengths, their columns and entries end to end, and their right-hand sides.

        At most x leaves a step, and at least x arrives, where x is 1 at steps 0 and T + 1. These rows add up
        to 0 >= 0, so every one of them holds with equality.
        """
        horizon = len(self.x)
        starts, ends = self.starts_and_ends()
        y, steps = np.arange(self.columns.start, self.columns.stop), np.arange(1, horizon + 1)
        rows = np.concatenate((steps, starts, horizon + steps, horizon + ends))
        columns = np.concatenate((self.x, y, self.x, y))
        entries = np.repeat([1, -1, -1, 1], [horizon, len(y), horizon, len(y)])
        sides = np.zeros(2 * horizon + 2, dtype=int)
        sides[0], sides[-1] = -1, 1
        order = np.argsort(rows, kind="stable")
        return np.bincount(rows, minlength=len(sides)), columns[order], entries[order], sides
