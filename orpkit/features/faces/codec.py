"""Faces as JSON."""

from orpkit.features.explanations.codec import ExplanationReader, explanation_document
from orpkit.features.inequalities.codec import inequality_document, inequality_from_document
from orpkit.features.instances.codec import instance_document, run_fields
from orpkit.features.schedules.codec import schedule_document, schedule_from_document
from orpkit.formats.documents import Document, fields, header, listed, optional_flag, optional_whole
from polytope.faces.exact_polytope import Face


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
