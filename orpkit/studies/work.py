"""The work that each run of `solve` took: its seconds, iterations, cuts, nodes and columns."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from orpkit.formats.documents import Document
from orpkit.studies.groups import grouped, headings, labels
from orpkit.studies.records import Record, distinct
from orpkit.studies.tables import Section, rounded

_COUNTS = ("iterations", "cuts", "nodes", "columns")
_NOTE = "Means over the runs that gave a result. * marks one with a run that failed or stopped early."


def work_sections(records: Sequence[Record], axes: Sequence[str]) -> list[Section]:
    """A table of means, if some method counts its work or the runs are grouped."""
    solves = [record for record in records if record.row["command"] == "solve"]
    counts = [key for key in _COUNTS if any(record.row[key] is not None for record in solves)]
    if not solves or not (counts or axes):
        return []
    cells = [[*headings(axes), "run", "proved", "seconds", *counts]]
    for values, own in grouped(solves, axes).items():
        runs = defaultdict(list)
        for record in distinct(own):
            runs[record.job.run].append(record.row)
        for name, rows in runs.items():
            proved = sum(row["status"] in ("optimal", "infeasible") for row in rows)
            star = "*" * any(row["stopped_by"] != "completed" for row in rows)
            means = [rounded(_mean(rows, "seconds"), 3) + star, *(rounded(_mean(rows, k), 1) for k in counts)]
            cells.append([*labels(values), name, f"{proved} of {len(rows)}", *means])
    return [Section("The work of each method", cells, notes=[_NOTE], keys=len(axes) + 1)]


def _mean(rows: Sequence[Document], key: str) -> float | None:
    """None if some result lacks the count, as where `auto` took different methods."""
    values = [row[key] for row in rows if row["outcome"] == "done"]
    return fmean(values) if values and None not in values else None
