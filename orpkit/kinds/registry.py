"""The list of all kinds, and the ways to look one up."""

from collections.abc import Iterable
from typing import TypeVar

from orpkit.display.schedules import verdict_text
from orpkit.formats.documents import Document
from orpkit.kinds import fleets, nonlinear, polyhedral, replacement
from orpkit.kinds.kind import Kind, ProblemKind, ResultKind
from polytope.certificates.schedules import Verdict
from polytope.runtime.printing import describe

Found = TypeVar("Found", bound=Kind)

KINDS: tuple[Kind, ...] = (
    *replacement.KINDS,
    *fleets.KINDS,
    *nonlinear.KINDS,
    *polyhedral.KINDS,
    Kind(type=Verdict, text=verdict_text),
)
PROBLEMS = [kind for kind in KINDS if isinstance(kind, ProblemKind)]
RESULTS = [kind for kind in KINDS if isinstance(kind, ResultKind)]

for _kind in KINDS:
    if _kind.text is not None:
        describe.register(_kind.type, _kind.text)


def kind_of_type(value_type: type, among: Iterable[Found]) -> Found | None:
    return next((kind for kind in among if issubclass(value_type, kind.type)), None)


def kind_of_document(document: Document, among: Iterable[Found]) -> Found | None:
    """The kind that it names. If it names none, the first whose marker it has, or else the first of all."""
    stored = [(kind, kind.json) for kind in among if kind.json is not None]
    if document.get("kind") is not None:
        return next((kind for kind, json in stored if json.name == document["kind"]), None)
    return next((kind for kind, json in stored if json.marker in document), stored[0][0])
