"""Results of `shares` as JSON."""

from typing import Any

from orpkit.features.instances.codec import instance_document, run_fields
from orpkit.features.shapes.codec import shape_document, shapes_from_document
from orpkit.formats.documents import Document, fields, header, listed, optional_number, plain
from orpkit.formats.files import located
from polytope.model.instance import checked_name
from polytope.runtime.errors import whole_number
from separation.shares.results import GapShares, GroupShare, ShapeShare

_LARGEST_COUNT = 10**9


def shares_document(result: GapShares) -> Document:
    keys = ("lp_bound", "bound", "optimum", "gap_closed", "most_steps", "stopped_by", "seconds", "notes")
    return (
        header("shares")
        | {key: plain(getattr(result, key)) for key in keys}
        | {
            "groups": [{key: plain(value) for key, value in vars(group).items()} for group in result.groups],
            "greedy": list(map(_entry_document, result.greedy)),
            "shapes": list(map(_entry_document, result.shapes)),
            "instance": instance_document(result.instance),
        }
    )


def _entry_document(entry: ShapeShare) -> Document:
    return shape_document(entry.shape) | {
        key: plain(getattr(entry, key)) for key in ("rank", "bound", "gap_closed")
    }


def shares_from_document(document: Document) -> GapShares:
    given = fields(document, "", ("groups", "shapes", "greedy"), None)
    return GapShares(
        lp_bound=optional_number(given, "lp_bound"),
        optimum=optional_number(given, "optimum"),
        groups=tuple(_group(entry, k) for k, entry in enumerate(listed(given["groups"], "groups"), 1)),
        shapes=_entries(given["shapes"], "shapes"),
        greedy=_entries(given["greedy"], "greedy"),
        most_steps=_optional_count(given, "most_steps", least=1),
        notes=tuple(map(str, listed(given.get("notes", []), "notes"))),
        **run_fields(document),
    )


def _optional_count(given: Document, key: str, least: int = 0) -> int | None:
    return None if given.get(key) is None else whole_number(given[key], key, least, _LARGEST_COUNT)


def _group(entry: Any, number: int) -> GroupShare:
    with located(f"groups, no. {number}"):
        given = fields(entry, "", ("name", "bound"), None)
        name, count = checked_name(given["name"], "name"), _optional_count(given, "shapes")
        return GroupShare(
            name, count, optional_number(given, "bound") or 0.0, optional_number(given, "gap_closed")
        )


def _entries(value: Any, place: str) -> tuple[ShapeShare, ...]:
    entries = []
    for number, (shape, given) in enumerate(
        zip(shapes_from_document(value, place, True), value, strict=True), 1
    ):
        with located(f"{place}, no. {number}"):
            bound, share = (optional_number(given, key) for key in ("bound", "gap_closed"))
            entries.append(ShapeShare(shape, _optional_count(given, "rank"), bound, share))
    return tuple(entries)
