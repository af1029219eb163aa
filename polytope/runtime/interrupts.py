"""Ctrl-C as a stop of the clock, so that a method returns what it has."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from polytope.runtime.clock import Clock, interrupt_run

interrupt_listeners: list[Callable[[Clock], None]] = []
"""Each is called, from the signal handler, with a clock that Ctrl-C has stopped."""


@dataclass(frozen=True)
class _Handler:
    clock: Clock
    before: Any

    def __call__(self, *arguments: object) -> None:
        interrupt_run(self.clock)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        for listener in interrupt_listeners:
            listener(self.clock)
        if self.before is not signal.default_int_handler:
            self.before(*arguments)


@contextmanager
def catching_interrupts(clock: Clock) -> Iterator[Clock]:
    """Let the first Ctrl-C stop the clock. A second one raises KeyboardInterrupt as usual.

    A program's own handler is left in place. But that of an event loop, as in a notebook's cell with `await`, only
    cancels a task at its next `await`, which comes after our run. So there, both handlers are called.
    """
    before = signal.getsignal(signal.SIGINT)
    is_of_a_loop = callable(before) and not isinstance(before, _Handler) and _is_in_an_event_loop()
    on_main_thread = threading.current_thread() is threading.main_thread()
    if not on_main_thread or not (before is signal.default_int_handler or is_of_a_loop):
        yield clock
        return
    signal.signal(signal.SIGINT, _Handler(clock, before))
    try:
        yield clock
    finally:
        signal.signal(signal.SIGINT, before)


def _is_in_an_event_loop() -> bool:
    try:
        sys.modules["asyncio"].get_running_loop()
    except (KeyError, RuntimeError):
        return False
    return True
