"""Solving in a child process, which can be killed. On a large model, no solver heeds a request to stop in time.

The parent sends a function and its arguments. The child sends any number of interim values, and then the
result or the exception. Only our own two processes write to these pipes.
"""

import contextlib
import math
import os
import pickle
import sys
import time
from collections.abc import Callable
from typing import Any, TypeVar

from polytope.runtime.children import Child, child_of_this_thread
from polytope.runtime.clock import Clock, halt
from polytope.runtime.stops import Stopped
from polytope.runtime.watching import watch

Value = TypeVar("Value")

_SECONDS_BETWEEN_WEIGHINGS = 0.1
"""Reading a child's memory takes about a millisecond."""
_MOST_IDLE_BYTES = 2**29
"""A child that has grown past this is not kept for the next solve, since it would hold on to its memory."""


def new_solver_process() -> Child:
    return Child(__name__, text=False)


def call_isolated(
    function: Callable[..., Value],
    arguments: tuple[Any, ...],
    clock: Clock,
    receive: Callable[[Any], None] | None = None,
    child: Child | None = None,
) -> Value:
    """`function(*arguments)`, in `child` or else in one that this thread keeps. Raises `Stopped` at a limit.

    With `receive`, the function gets one more argument, which it calls with interim values. `receive` is
    given the latest of them, on the caller's thread.
    """
    clock.raise_if_stopped()
    worker = child or child_of_this_thread(__name__, text=False)
    interim: list[Any] = []
    weighed = -math.inf

    def pass_on() -> None:
        if receive is not None and (count := len(interim)):
            latest = interim[count - 1]
            del interim[:count]
            receive(latest)

    def tick() -> None:
        nonlocal weighed
        pass_on()
        if time.monotonic() - weighed > _SECONDS_BETWEEN_WEIGHINGS:
            weighed = time.monotonic()
            if worker.memory() > clock.free_memory():
                halt(clock, "memory_limit")

    request = (function, arguments, receive is not None)
    kind, value = watch(clock, lambda: _converse(worker, request, interim), worker.kill, tick)
    if kind == "lost" or (child is None and worker.memory() > _MOST_IDLE_BYTES):
        worker.kill()
    pass_on()
    if kind == "lost":
        raise Stopped(clock.stopped() or "lost_worker")
    if kind == "raised":
        raise Stopped("memory_limit") if isinstance(value, MemoryError) else value
    return value


def _converse(child: Child, request: object, interim: list[Any]) -> tuple[str, Any]:
    """Send the request, and collect interim values until the last message."""
    to_child, from_child = child.process.stdin, child.process.stdout
    assert to_child and from_child
    with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
        pickle.dump(request, to_child, pickle.HIGHEST_PROTOCOL)
        to_child.flush()
        while True:
            kind, value = pickle.load(from_child)
            if kind != "interim":
                return kind, value
            interim.append(value)
    return "lost", None


def serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a solver prints must not get among the replies.

    def send(kind: str, value: object) -> None:
        replies.write(pickle.dumps((kind, value), pickle.HIGHEST_PROTOCOL))
        replies.flush()

    with contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            function, arguments, streams = pickle.load(sys.stdin.buffer)
            if streams:
                arguments = (*arguments, lambda value: send("interim", value))
            try:
                send("returned", function(*arguments))
            except Exception as error:
                send("raised", error)
