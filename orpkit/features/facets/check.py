"""A saved list of facets."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orpkit.checking.audit import Audit
from orpkit.features.explanations.check import Claim, check_explained_facets
from orpkit.features.faces.check import holds_with_equality, polytope_dimension
from orpkit.features.facets.check_families import check_listed_families
from orpkit.features.facets.check_variant import check_variant_labels
from orpkit.features.inequalities.codec import entries
from orpkit.features.inequalities.labels import KNOWN_FAMILIES, KnownFamilies
from orpkit.formats.documents import Document, optional_flag, optional_whole
from orpkit.formats.files import located
from polytope.certificates.echelon import Echelon, sparse
from polytope.certificates.members import UNEXPLAINED
from polytope.certificates.validity import has_no_schedule
from polytope.faces.exact_polytope import ExactPolytope
from polytope.faces.flow_polytope import FLOW_HULL
from polytope.faces.normals import inequality_of, normal_of
from polytope.facets.enumeration import Enumerator
from polytope.facets.symmetry import Symmetry
from polytope.facets.vertices import REDUCED_GENERATORS, all_vertices, count_vertices
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.model.named_rows import model_rows
from polytope.model.selection import suits
from polytope.polyhedra.cone import Checkpoint, Cone, Vector, cone_facets
from polytope.runtime.clock import Clock
from polytope.runtime.errors import shown
from polytope.runtime.stops import Stopped

_MOST_ENUMERATED_VARIABLES = 40
_MOST_ENUMERATED_VERTICES = 100_000
"""Beyond these, listing the generators takes much of a search's time, and the enumeration far more."""
_MOST_PLAIN_VERTICES = 2000
"""The hull of so many vertices is found within a search's time."""
_MOST_LABELLED_VARIABLES = 100
"""Up to here, all members of the known families can be listed quickly."""


class Listed(NamedTuple):
    place: str
    entry: Document
    inequality: Inequality
    normal: Vector
    """Equal for two inequalities that differ only by equations."""


def check_saved_facets(instance: Instance, audit: Audit) -> None:
    formulation = Formulation(instance)
    if has_no_schedule(formulation, audit.clock):
        _check_list_of_nothing(instance, audit)
        return
    polytope = ExactPolytope(formulation)
    equations = _checked_equations(polytope, audit)
    facets = []
    for place, entry, inequality in entries(audit.document, "facets"):
        with located(place):
            normal = equations.normal_form(normal_of(formulation, inequality))
        facets.append(Listed(place, entry, inequality, normal))
    claims = [Claim(facet.place, facet.entry, facet.inequality) for facet in facets]
    first_places: dict[Vector, str] = {}
    for facet in facets:
        if (first := first_places.setdefault(facet.normal, facet.place)) != facet.place:
            audit.refute(f"{facet.place} is the same facet as {first}")
    if not audit.violations:
        _check_each(polytope, facets, audit)
    if not audit.violations:
        _check_families(formulation, equations, facets, audit)
        _check_completeness(polytope, equations, facets, audit)
    if not audit.violations:
        _check_classes(formulation, equations, facets, audit)
    if not audit.violations:
        check_variant_labels(formulation, equations, claims, audit)
    if not audit.violations:
        check_explained_facets(formulation, claims, not equations.rank, audit)
    if not audit.violations:
        check_listed_families(instance, audit)


def _check_list_of_nothing(instance: Instance, audit: Audit) -> None:
    document = audit.document
    audit.compare("dimension", optional_whole(document, "dimension"), -1)
    audit.compare("complete", optional_flag(document, "complete"), True)
    audit.stopped_by()
    if [equation for _, _, equation in entries(document, "equations")] != [Inequality({}, 1)]:
        audit.refute("the polytope is empty, so its one equation is 0 = 1")
    if entries(document, "facets"):
        audit.refute("the polytope is empty, so it has no facets")
    if document.get("constraint_rows"):
        audit.refute("the polytope is empty, so constraint_rows counts nothing")
    audit.confirm("equations.terms", "equations.rhs", "facets", "constraint_rows")
    audit.establish("There is no schedule, so the polytope is empty.")
    check_listed_families(instance, audit)


