"""The replacement problem in the master's terms: its variables, its linking rows and its heuristic.

The vector y holds the master's own variables, and then those of each block. A variable that
several blocks need has a copy in each. One of them, or the master, is its owner and bears its cost.
The variables of intervals are many, so the vector holds only those that a side row or a cut names.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from decomposition.branch_and_price.problem import Block, Column, Decomposition, Selection, Variables
from decomposition.replacement.blocks import Part, PartPricer
from decomposition.replacement.completion import Completion
from polytope.model.access import implications
from polytope.model.formulation import Formulation, side_rows_in
from polytope.model.inequality import Inequality
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.clock import Clock
from polytope.runtime.loading import load
from polytope.runtime.tolerances import INTEGRALITY
from polytope.solvers.linear import sparse_rows

if TYPE_CHECKING:
    from scipy.sparse import csc_array


class Layout:
    """An instance as a `Decomposition`. Each of its variables has one owner: a block, or the master."""

    def __init__(
        self,
        whole: Formulation,
        parts: list[Part],
        cost: Floats,
        pricer: str,
        cuts: Iterable[Inequality] = (),
    ) -> None:
        self._whole = whole
        self._parts = parts
        self._cost = cost
        self._access_rows, self._side_rows = _access_and_side_rows(whole)
        self.linked: Flags = np.arange(whole.size) < whole.grid.size
        """For each column of the whole model, whether y holds it."""
        self.linked[whole.matrix[self._side_rows].indices] = True
        self.linked[[whole.column(name) for name in {name for cut in cuts for name in cut.terms}]] = True
        by_oracle = pricer == "oracle"
        self._pricers = [
            PartPricer(
                part.formulation, cost[part.columns] * part.owned, self.linked[part.columns], by_oracle
            )
            for part in parts
        ]
        owned_by_blocks = np.concatenate([part.columns[part.owned] for part in parts])
        self._master_columns = np.delete(np.arange(whole.size), owned_by_blocks)
        """The columns of the whole model that the master owns."""
        columns = np.concatenate([self._master_columns, *(part.columns for part in parts)])
        owned = np.concatenate([np.ones(len(self._master_columns), dtype=bool), *(p.owned for p in parts)])
        self._columns = columns[self.linked[columns]]
        """For each entry of y, its column in the whole model."""
        self._owned = owned[self.linked[columns]]
        """For each entry of y, whether it is the owner and no copy."""
        self.position = np.zeros(whole.size, dtype=int)
        """Where in the master's y the owner of each `linked` variable is."""
        self.position[self._columns[self._owned]] = np.flatnonzero(self._owned)
        self._completion = Completion(whole, cost)
        self._tried_gates: set[bytes] = set()
        self._gates = np.array([whole.gate(c) for c in whole.instance.components])

    def values(self, y: Floats) -> Floats:
        """One for each column of the whole model. Those that y does not hold are 0."""
        return np.where(self.linked, y[self.position], 0.0)

    def decomposition(self, **extras: Any) -> Decomposition:
        linking = self._linking_rows()
        priority = self._branching_priority()
        ends = np.cumsum([len(self._master_columns), *(pricer.linked.sum() for pricer in self._pricers)])
        master_cost = self._cost[self._master_columns]
        master = Variables(linking[:, : ends[0]], priority=priority[: ends[0]], cost=master_cost)
        blocks = [
            Block(pricer, Variables(linking[:, start:stop], priority=priority[start:stop]))
            for pricer, (start, stop) in zip(self._pricers, itertools.pairwise(ends), strict=True)
        ]
        rhs = np.zeros(linking.shape[0])
        rhs[: len(self._side_rows)] = self._whole.rhs[self._side_rows]
        return Decomposition(blocks, rhs, master, complete=self._complete, **extras)

    def _rows_across_blocks(self) -> Ints:
        """The side rows, and those of access that no block holds whole. A life's or a flow's lie within a block."""
        access = self._whole.matrix[self._access_rows]
        row_sizes = np.diff(access.indptr)
        within_a_block = np.zeros(len(row_sizes), dtype=bool)
        for part in self._parts:
            within_a_block |= abs(access[:, part.columns]).sum(axis=1) == row_sizes
        return np.concatenate((self._side_rows, self._access_rows[~within_a_block]))

    def linking_duals(self, row_duals: Floats) -> Floats:
        """From the duals of the whole model's rows. A copy of a gate takes those of its block's rows x <= gate."""
        of_links = row_duals[self._access_rows]  # The rows x <= gate come first, in the order of the x.
        of_copies = [
            of_links[part.columns[part.formulation.x]].sum(axis=0)
            for part in self._parts
            if not part.owned.all()
        ]
        return np.maximum(0, np.concatenate([row_duals[self._rows_across_blocks()], *of_copies]))

    def _linking_rows(self) -> "csc_array":
        """The rows across blocks, and copy <= owner."""
        across_blocks = self._whole.matrix[self._rows_across_blocks()]
        on_owners = across_blocks[:, self._columns].multiply(self._owned[None])
        copies = (
            {int(j): -1.0, int(self.position[self._columns[j]]): 1.0} for j in np.flatnonzero(~self._owned)
        )
        return load("scipy.sparse").vstack([on_owners, sparse_rows(copies, len(self._columns))], format="csc")

    def _branching_priority(self) -> Ints:
        """2 for a component's gate, 1 for any other z, m or v, and 0 for the rest and for copies.

        Friberg branches on the modules. Once all gates are whole, the rest mostly is.
        """
        is_gate = np.isin(self._columns, self._gates)
        is_access = (self._columns >= self._whole.x.size) & (self._columns < self._whole.grid.size)
        return self._owned * (is_gate.astype(int) + is_access)

    def selection(self, point: Ints) -> Selection:
        """A copy of a gate is open only where its own block needs that."""
        columns = []
        for part, pricer in zip(self._parts, self._pricers, strict=True):
            local, own = point[part.columns], part.formulation
            if not part.owned.all():
                local[own.z] = local[own.x].any(axis=0)
            columns.append([pricer.column(local)])
        return Selection(point[self._master_columns].astype(float), columns)

    def point(self, selection: Selection) -> Ints:
        y = np.concatenate([selection.master, *(used[0].values for used in selection.columns)])
        return self._whole.point(self._whole.schedule(self.values(y)))

    def _complete(
        self, y: Floats, used: Sequence[Sequence[tuple[Column, float]]], _: Clock
    ) -> Iterator[Selection]:
        """Take the gates that the LP opens, or that the first block's columns do, and replace within them."""
        opened_at_all = self.values(y) > INTEGRALITY
        opened_mostly = self.values(y) > 0.5
        points = [opened_at_all, opened_mostly]
        for column, _weight in used[0]:
            point = opened_at_all.copy()
            point[self._parts[0].columns[self._pricers[0].linked]] = column.values > 0.5
            points.append(point)
        for point in points:
            is_open = point[self._gates]
            if is_open.tobytes() in self._tried_gates:
                continue
            self._tried_gates.add(is_open.tobytes())
            if (completed := self._completion.cheapest_within(is_open)) is not None:
                yield self.selection(completed)


def _access_and_side_rows(whole: Formulation) -> tuple[Ints, Ints]:
    """Their numbers. They follow each other, before the rows of the flows."""
    end = int(np.count_nonzero(~whole.equations))
    first_side_row = end - len(side_rows_in(whole))
    first = first_side_row - len(implications(whole.instance)) * whole.instance.horizon
    return np.arange(first, first_side_row), np.arange(first_side_row, end)
