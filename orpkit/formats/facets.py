"""Lists of facets and faces as JSON."""

from typing import Any

from orpkit.formats.documents import Document, fields, header, listed
from orpkit.formats.explanations import ExplanationReader, explanation_document
from orpkit.formats.files import located
from orpkit.formats.inequalities import (
    inequality_document,
    inequality_from_document,
    optional_flag,
    optional_whole,
)
from orpkit.formats.instance_json import instance_document
from orpkit.formats.periodic import memberships_from_document, periodic_document, periodic_from_document
from orpkit.formats.schedules import (
    embedded_instance,
    optional_number,
    schedule_document,
    schedule_from_document,
)
from polytope.faces.exact_polytope import Face
from polytope.faces.normals import normal_of
from polytope.facets.listing import Facet, FacetList
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.polyhedra.polyhedron import HForm


def entries(document: Document, key: str) -> list[tuple[str, Document, Inequality]]:
    """For each inequality under `key`: its place, its object and itself."""
    found = listed(fields(document, "", (key,), None)[key], key)
    return [
        (f"{key}, no. {k}", e, inequality_from_document(e, f"{key}, no. {k}")) for k, e in enumerate(found, 1)
    ]


def run_fields(document: Document) -> dict[str, Any]:
    """What every result has."""
    return {
        "seconds": optional_number(document, "seconds") or 0.0,
        "stopped_by": str(document.get("stopped_by", "completed")),
        "instance": embedded_instance(document),
    }


def facets_document(result: FacetList) -> Document:
    keys = ("dimension", "complete", "engine", "stopped_by", "seconds")
    return (
        header("facets")
        | {key: getattr(result, key) for key in keys}
        | ({} if result.explained is None else {"explained": result.explained})
        | ({} if result.periodic is None else {"periodic": periodic_document(result.periodic)})
        | {
            "statistics": dict(result.statistics),
            "equations": [inequality_document(equation) for equation in result.equations],
            "facets": [_facet_document(facet) for facet in result.facets],
            "instance": instance_document(result.instance),
        }
    )


def _facet_document(facet: Facet) -> Document:
    labels = {"family": facet.family, "orbit": facet.orbit, "shape": facet.shape}
    if facet.member_of is not None:
        labels["member_of"] = [place._asdict() for place in facet.member_of]
    return inequality_document(facet) | labels | explanation_document(facet)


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
                    explanation=reader.read(entry, inequality), member_of=memberships_from_document(entry)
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
        **run,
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
        | explanation_document(face)
        | {
            "witness": [schedule_document(s) for s in face.witness],
            "instance": instance_document(face.instance),
        }
    )


def face_from_document(document: Document) -> Face:
    run = run_fields(document)
    witness = [fields(entry, "witness", (), None) for entry in listed(document.get("witness"), "witness")]
    inequality = inequality_from_document(document.get("inequality"), "inequality")
    return Face(
        inequality=inequality,
        explanation=ExplanationReader(run["instance"]).read(document, inequality),
        valid=optional_flag(document, "valid"),
        witness=tuple(schedule_from_document(entry, run["instance"]) for entry in witness),
        minimum=optional_whole(document, "minimum"),
        dimension=optional_whole(document, "dimension"),
        polytope_dimension=optional_whole(document, "polytope_dimension"),
        **run,
    )
