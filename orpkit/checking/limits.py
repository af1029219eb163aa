"""Work that ends on time, though some of its steps cannot look at the clock."""

from collections.abc import Callable
from typing import TypeVar

from polytope.runtime.abandoning import run_on_thread
from polytope.runtime.clock import Clock, halt
from polytope.runtime.stops import Stopped

Value = TypeVar("Value")

_GRACE_SECONDS = 0.6
"""How long stopped work may take to end by itself, with what it has. The solvers need under half a second."""


def on_time(work: Callable[[], Value], clock: Clock) -> Value:
    """Run `work` on a thread, and raise `Stopped` if it outlasts the clock by more than a moment.

    Reading, pricing and following a schedule of millions of steps take many seconds each. Such a
    step is left to finish unheard, and the work ends at its next look at the clock.
    """
    try:
        outcome = run_on_thread(work, clock, _GRACE_SECONDS)
    except KeyboardInterrupt:
        halt(clock, "interrupt")
        raise
    if clock.stopped() == "interrupt":
        raise Stopped("interrupt")
    return outcome.result()
