"""Inequalities as JSON, and the whole numbers and flags that stand beside them."""

from typing import Any

from orpkit.formats.documents import Document, fields
from orpkit.formats.files import located
from polytope.model.inequality import Inequality, require_variable
from polytope.runtime.errors import true_or_false, whole_number


def inequality_document(inequality: Inequality) -> Document:
    return {"terms": dict(inequality.terms), "rhs": inequality.rhs}


def inequality_from_document(entry: Any, place: str) -> Inequality:
    given = fields(entry, place, ("terms", "rhs"), None)
    with located(place):
        terms = fields(given["terms"], "terms", (), None)
        for name in terms:
            require_variable(name)
        return Inequality(terms, given["rhs"])


def optional_whole(document: Document, key: str) -> int | None:
    return None if document.get(key) is None else whole_number(document[key], key, -(10**30), 10**30)


def optional_flag(document: Document, key: str) -> bool | None:
    return None if document.get(key) is None else true_or_false(document[key], key)
