"""The dimension of a face from its directions, where the prover's sweep counts its equations.

A direction of the face is a signed sum of its paths in which the weights add up to 0. Call it *silent* up to a step if
all its variables until then are 0. What it then leaves in each state is its *balance*. The dimension of the face is the
sum, over the steps, of the rank that the directions which were silent so far have at that step.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from polytope.certificates.age_graph import AgeGraph, Prices
from polytope.certificates.echelon import Echelon, SparseRow
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import paced
from polytope.runtime.progress import SILENT, Reporter

Row = tuple[tuple[int, int], ...]
"""Columns with their nonzero entries."""
Effect = tuple[int, int]


class Balances(NamedTuple):
    """The states on the face's paths between two steps, and the one reduced basis of the balances there."""

    states: tuple[int, ...]
    basis: tuple[Row, ...]


class _Layer(NamedTuple):
    """The tight arcs of one step."""

    heads: tuple[int, ...]
    effects: dict[int, Effect]
    """For each state before the step, the effect that stands for its arcs."""
    differences: list[SparseRow]
    """A basis of the directions that begin at this step."""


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
        self._layers: dict[bytes, _Layer] = {}
        self._by_arcs: dict[tuple[int, bytes], tuple[int, int]] = {}
        self._first_line = len(graph.tables[0])
        """In a row, the columns of the lines come after those of the states."""
        self._columns = [(self._first_line + np.flatnonzero(setting)).tolist() for setting in graph.settings]

    def forward(self, place: int, prices: Prices, after: int) -> tuple[int, int]:
        """The balances after a step, and the dimensions that the step adds. `after` is the table after it."""
        if (place, prices, after) not in self._steps:
            arcs = self.graph.cheapest_arcs(self.balances[place].states, prices, after)
            if (key := arcs.tobytes()) not in self._layers:
                self._layers[key] = self._layer(arcs)
            if (place, key) not in self._by_arcs:
                self._by_arcs[place, key] = self._through(self.balances[place], self._layers[key])
            self._steps[place, prices, after] = self._by_arcs[place, key]
        return self._steps[place, prices, after]

    def _layer(self, arcs: Ints) -> _Layer:
        """An arc counts only by its *effect*, which is its head and its setting.

        Two effects differ by a direction if arcs from one state have them. So one effect stands for all that are
        connected in this way.
        """
        graph = self.graph
        effects = list(zip(graph.heads[arcs].tolist(), graph.choices[arcs].tolist(), strict=True))
        connected, of_state = DisjointSet(effects), dict[int, Effect]()
        for tail, effect in zip(graph.tails[arcs].tolist(), effects, strict=True):
            connected.merge(of_state.setdefault(tail, effect), effect)
        differences = Echelon(graph.clock)
        for effect in connected:
            differences.add(self._sum([(effect, 1), (connected[effect], -1)]))
        heads = tuple(sorted({head for head, _ in effects}))
        return _Layer(
            heads, {state: connected[effect] for state, effect in of_state.items()}, differences.rows()
        )

    def _through(self, before: Balances, layer: _Layer) -> tuple[int, int]:
        """`directions` span what those that were silent so far do at this step: their variables, and their balance."""
        directions, silent = Echelon(self.graph.clock, layer.differences), Echelon(self.graph.clock)
        for row in before.basis:
            directions.add(self._sum((layer.effects[state], a) for state, a in row))
        for basic in directions.rows():  # In this order, each loses the pivots of all others.
            if max(basic) < self._first_line:
                silent.add(basic)
        after = Balances(layer.heads, tuple(map(_primitive, silent.rows())))
        if self._places.setdefault(after, len(self.balances)) == len(self.balances):
            self.balances.append(after)
        return self._places[after], directions.rank - silent.rank

    def _sum(self, effects: Iterable[tuple[Effect, int]]) -> SparseRow:
        total: SparseRow = {}
        for (head, setting), weight in effects:
            for column in (head, *self._columns[setting]):
                total[column] = total.get(column, 0) + weight
        return {column: a for column, a in total.items() if a}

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
