"""HiGHS on a `LinearModel`."""

import math
from typing import Any

import numpy as np

from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock
from polytope.runtime.loading import load
from polytope.solvers.linear import LinearModel, MipOutcome


def new_highs(model: LinearModel, *, relaxed: bool = False) -> Any:
    highspy = load("highspy")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    count, matrix = len(model.cost), model.matrix
    highs.addVars(count, model.lower, model.upper)
    highs.changeColsCost(count, np.arange(count, dtype=np.int32), model.cost)
    sides = (model.rhs, np.full(len(model.rhs), math.inf))
    highs.addRows(len(model.rhs), *sides, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    if not relaxed:
        highs.changeColsIntegrality(count, np.arange(count, dtype=np.int32), model.integer.astype(np.uint8))
    return highs


def solve_highs(model: LinearModel, clock: Clock, start: Floats | None = None, **settings: Any) -> MipOutcome:
    highs = new_highs(model)
    options = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "random_seed": clock.seed, "threads": clock.threads}
    for name, value in (options | {"time_limit": clock.remaining} | settings).items():
        highs.setOptionValue(name, value)
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start.astype(float))

    def report(event: Any) -> None:
        data = event.data_out
        clock.report("HiGHS", data.mip_dual_bound, data.mip_primal_bound, nodes=data.mip_node_count)

    highs.HandleUserInterrupt = True
    highs.cbMipInterrupt.subscribe(report)
    clock.watch(highs.run, highs.cancelSolve)

    status, info = highs.getModelStatus().name, highs.getInfo()
    if status == "kInfeasible":
        return MipOutcome(None, math.inf)
    point = np.array(highs.getSolution().col_value) if info.primal_solution_status == 2 else None
    bound = -math.inf
    if status == "kOptimal":
        bound = info.objective_function_value
    elif status in ("kTimeLimit", "kInterrupt", "kSolutionLimit") and info.mip_node_count >= 0:
        bound = info.mip_dual_bound
    return MipOutcome(point, bound, max(0, info.mip_node_count))