def _checked_equations(polytope: ExactPolytope, audit: Audit) -> Echelon:
    """They must hold, be independent, and be as many as the polytope's dimension leaves."""
    formulation, equations = polytope.formulation, Echelon(audit.clock)
    for place, _, equation in entries(audit.document, "equations"):
        with located(place):
            normal = normal_of(formulation, equation)
        if not holds_with_equality(formulation, equation, audit.clock):
            audit.refute(f"{place} does not hold for all schedules")
        elif not equations.add(sparse(normal)):
            audit.refute(f"{place} follows from those before it")
    stated = optional_whole(audit.document, "dimension")
    if stated is None and not audit.document.get("facets"):
        return equations  # The run ended before it knew the polytope's affine hull.
    dimension = polytope_dimension(polytope, audit.clock, audit.report)
    audit.compare("dimension", stated, dimension)
    if not audit.violations and equations.rank != formulation.size - dimension:
        audit.refute(f"equations lists {equations.rank}, but the polytope has {formulation.size - dimension}")
    audit.confirm("equations.terms", "equations.rhs")
    return equations


def _check_each(polytope: ExactPolytope, facets: list[Listed], audit: Audit) -> None:
    for done, facet in enumerate(facets):
        audit.report("checking", facets=done)
        face = polytope.face(facet.inequality, audit.clock.within())
        if face.is_facet is None:
            raise Stopped(face.stopped_by)
        if not face.is_facet:
            audit.refute(f"{facet.place} is not {'a facet' if face.valid else 'valid'}")
    audit.confirm("facets.terms", "facets.rhs")
    audit.establish(f"The {len(facets):,} inequalities are distinct facets, by the oracle.")


def _check_families(formulation: Formulation, equations: Echelon, facets: list[Listed], audit: Audit) -> None:
    known = KnownFamilies(formulation, audit.clock)
    by_normal: dict[Vector, set[str]] = defaultdict(set)
    is_decided = not equations.rank or formulation.size <= _MOST_LABELLED_VARIABLES
    if equations.rank and is_decided:
        for family, inequality in known.all():
            by_normal[equations.normal_form(normal_of(formulation, inequality))].add(family)
    # Sampling does not look for a member that equals its facet only by way of equations.
    was_sought = not equations.rank or audit.document.get("complete") is True
    audit.confirm("facets.family")
    for facet in (facet for facet in facets if "family" in facet.entry):
        label, families = facet.entry["family"], known.of(facet.inequality) | by_normal[facet.normal]
        if label not in (*KNOWN_FAMILIES, UNEXPLAINED):
            audit.refute(f"{facet.place}: there is no family {shown(label)}")
        elif label in families or (label == UNEXPLAINED and not families and is_decided):
            continue
        elif is_decided and (label != UNEXPLAINED or was_sought):
            actual = " and ".join(sorted(families)) or UNEXPLAINED
            audit.refute(f"{facet.place}: its family is given as {label}, but is {actual}")
        else:
            audit.doubt("facets.family")


def _check_classes(formulation: Formulation, equations: Echelon, facets: list[Listed], audit: Audit) -> None:
    """Two facets must share a number if and only if they share their orbit, or their shape."""
    symmetry = Symmetry(formulation, equations.normal_form if equations.rank else None)
    classes = [symmetry.classes(facet.normal) for facet in facets]
    for position, key in enumerate(("orbit", "shape")):
        first_of_class: dict[object, str] = {}
        first_of_number: dict[int, str] = {}
        for facet, numbers in zip(facets, classes, strict=True):
            with located(facet.place):
                number = optional_whole(facet.entry, key)
            if number is None:
                audit.doubt(*([f"facets.{key}"] if key in facet.entry else []))
                continue
            mate = first_of_class.setdefault(numbers[position], facet.place)
            namesake = first_of_number.setdefault(number, facet.place)
            if mate != namesake:
                other, relation = (namesake, "is not") if mate == facet.place else (mate, "is")
                audit.refute(f"{facet.place}: its {key} is given as {number}, but {relation} that of {other}")
                break
        else:
            if sorted(first_of_number) == list(range(1, len(first_of_number) + 1)):
                audit.confirm(f"facets.{key}")
            elif audit.document.get("complete"):
                audit.refute(f"the {key}s are not numbered from 1 to {len(first_of_number)}")


