"""`check`: one door to the check of every kind of result."""

import os
from collections.abc import Callable, Mapping
from typing import Any

from decomposition.fleet.checker import check_plan
from decomposition.fleet.model import Fleet, FleetResult, MachinePlan
from orpkit.checks.cuts import check_saved_cuts
from orpkit.checks.faces import check_saved_face, check_saved_facets
from orpkit.checks.schedules import check_saved_plan, check_saved_schedule
from orpkit.formats.documents import Document
from orpkit.formats.files import located
from orpkit.formats.store import read_result_document, to_json
from polytope.model.checker import Verdict, check_schedule
from polytope.model.instance import Instance
from polytope.model.schedule import Schedule
from polytope.runtime.clock import Clock, ProgressCallback
from polytope.runtime.errors import InputError, shown

_CHECKS: dict[str, Callable[[Any, Document, Clock], Verdict]] = {
    "schedule": lambda instance, document, _: check_saved_schedule(instance, document),
    "plan": lambda fleet, document, _: check_saved_plan(fleet, document),
    "cuts": check_saved_cuts,
    "face": check_saved_face,
    "facets": check_saved_facets,
}


def check(
    instance: Instance | Fleet,
    result: Any,
    *,
    time_limit: float | None = None,
    progress: ProgressCallback | None = None,
) -> Verdict:
    """Verify a result, the path of a saved one, or a schedule given as {component: steps}.

    The verdict's `scope` says what a pass establishes. At the time limit, `Stopped` is raised.
    """
    if (
        isinstance(instance, Fleet)
        and isinstance(result, list | tuple)
        and all(isinstance(m, MachinePlan) for m in result)
    ):
        return check_plan(instance, result)
    if isinstance(instance, Fleet) and isinstance(result, FleetResult) and result.plan is not None:
        return check_plan(instance, result.plan)
    if isinstance(instance, Instance) and isinstance(result, Schedule):
        return check_schedule(instance, result)
    with Clock(time_limit, progress=progress).catching_interrupts() as clock:
        if not isinstance(result, str | os.PathLike):
            return _check_document(instance, _document(result), clock)
        with located(result):
            return _check_document(instance, read_result_document(result), clock)


def _document(result: Any) -> Document:
    if not isinstance(result, Mapping):
        return to_json(result)
    if isinstance(result.get("schedule"), Mapping) or isinstance(result.get("kind"), str):
        return dict(result)
    return {"schedule": {name: list(steps) for name, steps in result.items()}}


def _check_document(instance: Instance | Fleet, document: Document, clock: Clock) -> Verdict:
    kind = document.get("kind") or next((key for key in _CHECKS if key in document), "schedule")
    if not isinstance(kind, str) or kind not in _CHECKS:
        raise InputError(f"a file of the kind {shown(kind)} is not a result that can be checked")
    if isinstance(instance, Fleet) != (kind == "plan"):
        raise InputError(f"a result of the kind {kind} does not belong to this kind of instance")
    verdict = _CHECKS[kind](instance, document, clock)
    if not verdict and document.get("instance") not in (None, to_json(instance)):
        hint = "the result was made for another instance; were --horizon or --occasion-cost given then?"
        return Verdict((*verdict.violations, hint), verdict.cost, verdict.scope)
    return verdict
