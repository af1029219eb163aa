"""Faces as JSON."""

from orpkit.features.explanations.codec import ExplanationReader, explanation_document
from orpkit.features.inequalities.codec import inequality_from_document
from orpkit.features.instances.codec import run_fields
from orpkit.features.schedules.codec import schedule_from_document
from orpkit.formats.documents import Document, fields, header, listed, optional_flag, optional_whole
from orpkit.formats.records import written_keys
from polytope.faces.exact_polytope import Face
from polytope.runtime.errors import one_of


def face_document(face: Face) -> Document:
    keys = "inequality valid is_facet dimension polytope_dimension minimum stopped_by seconds"
    return (
        header("face")
        | written_keys(face, f"{keys} method" if face.method == "sweep" else keys)
        | explanation_document(face)
        | written_keys(face, "witness instance")
    )


def is_swept(document: Document) -> bool:
    return one_of(document.get("method", "oracle"), ("oracle", "sweep"), "method") == "sweep"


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
        method="sweep" if is_swept(document) else "oracle",
        **run,
    )
