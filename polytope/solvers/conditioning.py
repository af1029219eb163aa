"""Costs in a range where a floating-point solver's absolute tolerances do no harm."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from polytope.model.formulation import Formulation
from polytope.model.result import Result, verified_result
from polytope.model.schedule import replace_when_due
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.clock import Clock, StoppedBy
from polytope.runtime.history import Iteration
from polytope.runtime.scaling import whole_unit
from polytope.runtime.tolerances import INTEGRALITY, OPTIMALITY

_LARGEST = 1e7
_RESCALE_BELOW = 1e4


@dataclass(frozen=True)
class Conditioned:
    """Costs in multiples of `unit`. Only `allowed` variables can be 1 in a schedule as cheap as `start`."""

    cost: Floats
    unit: float
    integral: bool
    allowed: Flags
    start: Ints

    @property
    def capped(self) -> Floats:
        """The costs for a method that fixes no variable: those not allowed cost more than `start`."""
        return np.where(self.allowed, self.cost, self.cost @ self.start + 1)

    def rounded_up(self, bound: float) -> float:
        """A solver's bound, raised to the next value that a schedule can have."""
        if self.integral and math.isfinite(bound):
            return float(math.ceil(bound - 100 * INTEGRALITY - OPTIMALITY * abs(bound)))
        return bound


@dataclass(frozen=True)
class Attempt:
    """What a method found on conditioned costs."""

    point: np.ndarray | None
    bound: float
    statistics: dict[str, Any] = field(default_factory=dict)
    history: Sequence[Iteration] = ()
    stopped_by: StoppedBy = "completed"


def conditioned(formulation: Formulation, start: Ints) -> Conditioned:
    ceiling = float(formulation.cost @ start)
    allowed = formulation.cost <= ceiling
    cost = np.where(allowed, formulation.cost, 0.0)
    unit = whole_unit(cost)
    if unit is not None and ceiling <= _LARGEST * unit:
        return Conditioned(np.rint(cost / unit), unit, True, allowed, start)
    return Conditioned(cost / ceiling * _LARGEST, ceiling / _LARGEST, False, allowed, start)


def solve_conditioned(
    formulation: Formulation,
    method: str,
    attempt: Callable[[Conditioned, Clock], Attempt],
    clock: Clock,
) -> Result:
    """Run a method that rests on a floating-point solver.

    If its schedule is so much cheaper than the start that the scale hid the costs that matter,
    the bound is not trusted, and the method runs again from that schedule.
    """
    best = formulation.point(replace_when_due(formulation.instance))
    while True:
        costs = conditioned(formulation, best)
        found = attempt(costs, clock.in_units(costs.unit))
        if found.point is not None and costs.capped @ np.rint(found.point) < costs.cost @ best:
            best = np.rint(found.point).astype(np.int8)
        trusted = costs.integral or costs.cost @ best >= _RESCALE_BELOW
        if trusted or clock.stopped():
            bound = costs.rounded_up(found.bound) * costs.unit if trusted else 0.0
            schedule, reason = formulation.schedule(best), clock.stopped() or found.stopped_by
            result = verified_result(
                formulation.instance, schedule, bound, method, clock, reason, found.statistics
            )
            return replace(result, history=tuple(_in_units(found.history, costs.unit, result)))


def _in_units(history: Sequence[Iteration], unit: float, result: Result) -> list[Iteration]:
    """The history in the instance's costs, ending in the result's own figures."""
    entries = [
        Iteration(k, seconds, *(v and float(f"{v * unit:.12g}") for v in values))
        for k, seconds, *values in history
    ]
    entries = [entry._replace(bound=min(entry.bound or 0.0, result.bound or 0.0)) for entry in entries]
    return entries and [
        *entries[:-1],
        Iteration(entries[-1].iteration, result.seconds, result.bound, result.objective),
    ]
