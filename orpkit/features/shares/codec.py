"""Results of `shares` as JSON."""

from dataclasses import replace
from typing import Any

from orpkit.features.instances.codec import run_fields
from orpkit.features.shapes.codec import shape_document, shapes_from_document
from orpkit.formats.documents import Document, fields, header, listed, optional_number
from orpkit.formats.files import located
from orpkit.formats.records import read_records, writes, written_keys
from polytope.model.values import checked_name
from polytope.runtime.errors import whole_number
from separation.shares.results import GapShares, GroupShare, ShapeShare

_LARGEST_COUNT = 10**9


def shares_document(result: GapShares) -> Document:
    keys = (
        "lp_bound bound optimum gap_closed most_steps stopped_by seconds notes groups greedy shapes instance"
    )
    return header("shares") | written_keys(result, keys)


@writes(ShapeShare)
def _entry_document(entry: ShapeShare) -> Document:
    return shape_document(entry.shape) | written_keys(entry, "rank bound gap_closed")


def shares_from_document(document: Document) -> GapShares:
    given = fields(document, "", ("groups", "shapes", "greedy"), None)
    groups = read_records(GroupShare, given, "groups", others=True)
    return GapShares(
        lp_bound=optional_number(given, "lp_bound"),
        optimum=optional_number(given, "optimum"),
        groups=tuple(replace(group, name=checked_name(group.name, "groups: each name")) for group in groups),
        shapes=_entries(given["shapes"], "shapes"),
        greedy=_entries(given["greedy"], "greedy"),
        most_steps=_optional_count(given, "most_steps", least=1),
        notes=tuple(map(str, listed(given.get("notes", []), "notes"))),
        **run_fields(document),
    )


def _optional_count(given: Document, key: str, least: int = 0) -> int | None:
    return None if given.get(key) is None else whole_number(given[key], key, least, _LARGEST_COUNT)


def _entries(value: Any, place: str) -> tuple[ShapeShare, ...]:
    entries = []
    for number, (shape, given) in enumerate(
        zip(shapes_from_document(value, place, True), value, strict=True), 1
    ):
        with located(f"{place}, no. {number}"):
            bound, share = (optional_number(given, key) for key in ("bound", "gap_closed"))
            entries.append(ShapeShare(shape, _optional_count(given, "rank"), bound, share))
    return tuple(entries)
