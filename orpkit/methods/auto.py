"""The method `auto`: labelling where it applies, joined by the MIP if it does not finish soon."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

from polytope.model.formulation import MAX_NONZEROS, Formulation
from polytope.model.instance import Instance
from polytope.model.result import Result, verified_result
from polytope.oracle.oracle import solve_by_labelling
from polytope.oracle.reduction import TooManyGates
from polytope.runtime.clock import Clock, give_up_threads, halt, set_alarm
from polytope.runtime.progress import SILENT, Reporter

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
            results = _race(instance, clock, report, mip)
    except TooManyGates:
        return mip(clock, report)
    if len(results) == 1 and results[0].stopped_by == "completed":
        statistics = {**results[0].statistics, "tried": [results[0].method]}
        return replace(results[0], statistics=statistics, seconds=clock.seconds)
    if len(results) == 1 and not clock.stopped() and Formulation(instance).nonzeros <= MAX_NONZEROS:
        results.append(mip(clock, report))
    return _combined(results, clock)


def _race(
    instance: Instance, clock: Clock, report: Reporter, mip: Callable[[Clock, Reporter], Result]
) -> list[Result]:
    """The first to prove its schedule optimal stops the other."""
    ours, theirs = clock.within(), clock.within(threads=clock.threads // 2)
    labelling_ended = threading.Event()

    def rival() -> list[Result]:
        nonzeros = Formulation(instance).nonzeros
        if nonzeros > MAX_NONZEROS:
            return []
        head_start = nonzeros / _NONZEROS_PER_SECOND
        while clock.seconds < head_start:
            if labelling_ended.wait(head_start - clock.seconds):
                return []
        # With more threads than cores, each test of dominance would wait for the one that has no core.
        give_up_threads(ours, theirs.threads)
        result = mip(theirs, SILENT)
        if result.stopped_by == "completed":
            halt(ours, "completed")
        return [result]

    with ThreadPoolExecutor(1) as pool:
        rivals: list[Future[list[Result]]] = []
        set_alarm(ours, HEAD_START, lambda: rivals.append(pool.submit(rival)))
        result = None
        try:
            result = solve_by_labelling(instance, ours, report)
        finally:
            labelling_ended.set()
            if result is None or result.stopped_by == "completed":
                halt(theirs, "completed")
        return [result, *(rivals[0].result() if rivals else [])]


def _combined(results: list[Result], clock: Clock) -> Result:
    """The best schedule with the best bound, under the name of the method that gave the bound."""
    for result in results:
        if result.status == "infeasible":
            return result
    strongest = max(results, key=lambda result: result.bound or 0.0)
    schedule = min(results, key=lambda result: result.objective or 0.0).schedule
    assert schedule is not None and strongest.bound is not None
    statistics = {**strongest.statistics, "tried": [result.method for result in results]}
    reason = clock.stopped() or strongest.stopped_by
    return verified_result(
        strongest.instance,
        schedule,
        strongest.bound,
        strongest.tolerance or 0.0,
        strongest.method,
        clock,
        reason,
        statistics,
    )
