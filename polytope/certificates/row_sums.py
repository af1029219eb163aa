"""Side rows in the checkers' dynamic program: a table over the ages for each vector of sums of the rows under way."""

import math
from collections.abc import Iterator

import numpy as np

from polytope.model.access import settings_of
from polytope.model.formulation import Formulation
from polytope.model.instance import Instance
from polytope.model.side_rows import SideRow, rows_at, side_rows
from polytope.runtime.arrays import Flags, Ints

Sums = tuple[tuple[int, int], ...]
"""The number and the sum so far of each row that has begun and not ended. A sum of 0 is left out."""


def most_tables(instance: Instance) -> float:
    """At least the number of tables that one step makes. It is infinite if a row has a y."""
    if any(variable.letter == "y" for row in side_rows(instance) for variable in row.terms):
        return math.inf
    sums, variables = [1.0] * (instance.horizon + 1), [set[object]() for _ in range(instance.horizon + 1)]
    for row in (row for row in side_rows(instance) if len(row.steps) > 1):
        if len(row.steps) * len(row.terms) > 100_000:
            return math.inf
        for t in row.steps:
            past = {variable: a for variable, a in row.terms.items() if variable.step <= t}
            sums[t] *= 1 + sum(map(abs, past.values()))
            variables[t] |= past.keys()
    return max(min(count, 2.0 ** min(len(named), 100)) for count, named in zip(sums, variables, strict=True))


class RowSums:
    def __init__(self, formulation: Formulation) -> None:
        self._instance, self._count = formulation.instance, len(formulation.x)
        self._settings = settings_of(self._instance, formulation.owners).astype(np.int64)
        self._patterns = self._settings[:, : self._count] @ (1 << np.arange(self._count))
        self._lines = {owner: line for line, owner in enumerate(formulation.owners)}
        self._numbers = {id(row): number for number, row in enumerate(side_rows(self._instance))}

    def moves(self, t: int, prices: Ints) -> Iterator[tuple[dict[int, int], Flags, Ints]]:
        """The settings of step t, grouped by what they add to the longer rows.

        A group has that, the patterns of replacements that it allows, and the least price of each.
        """
        rows = rows_at(self._instance, range(t, t + 1))
        added = (
            self._settings
            @ np.array([self._at(row, t) for row in rows], dtype=np.int64).reshape(-1, len(prices)).T
        )
        is_long = np.array([len(row.steps) > 1 for row in rows], dtype=bool)
        is_kept = (is_long | (added >= np.array([row.rhs for row in rows]))).all(axis=1)
        numbers = [self._numbers[id(row)] for row in rows if len(row.steps) > 1]
        costs, groups = self._settings @ prices, dict[tuple[int, ...], dict[int, int]]()
        for k in np.flatnonzero(is_kept).tolist():
            least = groups.setdefault(tuple(added[k, is_long].tolist()), {})
            least[self._patterns[k]] = min(costs[k], least.get(self._patterns[k], costs[k]))
        for amounts, least in groups.items():
            allowed, cost = (
                np.zeros(1 << self._count, dtype=bool),
                np.zeros(1 << self._count, dtype=prices.dtype),
            )
            allowed[list(least)], cost[list(least)] = True, list(least.values())
            yield dict(zip(numbers, amounts, strict=True)), allowed, cost

    def _at(self, row: SideRow, t: int) -> list[int]:
        coefficients = [0] * len(self._lines)
        for (letter, owner, step, _), a in row.terms.items():
            coefficients[self._lines[letter, owner]] += a if step == t else 0
        return coefficients

    def after(self, sums: Sums, added: dict[int, int], t: int) -> Sums | None:
        """None if a row can no longer be met."""
        totals = dict(sums)
        for number, amount in added.items():
            row, total = side_rows(self._instance)[number], totals.pop(number, 0) + amount
            later = [a for variable, a in row.terms.items() if variable.step > t]
            if total + sum(a for a in later if a > 0) < row.rhs:
                return None
            if later and total:
                totals[number] = total
        return tuple(sorted(totals.items()))
