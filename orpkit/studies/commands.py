"""What a study's run calls, and a rehearsal that finds bad options before anything is run."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from orpkit.dispatch.registry import PROBLEMS, kind_of_document
from orpkit.dispatch.solve import solve
from orpkit.dispatch.store import from_json, to_json
from orpkit.features.cuts.api import cuts
from orpkit.features.cuts.given import saved_inequalities
from orpkit.features.facets.api import facets, sample_facets
from orpkit.features.fronts.api import front
from orpkit.features.relaxations.api import relax
from orpkit.features.shares.api import shares
from orpkit.formats.documents import Document
from polytope.model.inequality import as_inequality
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError, one_of
from polytope.runtime.interrupts import catching_interrupts
from polytope.runtime.stops import Stopped

_NOT_IN_A_STUDY = ("instance", "progress", "executor", "scheduler", "checkpoint", "output", "json", "quiet")
_REHEARSAL_SECONDS = 0.2


def _require_options_of(function: Callable[..., Any], options: Document) -> None:
    names = inspect.signature(function).parameters
    for key in options:
        one_of(key, [name for name in names if name not in ("count", "seed", *_NOT_IN_A_STUDY)], "option")


def _facets(instance: Any, seed: int, sample: int | None = None, **options: Any) -> Any:
    _require_options_of(facets if sample is None else sample_facets, options)
    return (
        facets(instance, **options)
        if sample is None
        else sample_facets(instance, sample, seed=seed, **options)
    )


def _without_seed(function: Callable[..., Any], instance: Any, seed: int, **options: Any) -> Any:
    """Every run has a seed, but this function makes no random choice."""
    _require_options_of(function, options)
    return function(instance, **options)


COMMANDS: dict[str, Callable[..., Any]] = {
    "solve": solve,
    "front": partial(_without_seed, front),
    "cuts": cuts,
    "facets": _facets,
    "relax": partial(_without_seed, relax),
    "shares": partial(_without_seed, shares),
}


def perform(task: Document) -> Document:
    options, instance = dict(task["options"]), from_json(task["instance"])
    if "cuts" in options:
        options["cuts"] = saved_inequalities(options["cuts"], instance)
    return to_json(COMMANDS[task["command"]](instance, **options))


def rehearse(task: Document) -> None:
    """Run the options on a tiny instance of the same kind. That also compiles the kernels, once, here."""
    options = dict(task["options"])
    for key in options:
        if key in _NOT_IN_A_STUDY:
            raise InputError(f"the option {key} has no place in a study")
    Clock(options["time_limit"], options.get("memory_limit"))
    if "cuts" in options:
        saved_inequalities(options["cuts"], from_json(task["instance"]))
    if "inequality" in options:
        as_inequality(options["inequality"], from_json(task["instance"]))
    stand_ins: Document = {
        "inequality": "z[1] >= 0",
        "cuts": {"cuts": []},
        "start": None,
        "keep": "counts",
        "near": "costs",
        "time_limit": _REHEARSAL_SECONDS,
        "memory_limit": None,
    }
    kind = kind_of_document(task["instance"], PROBLEMS)
    assert kind is not None and kind.example is not None
    options = {key: stand_ins.get(key, value) for key, value in options.items()}
    with catching_interrupts(Clock()) as clock:  # Or else Ctrl-C would end the rehearsal alone.
        perform(task | {"instance": to_json(kind.example()), "options": options})
    if clock.stopped() == "interrupt":
        raise Stopped("interrupt")
