"""The command `relax`, and its result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.runtime.clock import Clock, halt
from polytope.runtime.printing import Printable
from polytope.runtime.progress import Reporter
from polytope.runtime.stops import Stopped, StoppedBy
from polytope.runtime.watching import watch
from polytope.solutions.alone import first_schedule
from separation.certificates.cut import Cut
from separation.relaxation.optimum import lp_optimum
from separation.relaxation.shifts import Shift, validities, violations
from separation.separators.interface import Point

VALIDITY_SECONDS = 5.0
"""For all shifts together. Most take a millisecond, but one can be as hard as solving the instance."""


@dataclass(frozen=True)
class RelaxResult(Printable):
    """An optimum of the LP relaxation.

    Attributes:
        bound: The LP's value, or None if it was not solved.
        point: An optimal vertex, by variable, or None if the LP was not solved. Any separator takes it.
        cuts: Those that the LP holds. Each has been verified.
        seconds: How long the run took.
        stopped_by: Why the run ended: "completed", or a reason such as "time_limit".
        instance: Whose LP it is.
        inequality: The one that was tested at the point, if any. It is not part of the LP.
        violation: Its right side less its left. It is 0 if the point satisfies it, and None without a point.
        valid: Whether every schedule satisfies it. None if that was not decided.
        violated_shifts: Each shift of it that the point violates: how many `steps` later it lies, its
            `violation`, and whether it is `valid` there.
        infeasible: The LP with its cuts has no point, so the instance has no schedule. Side constraints or a table
            of interval costs can cause that. With side constraints, an LP can have a point and the instance no schedule.
    """

    bound: float | None
    point: Point | None = field(repr=False)
    cuts: tuple[Cut, ...] = field(repr=False)
    seconds: float
    stopped_by: StoppedBy
    instance: Instance = field(repr=False)
    inequality: Inequality | None = None
    violation: float | None = None
    valid: bool | None = None
    violated_shifts: tuple[Shift, ...] = field(default=(), repr=False)
    infeasible: bool = field(default=False, repr=False)


def unsolved(instance: Instance, inequality: Inequality | None, stop: Stopped, clock: Clock) -> RelaxResult:
    return RelaxResult(None, None, (), clock.seconds, stop.reason, instance, inequality)


def run_relax(
    formulation: Formulation,
    cuts: Sequence[Cut],
    inequality: Inequality | None,
    clock: Clock,
    report: Reporter,
) -> RelaxResult:
    """The `cuts` are verified. Raises `Stopped` if the LP is not solved."""
    instance = formulation.instance
    if instance.has_interval_costs and first_schedule(instance) is None:
        return RelaxResult(None, None, (), clock.seconds, "completed", instance, inequality, infeasible=True)
    clock.raise_if_stopped()
    part = clock.within()
    bound, values = watch(
        clock,
        work=partial(lp_optimum, formulation, cuts, part),
        cancel=lambda: halt(part, clock.stopped() or "interrupt"),
        tick=partial(report, "solving the LP"),
    )
    if bound == math.inf:
        return RelaxResult(
            None, None, tuple(cuts), clock.seconds, "completed", instance, inequality, infeasible=True
        )
    point = Point(formulation, values, tuple(cuts))
    result = RelaxResult(bound, point, tuple(cuts), clock.seconds, "completed", instance)
    return result if inequality is None else _with_inequality(result, point, inequality, clock, report)


def _with_inequality(
    result: RelaxResult, point: Point, inequality: Inequality, clock: Clock, report: Reporter
) -> RelaxResult:
    violated = violations(point, inequality)
    most_violated_first = sorted(violated, key=lambda shift: -violated[shift])
    wanted = dict.fromkeys([0, *most_violated_first])
    valid: dict[int, bool] = {}
    for shift, is_valid in validities(point.formulation, inequality, wanted, clock.within(VALIDITY_SECONDS)):
        valid[shift] = is_valid
        report("deciding validity", result.bound, shifts_to_go=len(wanted) - len(valid))
    stopped_by = clock.stopped() if len(valid) < len(wanted) else None
    return replace(
        result,
        inequality=inequality,
        violation=violated.get(0, 0.0),
        valid=valid.get(0),
        violated_shifts=tuple(Shift(shift, amount, valid.get(shift)) for shift, amount in violated.items()),
        seconds=clock.seconds,
        stopped_by=stopped_by or "completed",
    )
