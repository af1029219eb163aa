"""The method `auto`: labelling where it applies, joined by the MIP if it does not finish soon."""

import math
from collections.abc import Callable
from dataclasses import replace

from polytope.model.formulation import MAX_NONZEROS, Formulation
from polytope.model.instance import Instance
from polytope.model.schedule import Schedule
from polytope.oracle.oracle import solve_by_labelling
from polytope.oracle.reduction import TooManyGates
from polytope.runtime.clock import Clock
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.race import race, race_stopped_by
from polytope.solutions.result import Result, verified_result

HEAD_START = 0.7
"""Seconds for which labelling runs alone on a small model."""
_NONZEROS_PER_SECOND = 20_000
"""A large model takes the MIP long to start and to stop, so labelling gets that much more time."""
_HEAD_START_WITH_CONSTRAINTS = 0.3
"""Labelling with side constraints uses one thread, so it loses little when the MIP joins."""

_SECONDS_WITH_CONSTRAINTS_ON_ONE_THREAD = 10.0
"""Then the MIP takes over. Labelling with side constraints that has not ended by then seldom does."""

Mip = Callable[..., Result]
"""Takes a clock, a reporter and the keyword `start`."""


def solve_auto(
    instance: Instance, clock: Clock, report: Reporter, mip: Mip, start: Schedule | None = None
) -> Result:
    def rival(theirs: Clock) -> Result:
        """With side constraints, a MIP solver is slow to find its first schedules, and a beam is quick."""
        if instance.constraints:
            return mip(
                theirs, SILENT, start=solve_by_labelling(instance, theirs, start=start, quick=True).schedule
            )
        return mip(theirs, SILENT, start=start)

    try:
        if clock.threads == 1:
            takes_turns = instance.constraints and Formulation(instance).nonzeros <= MAX_NONZEROS
            seconds = (
                min(_SECONDS_WITH_CONSTRAINTS_ON_ONE_THREAD, clock.remaining / 2) if takes_turns else math.inf
            )
            results = [solve_by_labelling(instance, clock.within(seconds), report, start)]
        else:
            results = race(
                clock,
                lambda ours: solve_by_labelling(instance, ours, report, start),
                rival,
                rival_threads=clock.threads // 2,
                head_start=_HEAD_START_WITH_CONSTRAINTS if instance.constraints else HEAD_START,
                longer_head_start=lambda: _head_start_by_size(instance),
            )
    except TooManyGates:
        return mip(clock, report, start=start)
    if len(results) == 1 and results[0].stopped_by == "completed":
        statistics = {**results[0].statistics, "tried": [results[0].method]}
        return replace(results[0], statistics=statistics, seconds=clock.seconds)
    if len(results) == 1 and not clock.stopped() and Formulation(instance).nonzeros <= MAX_NONZEROS:
        results.append(mip(clock, report, start=results[0].schedule))
    return _combined(results, clock)


def _head_start_by_size(instance: Instance) -> float:
    nonzeros = Formulation(instance).nonzeros
    return nonzeros / _NONZEROS_PER_SECOND if nonzeros <= MAX_NONZEROS else math.inf


def _combined(results: list[Result], clock: Clock) -> Result:
    """The best schedule with the best bound, under the name of the method that gave the bound."""
    for result in results:
        if result.status == "infeasible":
            return result
    strongest = max(results, key=lambda result: result.bound or 0.0)
    schedule = min(
        results, key=lambda result: math.inf if result.objective is None else result.objective
    ).schedule
    statistics = {**strongest.statistics, "tried": [result.method for result in results]}
    return verified_result(
        strongest.instance,
        schedule,
        strongest.bound or 0.0,
        strongest.tolerance or 0.0,
        strongest.method,
        clock,
        race_stopped_by(results, clock),
        statistics,
    )
