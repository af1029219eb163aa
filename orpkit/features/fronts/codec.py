"""Results of `front`: as JSON, and their points as a table."""

import math
from typing import cast, get_args

from orpkit.display.tables import Table
from orpkit.features.instances.codec import embedded_instance
from orpkit.features.schedules.codec import schedule_from_document
from orpkit.formats.documents import Document, fields, header, listed, optional_number, plain
from orpkit.formats.files import located
from orpkit.formats.records import written, written_keys
from polytope.front.criteria import Against
from polytope.front.results import Front, FrontPoint
from polytope.model.instance import Instance
from polytope.runtime.errors import one_of, real_number, true_or_false, whole_number

RANGE_KEYS = ("from_occasion_cost", "to_occasion_cost")


def front_document(front: Front) -> Document:
    points = [written_keys(point, "cost risk proved") | written(point.schedule) for point in front.points]
    summary = written_keys(front, "complete chosen tolerance stopped_by seconds solves")
    if front.against == "occasions":
        summary = written_keys(front, "against") | summary
        for entry, ends in zip(points, front.ranges, strict=True):
            entry |= {"occasions": len(entry["occasions"]), "occasion_steps": entry["occasions"]}
            entry |= dict(zip(RANGE_KEYS, map(_finite, ends), strict=True))
    return header("front") | summary | {"points": points} | written_keys(front, "instance")


def _finite(value: float) -> float | None:
    return plain(value) if value < math.inf else None


def criterion_of(document: Document) -> Against:
    return cast(Against, one_of(document.get("against") or "risk", get_args(Against), "criterion"))


def points_from_document(document: Document, instance: Instance) -> tuple[FrontPoint, ...]:
    points = []
    for number, entry in enumerate(listed(document.get("points"), "points"), 1):
        with located(f"points, no. {number}"):
            given = fields(entry, "", ("cost", "risk", "schedule"), None)
            if criterion_of(document) == "occasions":
                given["occasions"] = fields(entry, "", ("occasion_steps",), None)["occasion_steps"]
            cost, risk = (real_number(given[key], key, 0, 1e300) for key in ("cost", "risk"))
            proved = true_or_false(entry.get("proved", False), "proved")
            points.append(FrontPoint(cost, risk, proved, schedule_from_document(given, instance)))
    return tuple(points)


def chosen_index(document: Document, count: int) -> int | None:
    chosen = document.get("chosen")
    return None if chosen is None else whole_number(chosen, "chosen", 0, count - 1)


def front_from_document(document: Document) -> Front:
    instance = embedded_instance(document)
    given = fields(document, "", ("complete", "stopped_by", "seconds", "solves"), None)
    points = points_from_document(document, instance)
    return Front(
        points=points,
        complete=true_or_false(given["complete"], "complete"),
        chosen=chosen_index(document, len(points)),
        tolerance=optional_number(given, "tolerance") or 0.0,
        stopped_by=given["stopped_by"],
        seconds=optional_number(given, "seconds") or 0.0,
        solves=whole_number(given["solves"], "solves", 0, 10**15),
        instance=instance,
        against=criterion_of(document),
    )


def front_table(front: Front) -> Table:
    """A row for each point. The schedules themselves are in the JSON only."""
    rows = [
        (
            point.cost,
            point.risk,
            len(point.schedule.occasions),
            sum(map(len, point.schedule.values())),
            point.proved,
            k == front.chosen,
            front.complete,
        )
        for k, point in enumerate(front.points)
    ]
    columns = ("cost", "risk", "occasions", "replacements", "proved", "chosen", "complete")
    if front.against == "risk":
        return Table(columns, rows)
    ranged = [(*map(_finite, ends), *row) for ends, row in zip(front.ranges, rows, strict=True)]
    return Table((*RANGE_KEYS, *columns), ranged)
