"""What every result of `solve` states beside its solution, as JSON."""

from typing import Any, get_args

from orpkit.formats.documents import Document, fields, header, optional_number
from orpkit.formats.records import read_records, written_keys
from polytope.runtime.errors import one_of
from polytope.runtime.history import Iteration
from polytope.solutions.optimality import Status
from polytope.solutions.result import Outcome


def summary_document(kind: str, result: Outcome) -> Document:
    tolerance = "" if result.tolerance is None else "tolerance"
    keys = f"status stopped_by objective bound gap {tolerance} method seconds statistics history"
    return header(kind) | written_keys(result, keys)


def summary_fields(document: Document) -> dict[str, Any]:
    """The arguments of a `Result` other than its instance and its solution."""
    given = fields(document, "", ("status", "stopped_by", "method", "seconds"), None)
    return {
        "status": one_of(given["status"], get_args(Status), "status"),
        "stopped_by": str(given["stopped_by"]),
        "method": str(given["method"]),
        "history": read_records(Iteration, given, "history"),
        "statistics": fields(given.get("statistics", {}), "statistics", (), None),
        **{key: optional_number(given, key) for key in ("objective", "bound", "tolerance", "seconds")},
    }
