"""The modelling door: the formulation in cvxpy, for users to extend."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from polytope.model.checker import check_schedule
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.model.schedule import Schedule
from polytope.runtime.errors import InputError
from polytope.runtime.loading import load
from polytope.runtime.tolerances import INTEGRALITY


class CvxpyModel:
    """`cost` and `constraints` over the cvxpy expressions `x`, `z`, `m` and `v`.

    `x[i, t - 1]` belongs to the i-th component and step t, and `model["x[c1,3]"]` finds a variable
    by name. `m` and `v` are None if the instance has no modules or no activities.
    """

    def __init__(self, instance: Instance, *, relaxed: bool = False) -> None:
        self._formulation = formulation = Formulation(instance)
        self.variables = y = load("cvxpy").Variable(formulation.size, boolean=not relaxed, name="y")
        blocks = (formulation.x, formulation.z, formulation.m, formulation.v)
        self.x, self.z, self.m, self.v = (
            y[block.min() : block.max() + 1].reshape(block.shape, order="C") if block.size else None
            for block in blocks
        )
        self.cost = formulation.cost @ y
        self.constraints = [formulation.matrix @ y >= formulation.rhs, y >= 0, y <= 1]

    def __getitem__(self, name: str) -> Any:
        return self.variables[self._formulation.column(name)]

    def constraint(self, inequality: Inequality | str) -> Any:
        """An inequality, or its text, as a cvxpy constraint."""
        parsed = Inequality.parse(inequality) if isinstance(inequality, str) else inequality
        return self._formulation.vector(parsed.terms) @ self.variables >= parsed.rhs

    def problem(self, constraints: Iterable[Any] = (), objective: Any = None) -> Any:
        """A cvxpy problem with your further constraints. `objective` is minimised, and defaults to `cost`."""
        cvxpy = load("cvxpy")
        goal = self.cost if objective is None else objective
        if not isinstance(goal, cvxpy.Minimize | cvxpy.Maximize):
            goal = cvxpy.Minimize(goal)
        return cvxpy.Problem(goal, [*self.constraints, *constraints])

    def solve(self, constraints: Iterable[Any] = (), objective: Any = None) -> Schedule:
        """Solve a linear extension by HiGHS with a gap of zero, and return its schedule."""
        problem = self.problem(constraints, objective)
        problem.solve(solver="HIGHS", mip_rel_gap=0.0, mip_abs_gap=0.0)
        if problem.status != "optimal":
            raise InputError(f"the extended model has no optimal solution: it is {problem.status}")
        return self.schedule()

    def schedule(self) -> Schedule:
        """The checked schedule of the latest solution."""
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
