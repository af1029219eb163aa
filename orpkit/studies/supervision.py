"""One run in a process of its own, which is killed if it passes its limits by far. This runs wherever the executor is."""

import json
import time

from orpkit.formats.documents import Document
from polytope.runtime.children import child_of_this_thread
from polytope.runtime.clock import Clock
from polytope.runtime.watching import watch

_MEMORY_MARGIN = 0.25
_SPARE_BYTES = 2**28
_SECONDS_BETWEEN_LOOKS = 0.2


def supervised(task: Document, grace: float, memory_limit: float, clock: Clock) -> Document:
    """The run's result, or its `outcome` and `cause`, with the versions and the machine. `clock` is the study's."""
    child = child_of_this_thread("orpkit.studies.worker")
    verdict: Document = {}
    greeting = watch(clock, lambda: child.ask(None), child.kill)
    options = {"memory_limit": memory_limit} | task["options"]
    start = looked = time.monotonic()

    def look() -> None:
        nonlocal looked
        if (now := time.monotonic()) - looked < _SECONDS_BETWEEN_LOOKS:
            return
        looked = now
        if now - start > options["time_limit"] + grace:
            verdict.update(outcome="hang", cause=f"it was killed {grace:g} s after its time limit")
        elif child.memory() > options["memory_limit"] * 2**30 * (1 + _MEMORY_MARGIN) + _SPARE_BYTES:
            verdict.update(
                outcome="memory",
                cause=f"it was killed well above its limit of {options['memory_limit']:.3g} GB",
            )
        if verdict:
            child.kill()

    reply = watch(clock, lambda: child.ask(task | {"options": options}), child.kill, look)
    if verdict or not reply.endswith("\n"):
        child.kill()
        failure = verdict or {
            "outcome": "crash",
            "cause": f"its worker exited with status {child.process.wait()}",
        }
        child.process.wait()
        reply = json.dumps(json.loads(greeting or "{}") | failure)
    return dict(json.loads(reply), wall_seconds=time.monotonic() - start)
