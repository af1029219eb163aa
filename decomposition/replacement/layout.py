"""The replacement problem in the master's terms: its variables, its linking rows and its heuristic.

The vector y holds the master's own variables, and then those of each block. A variable that
several blocks need has a copy in each. One of them, or the master, is its owner and bears its cost.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from decomposition.branch_and_price.problem import Block, Column, Decomposition, Selection, Variables
from decomposition.replacement.blocks import Part, PartPricer
from polytope.model.formulation import Formulation
from polytope.model.lives import deadlines
from polytope.model.schedule import complete_schedule
from polytope.oracle.paths import follow_plan
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.clock import Clock
from polytope.runtime.loading import load
from polytope.runtime.tolerances import INTEGRALITY
from polytope.solvers.linear import sparse_rows

if TYPE_CHECKING:
    from scipy.sparse import csc_array


class Layout:
    """An instance as a `Decomposition`. Each of its variables has one owner: a block, or the master."""

    def __init__(self, whole: Formulation, parts: list[Part], cost: Floats, pricer: str) -> None:
        self._whole = whole
        self._parts = parts
        self._cost = cost
        owned_by_blocks = np.concatenate([part.columns[part.owned] for part in parts])
        self._master_columns = np.delete(np.arange(whole.size), owned_by_blocks)
        """The columns of the whole model that the master owns."""
        self._columns = np.concatenate([self._master_columns, *(part.columns for part in parts)])
        """For each entry of y, its column in the whole model."""
        self._owned = np.concatenate(
            [np.ones(len(self._master_columns), dtype=bool), *(part.owned for part in parts)]
        )
        """For each entry of y, whether it is the owner and no copy."""
        self.position = np.empty(whole.size, dtype=int)
        """Where in the master's y each variable's owner is."""
        self.position[self._columns[self._owned]] = np.flatnonzero(self._owned)
        by_oracle = pricer == "oracle"
        self._pricers = [
            PartPricer(part.formulation, cost[part.columns] * part.owned, by_oracle) for part in parts
        ]
        self._due = deadlines(whole.instance)
        self._tried_gates: set[bytes] = set()
        self._gates = np.array([whole.gate(c) for c in whole.instance.components])

    def decomposition(self, **extras: Any) -> Decomposition:
        linking = self._linking_rows()
        priority = self._branching_priority()
        ends = np.cumsum([len(self._master_columns), *(len(part.columns) for part in self._parts)])
        master_cost = self._cost[self._master_columns]
        master = Variables(linking[:, : ends[0]], priority=priority[: ends[0]], cost=master_cost)
        blocks = [
            Block(pricer, Variables(linking[:, start:stop], priority=priority[start:stop]))
            for pricer, (start, stop) in zip(self._pricers, itertools.pairwise(ends), strict=True)
        ]
        return Decomposition(blocks, np.zeros(linking.shape[0]), master, complete=self._complete, **extras)

    def _rows_across_blocks(self) -> Ints:
        """The rows of the whole model that no block holds whole. A life's rows always lie within its block."""
        rows = np.flatnonzero(self._whole.rhs == 0)
        implications = self._whole.matrix[rows]
        row_sizes = np.diff(implications.indptr)
        within_a_block = np.zeros(len(rows), dtype=bool)
        for part in self._parts:
            within_a_block |= abs(implications[:, part.columns]).sum(axis=1) == row_sizes
        return rows[~within_a_block]

    def linking_duals(self, row_duals: Floats) -> Floats:
        """From the duals of the whole model's rows. A copy of a gate takes those of its block's rows x <= gate."""
        of_links = row_duals[self._whole.rhs == 0]  # These rows come first, in the order of the x.
        of_copies = [
            of_links[part.columns[part.formulation.x]].sum(axis=0)
            for part in self._parts
            if not part.owned.all()
        ]
        return np.maximum(0, np.concatenate([row_duals[self._rows_across_blocks()], *of_copies]))

    def _linking_rows(self) -> "csc_array":
        """The rows across blocks, and copy <= owner. All have a right-hand side of 0."""
        across_blocks = self._whole.matrix[self._rows_across_blocks()]
        on_owners = across_blocks[:, self._columns].multiply(self._owned[None])
        copies = (
            {int(j): -1.0, int(self.position[self._columns[j]]): 1.0} for j in np.flatnonzero(~self._owned)
        )
        return load("scipy.sparse").vstack([on_owners, sparse_rows(copies, len(self._columns))], format="csc")

    def _branching_priority(self) -> Ints:
        """2 for a component's gate, 1 for any other variable but x, and 0 for x and for copies.

        Friberg branches on the modules. Once all gates are whole, the rest mostly is.
        """
        is_gate = np.isin(self._columns, self._gates)
        is_not_x = self._columns >= self._whole.x.size
        return self._owned * (is_gate.astype(int) + is_not_x)

    def selection(self, point: Ints) -> Selection:
        """A copy of a gate is open only where its own block needs that."""
        columns = []
        for part, pricer in zip(self._parts, self._pricers, strict=True):
            local, own = point[part.columns], part.formulation
            if not part.owned.all():
                local[own.z] = local[own.x].any(axis=0)
            columns.append([pricer.column(local)])
        return Selection(point[self._master_columns].astype(float), columns)

    def point(self, selection: Selection) -> Floats:
        y = np.concatenate([selection.master, *(used[0].values for used in selection.columns)])
        return y[self.position]

    def _complete(
        self, y: Floats, used: Sequence[Sequence[tuple[Column, float]]], _: Clock
    ) -> Iterator[Selection]:
        """Take the gates that the LP opens, or that the first block's columns do, and replace within them."""
        opened_at_all = y[self.position] > INTEGRALITY
        opened_mostly = y[self.position] > 0.5
        points = [opened_at_all, opened_mostly]
        for column, _weight in used[0]:
            point = opened_at_all.copy()
            point[self._parts[0].columns] = column.values > 0.5
            points.append(point)
        for point in points:
            is_open = point[self._gates]
            if is_open.tobytes() in self._tried_gates:
                continue
            self._tried_gates.add(is_open.tobytes())
            if (selection := self._cheapest_within(is_open)) is not None:
                yield selection

    def _cheapest_within(self, is_open: Flags) -> Selection | None:
        """The cheapest replacements if component i may be replaced only where `is_open[i]`, if there are any."""
        instance = self._whole.instance
        price = np.where(is_open, self._cost[self._whole.x], np.inf)
        price_by_step = np.insert(price, 0, np.inf, axis=1)  # The oracle's steps start at an unused 0.
        # The prices already bar the closed gates, so all components get one gate that is always open.
        one_gate = np.ones(len(price), dtype=np.int64)
        always_open = np.ones(max(self._due.shape), dtype=np.int64)
        replaced, _used, component_costs = follow_plan(self._due, price_by_step, one_gate, always_open)
        if component_costs.sum() == math.inf:
            return None
        steps = {
            part.name: np.flatnonzero(x).tolist()
            for part, x in zip(instance.components, replaced, strict=True)
        }
        return self.selection(self._whole.point(complete_schedule(instance, steps)))