def _check_completeness(
    polytope: ExactPolytope, equations: Echelon, facets: list[Listed], audit: Audit
) -> None:
    reason = audit.stopped_by()
    if not optional_flag(audit.document, "complete"):
        return
    is_unmarked = any(facet.entry.get("is_new", False) is None for facet in facets)
    if (is_unmarked or optional_flag(audit.document, "explained") is False) and reason != "completed":
        reason = None  # The run was stopped after the list was complete.
    if reason not in (None, "completed"):
        audit.refute(f"complete is true, but stopped_by is {shown(reason)}")
        return
    formulation, listed = polytope.formulation, {facet.normal for facet in facets}

    def is_listed(inequality: Inequality) -> bool:
        return equations.normal_form(normal_of(formulation, inequality)) in listed

    audit.report("checking that none is missing")
    missing: Inequality | None = None
    with audit.attempt() as clock:
        if _is_small(formulation, equations):
            again, is_complete = _listed_again(formulation, clock)
            missing = next((facet for facet in again if not is_listed(facet)), None)
            if is_complete and missing is None:
                audit.confirm("complete", *(["stopped_by"] if reason else []))
                audit.establish("None is missing, by a new enumeration.")
                return
    with audit.attempt() as clock:
        for _, row in model_rows(formulation) if missing is None else ():
            clock.raise_if_stopped()
            if not is_listed(row) and polytope.face(row, clock).is_facet:
                missing = row
                break
    missing = missing or _missing_image(formulation, equations, listed)
    if missing is not None:
        audit.refute(f"complete is true, but the facet {missing} is missing")
    audit.establish("That none is missing is not proved again.")


def _listed_again(formulation: Formulation, clock: Clock) -> tuple[Sequence[Inequality], bool]:
    """Facets, and whether they are all. A small flow polytope needs no theory of its generators."""
    instance = formulation.instance
    if instance.has_interval_costs and count_vertices(instance) <= _MOST_PLAIN_VERTICES:
        points = all_vertices(formulation, clock).astype(np.int64)
        hull = cone_facets(Cone(np.insert(points, 0, 1, axis=1), clock), "incremental", clock)
        return [
            inequality_of(formulation, normal) for normal in hull.facets if any(normal[1:])
        ], hull.complete
    again = Enumerator(instance, clock).run("incremental", False, Checkpoint())
    return again.facets, again.complete


def _is_small(formulation: Formulation, equations: Echelon) -> bool:
    instance = formulation.instance
    if instance.has_interval_costs and suits(instance, FLOW_HULL):
        return formulation.size - equations.rank <= _MOST_ENUMERATED_VARIABLES
    if formulation.size - (equations.rank if instance.constraints else 0) > _MOST_ENUMERATED_VARIABLES:
        return False
    return suits(instance, REDUCED_GENERATORS) or count_vertices(instance) <= _MOST_ENUMERATED_VERTICES


def _missing_image(formulation: Formulation, equations: Echelon, listed: set[Vector]) -> Inequality | None:
    """The image of a facet under a symmetry is a facet."""
    symmetry, waiting = Symmetry(formulation, equations.normal_form), set(listed)
    while waiting:
        orbit = symmetry.orbit(waiting.pop())
        if absent := orbit - listed:
            return inequality_of(formulation, min(absent))
        waiting -= orbit
    return None
