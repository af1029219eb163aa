"""cdd and Normaliz under the clock. Each thread keeps one child process, and kills it at a limit."""

import contextlib
import json
import subprocess
import sys
import threading
from importlib.util import find_spec

import psutil

from polytope.polyhedra import worker
from polytope.polyhedra.worker import Rows
from polytope.runtime.clock import Clock
from polytope.runtime.errors import MissingExtra
from polytope.runtime.loading import missing_extra

_MODULES = {"cdd": "cdd", "normaliz": "PyNormaliz"}
_THREAD = threading.local()


class _Child:
    def __init__(self) -> None:
        command = [sys.executable, "-P", worker.__file__]
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, start_new_session=True)

    def ask(self, request: object) -> str:
        assert self.process.stdin and self.process.stdout
        with contextlib.suppress(OSError):
            print(json.dumps(request), file=self.process.stdin, flush=True)
        return str(self.process.stdout.readline())

    def __del__(self) -> None:
        with contextlib.suppress(OSError), self.process:
            self.process.kill()


def is_installed(engine: str) -> bool:
    return find_spec(_MODULES[engine]) is not None


def external_facets(generators: Rows, engine: str, clock: Clock) -> Rows | None:
    """The facets of a cone of full dimension, or None if the clock stopped first."""
    if not is_installed(engine):
        raise (
            missing_extra("cdd")
            if engine == "cdd"
            else MissingExtra("install Normaliz: pip install PyNormaliz")
        )
    if getattr(_THREAD, "child", None) is None or _THREAD.child.process.poll() is not None:
        _THREAD.child = _Child()
    child = _THREAD.child

    def watch_memory() -> None:
        clock.report(engine, generators=len(generators))
        with contextlib.suppress(psutil.Error):
            if psutil.Process(child.process.pid).memory_info().rss > clock.free_memory():
                clock.halt("memory_limit")

    reply = clock.watch(
        lambda: child.ask([engine, generators, clock.threads]), child.process.kill, watch_memory
    )
    if reply.endswith("\n"):
        return list(json.loads(reply))
    status = child.process.wait()
    if clock.stopped():
        return None
    raise RuntimeError(f"the process that ran {engine} ended with status {status}")
