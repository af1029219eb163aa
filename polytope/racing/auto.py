"""The method `auto`: labelling where it applies, joined by the MIP if it does not finish soon."""

import math
from collections.abc import Callable
from dataclasses import replace

from polytope.model.formulation import MAX_NONZEROS, Formulation
from polytope.model.instance import Instance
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


def solve_auto(
    instance: Instance, clock: Clock, report: Reporter, mip: Callable[[Clock, Reporter], Result]
) -> Result:
    try:
        if clock.threads == 1:
            results = [solve_by_labelling(instance, clock.within(), report)]
        else:
            results = race(
                clock,
                lambda ours: solve_by_labelling(instance, ours, report),
                lambda theirs: mip(theirs, SILENT),
                rival_threads=clock.threads // 2,
                head_start=HEAD_START,
                longer_head_start=lambda: _head_start_by_size(instance),
            )
    except TooManyGates:
        return mip(clock, report)
    if len(results) == 1 and results[0].stopped_by == "completed":
        statistics = {**results[0].statistics, "tried": [results[0].method]}
        return replace(results[0], statistics=statistics, seconds=clock.seconds)
    if len(results) == 1 and not clock.stopped() and Formulation(instance).nonzeros <= MAX_NONZEROS:
        results.append(mip(clock, report))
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
    schedule = min(results, key=lambda result: result.objective or 0.0).schedule
    assert schedule is not None and strongest.bound is not None
    statistics = {**strongest.statistics, "tried": [result.method for result in results]}
    return verified_result(
        strongest.instance,
        schedule,
        strongest.bound,
        strongest.tolerance or 0.0,
        strongest.method,
        clock,
        race_stopped_by(results, clock),
        statistics,
    )
