"""The method `mip`: the full-space model on SCIP.

SCIP's tree runs on one thread. A second thread solves the same model with the lean settings that pricing uses.
The first to finish ends both, and the better bound and the better solution count.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from decomposition.branch_and_price.problem import Decomposition, Selection
from decomposition.branch_and_price.tree import DecompositionResult
from decomposition.nonconvex.pricing import lean_model
from decomposition.nonconvex.problem import Built
from decomposition.nonconvex.statement import Problem, Statement, statement_of, stopped_early
from polytope.runtime.clock import Clock
from polytope.runtime.errors import VerificationError
from polytope.runtime.loading import load
from polytope.runtime.progress import SILENT, Reporter, finite
from polytope.runtime.race import race, race_stopped_by
from polytope.runtime.sparse import row_terms
from polytope.runtime.stops import Stopped, StoppedBy
from polytope.runtime.tolerances import FEASIBILITY, NONLINEAR_OPTIMALITY
from polytope.solutions.optimality import decide
from polytope.solvers.scip import new_model, run_scip, scip_stopped_by


class _FullSpace:
    """Every copy of every block in one SCIP model. Building it raises `Stopped` if the clock stops."""

    def __init__(self, scip: Any, statement: Statement, clock: Clock) -> None:
        problem, total = statement.decomposition, load("pyscipopt").quicksum
        self.scip, own = scip, problem.parts[0]
        self._master = [
            self.scip.addVar(vtype="I" if whole else "C", lb=finite(low), ub=finite(high))
            for whole, low, high in zip(own.integer, own.lower, own.upper, strict=True)
        ]
        self._integer = own.integer
        self._copies: list[list[Built]] = []
        y = list(self._master)
        for build, block in zip(statement.builders, problem.blocks, strict=True):
            copies = []
            for _ in range(block.count):
                clock.raise_if_stopped()
                copies.append(Built.into(self.scip, build))
            self._copies.append(copies)
            y += map(total, zip(*(copy.linking for copy in copies), strict=True))
        matrix = load("scipy.sparse").hstack([part.linking for part in problem.parts], format="csr")
        for row, rhs in enumerate(problem.rhs.tolist()):
            terms = row_terms(matrix, row).items()
            self.scip.addCons(total(a * y[j] for j, a in terms) >= rhs)
        costs = [cost * variable for cost, variable in zip(own.cost.tolist(), self._master, strict=True)]
        self.scip.setObjective(total([*costs, *(copy.cost for copies in self._copies for copy in copies)]))

    def error(self) -> float:
        if not self.scip.getNSols():
            return 0.0
        return sum(copy.error(self.scip.getBestSol()) for copies in self._copies for copy in copies)

    def selection(self) -> Selection | None:
        if not self.scip.getNSols():
            return None
        best = self.scip.getBestSol()
        master = np.array([best[variable] for variable in self._master], dtype=float)
        columns = [[copy.column(self.scip, best) for copy in copies] for copies in self._copies]
        return Selection(np.where(self._integer, np.rint(master), master), columns)


def _largest_shortfall(problem: Decomposition) -> float:
    """What SCIP's tolerance allows a linking row to miss by, once the integers are rounded."""
    reach = np.abs(problem.rhs) + sum(abs(part.linking).sum(axis=1) for part in problem.parts)
    return 10 * FEASIBILITY * float(reach.max(initial=1))


class _Run(NamedTuple):
    selection: Selection | None
    bound: float
    nodes: int
    stopped_by: StoppedBy


def _run(scip: Any, statement: Statement, clock: Clock, report: Reporter) -> _Run:
    try:
        model = _FullSpace(scip, statement, clock)
        # The other half of the tolerance is for SCIP's errors in the cost of its own solution.
        scip.setParams(dict.fromkeys(("limits/gap", "limits/absgap"), NONLINEAR_OPTIMALITY / 2))
        bound = run_scip(scip, clock, report)
    except Stopped as stop:
        return _Run(None, -math.inf, 0, stop.reason)
    return _Run(model.selection(), bound - model.error(), scip.getNTotalNodes(), scip_stopped_by(scip, clock))


def _runs(statement: Statement, clock: Clock, report: Reporter) -> list[_Run]:
    """Progress is reported from SCIP's default settings, whose run comes first."""

    def usual(clock: Clock) -> _Run:
        return _run(new_model(), statement, clock, report)

    def lean(clock: Clock) -> _Run:
        return _run(lean_model(), statement, clock, SILENT)

    return race(clock, usual, lean) if clock.threads > 1 else [usual(clock)]


def solve_full_space(problem: Problem, clock: Clock, report: Reporter = SILENT) -> DecompositionResult:
    try:
        statement = statement_of(problem, clock)
    except Stopped as stop:
        return stopped_early(stop, "mip", clock)
    linked, report = statement.decomposition, report.in_units(statement.unit)
    runs = _runs(statement, clock, report)
    selections = [run.selection for run in runs if run.selection is not None]
    if any(linked.shortfall(selection) > _largest_shortfall(linked) for selection in selections):
        raise VerificationError("mip returned a solution that misses a linking row")
    selection = min(selections, key=linked.cost_of, default=None)
    objective = None if selection is None else linked.cost_of(selection)
    bound, nodes = max(run.bound for run in runs), sum(run.nodes for run in runs)
    stopped_by = race_stopped_by(runs, clock)
    size = max(abs(objective or 0.0), statement.accuracy.least_size or 0.0)
    tolerance = max(NONLINEAR_OPTIMALITY * size, 0.0 if selection is None else statement.rounding(selection))
    result = DecompositionResult(
        **decide(objective, bound, tolerance, stopped_by, "mip")._asdict(),
        method="mip",
        seconds=clock.seconds,
        statistics={"nodes": nodes},
        selection=selection,
    )
    return statement.in_own_costs(result)
