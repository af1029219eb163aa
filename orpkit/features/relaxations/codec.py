"""Results of `relax` as JSON."""

from typing import Any

from orpkit.features.cuts.codec import cut_documents, saved_cuts
from orpkit.features.inequalities.codec import inequality_from_document
from orpkit.features.instances.codec import instance_document, run_fields
from orpkit.formats.documents import Document, fields, header, listed, optional_flag, optional_number, plain
from orpkit.formats.files import located
from orpkit.formats.records import written_keys
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.runtime.errors import InputError, real_number, shown, whole_number
from separation.certificates.cut import Cut
from separation.relaxation.relaxing import RelaxResult
from separation.relaxation.shifts import Shift, fitting_shifts, require_measurable
from separation.separators.interface import Point

_LARGEST_VALUE = 1e100
"""A value outside 0..1 is read, so that `check` can refute it. Up to here, its cost does not overflow."""


def relaxation_document(result: RelaxResult) -> Document:
    document = header("relaxation") | written_keys(result, "bound stopped_by seconds")
    if result.infeasible:
        document["infeasible"] = True
    if result.inequality is not None:
        document |= written_keys(result, "inequality violation valid violated_shifts")
    point = result.point
    return document | {
        "point": None if point is None else dict(zip(point, plain(point.array.tolist()), strict=True)),
        "cuts": cut_documents(result.cuts),
        "instance": instance_document(result.instance),
    }


def relaxation_from_document(document: Document, instance: Instance | None = None) -> RelaxResult:
    """With `instance`, the document need not hold one."""
    run = run_fields(document if instance is None else document | {"instance": instance_document(instance)})
    formulation = Formulation(run["instance"])
    cuts = () if document.get("cuts") is None else tuple(saved_cuts(document, run["instance"]))
    bound, point = optional_number(document, "bound"), _point(document, formulation, cuts)
    if (bound is None) != (point is None):
        raise InputError("bound and point must both be given, or both be null")
    infeasible = bool(optional_flag(document, "infeasible"))
    if infeasible and point is not None:
        raise InputError("infeasible is true, so bound and point must be null")
    tested = _tested(document, formulation, point is not None)
    return RelaxResult(bound, point, cuts, **run, **tested, infeasible=infeasible)


def _point(document: Document, formulation: Formulation, cuts: tuple[Cut, ...]) -> Point | None:
    """A variable that is left out is 0."""
    if document.get("point") is None:
        return None
    given = fields(document["point"], "point", (), None)
    with located("point"):
        values = {
            name: real_number(value, shown(name), -_LARGEST_VALUE, _LARGEST_VALUE)
            for name, value in given.items()
        }
        return Point(formulation, values, cuts)


def _tested(document: Document, formulation: Formulation, has_point: bool) -> dict[str, Any]:
    """The inequality, and what is said of it."""
    violation, valid = optional_number(document, "violation"), optional_flag(document, "valid")
    shifts = listed(document.get("violated_shifts", []), "violated_shifts")
    has_inequality = document.get("inequality") is not None
    if (violation is not None) != (has_inequality and has_point):
        raise InputError("violation must be given if an inequality and a point are, and only then")
    if violation is None and (shifts or valid is not None):
        raise InputError("valid and violated_shifts need an inequality and a point")
    if not has_inequality:
        return {}
    inequality = inequality_from_document(document["inequality"], "inequality")
    with located("inequality"):
        require_measurable(formulation, inequality)
    return {
        "inequality": inequality,
        "violation": violation,
        "valid": valid,
        "violated_shifts": _shifts(shifts, inequality, formulation),
    }


def _shifts(entries: list[Any], inequality: Inequality, formulation: Formulation) -> tuple[Shift, ...]:
    fitting, shifts = fitting_shifts(inequality, formulation), {}
    allowed = set(fitting)
    for number, entry in enumerate(entries, 1):
        with located(f"violated_shifts, no. {number}"):
            given = fields(entry, "", ("steps", "violation"), None)
            steps = whole_number(given["steps"], "steps", fitting[0], fitting[-1])
            if steps not in allowed:
                raise InputError(f"the shift by {steps} holds an interval that is forbidden")
            if steps in shifts:
                raise InputError(f"the shift by {steps} is listed twice")
            violation = real_number(given["violation"], "violation", 0, _LARGEST_VALUE)
            shifts[steps] = Shift(steps, violation, optional_flag(given, "valid"))
    return tuple(sorted(shifts.values()))
