"""A process that has orpkit loaded, and forks a fresh one for each run. Each line in gets one line out."""

import json
import os
import platform
import signal
import sys
from importlib.metadata import version
from typing import IO

from orpkit.dispatch.solve import solve
from orpkit.features.instances.recipes import generate
from orpkit.formats.documents import Document
from orpkit.studies.commands import perform
from polytope.runtime.errors import InputError, MissingExtra
from polytope.runtime.loading import load
from polytope.runtime.orphans import die_with_parent

_PACKAGES = ("orpkit", "numpy", "numba", "highspy", "PySCIPOpt", "ortools")


def _outcome(task: Document) -> Document:
    try:
        return {"result": perform(task)}
    except (InputError, MissingExtra) as error:
        return {"outcome": "refused", "cause": str(error)}
    except MemoryError:
        return {"outcome": "memory", "cause": "the system had no more memory"}
    except Exception as error:
        return {"outcome": "error", "cause": f"{type(error).__name__}: {error}"}


def _in_a_fork(task: Document) -> Document:
    """The outcome comes through a pipe, which needs no room on a disk."""
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            die_with_parent()
            with open(writing, "w") as pipe:
                json.dump(_outcome(task), pipe)
            os._exit(0)
        finally:
            os._exit(1)
    os.close(writing)
    with open(reading) as pipe:
        reply = pipe.read()
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status:
        how = f"was ended by {signal.Signals(-status).name}" if status < 0 else f"exited with status {status}"
        return {"outcome": "crash", "cause": f"the process {how}"}
    return dict(json.loads(reply))


def _answer(replies: IO[str]) -> None:
    """Whatever is loaded here need not be loaded by each run. No solver runs, since threads do not survive a fork."""
    for module in ("scipy.sparse", "highspy", "pyscipopt"):
        load(module)
    solve(generate(horizon=60), "labelling", threads=1)
    versions = {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}
    environment = {
        "versions": versions,
        "machine": f"{platform.node()}, {platform.system()} {platform.machine()}, {os.cpu_count()} cores",
    }
    for line in sys.stdin:
        task = json.loads(line)
        outcome = {} if task is None else _in_a_fork(task) if hasattr(os, "fork") else _outcome(task)
        print(json.dumps(outcome | environment), file=replies, flush=True)


def serve() -> None:
    with open(os.dup(1), "w") as own_output:
        os.dup2(2, 1)  # A solver that prints must not garble the replies.
        _answer(own_output)
