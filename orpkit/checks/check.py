"""`check`: one door to the check of every kind of result."""

import os
from collections.abc import Mapping
from typing import Any

from orpkit.checks.schedules import check_saved_schedule
from orpkit.formats.documents import Document
from orpkit.formats.files import located
from orpkit.formats.instance_json import instance_document
from orpkit.formats.store import read_result_document, to_json
from polytope.model.checker import Verdict, check_schedule
from polytope.model.instance import Instance
from polytope.model.schedule import Schedule
from polytope.runtime.errors import InputError, shown

_CHECKS = {"schedule": check_saved_schedule}


def check(instance: Instance, result: Any) -> Verdict:
    """Verify a result, the path of a saved one, or a schedule given as {component: steps}."""
    if isinstance(result, str | os.PathLike):
        with located(result):
            return _check_document(instance, read_result_document(result))
    if isinstance(result, Schedule):
        return check_schedule(instance, result)
    if isinstance(result, Mapping):
        is_document = isinstance(result.get("schedule"), Mapping) or isinstance(result.get("kind"), str)
        steps_of = {} if is_document else {name: list(steps) for name, steps in result.items()}
        return _check_document(instance, dict(result) if is_document else {"schedule": steps_of})
    return _check_document(instance, to_json(result))


def _check_document(instance: Instance, document: Document) -> Verdict:
    kind = document.get("kind", "schedule")
    if not isinstance(kind, str) or kind not in _CHECKS:
        raise InputError(f"a file of the kind {shown(kind)} is not a result that can be checked")
    verdict = _CHECKS[kind](instance, document)
    if not verdict and document.get("instance") not in (None, instance_document(instance)):
        hint = "the result was made for another instance; were --horizon or --occasion-cost given then?"
        return Verdict((*verdict.violations, hint), verdict.cost, verdict.scope)
    return verdict
