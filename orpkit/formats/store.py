"""`save` and `load_result`: each kind of value, and the formats that it can take."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from decomposition.fleet.model import Fleet, FleetResult
from orpkit.display.latex import facets_latex
from orpkit.formats.cuts import cuts_document, cuts_from_document
from orpkit.formats.documents import Document, format_document, parse_document
from orpkit.formats.facets import (
    face_document,
    face_from_document,
    facets_document,
    facets_form,
    facets_from_document,
)
from orpkit.formats.files import PathLike, check_writable, located, read_text, suffix, write_atomically
from orpkit.formats.fleets import (
    fleet_document,
    fleet_from_document,
    format_plan_sheet,
    plan_document,
    plan_from_document,
)
from orpkit.formats.instance_json import instance_document, instance_from_document
from orpkit.formats.model_files import format_lp, format_mps
from orpkit.formats.parts_list import format_parts_list
from orpkit.formats.polyhedra_cdd import format_ext, format_ine
from orpkit.formats.polyhedra_porta import format_ieq, format_poi
from orpkit.formats.schedules import (
    format_schedule_sheet,
    parse_schedule_sheet,
    result_document,
    result_from_document,
)
from polytope.facets.faces import Face
from polytope.facets.listing import FacetList
from polytope.model.instance import Instance
from polytope.model.result import Result
from polytope.polyhedra.polyhedron import HForm, VForm
from polytope.runtime.errors import InputError, shown
from separation.loop.cutting import CutResult


@dataclass(frozen=True)
class _Kind:
    name: str
    to_document: Callable[[Any], Document]
    from_document: Callable[[Document], Any]
    others: dict[str, Callable[[Any], str]] = field(default_factory=dict)
    """The writer for each suffix other than .json."""


def _sheets(writer: Callable[[Any, str], str]) -> dict[str, Callable[[Any], str]]:
    return {".csv": lambda value: writer(value, ","), ".tsv": lambda value: writer(value, "\t")}


_KINDS: dict[type, _Kind] = {
    Instance: _Kind(
        "replacement",
        instance_document,
        instance_from_document,
        _sheets(format_parts_list) | {".lp": format_lp, ".mps": format_mps},
    ),
    Result: _Kind("schedule", result_document, result_from_document, _sheets(format_schedule_sheet)),
    Fleet: _Kind("production", fleet_document, fleet_from_document),
    FleetResult: _Kind("plan", plan_document, plan_from_document, _sheets(format_plan_sheet)),
    CutResult: _Kind("cuts", cuts_document, cuts_from_document),
    Face: _Kind("face", face_document, face_from_document),
    FacetList: _Kind(
        "facets",
        facets_document,
        facets_from_document,
        {
            ".ine": lambda r: format_ine(facets_form(r)),
            ".ieq": lambda r: format_ieq(facets_form(r)),
            ".tex": facets_latex,
        },
    ),
}
_POLYHEDRA: dict[type, dict[str, Callable[[Any], str]]] = {
    HForm: {".ine": format_ine, ".ieq": format_ieq},
    VForm: {".ext": format_ext, ".poi": format_poi},
}


def _kind(kind: type) -> _Kind:
    if kind not in _KINDS:
        raise InputError(f"expected an instance or a result, not a {kind.__name__}")
    return _KINDS[kind]


def to_json(value: Any) -> Document:
    """An instance or a result as the JSON object that `--json` prints and `save` writes."""
    return _kind(type(value)).to_document(value)


def writer_for(kind: type, path: PathLike) -> Callable[[Any], str]:
    """What writes a value of this kind to `path`. A path that will not do is refused."""
    check_writable(path)
    writers = (
        _POLYHEDRA.get(kind) or {".json": lambda value: format_document(to_json(value))} | _kind(kind).others
    )
    ending = suffix(path) or ".json"
    if ending not in writers:
        with located(path):
            raise InputError(f"cannot write this as {shown(ending)}; use {', '.join(writers)}")
    return writers[ending]


def save(value: Any, path: PathLike) -> None:
    """Write an instance, a result or a polyhedron, atomically, in the format that the suffix names."""
    with located(path):
        write_atomically(path, writer_for(type(value), path)(value))


def read_result_document(path: PathLike, encoding: str | None = None) -> Document:
    with located(path):
        text = read_text(path, encoding)
        return parse_schedule_sheet(text) if suffix(path) in (".csv", ".tsv") else parse_document(text)


def from_json(document: Document) -> Any:
    name = document.get("kind", "replacement")
    for kind in _KINDS.values():
        if kind.name == name:
            return kind.from_document(document)
    raise InputError(
        f"unknown kind {shown(name)}; expected one of {', '.join(k.name for k in _KINDS.values())}"
    )


def load_result(path: PathLike) -> Any:
    """A result that was saved as JSON. It is read as it stands: `check` verifies it."""
    with located(path):
        document = read_result_document(path)
        if "instance" not in document:
            raise InputError("this is not a result saved as JSON; write one with --output RESULT.json")
        return from_json(document)
