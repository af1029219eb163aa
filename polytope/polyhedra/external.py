"""cdd and Normaliz under the clock. Each thread keeps one child process, and kills it at a limit."""

import json
from importlib.util import find_spec

from polytope.polyhedra import worker
from polytope.polyhedra.worker import Rows
from polytope.runtime.children import child_of_this_thread
from polytope.runtime.clock import Clock
from polytope.runtime.errors import MissingExtra, VerificationError
from polytope.runtime.loading import missing_extra

_MODULES = {"cdd": "cdd", "normaliz": "PyNormaliz"}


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
    child = child_of_this_thread(worker.__file__)

    def watch_memory() -> None:
        clock.report(engine, generators=len(generators))
        if child.memory() > clock.free_memory():
            clock.halt("memory_limit")

    reply = clock.watch(lambda: child.ask([engine, generators, clock.threads]), child.kill, watch_memory)
    if reply.endswith("\n"):
        return list(json.loads(reply))
    status = child.process.wait()
    if clock.stopped():
        return None
    raise VerificationError(f"the process that ran {engine} ended with status {status}")
