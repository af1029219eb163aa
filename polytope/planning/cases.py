"""The cheapest schedule in a *case*, which fixes some variables."""

import math
from typing import NamedTuple

from polytope.certificates.schedules import check_schedule
from polytope.model.formulation import Formulation
from polytope.model.instance import Instance
from polytope.oracle.minimum import Minimum
from polytope.oracle.oracle import PointOracle
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock
from polytope.runtime.errors import VerificationError
from polytope.runtime.stops import Stopped
from polytope.runtime.tolerances import OPTIMALITY, ROUNDING
from polytope.solutions.result import Alternative

Case = dict[int, int]
"""Columns, each with the value that it must have."""


class Cheapest(NamedTuple):
    """Both figures are infinite if the case has no schedule."""

    point: Ints | None = None
    cost: float = math.inf
    bound: float = 0.0


class Cases:
    def __init__(self, instance: Instance) -> None:
        self.formulation = Formulation(instance)
        self._oracle = PointOracle(self.formulation)
        self.solves = 0
        self._is_exact = True

    @property
    def tolerance(self) -> float:
        """Two costs count as equal if they differ by no more than this share."""
        return ROUNDING if self._is_exact else OPTIMALITY

    def is_no_dearer(self, cost: float, other: float) -> bool:
        return cost <= other * (1 + self.tolerance)

    def minimize(
        self, case: Case, clock: Clock, objective: Floats | None = None, start: Ints | None = None
    ) -> Minimum:
        """`start` may lie outside the case."""
        costs = self.formulation.cost if objective is None else objective
        found = self._oracle.minimize(costs, clock, fixed=self._oracle.fixings(case), start=start)
        self.solves += 1
        if objective is None and found.points and not found.exact:
            self._is_exact = False
        return found

    def cheapest(self, case: Case, clock: Clock) -> Cheapest:
        """Proved, or else `Stopped` is raised."""
        clock.raise_if_stopped()
        found = self.minimize(case, clock)
        if not found.proved:
            raise Stopped(found.stopped_by)
        return Cheapest(found.points[0] if found.points else None, found.value, found.bound)

    def checked(self, point: Ints) -> Alternative:
        """The point as a schedule, at the checker's cost."""
        schedule = self.formulation.schedule(point)
        verdict = check_schedule(self.formulation.instance, schedule)
        if not verdict or verdict.cost is None:
            raise VerificationError(f"the oracle's schedule fails the check: {verdict.violations[0]}")
        return Alternative(verdict.cost, schedule)
