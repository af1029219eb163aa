"""A linear cvxpy problem on HiGHS, under our limits and with our decision of what is proved."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from polytope.model.schedule import Schedule
from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError
from polytope.runtime.loading import load
from polytope.runtime.progress import Reporter
from polytope.runtime.tolerances import OPTIMALITY
from polytope.solutions.optimality import Claim, decide
from polytope.solutions.result import Outcome
from polytope.solvers.highs import solve_highs
from polytope.solvers.linear import LinearModel
from polytope.solvers.working_costs import LARGEST, WorkingCosts, working_costs


@dataclass(frozen=True, kw_only=True)
class CvxpyResult(Outcome):
    """The `Outcome` for an extended model: its `status`, `objective` and `bound`, with this.

    Attributes:
        schedule: That of the best solution, or None. It has passed the checker.
    """

    schedule: Schedule | None = field(repr=False)


def solve_extension(problem: Any, clock: Clock, report: Reporter) -> tuple[Claim, int]:
    """What is proved, and the nodes. The problem's variables get the values of the best solution, or None."""
    cvxpy = load("cvxpy")
    if isinstance(problem.objective, cvxpy.Maximize):
        raise InputError("a result's bound is a lower one, so minimise the negative of this objective")
    try:
        data, chain, inverse = problem.get_problem_data("SCIPY")
    except (cvxpy.SolverError, cvxpy.DCPError) as error:
        raise InputError(f"the extended model must be linear: {error}") from None
    model, offset = _linear_model(data), float(inverse[-1]["offset"])
    point, nodes = None, 0
    for _ in range(2):  # Costs that were scaled for no known solution may hide what matters at the one found.
        working = _working_costs(model, point)
        scaled = replace(model, cost=working.cost)
        found = solve_highs(scaled, clock, report.converting(working.true_cost), point)
        nodes += found.nodes
        if found.point is not None:
            point = np.where(model.integer, np.rint(found.point), found.point)
        value = None if point is None else math.fsum(model.cost * point) + offset
        tolerance = 0.0 if point is None else working.true_tolerance(float(working.cost @ point))
        bound = working.true_cost(working.safe_bound(found.bound)) + offset
        claim = decide(value, bound, tolerance, clock.stopped() or found.stopped_by, "mip")
        if claim.stopped_by != "precision":
            break
    _store(problem, point, data, chain, inverse)
    return claim, nodes


def _linear_model(data: dict[str, Any]) -> LinearModel:
    """From cvxpy's A y = b and G y <= h."""
    size = len(data["c"])
    blocks = [(-data[left], -data[right]) for left, right in ("Ab", "Gh") if data[left] is not None]
    lower, upper = (
        np.full(size, default) if data.get(key) is None else np.array(data[key], dtype=float)
        for key, default in (("lower_bounds", -np.inf), ("upper_bounds", np.inf))
    )
    binary = np.isin(np.arange(size), data["bool_vars_idx"])
    return LinearModel(
        np.asarray(data["c"], dtype=float),
        load("scipy.sparse").csr_array(load("scipy.sparse").vstack([matrix for matrix, _ in blocks])),
        np.concatenate([side for _, side in blocks]),
        np.where(binary, np.maximum(lower, 0), lower),
        np.where(binary, np.minimum(upper, 1), upper),
        binary | np.isin(np.arange(size), data["int_vars_idx"]),
        np.arange(0 if data["A"] is None else len(data["b"])),
    )


def _working_costs(model: LinearModel, point: Floats | None) -> WorkingCosts:
    typical = np.ones(len(model.cost)) if point is None else np.abs(point)
    if not model.cost[~(model.integer & (model.lower == 0) & (model.upper == 1))].any():
        return working_costs(model.cost, typical, 1.0, OPTIMALITY)
    unit = float(np.abs(model.cost) @ typical or np.abs(model.cost).max()) / LARGEST
    return WorkingCosts(model.cost / unit, unit, None, OPTIMALITY)


def _store(problem: Any, point: Floats | None, data: dict[str, Any], chain: Any, inverse: list[Any]) -> None:
    """Hand the point to cvxpy as SciPy's answer, so that it reaches the user's variables as usual."""
    if point is None:
        for variable in problem.variables():
            variable.value = None
        return
    answer = load("scipy.optimize").OptimizeResult(status=0, x=point, fun=float(data["c"] @ point))
    problem.unpack_results(answer, chain, inverse)
