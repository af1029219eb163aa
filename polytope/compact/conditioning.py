"""Running a method that rests on a floating-point solver: from the instance's costs to working ones, and back."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from polytope.certificates.schedules import broken_rules
from polytope.model.formulation import Formulation
from polytope.model.schedule import Schedule
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.clock import Clock
from polytope.runtime.history import Iteration
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.stops import StoppedBy
from polytope.runtime.tolerances import OPTIMALITY
from polytope.solutions.alone import first_schedule
from polytope.solutions.result import Result, verified_result
from polytope.solvers.working_costs import WorkingCosts, working_costs

_MUCH_CHEAPER = 10
"""A schedule this many times cheaper than the start gives working costs with one more digit."""


@dataclass(frozen=True)
class Conditioned:
    """Working costs, in which only `allowed` variables can be 1 in a schedule as cheap as `start`."""

    working: WorkingCosts
    allowed: Flags
    start: Ints | None
    """None if no schedule is known yet, as can happen with side constraints. All variables are then allowed."""

    @property
    def cost(self) -> Floats:
        """The costs for a method that fixes the other variables to 0."""
        return self.working.cost

    @property
    def capped(self) -> Floats:
        """The costs for a method that fixes no variable: those not allowed cost more than `start`."""
        return (
            self.cost if self.start is None else np.where(self.allowed, self.cost, self.cost @ self.start + 1)
        )

    def value(self, point: Ints | None) -> float:
        """The capped cost of a schedule, and infinity without one."""
        return math.inf if point is None else float(self.capped @ point)


@dataclass(frozen=True)
class Attempt:
    """What a method found. Its bound and history are in working costs."""

    point: np.ndarray | None
    bound: float
    statistics: dict[str, Any] = field(default_factory=dict)
    history: Sequence[Iteration] = ()
    stopped_by: StoppedBy = "completed"


def conditioned(cost: Floats, start: Ints, tolerance: float) -> Conditioned:
    """For binary variables whose costs are not negative."""
    allowed = cost <= cost @ start
    return Conditioned(working_costs(np.where(allowed, cost, 0.0), start, 1.0, tolerance), allowed, start)


def is_much_cheaper(cost: Floats, point: Ints, start: Ints) -> bool:
    """Whether costs that were scaled for `start` may have hidden those that matter at `point`."""
    return bool(_MUCH_CHEAPER * (cost @ point) < cost @ start)


def solve_conditioned(
    formulation: Formulation,
    method: str,
    attempt: Callable[[Conditioned, Reporter], Attempt],
    clock: Clock,
    report: Reporter = SILENT,
    tolerance: float = OPTIMALITY,
    start: Schedule | None = None,
) -> Result:
    """`tolerance` is the fraction of the objective that the method can resolve. A `start` must have passed the checker.

    If the proof fails only because the start was far too expensive, the method runs again from its own schedule.
    """
    instance, cost = formulation.instance, formulation.cost
    first = first_schedule(instance)
    if first is None:
        return verified_result(instance, None, math.inf, 0.0, method, clock, "completed", {})
    known = (each for each in (start, first) if each is not None and not any(broken_rules(instance, each)))
    best = min(map(formulation.point, known), key=cost.dot, default=None)
    while True:
        costs = (
            _unstarted(cost, formulation.point(first), tolerance)
            if best is None
            else conditioned(cost, best, tolerance)
        )
        working = costs.working
        found = attempt(costs, report.converting(working.true_cost))
        point = None if found.point is None else np.rint(found.point).astype(np.int8)
        if (
            point is not None
            and costs.value(point) < costs.value(best)
            and _meets_side_rows(formulation, point)
        ):
            best = point
        result = verified_result(
            instance,
            None if best is None else formulation.schedule(best),
            working.true_cost(working.safe_bound(found.bound)),
            0.0 if best is None else working.true_tolerance(float(costs.cost @ best)),
            method,
            clock,
            clock.stopped() or found.stopped_by,
            found.statistics | ({} if working.levels is None else {"cost_levels": True}),
        )
        may_gain = best is not None and (costs.start is None or is_much_cheaper(cost, best, costs.start))
        if result.stopped_by != "precision" or not may_gain:
            return replace(result, history=_true_history(found.history, working, result))


def _unstarted(cost: Floats, typical: Ints, tolerance: float) -> Conditioned:
    """Scaled for a schedule that breaks the side constraints, and for the highest cost, which they may force."""
    typical = typical.copy()
    typical[np.argmax(cost)] = 1
    return Conditioned(working_costs(cost, typical, 1.0, tolerance), np.ones(len(cost), dtype=bool), None)


def _meets_side_rows(formulation: Formulation, point: Ints) -> bool:
    """With large coefficients, a solver's point can meet a row only by being fractional within its tolerance."""
    return not formulation.instance.constraints or bool((formulation.matrix @ point >= formulation.rhs).all())


def _true_history(
    history: Sequence[Iteration], working: WorkingCosts, result: Result
) -> tuple[Iteration, ...]:
    """The history in the instance's costs, ending in the result's own figures."""
    if not history:
        return ()
    entries = []
    for entry in history[:-1]:
        bound = min(
            _tidy(working.true_cost(entry.bound or 0.0)), math.inf if result.bound is None else result.bound
        )
        objective = entry.objective and max(
            _tidy(working.true_cost(entry.objective)), result.objective or 0.0
        )
        entries.append(entry._replace(bound=bound, objective=objective))
    return (*entries, Iteration(history[-1].iteration, result.seconds, result.bound, result.objective))


def _tidy(value: float) -> float:
    """Without the noise that scaling leaves in the last digits."""
    return float(f"{value:.14g}")
