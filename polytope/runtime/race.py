"""Two methods on one problem, side by side, until one of them has a proof."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol, TypeVar

from polytope.runtime.clock import Clock, give_up_threads, halt, set_alarm
from polytope.runtime.stops import StoppedBy


class _Ended(Protocol):
    @property
    def stopped_by(self) -> StoppedBy: ...


Outcome = TypeVar("Outcome", bound=_Ended)


def race(
    clock: Clock,
    leader: Callable[[Clock], Outcome],
    rival: Callable[[Clock], Outcome],
    *,
    rival_threads: int = 1,
    head_start: float = 0.0,
    longer_head_start: Callable[[], float] = lambda: 0.0,
) -> list[Outcome]:
    """The leader's outcome, and then the rival's if it has joined.

    A method that completes or raises stops the other. One that gives up leaves the other running.

    The leader runs in the caller's thread, and alone until the run is `head_start` seconds old. Only then is a
    thread started and `longer_head_start` called, so a short run pays for neither. If that is infinite, the rival
    never joins.
    """
    ours, theirs = clock.within(), clock.within(threads=rival_threads)
    leader_ended = threading.Event()

    def join() -> list[Outcome]:
        due = longer_head_start()
        while (wait := due - clock.seconds) > 0:
            if leader_ended.wait(min(wait, threading.TIMEOUT_MAX)):
                return []
        # With more threads than cores, each parallel step of the leader would wait for the one that has no core.
        give_up_threads(ours, rival_threads)
        return [_run(rival, theirs, stops=ours)]

    with ThreadPoolExecutor(1) as thread:
        joined: list[Future[list[Outcome]]] = []
        set_alarm(ours, head_start, lambda: joined.append(thread.submit(join)))
        try:
            outcome = _run(leader, ours, stops=theirs)
        finally:
            leader_ended.set()
        return [outcome, *(joined[0].result() if joined else [])]


def _run(method: Callable[[Clock], Outcome], clock: Clock, stops: Clock) -> Outcome:
    outcome = None
    try:
        outcome = method(clock)
    finally:
        if outcome is None or outcome.stopped_by == "completed":
            halt(stops, "interrupt")
    return outcome


def race_stopped_by(outcomes: Sequence[_Ended], clock: Clock) -> StoppedBy:
    """The run's reason if it has one, else the leader's, unless the rival won and so interrupted it."""
    if reason := clock.stopped():
        return reason
    if any(outcome.stopped_by == "completed" for outcome in outcomes):
        return "completed"
    return outcomes[0].stopped_by
