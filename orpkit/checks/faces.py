"""Saved faces and lists of facets."""

from collections.abc import Iterator

import numpy as np

from orpkit.formats.documents import Document, fields, listed
from orpkit.formats.facets import entries, inequality_from_document, optional_flag, optional_whole
from orpkit.formats.schedules import schedule_from_document
from polytope.facets.faces import Explorer
from polytope.facets.listing import inequality_of
from polytope.facets.recheck import is_valid
from polytope.facets.vertices import is_reducible
from polytope.model.checker import Verdict, check_schedule
from polytope.model.formulation import Formulation, variables_of
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.model.schedule import Schedule
from polytope.polyhedra.cone import exact_rank
from polytope.runtime.clock import Clock


def check_saved_face(instance: Instance, document: Document, clock: Clock) -> Verdict:
    formulation = Formulation(instance)
    inequality = inequality_from_document(document.get("inequality"), "inequality")
    saved = listed(document.get("witness"), "witness")
    witness = [schedule_from_document(fields(entry, "witness", (), None), instance) for entry in saved]
    faults = [
        f"witness {k}: {v}" for k, s in enumerate(witness, 1) for v in check_schedule(instance, s).violations
    ]
    if optional_flag(document, "valid") is False:
        if not any(inequality.slack(variables_of(schedule)) < 0 for schedule in witness):
            faults.append("no schedule of the witness violates the inequality")
        if document.get("is_facet"):
            faults.append("an inequality that is not valid is no facet")
        return Verdict(tuple(faults), scope="The witness is a schedule that violates the inequality.")
    faults = faults or list(_false_claims(formulation, inequality, witness, document, clock))
    scope = f"The inequality is valid, and its face has a dimension of at least {len(witness) - 1}."
    return Verdict(tuple(faults), scope="The inequality is a facet." if document.get("is_facet") else scope)


def _false_claims(
    formulation: Formulation,
    inequality: Inequality,
    witness: list[Schedule],
    document: Document,
    clock: Clock,
) -> Iterator[str]:
    for k, schedule in enumerate(witness, 1):
        if inequality.slack(variables_of(schedule)) != 0:
            yield f"witness {k} is not tight"
    if _affine_rank(formulation, witness) < len(witness):
        yield "the schedules of the witness are not affinely independent"
    dimension, whole = optional_whole(document, "dimension"), optional_whole(document, "polytope_dimension")
    if dimension not in (None, len(witness) - 1):
        yield f"the dimension is given as {dimension}, but the witness has {len(witness)} schedules"
    if not is_valid(formulation, inequality, clock):
        yield "the inequality is not valid"
    if optional_flag(document, "is_facet") is not None:
        if whole != (actual := _polytope_dimension(formulation, clock)):
            yield f"the polytope's dimension is given as {whole}, but is {actual}"
        elif document["is_facet"] != (0 < len(witness) == actual):
            yield f"is_facet does not agree with {len(witness)} tight schedules in dimension {actual}"
        elif document["is_facet"] and is_valid(formulation, inequality.reversed(), clock):
            yield "the inequality holds with equality for all schedules"


def _affine_rank(formulation: Formulation, schedules: list[Schedule]) -> int:
    return exact_rank(np.array([[1, *formulation.point(schedule)] for schedule in schedules], dtype=np.int64))


def _polytope_dimension(formulation: Formulation, clock: Clock) -> int | None:
    """The oracle proposes points and equations, and both are verified without it."""
    if is_reducible(formulation.instance):
        return formulation.size
    hull = Explorer(formulation).hull(clock)
    schedules = [formulation.schedule(point) for point in hull.points]
    equations = [
        inequality_of(formulation, (-(form @ hull.points[0].astype(object)), *form)) for form in hull.settled
    ]
    verified = (
        all(check_schedule(formulation.instance, schedule) for schedule in schedules)
        and _affine_rank(formulation, schedules) - 1
        == formulation.size - exact_rank(hull.settled)
        == hull.dimension
        and all(is_valid(formulation, side, clock) for e in equations for side in (e, e.reversed()))
    )
    return hull.dimension if verified else None


def check_saved_facets(instance: Instance, document: Document, clock: Clock) -> Verdict:
    formulation = Formulation(instance)
    explorer, faults = Explorer(formulation), []
    for k, (place, _, inequality) in enumerate(entries(document, "facets")):
        clock.report("checking", facets=k)
        face = explorer.face(inequality, clock.within(quiet=True))
        clock.raise_if_stopped()
        if not face.is_facet:
            faults.append(f"{place} is not {'a facet' if face.valid else 'valid'}")
    for place, _, equation in entries(document, "equations"):
        if not (is_valid(formulation, equation, clock) and is_valid(formulation, equation.reversed(), clock)):
            faults.append(f"{place} does not hold for all schedules")
    return Verdict(
        tuple(faults), scope="Each is a facet, by the oracle. That none is missing is not proved again."
    )
