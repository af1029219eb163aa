"""Compiled kernels and late imports, and the time they take, which no method is charged for."""

import importlib
import sys
import threading
import time
from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from polytope.runtime.errors import MissingExtra

_INSTALL = {
    "plot": "pip install matplotlib",
    "cdd": "pip install pycddlib (after apt install libcdd-dev libgmp-dev, or brew install cddlib gmp)",
    "cluster": 'pip install "dask[distributed]"',
}
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, keep the machine code on disk, and run without the GIL."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # No folder is writable, so each process compiles for itself.
        return cast(Function, numba.njit(nogil=True)(function))


class _Stopwatch(event.Listener):
    """Adds up the time during which anything is being loaded. Loads may nest and overlap."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._since = 0.0
        self._total = 0.0

    def on_start(self, _: object = None) -> None:
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self._since = time.perf_counter()

    def on_end(self, _: object = None) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._total += time.perf_counter() - self._since

    def working_time(self) -> float:
        with self._lock:
            return (self._since if self._depth else time.perf_counter()) - self._total


class _CompileNotice(event.Listener):
    def __init__(self, notify: Callable[[], None]) -> None:
        self._pending = [notify]

    def on_start(self, _: object) -> None:
        while self._pending:
            self._pending.pop()()

    def on_end(self, _: object) -> None:
        """The notice is given at the start only."""


_LOADING = _Stopwatch()
event.register("numba:compiler_lock", _LOADING)

working_time = _LOADING.working_time
"""Seconds on a clock that stands still while kernels and solvers are loaded."""


def load(module: str) -> ModuleType:
    """Import a module that is slow to import, off the clock."""
    if module in sys.modules:
        return importlib.import_module(module)
    _LOADING.on_start()
    try:
        return importlib.import_module(module)
    finally:
        _LOADING.on_end()


def on_first_compile(notify: Callable[[], None]) -> None:
    """Call `notify` once, when a kernel is first found missing from the cache."""
    event.register("numba:compile", _CompileNotice(notify))


def load_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return load(module)
    except ImportError:
        raise missing_extra(extra) from None


def missing_extra(extra: str) -> MissingExtra:
    return MissingExtra(f"this needs the extra {extra!r}; install it with: {_INSTALL[extra]}")
