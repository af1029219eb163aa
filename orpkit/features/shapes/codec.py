"""Shapes as JSON, and the saved results that they can be taken from."""

from typing import Any

from orpkit.features.inequalities.codec import entries, inequality_from_document
from orpkit.features.instances.codec import embedded_instance
from orpkit.features.proofs.codec import periodic_from_document, proof_from_document
from orpkit.formats.documents import Document, fields, listed, plain
from orpkit.formats.files import located
from orpkit.formats.records import writes
from polytope.runtime.errors import InputError
from separation.shapes.given import Entry, Source, proved_families
from separation.shapes.shape import Shape

SHAPE_KEYS = ("lives", "x", "z", "rhs")
FAMILY_KEYS = ("repeat", "gain")


@writes(Shape)
def shape_document(shape: Shape) -> Document:
    return {key: plain(getattr(shape, key)) for key in SHAPE_KEYS + (FAMILY_KEYS if shape.repeat else ())}


def shapes_from_document(value: Any, place: str, other_keys: bool = False) -> tuple[Shape, ...]:
    """The shapes as they stand, not yet verified. With `other_keys`, an entry may hold more than its shape."""
    shapes = []
    for number, entry in enumerate(listed(value, place), 1):
        with located(f"{place}, no. {number}"):
            given = fields(entry, "", SHAPE_KEYS, None if other_keys else FAMILY_KEYS)
            shapes.append(Shape(**{key: given[key] for key in SHAPE_KEYS + FAMILY_KEYS if key in given}))
    return tuple(shapes)


def saved_source(document: Document, place: str) -> Source:
    """All that a document offers as shapes, not yet verified."""
    keys = fields(document, "", (), None)
    if "greedy" in keys:
        return Source(None, shapes_from_document(document["greedy"], "greedy", other_keys=True), place)
    if "shapes" in keys:
        return Source(None, shapes_from_document(document["shapes"], "shapes"), place)
    if not keys.keys() & {"facets", "periodic", "family", "cuts", "inequality"}:
        raise InputError(
            "expected a list of shapes, or a saved result of facets, prove, face, cuts or shares"
        )
    instance = embedded_instance(document)
    found: list[Entry] = [
        row for key in ("facets", "cuts") if key in keys for *_, row in entries(document, key)
    ]
    found += proved_families(periodic_from_document(document, instance) or ())
    if "family" in keys:
        found += proved_families([proof_from_document(document, instance)])
    if "inequality" in keys:
        found.append(inequality_from_document(document["inequality"], "inequality"))
    return Source(instance, found, place)
