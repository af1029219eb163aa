"""Kernels that numba compiles. The time that this takes is kept off the clock."""

import contextlib
import gc
import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event
from numba.extending import register_jitable

from polytope.runtime.loading import LOADING, Stopwatch

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "no_cfunc_wrapper": True}
"""No kernel is called from C, and an entry for that would add a tenth to the time for compiling."""


class _OptionalCache(caching.FunctionCache):
    """A kernel's machine code on disk. If it cannot be read or written, the kernel is compiled in memory."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # A damaged file can raise anything. An empty index lets it be written anew.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            # Numba writes the index first. Left there, it could name an outdated file of machine code.
            with contextlib.suppress(OSError):
                os.unlink(self._cache_file._index_path)


def kernel(function: Function) -> Function:
    """Compile on first use, keep the machine code on disk, and run without the GIL."""
    compiled: Any = numba.njit(**_OPTIONS)(function)
    # These two run only when a call has new types, to name the types and then to load or compile the code.
    compiled.typeof_pyval = _off_the_clock(compiled.typeof_pyval)
    compiled._compile_for_args = _off_the_clock(compiled._compile_for_args)
    with contextlib.suppress(RuntimeError, OSError):  # If no folder is writable, each process compiles.
        compiled._cache = _OptionalCache(function)
    return cast(Function, compiled)


def subroutine(function: Function) -> Function:
    """A function for kernels alone. It has no entry from Python and no cache, so it compiles sooner.

    Called from Python, it runs as plain Python.
    """
    return cast(Function, register_jitable(function))


def inlined(function: Function) -> Function:
    """A `subroutine` for an inner loop. A call would copy the header of each array, and count its references."""
    return cast(Function, register_jitable(forceinline=True)(function))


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
