"""Inequalities, lists of facets and faces as JSON."""

from typing import Any

from orpkit.formats.documents import Document, fields, header, listed
from orpkit.formats.files import located
from orpkit.formats.instance_json import instance_document
from orpkit.formats.schedules import (
    embedded_instance,
    optional_number,
    schedule_document,
    schedule_from_document,
)
from polytope.facets.faces import Face
from polytope.facets.listing import Facet, FacetList, normal_of
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality, split_variable
from polytope.polyhedra.polyhedron import HForm
from polytope.runtime.errors import true_or_false, whole_number


def inequality_document(inequality: Inequality) -> Document:
    return {"terms": dict(inequality.terms), "rhs": inequality.rhs}


def inequality_from_document(entry: Any, place: str) -> Inequality:
    given = fields(entry, place, ("terms", "rhs"), None)
    with located(place):
        terms = fields(given["terms"], "terms", (), None)
        for name in terms:
            split_variable(name)
        return Inequality(terms, given["rhs"])


def entries(document: Document, key: str) -> list[tuple[str, Document, Inequality]]:
    """For each inequality under `key`: its place, its object and itself."""
    found = listed(fields(document, "", (key,), None)[key], key)
    return [
        (f"{key}, no. {k}", e, inequality_from_document(e, f"{key}, no. {k}")) for k, e in enumerate(found, 1)
    ]


def optional_whole(document: Document, key: str) -> int | None:
    return None if document.get(key) is None else whole_number(document[key], key, -(10**30), 10**30)


def optional_flag(document: Document, key: str) -> bool | None:
    return None if document.get(key) is None else true_or_false(document[key], key)


def run_fields(document: Document) -> dict[str, Any]:
    """What every result has."""
    return {
        "seconds": optional_number(document, "seconds") or 0.0,
        "stopped_by": str(document.get("stopped_by", "completed")),
        "instance": embedded_instance(document),
    }


def facets_document(result: FacetList) -> Document:
    keys = ("dimension", "complete", "engine", "stopped_by", "seconds")
    labels = ("family", "orbit", "shape")
    return (
        header("facets")
        | {key: getattr(result, key) for key in keys}
        | {
            "statistics": dict(result.statistics),
            "equations": [inequality_document(equation) for equation in result.equations],
            "facets": [
                inequality_document(f) | {key: getattr(f, key) for key in labels} for f in result.facets
            ],
            "instance": instance_document(result.instance),
        }
    )


def facets_from_document(document: Document) -> FacetList:
    facets = [
        Facet(
            inequality,
            str(entry.get("family")),
            *(optional_whole(entry, key) or 0 for key in ("orbit", "shape")),
        )
        for _, entry, inequality in entries(document, "facets")
    ]
    return FacetList(
        dimension=optional_whole(document, "dimension") or 0,
        complete=bool(optional_flag(document, "complete")),
        engine=str(document.get("engine")),
        equations=tuple(equation for _, _, equation in entries(document, "equations")),
        facets=tuple(facets),
        statistics=fields(document.get("statistics", {}), "statistics", (), None),
        **run_fields(document),
    )


def facets_form(result: FacetList) -> HForm:
    formulation = Formulation(result.instance)
    rows = (tuple(normal_of(formulation, row) for row in rows) for rows in (result.facets, result.equations))
    return HForm(formulation.size, *rows)


def face_document(face: Face) -> Document:
    keys = ("valid", "is_facet", "dimension", "polytope_dimension", "minimum", "stopped_by", "seconds")
    return (
        header("face")
        | {"inequality": inequality_document(face.inequality)}
        | {key: getattr(face, key) for key in keys}
        | {
            "witness": [schedule_document(s) for s in face.witness],
            "instance": instance_document(face.instance),
        }
    )


def face_from_document(document: Document) -> Face:
    run = run_fields(document)
    witness = [fields(entry, "witness", (), None) for entry in listed(document.get("witness"), "witness")]
    return Face(
        inequality=inequality_from_document(document.get("inequality"), "inequality"),
        valid=optional_flag(document, "valid"),
        witness=tuple(schedule_from_document(entry, run["instance"]) for entry in witness),
        minimum=optional_whole(document, "minimum"),
        dimension=optional_whole(document, "dimension"),
        polytope_dimension=optional_whole(document, "polytope_dimension"),
        **run,
    )
