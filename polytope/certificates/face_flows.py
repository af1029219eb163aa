"""The dimension of a face from its directions, where the prover's sweep counts its equations.

A direction of the face is a signed sum of its paths in which the weights add up to 0. Call it *silent* up to a step if
all its variables until then are 0. What it then leaves in each state is its *balance*. The dimension of the face is the
sum, over the steps, of the rank that the directions which were silent so far have at that step.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from polytope.certificates.age_graph import AgeGraph, Prices
from polytope.certificates.echelon import Echelon, SparseRow
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import paced
from polytope.runtime.progress import SILENT, Reporter

Row = tuple[tuple[int, int], ...]
"""Columns with their nonzero entries."""


class Balances(NamedTuple):
    """The states on the face's paths between two steps, and the one reduced basis of the balances there."""

    states: tuple[int, ...]
    basis: tuple[Row, ...]


class Measures(NamedTuple):
    """Of an inequality in one polytope, with the conventions of `Face`."""

    minimum: int | None
    dimension: int | None
    polytope_dimension: int

    @property
    def is_facet(self) -> bool:
        return self.dimension is not None and 0 <= self.dimension == self.polytope_dimension - 1


class FaceFlows:
    """`Balances` are known by their place in `balances`. Place 0 has those before step 1."""

    def __init__(self, graph: AgeGraph) -> None:
        self.graph = graph
        self.balances = [Balances((graph.first,), ())]
        self._places = {self.balances[0]: 0}
        self._steps: dict[tuple[int, Prices, int], tuple[int, int]] = {}
        self._by_arcs: dict[tuple[int, bytes], tuple[int, int]] = {}
        self._first_line = len(graph.tables[0])
        """In a row, the columns of the lines come after those of the states."""

    def forward(self, place: int, prices: Prices, after: int) -> tuple[int, int]:
        """The balances after a step, and the dimensions that the step adds. `after` is the table after it."""
        if (place, prices, after) not in self._steps:
            arcs = self.graph.cheapest_arcs(self.balances[place].states, prices, after)
            key = place, arcs.tobytes()
            if key not in self._by_arcs:
                self._by_arcs[key] = self._through(self.balances[place], arcs)
            self._steps[place, prices, after] = self._by_arcs[key]
        return self._steps[place, prices, after]

    def _through(self, before: Balances, arcs: Ints) -> tuple[int, int]:
        directions, silent = Echelon(self.graph.clock), Echelon(self.graph.clock)
        for row in self._directions(before, arcs):
            directions.add(dict(row))
        for basic in directions.rows():  # In this order, each loses the pivots of all others.
            if max(basic) < self._first_line:
                silent.add(basic)
        states = tuple(np.unique(self.graph.heads[arcs]).tolist())
        after = Balances(states, tuple(map(_primitive, silent.rows())))
        if self._places.setdefault(after, len(self.balances)) == len(self.balances):
            self.balances.append(after)
        return self._places[after], directions.rank - silent.rank

    def _directions(self, before: Balances, arcs: Ints) -> Iterator[Row]:
        """They span what the directions that were silent so far do at this step: their variables, and their balance.

        An arc counts only by its *effect*, which is its setting and its head. Two effects differ by a direction if arcs
        from one state have them. So one effect stands for all that are connected in this way.
        """
        graph, count = self.graph, len(self.graph.settings)
        effects, effect_of = np.unique(graph.heads[arcs] * count + graph.choices[arcs], return_inverse=True)
        tails = len(effects) + np.searchsorted(before.states, graph.tails[arcs])
        size = len(effects) + len(before.states)
        links = coo_array((np.ones(len(arcs), bool), (effect_of, tails)), shape=(size, size))
        classes = connected_components(links, directed=False)[1].tolist()
        standing_for: dict[int, int] = {}
        for effect, kind in zip(effects.tolist(), classes, strict=False):
            if standing_for.setdefault(kind, effect) != effect:
                yield self._sum([(effect, 1), (standing_for[kind], -1)])
        class_of = dict(zip(before.states, classes[len(effects) :], strict=True))
        sent = (self._sum([(standing_for[class_of[state]], a) for state, a in row]) for row in before.basis)
        yield from dict.fromkeys(sent)

    def _sum(self, effects: Sequence[tuple[int, int]]) -> Row:
        total: Counter[int] = Counter()
        for effect, weight in effects:
            head, setting = divmod(effect, len(self.graph.settings))
            total[head] += weight
            for line in np.flatnonzero(self.graph.settings[setting]).tolist():
                total[self._first_line + line] += weight
        return tuple((column, a) for column, a in total.items() if a)

    def _dimension(self, steps: Sequence[Prices], tables: Sequence[int], report: Reporter) -> int:
        place = dimension = 0
        for prices, after in paced(self.graph.clock, zip(steps, tables, strict=True)):
            place, added = self.forward(place, prices, after)
            dimension += added
            report("checking the dimension", dimension_so_far=dimension)
        return dimension

    def measures(self, steps: Sequence[Prices], rhs: int, report: Reporter = SILENT) -> Measures:
        """`steps` has the coefficients of a whole horizon."""
        minimum, tables = self.graph.least(steps)
        if minimum is None:
            return Measures(None, -1, -1)
        blank = [self.graph.nothing] * len(steps)
        whole = self._dimension(blank, self.graph.least(blank)[1], report)
        if minimum != rhs:
            return Measures(minimum, -1 if minimum > rhs else None, whole)
        return Measures(minimum, self._dimension(steps, tables, report), whole)


def _primitive(row: SparseRow) -> Row:
    divisor = math.gcd(*row.values()) * (1 if row[max(row)] > 0 else -1)
    return tuple((column, row[column] // divisor) for column in sorted(row))
