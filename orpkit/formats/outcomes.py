"""What every result of `solve` states beside its solution, as JSON."""

from typing import Any, get_args

from orpkit.formats.documents import Document, fields, header, listed, optional_number, plain
from polytope.runtime.errors import one_of, whole_number
from polytope.runtime.history import Iteration
from polytope.solutions.optimality import Status
from polytope.solutions.result import Outcome


def summary_document(kind: str, result: Outcome) -> Document:
    keys = ["status", "stopped_by", "objective", "bound", "gap", "method", "seconds"]
    if result.tolerance is not None:
        keys.insert(keys.index("method"), "tolerance")
    return (
        header(kind)
        | {key: plain(getattr(result, key)) for key in keys}
        | {"statistics": dict(result.statistics), "history": [entry._asdict() for entry in result.history]}
    )


def _iteration(entry: Any) -> Iteration:
    given = fields(entry, "history", ("iteration", "seconds"), ("bound", "objective"))
    bounds = (optional_number(given, key) for key in ("bound", "objective"))
    return Iteration(
        whole_number(given["iteration"], "iteration", 0, 10**15),
        optional_number(given, "seconds") or 0,
        *bounds,
    )


def summary_fields(document: Document) -> dict[str, Any]:
    """The arguments of a `Result` other than its instance and its solution."""
    given = fields(document, "", ("status", "stopped_by", "method", "seconds"), None)
    return {
        "status": one_of(given["status"], get_args(Status), "status"),
        "stopped_by": str(given["stopped_by"]),
        "method": str(given["method"]),
        "history": tuple(map(_iteration, listed(given.get("history", []), "history"))),
        "statistics": fields(given.get("statistics", {}), "statistics", (), None),
        **{key: optional_number(given, key) for key in ("objective", "bound", "tolerance", "seconds")},
    }
