"""What a saved list of facets says of the side constraints' rows, and of the bare polytope."""

from collections import defaultdict
from collections.abc import Sequence

from orpkit.checking.audit import Audit, as_json
from orpkit.features.explanations.check import Claim
from orpkit.features.facets.codec import constraint_rows_from_document, variant_labels
from orpkit.features.inequalities.codec import entries
from orpkit.formats.documents import optional_flag
from orpkit.formats.files import located
from polytope.certificates.echelon import Echelon
from polytope.certificates.schedules import check_schedule
from polytope.certificates.validity import is_valid
from polytope.faces.normals import normal_of
from polytope.facets.listing import ConstraintRows
from polytope.facets.new_facets import BarePolytope
from polytope.model.formulation import Formulation, variables_of
from polytope.model.inequality import Inequality, row_inequality
from polytope.model.instance import constraints_of
from polytope.model.side_rows import FAMILY, SideRow, side_rows
from polytope.polyhedra.cone import Vector
from polytope.runtime.clock import Clock, paced
from polytope.runtime.errors import VerificationError, shown


def check_variant_labels(
    formulation: Formulation, equations: Echelon, facets: Sequence[Claim], audit: Audit
) -> None:
    """The facets and the equations must have been verified."""
    if not formulation.instance.constraints:
        return
    rows: dict[Vector, list[SideRow]] = defaultdict(list)
    for row in paced(audit.clock, side_rows(formulation.instance)):
        if not row.is_reversed:
            rows[equations.normal_form(normal_of(formulation, row_inequality(row)))].append(row)
    normals = [equations.normal_form(normal_of(formulation, facet.inequality)) for facet in facets]
    for facet, normal in zip(facets, normals, strict=True):
        _check_origin(facet, rows.get(normal, []), audit)
    audit.confirm("facets.constraint", "facets.t")
    if "constraint_rows" in audit.document:
        _check_counts(formulation, rows, set(normals), audit)
    if not audit.violations:
        _check_marks(formulation, equations, facets, audit)


def _check_origin(facet: Claim, rows: Sequence[SideRow], audit: Audit) -> None:
    """`rows` are those that define the facet."""
    with located(facet.place):
        labels = variant_labels(facet.entry)
    stated = labels["constraint"], labels["t"]
    actual = (rows[0].constraint, rows[0].t) if rows else (None, None)
    if stated != actual and (stated != (None, None) or facet.entry.get("family") == FAMILY):
        audit.refute(
            f"{facet.place}: constraint and t are given as {' and '.join(map(as_json, stated))}, "
            f"but are {' and '.join(map(as_json, actual))}"
        )


def _check_counts(
    formulation: Formulation, rows: dict[Vector, list[SideRow]], listed: set[Vector], audit: Audit
) -> None:
    """That a row is neither rests on `complete`, which has its own check."""
    rest = "neither" if optional_flag(audit.document, "complete") else "undecided"
    counts = {
        each.name: dict.fromkeys(ConstraintRows._fields[1:], 0)
        for each in constraints_of(formulation.instance)
    }
    for normal, alike in rows.items():
        for row in alike:
            counts[row.constraint][
                "facets" if normal in listed else rest if any(normal) else "equations"
            ] += 1
    stated = constraint_rows_from_document(audit.document)
    if [each.name for each in stated] != list(counts):
        audit.refute("constraint_rows does not name the instance's constraints in their order")
        return
    for each in stated:
        for kind, count in counts[each.name].items():
            if getattr(each, kind) != count:
                audit.refute(
                    f"constraint_rows, {shown(each.name)}: {kind} is given as {getattr(each, kind)}, but is {count}"
                )
    audit.confirm(*(f"constraint_rows.{key}" for key in ConstraintRows._fields))


def _check_marks(formulation: Formulation, equations: Echelon, facets: Sequence[Claim], audit: Audit) -> None:
    written = [equation for _, _, equation in entries(audit.document, "equations")]
    bare, is_verified = BarePolytope(formulation.instance, written), True
    for done, facet in enumerate(facets):
        audit.report("comparing with the bare polytope", facets=done)
        stated, actual = facet.entry.get("is_new"), None
        if stated is not None:
            with audit.attempt() as clock:
                actual = _is_new(bare, equations, written, facet.inequality, clock)
        if actual is None:
            is_verified &= "is_new" not in facet.entry
        elif stated != actual:
            audit.refute(f"{facet.place}: is_new is given as {as_json(stated)}, but is {as_json(actual)}")
    if is_verified:
        audit.confirm("facets.is_new")


def _is_new(
    bare: BarePolytope, equations: Echelon, written: Sequence[Inequality], facet: Inequality, clock: Clock
) -> bool:
    """The simplex method proposes a proof for either answer, which is verified without it."""
    formulation, found = bare.formulation, bare.compare(facet, clock)
    if isinstance(found, Inequality):
        forms = {equations.normal_form(normal_of(formulation, form)) for form in (facet, found)}
        if len(forms) == 1 and is_valid(formulation, found, clock):
            return False
    else:
        instance = formulation.instance
        mixture = [(weight, formulation.schedule(point)) for weight, point in found]
        points = [(w, variables_of(s, instance)) for w, s in mixture if w > 0 and check_schedule(instance, s)]
        slack, *others = (sum(w * row.slack(point) for w, point in points) for row in (facet, *written))
        if slack < 0 and not any(others):
            return True
    raise VerificationError("the comparison of a facet with the bare polytope fails the check")
