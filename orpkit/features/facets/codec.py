"""Lists of facets as JSON."""

from orpkit.features.explanations.codec import ExplanationReader, explanation_document
from orpkit.features.inequalities.codec import entries, inequality_document
from orpkit.features.instances.codec import run_fields
from orpkit.features.proofs.codec import memberships_from_document, periodic_document, periodic_from_document
from orpkit.formats.documents import (
    Document,
    fields,
    header,
    optional_flag,
    optional_whole,
)
from orpkit.formats.files import located
from orpkit.formats.records import LARGEST_WHOLE, read_records, written_keys
from polytope.faces.normals import normal_of
from polytope.facets.listing import ConstraintRows, Facet, FacetList
from polytope.model.formulation import Formulation
from polytope.model.values import checked_name
from polytope.polyhedra.polyhedron import HForm
from polytope.runtime.errors import whole_number


def facets_document(result: FacetList) -> Document:
    document = header("facets") | written_keys(result, "dimension complete engine stopped_by seconds")
    if result.explained is not None:
        document["explained"] = result.explained
    if result.periodic is not None:
        document["periodic"] = periodic_document(result.periodic)
    document |= written_keys(result, "statistics equations")
    is_variant = bool(result.instance.constraints)
    if is_variant:
        document |= written_keys(result, "constraint_rows")
    document["facets"] = [_facet_document(facet, is_variant) for facet in result.facets]
    return document | written_keys(result, "instance")


def _facet_document(facet: Facet, is_variant: bool) -> Document:
    labels = "family orbit shape" if facet.constraint is None else "family constraint t orbit shape"
    if is_variant:
        labels += " is_new"
    if facet.member_of is not None:
        labels += " member_of"
    return inequality_document(facet) | written_keys(facet, labels) | explanation_document(facet)


def facets_from_document(document: Document) -> FacetList:
    run, saved = run_fields(document), entries(document, "facets")
    reader = ExplanationReader(run["instance"], [inequality for _, _, inequality in saved])
    facets = []
    for place, entry, inequality in saved:
        with located(place):
            orbit, shape = (optional_whole(entry, key) or 0 for key in ("orbit", "shape"))
            facet = Facet(inequality, str(entry.get("family")), orbit, shape)
            facets.append(
                facet.labelled(
                    explanation=reader.read(entry, inequality),
                    member_of=memberships_from_document(entry),
                    **variant_labels(entry),
                )
            )
    return FacetList(
        dimension=optional_whole(document, "dimension") or 0,
        complete=bool(optional_flag(document, "complete")),
        engine=str(document.get("engine")),
        equations=tuple(equation for _, _, equation in entries(document, "equations")),
        facets=tuple(facets),
        statistics=fields(document.get("statistics", {}), "statistics", (), None),
        explained=optional_flag(document, "explained"),
        periodic=periodic_from_document(document, run["instance"]),
        constraint_rows=constraint_rows_from_document(document),
        **run,
    )


def variant_labels(entry: Document) -> dict[str, str | int | None]:
    name, t = entry.get("constraint"), entry.get("t")
    return {
        "constraint": None if name is None else checked_name(name, "constraint"),
        "t": None if t is None else whole_number(t, "t", -LARGEST_WHOLE, LARGEST_WHOLE),
        "is_new": optional_flag(entry, "is_new"),
    }


def constraint_rows_from_document(document: Document) -> tuple[ConstraintRows, ...]:
    counted = read_records(ConstraintRows, document, "constraint_rows")
    return tuple(rows._replace(name=checked_name(rows.name, "constraint_rows: name")) for rows in counted)


def facets_form(result: FacetList) -> HForm:
    formulation = Formulation(result.instance)
    rows = (tuple(normal_of(formulation, row) for row in rows) for rows in (result.facets, result.equations))
    return HForm(formulation.size, *rows)
