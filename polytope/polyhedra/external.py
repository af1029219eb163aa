"""Native libraries under the clock. Each thread keeps one child process, and kills it at a limit."""

import json
from importlib.util import find_spec

from polytope.polyhedra import worker
from polytope.polyhedra.worker import Rows
from polytope.runtime.arrays import Ints
from polytope.runtime.children import child_of_this_thread
from polytope.runtime.clock import Clock, halt, paced
from polytope.runtime.errors import MissingExtra, VerificationError
from polytope.runtime.loading import missing_extra
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.stops import Stopped
from polytope.runtime.watching import watch

_MODULES = {"cdd": "cdd", "normaliz": "PyNormaliz"}


def is_installed(engine: str) -> bool:
    return find_spec(_MODULES[engine]) is not None


def external_facets(
    generators: Rows | Ints, engine: str, clock: Clock, report: Reporter = SILENT
) -> Rows | None:
    """The facets of a cone of full dimension, or None if the clock stopped first."""
    if not is_installed(engine):
        raise (
            missing_extra("cdd")
            if engine == "cdd"
            else MissingExtra("install Normaliz: pip install PyNormaliz")
        )
    try:
        return in_child(engine, generators, clock, report)
    except Stopped:
        return None


def in_child(job: str, matrix: Rows | Ints, clock: Clock, report: Reporter = SILENT) -> Rows:
    """The answer to one of the worker's jobs. Raises `Stopped` if the clock stops first."""
    rows = [worker.encoded(row) for row in paced(clock, matrix)]
    child = child_of_this_thread(worker.__name__)

    def watch_memory() -> None:
        if job in _MODULES:
            report(job, generators=len(rows))
        if child.memory() > clock.free_memory():
            halt(clock, "memory_limit")

    reply = watch(clock, lambda: child.ask([job, rows, clock.threads]), child.kill, watch_memory)
    if reply.endswith("\n") and not clock.stopped():
        return [worker.decoded(row) for row in paced(clock, json.loads(reply))]
    child.kill()
    status = child.process.wait()
    clock.raise_if_stopped()
    raise VerificationError(f"the process that ran {job} ended with status {status}")
