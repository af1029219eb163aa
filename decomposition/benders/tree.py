"""Benders in one tree: SCIP solves the master once, and a constraint handler supplies the cuts."""

from typing import Any

import numpy as np

from decomposition.benders.master import Master, violated
from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock
from polytope.runtime.loading import load
from polytope.solvers.linear import LinearModel, Row
from polytope.solvers.scip import add_row, branch_first_on, guarded, new_scip, offer_start, run_scip

_HANDLER_PRIORITY = -5_000_000
"""After integrality and the linear rows, so that the subproblems mostly see whole, feasible occasions."""
_SEPARATION_DEPTHS = 10
"""Fractional points are separated at every tenth depth, since each takes an LP for each component."""
_LEAST_VIOLATION = 1e-3
"""Of a cut at a fractional point, as a share of its right-hand side. Both numbers are rules of thumb."""
_NEVER = -1
"""SCIP's frequency for that."""


def one_tree(master: Master, model: LinearModel, clock: Clock) -> None:
    if master.solved:
        return
    scip, variables = new_scip(model, clock)
    # SCIP sees only some of the constraints, so it must not reason from their symmetry or independence.
    scip.setParams(
        {"misc/usesymmetry": 0, "misc/allowstrongdualreds": False, "constraints/components/maxprerounds": 0}
    )
    scip.setParams({"constraints/components/propfreq": _NEVER, "presolving/maxrestarts": 0})
    # Its heuristics would guess occasions without their cost, and its cuts cost more time than they save.
    scip.setHeuristics(load("pyscipopt").SCIP_PARAMSETTING.OFF)
    scip.setSeparating(load("pyscipopt").SCIP_PARAMSETTING.OFF)
    branch_first_on(scip, variables[master.binaries :])
    handler = _handler(master, variables)
    frequency = _SEPARATION_DEPTHS if master.options.root_phase else _NEVER
    scip.includeConshdlr(
        handler,
        "benders-cuts",
        "",
        enfopriority=_HANDLER_PRIORITY,
        chckpriority=_HANDLER_PRIORITY,
        sepafreq=frequency,
        needscons=False,
    )
    if master.best is not None:
        offer_start(scip, variables, master.values_of(master.best))
    try:
        master.history.record(run_scip(scip, clock.within()))
    finally:  # A subproblem raises `Stopped` at a limit.
        master.counts["nodes"] += int(scip.getNTotalNodes())


def _handler(master: Master, variables: list[Any]) -> Any:
    pyscipopt = load("pyscipopt")
    results = pyscipopt.SCIP_RESULT

    class Handler(pyscipopt.Conshdlr):  # type: ignore[name-defined]
        submitted = None

        def values(self, solution: Any = None) -> Floats:
            return np.array([self.model.getSolVal(solution, variable) for variable in variables])

        def terms(self, row: Row) -> list[tuple[Any, float]]:
            return [(variables[j], a) for j, a in row[0].items()]

        def pass_on_progress(self) -> None:
            """SCIP learns of the best schedule, which may have come from a solution that was rejected."""
            master.history.record(self.model.getDualbound(), nodes=self.model.getNNodes())
            if master.best is not None and master.best is not self.submitted:
                self.submitted, solution = master.best, self.model.createOrigSol()
                for variable, value in zip(variables, master.values_of(master.best).tolist(), strict=True):
                    self.model.setSolVal(solution, variable, value)
                self.model.trySol(solution, printreason=False)

        @guarded(results.INFEASIBLE)
        def conscheck(self, _constraints: Any, solution: Any, *_: Any) -> Any:
            """Accept a solution only if it states the true cost of its occasions."""
            values = self.values(solution)
            if not master.is_feasible(values):
                return results.INFEASIBLE
            component_costs = master.evaluate(values)
            return results.INFEASIBLE if master.underestimates(values, component_costs) else results.FEASIBLE

        @guarded(results.INFEASIBLE)
        def consenfolp(self, *_: Any) -> Any:
            """Cut off a whole LP solution that understates its cost."""
            values = self.values()
            if not master.is_feasible(values):
                return results.INFEASIBLE
            component_costs = master.evaluate(values)
            if not master.underestimates(values, component_costs):
                return results.FEASIBLE
            for row in master.integer_cuts(values, component_costs):
                self.model.addCons(
                    pyscipopt.quicksum(a * variable for variable, a in self.terms(row)) >= row[1],
                    removable=True,
                )
                master.counts["cuts"] += 1
            master.history.record(iterations=1)
            self.pass_on_progress()
            return results.CONSADDED

        consenfops = consenfolp

        @guarded(results.DIDNOTRUN)
        def conssepalp(self, *_: Any) -> Any:
            """Separate a fractional LP solution."""
            values = self.values()
            cuts = violated(master.fractional_cuts(values[: master.binaries]), values, _LEAST_VIOLATION)
            master.counts["cuts"] += len(cuts)
            master.history.record(iterations=bool(cuts))
            self.pass_on_progress()
            empties_node = [add_row(self.model, self.terms(row), row[1]) for row in cuts]
            if any(empties_node):
                return results.CUTOFF
            return results.SEPARATED if cuts else results.DIDNOTFIND

        def conslock(self, _constraint: Any, kind: Any, positive: int, negative: int) -> None:
            """A cut yet to come may bind any variable in either direction, so SCIP must not round or fix it."""
            for variable in variables:
                self.model.addVarLocksType(
                    self.model.getTransformedVar(variable), kind, positive + negative, positive + negative
                )

    return Handler()
