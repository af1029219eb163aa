"""Results of `front`: as JSON, and their points as a table."""

from orpkit.display.tables import Table
from orpkit.features.instances.codec import embedded_instance
from orpkit.features.schedules.codec import schedule_from_document
from orpkit.formats.documents import Document, fields, header, listed, optional_number
from orpkit.formats.files import located
from orpkit.formats.records import written, written_keys
from polytope.front.results import Front, FrontPoint
from polytope.model.instance import Instance
from polytope.runtime.errors import real_number, true_or_false, whole_number


def front_document(front: Front) -> Document:
    points = [written_keys(point, "cost risk proved") | written(point.schedule) for point in front.points]
    summary = written_keys(front, "complete chosen tolerance stopped_by seconds solves")
    return header("front") | summary | {"points": points} | written_keys(front, "instance")


def points_from_document(document: Document, instance: Instance) -> tuple[FrontPoint, ...]:
    points = []
    for number, entry in enumerate(listed(document.get("points"), "points"), 1):
        with located(f"points, no. {number}"):
            given = fields(entry, "", ("cost", "risk", "schedule"), None)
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
    return Table(("cost", "risk", "occasions", "replacements", "proved", "chosen", "complete"), rows)
