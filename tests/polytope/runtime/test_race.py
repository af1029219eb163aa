import math
import threading
import time
from typing import NamedTuple

import pytest

from polytope.runtime.clock import Clock, halt
from polytope.runtime.race import race, race_stopped_by


class Outcome(NamedTuple):
    stopped_by: str
    threads: int = 0


def until_stopped(clock):
    while not clock.stopped():
        time.sleep(0.001)
    return Outcome(clock.stopped(), clock.threads)


def ending_with(reason):
    """It looks at the clock once, which lets the rival in."""
    return lambda clock: Outcome(clock.stopped() or reason)


def failing(clock):
    clock.stopped()
    raise ZeroDivisionError


def test_a_rival_that_completes_stops_the_leader_and_takes_some_of_its_threads():
    clock = Clock(100, threads=5)
    outcomes = race(clock, until_stopped, lambda part: Outcome("completed", part.threads), rival_threads=2)
    assert outcomes == [("interrupt", 3), ("completed", 2)]
    assert (race_stopped_by(outcomes, clock), clock.threads) == ("completed", 5)


def test_a_leader_that_completes_stops_the_rival():
    outcomes = race(Clock(100, threads=2), ending_with("completed"), until_stopped)
    assert [outcome.stopped_by for outcome in outcomes] == ["completed", "interrupt"]


@pytest.mark.parametrize("leader_gives_up", [True, False])
def test_a_method_that_gives_up_leaves_the_other_running(leader_gives_up):
    gave_up = threading.Event()

    def giving_up(clock):
        clock.stopped()
        gave_up.set()
        return Outcome("precision")

    def going_on(clock):
        clock.stopped()
        gave_up.wait()
        time.sleep(0.05)
        return Outcome(clock.stopped() or "completed")

    methods = (giving_up, going_on) if leader_gives_up else (going_on, giving_up)
    outcomes = race(Clock(100, threads=2), *methods)
    assert {outcome.stopped_by for outcome in outcomes} == {"precision", "completed"}


@pytest.mark.parametrize("leader_fails", [True, False])
def test_an_error_stops_the_other_method_at_once_and_is_raised(leader_fails):
    seen = []

    def waiting(clock):
        seen.append(until_stopped(clock).stopped_by)
        return Outcome(seen[0])

    with pytest.raises(ZeroDivisionError):
        race(Clock(100, threads=2), *((failing, waiting) if leader_fails else (waiting, failing)))
    assert seen == ["interrupt"]


@pytest.mark.parametrize("wait", [{"head_start": 1e6}, {"longer_head_start": lambda: math.inf}])
def test_a_leader_that_ends_within_its_head_start_has_no_rival(wait):
    clock = Clock(threads=2)
    outcomes = race(clock, ending_with("precision"), failing, **wait)
    assert outcomes == [Outcome("precision")] and race_stopped_by(outcomes, clock) == "precision"


def test_a_stop_of_the_run_ends_both_and_gives_the_reason():
    clock = Clock(100, threads=2)

    def stopping(part):
        halt(clock, "memory_limit")
        return until_stopped(part)

    outcomes = race(clock, until_stopped, stopping)
    assert len(outcomes) == 2 and race_stopped_by(outcomes, clock) == "memory_limit"
