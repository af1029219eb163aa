"""Late imports, and the time for loading solvers and kernels, which no method is charged for."""

import importlib
import os
import sys
import threading
import time
from collections import Counter
from types import ModuleType

from polytope.runtime.errors import MissingExtra

_INSTALL = {
    "plot": "pip install matplotlib",
    "cdd": "pip install pycddlib (after apt install libcdd-dev libgmp-dev, or brew install cddlib gmp)",
    "theorems": "pip install z3-solver",
    "cluster": 'pip install "dask[distributed]"',
}


class Stopwatch:
    """Adds up the time during which anything is being loaded. Loads may nest and overlap."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._loads: Counter[int] = Counter()  # How many each thread has under way.
        self._since = 0.0
        self._total = 0.0
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._forget_other_threads)

    @property
    def running(self) -> bool:
        return bool(self._loads)

    def start(self) -> None:
        with self._lock:
            if not self._loads:
                self._since = time.perf_counter()
            self._loads[threading.get_ident()] += 1

    def stop(self) -> None:
        with self._lock:
            self._end(Counter([threading.get_ident()]))

    def _end(self, loads: Counter[int]) -> None:
        was_running = self.running
        self._loads -= loads
        if was_running and not self.running:
            self._total += time.perf_counter() - self._since

    def _forget_other_threads(self) -> None:
        """They do not exist after a fork, so they would never release the lock or end their loads."""
        self._lock = threading.Lock()
        others = self._loads.copy()
        del others[threading.get_ident()]
        self._end(others)

    def working_time(self) -> float:
        with self._lock:
            return (self._since if self._loads else time.perf_counter()) - self._total


LOADING = Stopwatch()

working_time = LOADING.working_time
"""Seconds on a clock that stands still while kernels and solvers are loaded."""


def load(module: str) -> ModuleType:
    """Import a module that is slow to import, off the clock."""
    if module in sys.modules:
        return importlib.import_module(module)
    LOADING.start()
    try:
        return importlib.import_module(module)
    finally:
        LOADING.stop()


def load_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return load(module)
    except ImportError:
        raise missing_extra(extra) from None


def missing_extra(extra: str) -> MissingExtra:
    return MissingExtra(f"this needs the extra {extra!r}; install it with: {_INSTALL[extra]}")
