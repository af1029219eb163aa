"""What can be done at one step, as far as the core and the side rows can tell it apart."""

from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from polytope.certificates.claims import FalseClaim
from polytope.certificates.optimum.whole_costs import WholeCosts
from polytope.model.access import Line, access_lines, gate_of, settings_of
from polytope.model.instance import Component, Instance, templates_of
from polytope.model.side_rows import SideRow, side_rows
from polytope.runtime.arrays import Ints
from polytope.runtime.errors import shown

CLOSED, OPEN, REPLACED = range(3)
"""What a choice does to a component of the core: it cannot be replaced, it may be, or it is."""
MOST_LINES = 20
"""Of z, m, v and the x that side rows name. Every setting of them is tried."""


class Choices(NamedTuple):
    """One in each row, in the order of their modes and then of their amounts."""

    modes: Ints
    """[choice, place in the core]"""
    amounts: Ints
    """[choice, row]: what it adds to each row that is under way."""
    cost: Ints
    """Of the cheapest z, m and v that make the choice."""
    setting: Ints
    """[choice, line]: those."""


class RowsAt(NamedTuple):
    """The side rows that are under way at a step. Their terms at later steps add `least` to `most`."""

    numbers: list[int]
    rhs: Ints
    least: Ints
    most: Ints


def used_rows(instance: Instance, names: Collection[str]) -> list[SideRow]:
    templates = {template.name: template for template in templates_of(instance)}
    for name in names:
        if name not in templates or any(term.letter == "y" for term in templates[name].row.terms):
            raise FalseClaim(f"the instance has no constraint {shown(name)} in x, z, m and v")
    return [row for row in side_rows(instance) if row.constraint in names]


def tied_components(rows: Sequence[SideRow]) -> set[str | None]:
    return {variable.owner for row in rows for variable in row.terms if variable.letter == "x"}


class Steps:
    def __init__(self, costs: WholeCosts, core: Sequence[Component], rows: Sequence[SideRow]) -> None:
        instance, tied = costs.instance, tied_components(rows)
        if not tied <= {component.name for component in core}:
            raise FalseClaim("the core must hold every component that the constraints in use name")
        access = access_lines(instance)
        self.lines: list[Line] = access + [("x", c.name) for c in core if c.name in tied]
        if len(self.lines) > MOST_LINES:
            raise FalseClaim(f"a step would have over {MOST_LINES} variables to try, the limit")
        self._settings = settings_of(instance, self.lines).astype(np.int64)
        self._place = place = {line: k for k, line in enumerate(self.lines)}
        columns = [place.get(("x", c.name), place[gate_of(c)]) for c in core]
        self._modes = self._settings[:, columns] * [REPLACED if c.name in tied else OPEN for c in core]
        self._prices = np.array([costs.lines[line] for line in access]).T
        self._rows, self._under_way = rows, [list[int]() for _ in range(instance.horizon + 1)]
        for number, row in enumerate(rows):
            for t in row.steps:
                self._under_way[t].append(number)
        self._cheapest = lru_cache(maxsize=64)(self._cheapest_settings)

    def at(self, t: int) -> tuple[Choices, RowsAt]:
        """A setting is left out if a row could not be met with it, whatever is done at the other steps."""
        numbers = self._under_way[t]
        now = np.zeros((len(numbers), len(self.lines) + 1), dtype=np.int64)
        ranges = np.zeros((3, len(numbers)), dtype=np.int64)
        for k, row in enumerate(self._rows[number] for number in numbers):
            ranges[0, k] = now[k, -1] = row.rhs
            for (letter, owner, step, _), a in row.terms.items():
                if step == t:
                    now[k, self._place[letter, owner]] = a
                else:
                    now[k, -1] -= max(a, 0)
                    ranges[1 + (a > 0), k] += a * (step > t)
        return self._cheapest(tuple(self._prices[t - 1]), tuple(map(tuple, now.tolist()))), RowsAt(
            numbers, *ranges
        )

    def _cheapest_settings(self, prices: tuple[int, ...], rows: tuple[tuple[int, ...], ...]) -> Choices:
        """Each row has its coefficients at this step, and then the least that they must add up to."""
        table = np.array(rows, dtype=np.int64).reshape(len(rows), len(self.lines) + 1)
        amounts = self._settings @ table[:, :-1].T
        possible = np.flatnonzero((amounts >= table[:, -1]).all(axis=1))
        kind = np.int64 if sum(prices) < 2**62 else object
        cost = self._settings[possible, : len(prices)].astype(kind) @ np.array(prices, dtype=kind)
        cheapest_first = np.argsort(cost, kind="stable")
        keys = np.hstack(
            (self._modes[possible], amounts[possible], np.zeros((len(possible), 1), dtype=np.int64))
        )
        chosen = cheapest_first[np.unique(keys[cheapest_first], axis=0, return_index=True)[1]]
        settings = possible[chosen]
        return Choices(
            self._modes[settings], amounts[settings], cost[chosen].astype(object), self._settings[settings]
        )
