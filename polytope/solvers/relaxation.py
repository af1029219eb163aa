"""An LP that is changed and solved again from its last basis, on HiGHS."""

import copy
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.children import Child
from polytope.runtime.clock import Clock
from polytope.solvers.isolation import call_isolated, new_solver_process
from polytope.solvers.linear import LinearModel, compact_model, inequality_rows
from polytope.solvers.warm_lp import INTERIOR, LpSolution, WarmLp

if TYPE_CHECKING:
    from scipy.sparse import csr_array

ISOLATED_LP_NONZEROS = 2_000_000
"""A larger LP lives in a child process: HiGHS takes about a second to load and scale it, and cannot be stopped."""
_ISOLATED_INTERIOR_NONZEROS = 300_000
"""The same for an LP that starts from the interior. Its presolve cannot be stopped for about half a second."""

SCALED_BOUND = 1e4
"""Costs are scaled to give a bound of about this size, far above the LP solver's absolute tolerances."""
_LARGEST_COST = 1e15
"""HiGHS takes 1e20 for infinite. A variable this expensive is 0 in the LP's optimum either way."""

Change = tuple[str, str, tuple[Any, ...]]
"""The arguments of `WarmLp.change`."""


class Relaxation:
    def __init__(self, model: LinearModel, simplex: str = "dual", *, from_the_interior: bool = False) -> None:
        """`from_the_interior`, the first solve is by the interior-point method, whose crossover leaves a basis."""
        isolated_nonzeros = _ISOLATED_INTERIOR_NONZEROS if from_the_interior else ISOLATED_LP_NONZEROS
        self._lp = WarmLp(model) if model.matrix.nnz < isolated_nonzeros else _IsolatedLp(model)
        self._simplex = simplex
        self._from_the_interior = from_the_interior

    def use_simplex(self, simplex: str) -> None:
        self._simplex = simplex

    def set_cost(self, cost: Floats) -> None:
        self._lp.change("changeColsCost", "costs", (len(cost), np.arange(len(cost), dtype=np.int32), cost))

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._lp.change("changeColsBounds", "bounds", (len(columns), columns.astype(np.int32), lower, upper))

    def add_rows(self, rows: "csr_array", rhs: Floats) -> None:
        sides = (rhs, np.full(len(rhs), math.inf))
        self._lp.change("addRows", "rows", (len(rhs), *sides, rows.nnz, rows.indptr, rows.indices, rows.data))

    def delete_rows(self, rows: Ints) -> None:
        self._lp.change("deleteRows", "rows", (len(rows), rows.astype(np.int32)))

    def set_row_ranges(self, lower: Floats, upper: Floats, first: int = 0) -> None:
        """For the rows from `first` on."""
        rows = np.arange(first, first + len(lower), dtype=np.int32)
        self._lp.change("changeRowsBounds", "right-hand sides", (len(rows), rows, lower, upper))

    def add_columns(self, cost: Floats, columns: Floats) -> None:
        """Variables that are at least 0. `columns` has a dense row for each."""
        owners, rows = np.nonzero(columns)
        starts = np.searchsorted(owners, np.arange(len(cost))).astype(np.int32)
        bounds = (np.zeros(len(cost)), np.full(len(cost), math.inf))
        entries = (len(rows), starts, rows.astype(np.int32), columns[owners, rows])
        self._lp.change("addCols", "columns", (len(cost), cost, *bounds, *entries))

    def delete_columns(self, columns: Ints) -> None:
        self._lp.change("deleteCols", "columns", (len(columns), columns.astype(np.int32)))

    def solve(self, clock: Clock) -> LpSolution:
        """Raises `Stopped` if the clock stops first or every algorithm fails, and `Unbounded` if the LP is so."""
        method = INTERIOR if self._from_the_interior else self._simplex
        self._from_the_interior = False
        return self._lp.solve(method, clock)


class _IsolatedLp:
    """A `WarmLp` in a child process. All changes are kept, so that a new child can follow one that was killed."""

    def __init__(self, model: LinearModel) -> None:
        self._model = model
        self._changes: list[Change] = []
        self._sent = 0
        self._child: Child | None = None

    def change(self, method: str, what: str, arguments: tuple[Any, ...]) -> None:
        self._changes.append((method, what, tuple(map(copy.copy, arguments))))

    def solve(self, simplex: str, clock: Clock) -> LpSolution:
        clock.raise_if_stopped()
        model = None
        if self._child is None or not self._child.usable:
            self._child, self._sent, model = new_solver_process(), 0, self._model
        arguments = (model, self._changes[self._sent :], simplex, clock)
        self._sent = len(self._changes)
        try:
            return call_isolated(_solve_in_child, arguments, clock, child=self._child)
        except BaseException:
            self._child.kill()  # It may have missed some of the changes.
            raise


_HELD: list[WarmLp] = []
"""In a child process, its one LP."""


def _solve_in_child(
    model: LinearModel | None, changes: list[Change], simplex: str, clock: Clock
) -> LpSolution:
    if model is not None:
        _HELD.append(WarmLp(model))
    for change in changes:
        _HELD[0].change(*change)
    return _HELD[0].solve(simplex, clock)


def scaled_costs(cost: Floats, unit: float) -> Floats:
    """The costs in this unit, capped at what the solver takes."""
    return np.minimum(cost / unit, _LARGEST_COST)


def lp_bound(
    formulation: Formulation,
    cuts: Iterable[Inequality],
    clock: Clock,
    size: float,
    scaled: float = SCALED_BOUND,
) -> float:
    """The optimum of the relaxation with these cuts. `size` is about how large it is, and the solver sees `scaled`."""
    unit = size / scaled or 1.0
    model = compact_model(formulation, clock=clock).with_rows(*inequality_rows(formulation, cuts))
    return Relaxation(replace(model, cost=scaled_costs(formulation.cost, unit))).solve(clock).value * unit
