"""An LP that is changed and solved again from its last basis, on HiGHS."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock
from polytope.runtime.errors import VerificationError
from polytope.solvers.highs import new_highs
from polytope.solvers.linear import LinearModel, compact_model

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_SLICE = 0.5
"""Seconds between two looks at the clock."""
_DECIDED = ("kOptimal", "kModelEmpty", "kInfeasible")
_REMEDIES: tuple[dict[str, object], ...] = ({"simplex_strategy": 1}, {"presolve": "on"}, {"solver": "ipm"})
"""What to try from a cold start, in turn, when HiGHS runs into numerical trouble."""
_STRATEGIES = {"dual": 1, "primal": 4}


@dataclass(frozen=True)
class LpSolution:
    """`value` is infinite if the LP is infeasible."""

    value: float
    point: Floats
    duals: Floats


class Relaxation:
    def __init__(self, model: LinearModel, simplex: str = "dual") -> None:
        self._highs = new_highs(model, relaxed=True)
        self._highs.setOptionValue("presolve", "off")
        self.use_simplex(simplex)

    def use_simplex(self, simplex: str) -> None:
        self._highs.setOptionValue("simplex_strategy", _STRATEGIES[simplex])

    def set_cost(self, cost: Floats) -> None:
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def add_rows(self, rows: "csr_array", rhs: Floats) -> None:
        self._highs.addRows(
            len(rhs), rhs, np.full(len(rhs), math.inf), rows.nnz, rows.indptr, rows.indices, rows.data
        )

    def delete_rows(self, rows: Ints) -> None:
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def set_row_ranges(self, lower: Floats, upper: Floats) -> None:
        """For the first rows."""
        self._highs.changeRowsBounds(len(lower), np.arange(len(lower), dtype=np.int32), lower, upper)

    def add_columns(self, cost: Floats, columns: Floats) -> None:
        """Variables that are at least 0. `columns` has a dense row for each."""
        owners, rows = np.nonzero(columns)
        starts = np.searchsorted(owners, np.arange(len(cost))).astype(np.int32)
        bounds = (np.zeros(len(cost)), np.full(len(cost), math.inf))
        self._highs.addCols(
            len(cost), cost, *bounds, len(rows), starts, rows.astype(np.int32), columns[owners, rows]
        )

    def delete_columns(self, columns: Ints) -> None:
        self._highs.deleteCols(len(columns), columns.astype(np.int32))

    def solve(self, clock: Clock) -> LpSolution:
        """Raises `Stopped` if the clock stops first."""
        highs, status = self._highs, self._run(clock)
        for remedy in _REMEDIES:
            if status in _DECIDED:
                break
            usual = {name: highs.getOptionValue(name)[1] for name in remedy}
            self._set(remedy)
            highs.clearSolver()
            status = self._run(clock)
            self._set(usual)
        if status not in _DECIDED:
            raise VerificationError(f"HiGHS could not solve an LP: {status}")
        solution = highs.getSolution()
        value = math.inf if status == "kInfeasible" else highs.getObjectiveValue()
        return LpSolution(value, np.array(solution.col_value), np.array(solution.row_dual))

    def _set(self, options: Mapping[str, object]) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def _run(self, clock: Clock) -> str:
        highs, seconds, status = self._highs, _SLICE, "kTimeLimit"
        while status == "kTimeLimit":
            clock.raise_if_stopped()
            highs.setOptionValue("time_limit", highs.getRunTime() + min(seconds, clock.remaining))
            highs.run()
            status, seconds = highs.getModelStatus().name, 1.5 * seconds
        return status


def lp_bound(formulation: Formulation, cuts: Iterable[Inequality], clock: Clock, size: float) -> float:
    """The optimum of the relaxation with these cuts. `size` is about how large it is."""
    unit = size / 1e4 or 1.0
    model = replace(compact_model(formulation, cuts), cost=np.minimum(formulation.cost / unit, 1e15))
    return Relaxation(model).solve(clock).value * unit
