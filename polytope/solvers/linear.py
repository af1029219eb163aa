"""A mixed-integer linear model as arrays, and what a solver says of it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from polytope.model.formulation import BATCH_ENTRIES, Formulation, build_rows
from polytope.model.inequality import Inequality
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.clock import Clock
from polytope.runtime.loading import load
from polytope.runtime.sparse import row_entries
from polytope.runtime.stops import StoppedBy
from polytope.solvers.weakening import for_lp

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Row = tuple[dict[int, float], float]
"""Coefficients by column, and a right-hand side."""


@dataclass(frozen=True)
class LinearModel:
    """min cost . y  subject to  matrix y >= rhs,  lower <= y <= upper,  y[integer] whole.

    The rows whose numbers are in `equations` hold with equality, so their duals may have either sign.
    """

    cost: Floats
    matrix: "csr_array"
    rhs: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    equations: Ints = field(default_factory=lambda: np.zeros(0, dtype=int))

    @property
    def is_equation(self) -> Flags:
        """For each row."""
        flags = np.zeros(len(self.rhs), dtype=bool)
        flags[self.equations] = True
        return flags

    def with_rows(self, matrix: "csr_array", rhs: Floats) -> "LinearModel":
        if not len(rhs):
            return self
        stacked = load("scipy.sparse").vstack([self.matrix, matrix], format="csr")
        return replace(self, matrix=stacked, rhs=np.concatenate((self.rhs, rhs)))

    def with_integers(self, cost: Floats, upper: Sequence[int] | int = 1) -> "LinearModel":
        """With more variables, whole and from 0, which no row involves yet."""
        count, columns = len(cost), sparse_rows([{}] * len(self.rhs), len(cost))
        return LinearModel(
            np.append(self.cost, cost),
            load("scipy.sparse").hstack([self.matrix, columns], format="csr"),
            self.rhs,
            np.append(self.lower, np.zeros(count)),
            np.append(self.upper, np.broadcast_to(upper, count)),
            np.append(self.integer, np.ones(count, dtype=bool)),
            self.equations,
        )

    def with_counts(self, groups: Sequence[Ints], most: Sequence[int] | None = None) -> "LinearModel":
        """With an integer variable for the sum of each group of columns. It is at most `most`, or the group's size."""
        count, size = len(groups), len(self.cost)
        sparse = load("scipy.sparse")
        sums = sparse_rows(
            (dict.fromkeys(g.tolist(), 1.0) | {size + k: -1.0} for k, g in enumerate(groups)), size + count
        )
        wider = self.with_integers(np.zeros(count), most or [len(group) for group in groups])
        return wider.with_rows(sparse.vstack([sums, -sums]), np.zeros(2 * count))

    def rows(self) -> Iterable[tuple[list[int], list[float], float, bool]]:
        """The columns, the coefficients and the right-hand side of each row, and whether it is an equation."""
        for row, (rhs, is_equation) in enumerate(
            zip(self.rhs.tolist(), self.is_equation.tolist(), strict=True)
        ):
            columns, coefficients = row_entries(self.matrix, row)
            yield columns, coefficients, rhs, is_equation


@dataclass(frozen=True)
class MipOutcome:
    point: Floats | None
    bound: float
    """Infinite if the model is proved infeasible."""
    nodes: int = 0
    stopped_by: StoppedBy = "completed"
    """Why the solver ended before it closed the gap: a limit, or `precision` for numerical failure."""


def sparse_rows(rows: Iterable[Mapping[int, float]], columns: int) -> "csr_array":
    """The matrix with these {column: coefficient} rows."""
    listed = list(rows)
    starts = np.cumsum([0, *map(len, listed)], dtype=np.int32)
    indices = np.array([j for row in listed for j in row], dtype=np.int32)
    values = np.array([a for row in listed for a in row.values()], dtype=float)
    return load("scipy.sparse").csr_array((values, indices, starts), shape=(len(listed), columns))


def row_arrays(rows: Sequence[Row], columns: int) -> tuple["csr_array", Floats]:
    return sparse_rows((terms for terms, _ in rows), columns), np.array([rhs for _, rhs in rows], dtype=float)


def inequality_rows(
    formulation: Formulation, inequalities: Iterable[Inequality]
) -> tuple["csr_array", Floats]:
    """Rows for an LP. One with large coefficients is scaled down, as `for_lp` says."""
    rows: list[Row] = [
        ({formulation.column(name): a for name, a in terms.items()}, rhs)
        for terms, rhs in map(for_lp, inequalities)
    ]
    return row_arrays(rows, formulation.size)


def compact_model(
    formulation: Formulation, cuts: Iterable[Inequality] = (), clock: Clock | None = None
) -> LinearModel:
    """Cuts for a MIP solver must have passed `for_mip`. Raises `Stopped` if the clock stops first."""
    size, (own, own_rhs) = formulation.size, build_rows(formulation, clock)
    more, more_rhs = inequality_rows(formulation, cuts)
    starts = np.append(own.indptr, own.nnz + more.indptr[1:])
    columns, values = np.empty(starts[-1], dtype=np.int32), np.empty(starts[-1])
    for first in range(0, own.nnz, BATCH_ENTRIES):
        if clock is not None:
            clock.raise_if_stopped()
        batch = slice(first, min(first + BATCH_ENTRIES, own.nnz))
        columns[batch], values[batch] = own.indices[batch], own.data[batch]
    columns[own.nnz :], values[own.nnz :] = more.indices, more.data
    matrix = load("scipy.sparse").csr_array((values, columns, starts), shape=(len(starts) - 1, size))
    rhs = np.append(own_rhs, more_rhs)
    integer = (
        np.arange(size) < formulation.grid.size
    )  # Whole x leave one path for a flow, so its y are whole.
    equations = np.flatnonzero(formulation.equations)
    return LinearModel(formulation.cost, matrix, rhs, np.zeros(size), np.ones(size), integer, equations)
