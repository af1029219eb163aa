"""The folder of a study: a file for each finished run, and the row that stands for it."""

import contextlib
import os
import re
import warnings
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from orpkit.features.schedules.codec import ALONE_KEYS, PART_KEYS
from orpkit.formats.documents import Document, format_document, header, parse_document
from orpkit.formats.files import FORMAT_VERSION, InputWarning, PathLike, located, read_text, write_atomically
from orpkit.studies.axes import AXES
from orpkit.studies.plan import Job
from polytope.runtime.errors import InputError

FIGURES = (
    "status",
    "stopped_by",
    "objective",
    "bound",
    "gap",
    *PART_KEYS,
    *ALONE_KEYS,
    "lp_bound",
    "optimum",
    "gap_closed",
    "closure_proved",
    "dimension",
    "complete",
    "seconds",
)
COLUMNS = (
    *(
        "instance",
        "run",
        "command",
        "outcome",
        "cause",
        "method",
        *FIGURES,
        "cuts",
        "facets",
        "points",
        "nodes",
        "iterations",
    ),
    *(
        "wall_seconds",
        "seed",
        "options",
        "machine",
        "versions",
        "file",
        "format_version",
        "has_gap",
        "certified",
    ),
    *("cutting_seconds", "columns", *AXES, "same_as"),
)
_OPTIONAL = (
    *PART_KEYS,
    *ALONE_KEYS,
    "points",
    "has_gap",
    "certified",
    "cutting_seconds",
    "columns",
    *AXES,
    "same_as",
)
"""The columns that a sheet has only if some row fills them."""
_OUR_FILE = re.compile(r"[0-9a-f]{20}\.json")
_MAX_BYTES = 2**31


class Record(NamedTuple):
    """What the tables and figures need of a finished run.

    Attributes:
        row: Its line in results.csv.
        rises: For `cuts`, each higher bound with its seconds since the first LP.
        tolerance: For `solve`, how far the optimum may lie below the bound.
    """

    job: Job
    row: Document
    rises: list[tuple[float, float]]
    tolerance: float


def distinct(records: Iterable[Record]) -> list[Record]:
    """Of each run's records on equal instances, the first."""
    firsts: dict[tuple[str, str], Record] = {}
    for record in records:
        firsts.setdefault((record.job.run, record.job.fingerprint), record)
    return list(firsts.values())


class Records:
    """A run's file is its result, which `check` and `plot` can read, with the facts of the run under `run`.

    `unwritten` holds the files whose last write failed.
    """

    def __init__(self, folder: PathLike, jobs: list[Job]) -> None:
        self._runs, self._old = Path(folder, "runs"), Path(folder, "superseded")
        self.unwritten: set[Path] = set()
        self._first_names = {job.fingerprint: job.instance for job in reversed(jobs)}
        with located(folder):
            self._runs.mkdir(parents=True, exist_ok=True)
            wanted = {f"{job.key}.json" for job in jobs}
            for path in [*Path(folder).glob(".*.tmp"), *self._runs.glob(".*.tmp")]:
                if re.fullmatch(r"\.[0-9a-f]{16}\.tmp", path.name):  # Left by a write that was killed.
                    path.unlink(missing_ok=True)
            for path in [*self._runs.glob("*.json"), *self._old.glob("*.json")]:
                home = self._runs if path.name in wanted else self._old
                if _OUR_FILE.fullmatch(path.name) and path.parent != home:
                    home.mkdir(exist_ok=True)
                    os.replace(path, home / path.name)

    def _path(self, job: Job) -> Path:
        return self._runs / f"{job.key}.json"

    def find(self, job: Job) -> Record | None:
        """None if the run is missing, or its file is damaged."""
        try:
            document = parse_document(read_text(self._path(job), limit=_MAX_BYTES))
        except InputError as error:
            if "upgrade orpkit" in str(error):
                raise InputError(f"{self._path(job)}: {error}") from None
            return None
        return self._record(job, document) if isinstance(document.get("run"), dict) else None

    def keep(self, job: Job, reply: Document) -> Record:
        result = reply.pop("result", None)
        options = {
            key: value for key, value in job.task["options"].items() if key not in ("cuts", "shapes", "start")
        }
        facts = {
            "instance": job.instance,
            "command": job.task["command"],
            "options": options,
            "outcome": "done",
        } | reply
        document = (result or header("failure")) | {"run": facts}
        self.write(self._path(job), format_document(document))
        return self._record(job, document)

    def _record(self, job: Job, document: Document) -> Record:
        first, rounds = self._first_names[job.fingerprint], document.get("rounds", [])
        rises = [
            (after["seconds"] - rounds[0]["seconds"], after["bound"])
            for before, after in pairwise(rounds)
            if after["bound"] > before["bound"]
        ]
        row = _row(job, document) | {"same_as": None if first == job.instance else first}
        return Record(job, row, rises, document.get("tolerance") or 0.0)

    def write(self, path: Path, content: str | bytes) -> None:
        """A failure, such as a full disk, is noted. The study goes on, since it keeps its rows in memory."""
        try:
            write_atomically(path, content)
        except InputError as error:
            if not self.unwritten:
                warnings.warn(f"{error}; the study goes on without this file", InputWarning, stacklevel=2)
            self.unwritten.add(path)
        else:
            self.unwritten.discard(path)

    def remove(self, path: Path) -> None:
        """A table or a picture that the study no longer has. A file without our format version is the user's."""
        with contextlib.suppress(OSError):
            if re.search(rb"format[ _]version", path.read_bytes()):
                path.unlink()


def sheet_rows(rows: list[Document]) -> list[list[Any]]:
    """A result without a gap has a `gap_closed` of 1. That cell stays empty here, since it would lift a mean."""
    rows = [row | {"gap_closed": None} if row["has_gap"] is False else row for row in rows]
    keys = [key for key in COLUMNS if key not in _OPTIONAL or any(row[key] is not None for row in rows)]
    return [keys, *([row[key] for key in keys] for row in rows)]


def _row(job: Job, document: Document) -> Document:
    facts, statistics = document["run"], document.get("statistics", {})
    values = {key: document.get(key) for key in ("method", *FIGURES)} | facts
    values |= {key: len(document[key]) for key in ("cuts", "facets", "points") if key in document}
    if values["gap_closed"] is not None:  # Otherwise equal numbers may hide a gap.
        values["has_gap"] = values["lp_bound"] < values["optimum"]
    if document.get("infeasible"):  # A result of relax has no status.
        values["status"] = "infeasible"
    values |= {key: statistics.get(key) for key in ("nodes", "iterations", "columns", "certified")}
    if "root_cuts" in statistics:  # Branch-and-cut.
        values["cuts"] = statistics["root_cuts"] + statistics["tree_cuts"]
    elif "cuts" in statistics:
        values["cuts"] = statistics["cuts"]
    if rounds := document.get("rounds"):  # Before the first LP, most of the time goes to finding the optimum.
        values["cutting_seconds"] = document["seconds"] - rounds[0]["seconds"]
    values |= job.axes
    values |= {
        key: " ".join(f"{k}={v}" for k, v in facts.get(key, {}).items()) for key in ("options", "versions")
    }
    values |= {
        "run": job.run,
        "seed": job.task["options"]["seed"],
        "file": f"runs/{job.key}.json",
        "format_version": FORMAT_VERSION,
    }
    return {key: values.get(key) for key in COLUMNS}
