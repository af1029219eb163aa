"""Kernels that numba compiles. The time that this takes is kept off the clock."""

import contextlib
import gc
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from polytope.runtime.kernel_cache import attach_cache
from polytope.runtime.loading import LOADING, Stopwatch

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, dict[str, Any]] = {
    # No kernel is called from C, and an entry for that would add a tenth to the time for compiling.
    "kernel": {"nogil": True, "no_cfunc_wrapper": True},
    "inlined": {"forceinline": True},
}

JIT_IS_DISABLED = bool(getattr(numba.config, "DISABLE_JIT", False))
"""By NUMBA_DISABLE_JIT, as for a debugger. The kernels then run as plain Python."""
KERNELS: list[Any] = []
"""Those of all files that have been imported."""


def kernel(function: Function) -> Function:
    """Compile on first use, keep the machine code on disk, and run without the GIL."""
    if JIT_IS_DISABLED:
        return cast(
            Function, np.errstate(all="ignore")(function)
        )  # Compiled code warns of no overflow either.
    compiled: Any = numba.njit(**_OPTIONS["kernel"])(function)
    # These two run only when a call has new types, to name the types and then to load or compile the code.
    for step in ("typeof_pyval", "_compile_for_args"):
        with contextlib.suppress(AttributeError):
            setattr(compiled, step, _off_the_clock(getattr(compiled, step)))
    attach_cache(compiled, cast(FunctionType, function), _OPTIONS)
    KERNELS.append(compiled)
    return cast(Function, compiled)


def subroutine(function: Function) -> Function:
    """A function for kernels alone. It has no entry from Python and no cache, so it compiles sooner.

    Called from Python, it runs as plain Python.
    """
    return cast(Function, register_jitable(function))


def inlined(function: Function) -> Function:
    """A `subroutine` for an inner loop. A call would copy the header of each array, and count its references."""
    return cast(Function, register_jitable(**_OPTIONS["inlined"])(function))


def _off_the_clock(load: Callable[..., Any]) -> Callable[..., Any]:
    def timed_load(*arguments: object) -> object:
        LOADING.start()
        try:
            return load(*arguments)
        finally:
            LOADING.stop()

    return timed_load


class _Timing(event.Listener):
    """Runs a stopwatch during an event of numba's."""

    def __init__(self, stopwatch: Stopwatch) -> None:
        self._stopwatch = stopwatch

    def on_start(self, _: object) -> None:
        self._stopwatch.start()

    def on_end(self, _: object) -> None:
        self._stopwatch.stop()


class _CollectorPause(event.Listener):
    """The compiler makes millions of objects. Collecting no garbage while it runs saves over 5% of its time."""

    def __init__(self) -> None:
        self._was_enabled: list[bool] = []  # Compilations nest, and numba runs them on one thread at a time.

    def on_start(self, _: object) -> None:
        self._was_enabled.append(gc.isenabled())
        gc.disable()

    def on_end(self, _: object) -> None:
        if self._was_enabled.pop():
            gc.enable()


class _CompileNotice(event.Listener):
    def __init__(self, notify: Callable[[], None]) -> None:
        self._pending = [notify]

    def on_start(self, _: object) -> None:
        while self._pending:
            self._pending.pop()()

    def on_end(self, _: object) -> None:
        """The notice is given at the start only."""


_COMPILING = Stopwatch()
event.register("numba:compile", _Timing(_COMPILING))
event.register("numba:compile", _CollectorPause())
event.register("numba:compiler_lock", _Timing(LOADING))


def is_compiling() -> bool:
    return _COMPILING.running


def on_first_compile(notify: Callable[[], None]) -> None:
    """Call `notify` once, when a kernel is first found missing from the cache."""
    event.register("numba:compile", _CompileNotice(notify))
