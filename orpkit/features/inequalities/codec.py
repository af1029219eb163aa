"""Inequalities as JSON."""

from typing import Any

from orpkit.formats.documents import Document, fields, listed
from orpkit.formats.files import located
from orpkit.formats.records import writes
from polytope.model.inequality import Inequality
from polytope.model.variables import require_variable


@writes(Inequality)
def inequality_document(inequality: Inequality) -> Document:
    return {"terms": dict(inequality.terms), "rhs": inequality.rhs}


def inequality_from_document(entry: Any, place: str) -> Inequality:
    given = fields(entry, place, ("terms", "rhs"), None)
    with located(place):
        terms = fields(given["terms"], "terms", (), None)
        for name in terms:
            require_variable(name)
        return Inequality(terms, given["rhs"])


def entries(document: Document, key: str) -> list[tuple[str, Document, Inequality]]:
    """For each inequality under `key`: its place, its object and itself."""
    found = listed(fields(document, "", (key,), None)[key], key)
    return [
        (f"{key}, no. {k}", e, inequality_from_document(e, f"{key}, no. {k}")) for k, e in enumerate(found, 1)
    ]
