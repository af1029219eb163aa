"""The model's rows and columns, divided between the master and the subproblems."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from decomposition.benders.interface import Subproblem
from decomposition.benders.intervals import PathSubproblem
from decomposition.benders.linear import LinearSubproblem
from decomposition.benders.subproblem import MasterView, WindowSubproblem
from polytope.model.formulation import Formulation, build_rows, column_of, interval_columns
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.model.separable_rows import split_rows
from polytope.model.transforms import without_constraints
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError, shown
from polytope.runtime.loading import load
from polytope.solvers.linear import LinearModel, inequality_rows, row_arrays
from polytope.solvers.weakening import for_mip

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MASTER = -1


def refuse_rule(instance: Instance, rule: str) -> None:
    """If some subproblem is not of the kind that the rule solves."""
    for row in split_rows(instance) if rule in ("greedy", "path") else ():
        if any(variable.letter in "xy" for variable in row.terms):
            raise InputError(
                f"the constraint {shown(row.constraint)} is a row of a subproblem, "
                f"which the rule {rule} cannot keep; use lp or auto"
            )
    for part in instance.components if rule == "greedy" else ():
        if part.interval_cost is not None:
            raise InputError(
                f"{shown(part.name)} has an interval cost, so no greedy rule applies; use path, lp or auto"
            )


class Division:
    """The instance must be separable, and `cuts` valid. Raises `Stopped` if the clock stops first.

    The rows are the bare model's, then the side rows, and then the cuts.
    """

    def __init__(self, formulation: Formulation, cuts: Sequence[Inequality], clock: Clock) -> None:
        instance = formulation.instance
        self.formulation, self._clock = formulation, clock
        self.binaries = slice(formulation.x.size, formulation.grid.size)
        """The columns of z, m and v."""
        self.gates = [formulation.gate(part) - self.binaries.start for part in instance.components]
        """For each component, the master's variables that allow it to be replaced, step by step."""
        self._flows = {y.name: y for y in interval_columns(formulation)}
        self.columns: list[Ints] = [
            np.r_[x, self._flows[part.name].columns] if part.name in self._flows else x
            for part, x in zip(instance.components, formulation.x, strict=True)
        ]
        """For each component, those of its x and its y."""

        bare = Formulation(without_constraints(instance)) if instance.constraints else formulation
        self._matrix, self._rhs = build_rows(bare, clock)
        self._first_side_row, self._equations = len(self._rhs), np.flatnonzero(bare.equations)
        side_rows = [
            ({column_of(formulation, variable): float(a) for variable, a in row.terms.items()}, row.rhs)
            for row in split_rows(instance)
        ]
        self._append(*row_arrays(side_rows, formulation.size))
        self._first_cut = len(self._rhs)
        self._append(*inequality_rows(formulation, (for_mip(cut) for cut in cuts if cut.terms)))

        owner = np.full(formulation.size, _MASTER)
        for i, columns in enumerate(self.columns):
            owner[columns] = i
        # A row's columns rise, so any x come first and any y last.
        first, last = (
            self._matrix.indices[k] for k in (self._matrix.indptr[:-1], self._matrix.indptr[1:] - 1)
        )
        self._owner = np.maximum(owner[first], owner[last])
        """Of each row. For a cut, it is one of its components."""

    def _append(self, matrix: "csr_array", rhs: Floats) -> None:
        if len(rhs):
            self._matrix = load("scipy.sparse").vstack([self._matrix, matrix.sorted_indices()], format="csr")
            self._rhs = np.append(self._rhs, rhs)

    def master_rows(self) -> tuple["csr_array", Floats]:
        """Those in z, m and v alone. Their coefficients are whole."""
        rows = np.flatnonzero(self._owner == _MASTER)
        return self._matrix[rows][:, self.binaries], self._rhs[rows].astype(float)

    def is_met_by(self, point: Ints) -> bool:
        """Whether a schedule of the bare instance meets the side rows."""
        rows = slice(self._first_side_row, self._first_cut)
        return bool((self._matrix[rows] @ point >= self._rhs[rows]).all())

    def subproblems(self, cost: Floats, rule: str) -> Iterator[Subproblem]:
        """One for each component, without the cuts. At whole z these change nothing, since they are valid."""
        instance, owner = self.formulation.instance, self._owner[: self._first_cut]
        with_side_rows = set(owner[self._first_side_row :].tolist())
        for i, (part, columns, gate) in enumerate(
            zip(instance.components, self.columns, self.gates, strict=True)
        ):
            if i not in with_side_rows and part.name not in self._flows:
                view = MasterView(replace(part, cost=cost[columns].tolist()), instance.horizon, rule)
                yield WindowSubproblem(view, gate)
                continue
            lp = self._linear(np.flatnonzero(owner == i), columns, cost)
            needs_lp = i in with_side_rows or rule == "lp"
            yield lp if needs_lp else PathSubproblem(self._flows[part.name], cost, gate, lp)

    def joint_subproblem(self, cost: Floats) -> LinearSubproblem | None:
        """All components in one LP, with the cuts that link them. None if no cut has an x or a y."""
        if (self._owner[self._first_cut :] == _MASTER).all():
            return None
        return self._linear(np.flatnonzero(self._owner != _MASTER), np.concatenate(self.columns), cost)

    def _linear(self, rows: Ints, columns: Ints, cost: Floats) -> LinearSubproblem:
        matrix, size = self._matrix[rows].astype(float), len(columns)
        model = LinearModel(
            cost=cost[columns],
            matrix=matrix[:, columns],
            rhs=self._rhs[rows].astype(float),
            lower=np.zeros(size),
            upper=np.full(size, np.inf),  # A bound of 1 would take the duals that belong to x <= gate.
            integer=np.zeros(size, dtype=bool),
            equations=np.flatnonzero(np.isin(rows, self._equations)),
        )
        of_master = matrix[:, self.binaries]
        soft = (rows >= self._first_side_row) | (np.diff(of_master.indptr) > 0)
        return LinearSubproblem(model, of_master, soft, self._clock)
