"""The modelling door: the formulation in cvxpy, for users to extend."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from polytope.certificates.schedules import check_schedule
from polytope.compact.conditioning import conditioned, is_much_cheaper
from polytope.compact.extensions import CvxpyResult, solve_extension
from polytope.model.formulation import Formulation, interval_columns
from polytope.model.inequality import Inequality, as_inequality
from polytope.model.instance import Instance
from polytope.model.intervals import IntervalColumns
from polytope.model.schedule import Schedule
from polytope.runtime.arrays import Floats
from polytope.runtime.errors import InputError
from polytope.runtime.loading import load
from polytope.runtime.options import is_on
from polytope.runtime.progress import ProgressCallback
from polytope.runtime.running import running
from polytope.runtime.tolerances import INTEGRALITY, OPTIMALITY
from polytope.solvers.working_costs import LARGEST, working_costs


class CvxpyModel:
    """`cost` and `constraints` over the cvxpy expressions `x`, `z`, `m`, `v` and `y`.

    `x[i, t - 1]` belongs to the i-th component and step t, and `model["x[c1,3]"]` finds a variable
    by name. `m` and `v` are None if the instance has no modules or no activities.

    `y` has an entry for each component with an interval cost, laid out as an `IntervalTable` is:
    `y["c1"][s, k - 1]` belongs to the interval from s to s + k, and is 0 if that is forbidden.

    Args:
        instance: A replacement instance.
        relaxed: Let the variables be continuous.
    """

    def __init__(self, instance: Instance, *, relaxed: bool = False) -> None:
        self._formulation = formulation = Formulation(instance)
        self.variables = y = load("cvxpy").Variable(
            formulation.size, boolean=not is_on(relaxed, "relaxed"), name="y"
        )
        blocks = (formulation.x, formulation.z, formulation.m, formulation.v)
        self.x, self.z, self.m, self.v = (
            y[block.min() : block.max() + 1].reshape(block.shape, order="C") if block.size else None
            for block in blocks
        )
        self.y = {block.name: _by_start_and_length(block, y) for block in interval_columns(formulation)}
        self.cost = formulation.cost @ y
        matrix, rhs, equations = formulation.matrix, formulation.rhs, formulation.equations
        self.constraints = [matrix[~equations] @ y >= rhs[~equations], y >= 0, y <= 1]
        if equations.any():
            self.constraints.append(matrix[equations] @ y == rhs[equations])

    def __getitem__(self, name: str) -> Any:
        return self.variables[self._formulation.column(name)]

    def constraint(self, inequality: Inequality | str) -> Any:
        """State an inequality over the model's variables.

        Args:
            inequality: An `Inequality`, or its text.

        Returns:
            A cvxpy constraint.

        Raises:
            InputError: The text is no inequality, or names an unknown variable.
        """
        parsed = as_inequality(inequality, self._formulation.instance)
        return self._formulation.vector(parsed.terms) @ self.variables >= parsed.rhs

    def problem(self, constraints: Iterable[Any] = (), objective: Any = None) -> Any:
        """Extend the model, to solve it as you like.

        Args:
            constraints: Your further cvxpy constraints.
            objective: An expression to minimise, or a cvxpy objective. Default: `cost`.

        Returns:
            A cvxpy problem.
        """
        cvxpy = load("cvxpy")
        goal = self.cost if objective is None else objective
        if not isinstance(goal, cvxpy.Minimize | cvxpy.Maximize):
            goal = cvxpy.Minimize(goal)
        return cvxpy.Problem(goal, [*self.constraints, *constraints])

    def solve(self, constraints: Iterable[Any] = (), objective: Any = None) -> Schedule:
        """Solve a linear extension by HiGHS, with a gap of zero.

        Args:
            constraints: Your further cvxpy constraints.
            objective: As for `problem`. It is restated to suit the solver, so its costs may have any size.

        Returns:
            The optimal schedule, checked.

        Raises:
            InputError: The extension is not linear, or has no optimal solution that is a schedule.
        """
        problem = self.problem(constraints, objective)
        try:
            _solve_at_any_scale(problem)
        except load("cvxpy").SolverError as error:
            raise InputError(f"HiGHS cannot solve the extended model: {error}") from None
        if problem.status != "optimal":
            raise InputError(f"the extended model has no optimal solution: it is {problem.status}")
        return self.schedule()

    def optimize(
        self,
        constraints: Iterable[Any] = (),
        objective: Any = None,
        *,
        time_limit: float | None = None,
        memory_limit: float | None = None,
        threads: int | None = None,
        seed: int = 0,
        progress: ProgressCallback | None = None,
    ) -> CvxpyResult:
        """Solve a linear extension by HiGHS under limits, and say what was proved.

        Args:
            constraints: Your further cvxpy constraints.
            objective: An expression to minimise. Default: `cost`.
            time_limit: In seconds.
            memory_limit: In GB for the whole process. Default: half of what it may use.
            threads: Default: all cores.
            seed: Of all random choices.
            progress: Called with a `Progress` now and then.

        Returns:
            The status, the best schedule and a bound. At a limit or on Ctrl-C, those so far. Your own variables
            get their values as usual.

        Raises:
            InputError: The extension is not linear or is unbounded, or the model is `relaxed`.
        """
        if not self.variables.attributes["boolean"]:
            raise InputError("a relaxed model has no schedule; solve its problem(), or call relax")
        problem = self.problem(constraints, objective)
        with running(time_limit, memory_limit, threads, seed, progress) as (clock, report):
            claim, nodes = solve_extension(problem, clock, report)
            schedule = None if claim.objective is None else self.schedule()
            statistics = {"solver": "highs", "nodes": nodes}
            return CvxpyResult(
                **claim._asdict(),
                method="mip",
                seconds=clock.seconds,
                statistics=statistics,
                schedule=schedule,
            )

    def schedule(self) -> Schedule:
        """The checked schedule of the latest solution. Raises `InputError` if there is none, or it is fractional."""
        values = self.variables.value
        if values is None:
            raise InputError("the model has no solution to read: solve it first, and look at its status")
        if np.abs(values - np.rint(values)).max() > 10 * INTEGRALITY:
            raise InputError("the solution is fractional, so it is not a schedule")
        schedule = self._formulation.schedule(values)
        verdict = check_schedule(self._formulation.instance, schedule)
        if not verdict:
            raise InputError(f"the solution is not a schedule: {verdict.violations[0]}")
        return schedule


def _by_start_and_length(block: IntervalColumns, variables: Any) -> Any:
    places, columns = np.flatnonzero(block.allowed), np.arange(block.columns.start, block.columns.stop)
    spread = load("scipy.sparse").csr_array(
        (np.ones(len(places)), (places, columns)), shape=(block.allowed.size, variables.size)
    )
    return (spread @ variables).reshape(block.allowed.shape, order="C")


def _solve_at_any_scale(problem: Any) -> None:
    """As `problem.solve`, but on working costs. The variables get their values as usual."""
    data, chain, inverse = problem.get_problem_data("HIGHS")

    def solve_with(changes: dict[str, Floats]) -> Floats | None:
        answer = chain.solve_via_data(
            problem, data | changes, solver_opts={"mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
        )
        problem.unpack_results(answer, chain, inverse)
        return np.array(answer["solution"].col_value) if problem.status == "optimal" else None

    if "c" not in data:  # cvxpy has found the objective quadratic.
        solve_with({})
        return
    cost = np.asarray(data["c"], dtype=float)
    if np.delete(cost, data["bool_vars_idx"]).any():
        solve_with({"c": cost * (LARGEST / np.abs(cost).max())})
        return
    # No solution is known yet, so the costs are first scaled for one that pays them all.
    start = np.ones(len(cost))
    working = working_costs(cost, start, 1.0, OPTIMALITY)
    point = solve_with({"c": working.cost})
    while point is not None and working.true_tolerance(float(working.cost @ start)) > 0:
        if cost.min() < 0 or not is_much_cheaper(cost, np.rint(point), start):
            break
        start = np.rint(point)
        costs = conditioned(cost, start, OPTIMALITY)
        working, point = costs.working, solve_with({"c": costs.capped})
