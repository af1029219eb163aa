"""The list of all kinds, and the ways to look one up."""

from collections.abc import Iterable
from typing import TypeVar

from orpkit.features.cuts import kind as cuts
from orpkit.features.decisions import kind as decisions
from orpkit.features.descriptions import kind as descriptions
from orpkit.features.explanations import kind as explanations
from orpkit.features.faces import kind as faces
from orpkit.features.facets import kind as facets
from orpkit.features.fleets import kind as fleets
from orpkit.features.fronts import kind as fronts
from orpkit.features.inequalities import kind as inequalities
from orpkit.features.lives import kind as lives
from orpkit.features.nonconvex import kind as nonconvex
from orpkit.features.polyhedra import kind as polyhedra
from orpkit.features.proofs import kind as proofs
from orpkit.features.relaxations import kind as relaxations
from orpkit.features.schedules import kind as schedules
from orpkit.features.schedules.text import verdict_text
from orpkit.features.shares import kind as shares
from orpkit.features.solving import kind as solving
from orpkit.features.solving.problems import ProblemKind
from orpkit.formats.documents import Document
from orpkit.kinds import Kind, ResultKind
from polytope.certificates.schedules import Verdict

Found = TypeVar("Found", bound=Kind)

KINDS: tuple[Kind, ...] = (
    *solving.KINDS,
    *schedules.KINDS,
    *decisions.KINDS,
    *fronts.KINDS,
    *fleets.KINDS,
    *nonconvex.KINDS,
    *relaxations.KINDS,  # Before cuts and faces, whose markers it has too.
    *descriptions.KINDS,  # Before facets, whose marker it may have.
    *cuts.KINDS,
    *faces.KINDS,
    *facets.KINDS,
    *proofs.KINDS,
    *lives.KINDS,
    *shares.KINDS,
    *inequalities.KINDS,
    *explanations.KINDS,
    *polyhedra.KINDS,
    Kind(type=Verdict, text=verdict_text),
)
PROBLEMS = [kind for kind in KINDS if isinstance(kind, ProblemKind)]
RESULTS = [kind for kind in KINDS if isinstance(kind, ResultKind)]

for _kind in KINDS:
    _kind.register()


def kind_of_type(value_type: type, among: Iterable[Found]) -> Found | None:
    return next((kind for kind in among if issubclass(value_type, kind.type)), None)


def kind_of_document(document: Document, among: Iterable[Found]) -> Found | None:
    """The kind that it names. If it names none, the first whose marker it has, or else the first of all."""
    stored = [(kind, kind.json) for kind in among if kind.json is not None]
    if document.get("kind") is not None:
        return next((kind for kind, json in stored if json.name == document["kind"]), None)
    return next((kind for kind, json in stored if json.marker in document), stored[0][0])
