"""The limits of a run: time, memory and threads, with its seed."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import psutil

from polytope.runtime.errors import real_number, whole_number
from polytope.runtime.loading import working_time
from polytope.runtime.machine import usable_cores, usable_memory
from polytope.runtime.stops import Stopped, StoppedBy

Value = TypeVar("Value")

_GIGABYTE = 2**30
_MEMORY_POLL_SECONDS = 0.1
_DEFAULT_MEMORY = usable_memory() / 2
_DEFAULT_THREADS = usable_cores()


class _Alarm:
    """An action that is taken once, by the first thread to find it due."""

    def __init__(self, due: float, action: Callable[[], object]) -> None:
        self._due, self._action, self._taken = due, action, threading.Lock()

    def check(self, now: float) -> None:
        if now >= self._due and self._taken.acquire(blocking=False):
            self._action()


class Clock:
    """The limits of one run. Long loops ask `stopped()`, and return what they have when it says so.

    Args:
        time_limit: In seconds.
        memory_limit: In GB for the whole process. Default: half of what it may use.
        threads: Default: all cores.
        seed: Of all random choices.
    """

    def __init__(
        self,
        time_limit: float | None = None,
        memory_limit: float | None = None,
        threads: int | None = None,
        seed: int = 0,
    ) -> None:
        self._start = self._memory_checked = working_time()
        self._deadline = math.inf
        if time_limit is not None and time_limit != math.inf:
            self._deadline = self._start + real_number(time_limit, "the time limit", 0, 1e12)
        self._memory = _DEFAULT_MEMORY
        if memory_limit is not None:
            self._memory = real_number(memory_limit, "the memory limit", 0.001, 1e9) * _GIGABYTE
        self._threads = _DEFAULT_THREADS if threads is None else whole_number(threads, "threads", 1, 1024)
        self._seed = whole_number(seed, "the seed", 0, 2**31 - 1)
        self._halts: list[list[StoppedBy]] = [[]]  # Those of each enclosing clock, and then its own.
        self._alarms: tuple[_Alarm, ...] = ()

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """Sent to another process, a clock keeps its limits."""
        return Clock, (
            0.0 if self.stopped() else self.remaining,
            self._memory / _GIGABYTE,
            self._threads,
            self._seed,
        )

    def __copy__(self) -> "Clock":
        """A copy shares the start and the stops, which `__reduce__` would drop."""
        twin = object.__new__(Clock)
        vars(twin).update(vars(self))
        return twin

    @property
    def seconds(self) -> float:
        """Since the run began, without the time for loading solvers and compiling kernels."""
        return working_time() - self._start

    @property
    def remaining(self) -> float:
        """Seconds until the time limit. Infinite if there is none."""
        return max(0.0, self._deadline - working_time())

    @property
    def threads(self) -> int:
        """How many threads the work may use."""
        return self._threads

    @property
    def seed(self) -> int:
        """The seed for all random choices."""
        return self._seed

    @property
    def memory(self) -> float:
        """Bytes that the process may take in all."""
        return self._memory

    def free_memory(self) -> float:
        """Bytes that the process may still take."""
        return self._memory - psutil.Process().memory_info().rss

    def stopped(self) -> StoppedBy | None:
        """Why the run has to end now, such as "time_limit" or "interrupt". None while it may go on."""
        for halts in self._halts:
            if halts:
                return halts[0]
        now = working_time()
        if now >= self._deadline:
            return "time_limit"
        if now - self._memory_checked > _MEMORY_POLL_SECONDS:
            self._memory_checked = now
            if self.free_memory() < 0:
                halt(self, "memory_limit")
                return "memory_limit"
        for alarm in self._alarms:
            alarm.check(now)
        return None

    def raise_if_stopped(self) -> None:
        """Raise `Stopped` if the run has to end now. For work that has no partial result."""
        if reason := self.stopped():
            raise Stopped(reason)

    def within(self, seconds: float = math.inf, *, threads: int | None = None) -> "Clock":
        """A clock for a part of the run.

        Args:
            seconds: It also stops this long from now.
            threads: Default: those of this clock.

        Returns:
            A clock that stops when this one does. A stop of the part, as for lack of memory, leaves this one
            running.
        """
        part = self.__copy__()
        part._deadline = min(self._deadline, working_time() + seconds)
        part._halts = [*self._halts, []]
        part._threads = threads or self._threads
        return part


UNLIMITED = Clock(memory_limit=1e9)
"""For a caller that has no limits. It is never halted."""


def halt(clock: Clock, reason: StoppedBy) -> None:
    """Stop the clock and its parts."""
    clock._halts[-1].append(reason)


def halt_run(clock: Clock, reason: StoppedBy) -> None:
    """Stop the whole run that the clock is a part of."""
    clock._halts[0].append(reason)


def interrupt_run(clock: Clock) -> None:
    """Stop the whole run for Ctrl-C, which goes before any earlier reason."""
    clock._halts[0].insert(0, "interrupt")


def give_up_threads(clock: Clock, threads: int) -> None:
    """From now on, the work under this clock leaves so many of its threads to other work."""
    clock._threads -= threads


def set_alarm(clock: Clock, seconds: float, action: Callable[[], object]) -> None:
    """Take `action` at the first look at this clock, or at a later part of it, once the run is `seconds` old.

    Unlike a timer it needs no thread, so a run that ends sooner pays nothing for it.
    """
    clock._alarms += (_Alarm(clock._start + seconds, action),)


def paced(clock: Clock, items: Iterable[Value], free: float = 0) -> Iterator[Value]:
    """The items, until the clock stops and `Stopped` is raised.

    The first `free` come in any case, so that a small job is finished under any limit.
    """
    for count, item in enumerate(items):
        if count >= free:
            clock.raise_if_stopped()
        yield item
