"""The graph of the ages, with every arc listed, and least costs in it. It shares no logic with the prover's sweep."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from polytope.certificates.periodic_blocks import Owner, meets_constraints, switch_settings
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.model.variables import parse_variable
from polytope.runtime.arrays import Flags, Ints
from polytope.runtime.clock import Clock, paced
from polytope.runtime.errors import InputError, shown

_MOST_ARCS = 100_000
_MOST_LINES = 17
_MOST_COST = 2**55
"""These are the prover's limits, so that a file cannot ask for more."""
_INFINITE = 2**62

Prices = tuple[int, ...]
"""The coefficients of one step, in the order of `AgeGraph.lines`."""


def _settings(instance: Instance, lines: Sequence[Owner], clock: Clock) -> list[list[bool]]:
    """All that the variables of one step may take."""
    settings = []
    for on in switch_settings(instance, clock):
        free = [
            ("x", part.name)
            for part in instance.components
            if (("z", None) if part.module is None else ("m", part.module)) in on
        ]
        for flags in paced(clock, itertools.product((False, True), repeat=len(free))):
            ones = on.union(itertools.compress(free, flags))
            if meets_constraints(instance, ones):
                settings.append([line in ones for line in lines])
    return settings


class AgeGraph:
    """A state gives each component the number of steps that it can go without a replacement.

    States are numbered with the last component varying fastest. A *table* has the least cost to the end from each,
    less the least of these. It is infinite where no schedule passes. Tables are known by their place in `tables`.
    """

    def __init__(self, instance: Instance, clock: Clock) -> None:
        parts, self.clock = instance.components, clock
        self.lines: list[Owner] = [*(("x", part.name) for part in parts), ("z", None)]
        self.lines += [("m", module.name) for module in instance.modules]
        self.lines += [("v", activity.name) for activity in instance.activities]
        shape = [max(part.life, part.first_due) for part in parts]
        settings = _settings(instance, self.lines, clock) if len(self.lines) <= _MOST_LINES else None
        if settings is None or math.prod(shape) * max(len(settings), 1) > _MOST_ARCS:
            raise InputError("the instance has more ages and settings of one step than any sweep")
        self.settings: Ints = np.array(settings, np.int64).reshape(-1, len(self.lines))
        numbers = {state: number for number, state in enumerate(itertools.product(*map(range, shape)))}
        first = tuple(part.first_due - 1 for part in parts)
        reached, queue, arcs = {first}, [first], []
        for state in paced(clock, queue):
            for index, setting in enumerate(settings):
                choices = zip(parts, setting, state, strict=False)
                head = tuple(part.life - 1 if is_new else left - 1 for part, is_new, left in choices)
                if head in numbers:
                    arcs.append((numbers[state], index, numbers[head]))
                    if head not in reached:
                        reached.add(head)
                        queue.append(head)
        self.first = numbers[first]
        self.tails, self.choices, self.heads = np.array(arcs, np.int64).reshape(-1, 3).T
        """For each arc: the state that it leaves, the number of its setting, and the state that it enters."""
        self.tables: list[Ints] = []
        self._places: dict[bytes, int] = {}
        self._steps: dict[tuple[Prices, int], tuple[int, int, Flags]] = {}
        last = np.full(len(numbers), _INFINITE)
        for state in reached:
            if all(left >= part.final_life - 1 for part, left in zip(parts, state, strict=True)):
                last[numbers[state]] = 0
        self.last = self._place_of(last)
        """The table after the last step."""
        self.nothing: Prices = (0,) * len(self.lines)

    def _place_of(self, table: Ints) -> int:
        place = self._places.setdefault(table.tobytes(), len(self.tables))
        if place == len(self.tables):
            self.tables.append(table)
        return place

    def prices(self, inequality: Inequality, first: int, last: int) -> list[Prices]:
        """Of the steps first..last, which must hold all its terms."""
        rows = [[0] * len(self.lines) for _ in range(first, last + 1)]
        for name, a in inequality.terms.items():
            letter, owner, step = parse_variable(name)
            if (letter, owner) not in self.lines or not first <= step <= last:
                raise InputError(f"there is no variable {shown(name)} in the steps {first} to {last}")
            rows[step - first][self.lines.index((letter, owner))] = a
        return list(map(tuple, rows))

    def back(self, prices: Prices, after: int) -> tuple[int, int, Flags]:
        """The table before a step, what was taken off it, and the arcs that give its finite entries."""
        if (prices, after) not in self._steps:
            self.clock.raise_if_stopped()
            later = self.tables[after]
            if max(sum(map(abs, prices)), later[later != _INFINITE].max(initial=0)) > _MOST_COST:
                raise InputError("the coefficients are larger than those of any sweep")
            is_open = later[self.heads] != _INFINITE
            costs = later[self.heads] + (self.settings @ np.array(prices))[self.choices]
            table = np.full(len(later), _INFINITE)
            np.minimum.at(table, self.tails[is_open], costs[is_open])
            is_tight = is_open & (costs == table[self.tails])
            least = int(table.min()) if is_open.any() else 0
            table[table != _INFINITE] -= least
            self._steps[prices, after] = self._place_of(table), least, is_tight
        return self._steps[prices, after]

    def values(self, table: int) -> tuple[int | None, ...]:
        return tuple(None if cost == _INFINITE else cost for cost in self.tables[table].tolist())

    def at_first(self, table: int) -> int | None:
        cost = int(self.tables[table][self.first])
        return None if cost == _INFINITE else cost

    def least(self, steps: Sequence[Prices]) -> tuple[int | None, list[int]]:
        """The least cost of a whole horizon, or None without a schedule. Then the table after each step."""
        tables, paid = [self.last], 0
        for prices in paced(self.clock, reversed(steps)):
            table, taken, _ = self.back(prices, tables[-1])
            tables.append(table)
            paid += taken
        rest = self.at_first(tables.pop())
        return None if rest is None else paid + rest, tables[::-1]

    def cheapest_arcs(self, states: Sequence[int] | Ints, prices: Prices, after: int) -> Ints:
        """The numbers of those that start a cheapest path from one of the states."""
        is_source = np.zeros(len(self.tables[0]), bool)
        is_source[list(states)] = True
        return (self.back(prices, after)[2] & is_source[self.tails]).nonzero()[0]

    def spread(self, steps: Sequence[Prices], forms: Sequence[Sequence[Prices]]) -> tuple[Ints, Ints]:
        """The values of the forms at one cheapest schedule, and a matrix whose rank is the dimension of all such values.

        One path to each state is followed. Any other arc into the state gives a difference between two schedules.
        """
        states, values = np.array([self.first]), np.zeros((1, len(forms)), object)
        squares = np.zeros((len(forms), len(forms)), object)
        for step, after in paced(self.clock, enumerate(self.least(steps)[1])):
            arcs = self.cheapest_arcs(states, steps[step], after)
            added = self.settings @ np.array([form[step] for form in forms], object).T
            reached = values[np.searchsorted(states, self.tails[arcs])] + added[self.choices[arcs]]
            states, followed, place = np.unique(self.heads[arcs], return_index=True, return_inverse=True)
            values = reached[followed]
            squares += (reached - values[place]).T @ (reached - values[place])
        return values[0], squares + (values - values[0]).T @ (values - values[0])
