"""`study`: run what is missing, and write the tables."""

import contextlib
from collections import Counter
from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from orpkit.cluster import cluster
from orpkit.display.text import counted, stop_note, table
from orpkit.formats.documents import Document
from orpkit.formats.files import PathLike, require_path
from orpkit.formats.sheets import format_sheet
from orpkit.studies.outputs import OPTIONAL_FILES, Outputs
from orpkit.studies.plan import Job, Plan, read_plan
from orpkit.studies.records import Record, Records, sheet_rows
from orpkit.studies.supervision import supervised
from orpkit.studies.tables import Table, overview
from polytope.runtime.clock import Clock, halt
from polytope.runtime.errors import whole_number
from polytope.runtime.interrupts import catching_interrupts
from polytope.runtime.loading import load
from polytope.runtime.options import is_on
from polytope.runtime.printing import Printable
from polytope.runtime.progress import ProgressCallback, Reporter
from polytope.runtime.stops import StoppedBy

_SECONDS_BETWEEN_SHEETS = 2.0
_MOST_LINES = 40


@dataclass(frozen=True)
class StudyResult(Printable):
    """What `study` did.

    Attributes:
        rows: Those of results.csv: one for each finished run, from this call or an earlier one. Where
            `has_gap` is False, `gap_closed` is 1 as in the run's result, and a mean should leave it out.
        planned: How many runs the study has.
        made: How many of them were made now.
        seconds: How long the run took.
        stopped_by: Why the run ended: "completed", or a reason such as "time_limit".
        unwritten: The files that could not be written.
        shares: For each run of `shares`, its tables over all instances, by their titles. Each is a list of lines.
        strength: The lines of strength.csv: one for each run of `cuts`, with its `mean` share of the gap and more.
        tables: The tables over all runs, by their titles, such as that of the families of cuts.
        notes: For some of those titles, the sentences that go with the table.
    """

    rows: tuple[Mapping[str, Any], ...] = field(repr=False)
    planned: int
    made: int
    seconds: float
    stopped_by: StoppedBy
    unwritten: tuple[str, ...] = field(default=(), repr=False)
    shares: Mapping[str, list[list[str]]] = field(default_factory=dict, repr=False)
    strength: tuple[Mapping[str, Any], ...] = field(default=(), repr=False)
    tables: Mapping[str, list[list[str]]] = field(default_factory=dict, repr=False)
    notes: Mapping[str, tuple[str, ...]] = field(default_factory=dict, repr=False)

    @property
    def summary(self) -> str:
        """A line on how many runs are finished, and how many failed."""
        failures = Counter(row["outcome"] for row in self.rows if row["outcome"] != "done")
        failed = (
            f" Failed: {', '.join(f'{count} {outcome}' for outcome, count in failures.items())}."
            if failures
            else ""
        )
        finished = (
            f"{len(self.rows):,} of {counted(self.planned, 'run')} finished{stop_note(self.stopped_by)}"
        )
        return f"{finished}, {self.made:,} of them now, in {self.seconds:.1f} s.{failed}"

    def __str__(self) -> str:
        def text(cells: Table) -> str:
            return table(cells, "l" + "r" * (len(cells[0]) - 1))

        rows = [dict(row) for row in self.rows]
        cells = overview(rows)
        is_repeated = all(
            row["command"] == "cuts" for row in rows
        )  # By the table of shares on each instance.
        shown = [text(cells), ""] if 1 < len(cells) <= _MOST_LINES and not is_repeated else []
        for title, cells in self.tables.items():
            body = text(cells) if len(cells) <= _MOST_LINES else f"{len(cells) - 1:,} lines, in results.md."
            shown += [title, body, *self.notes.get(title, ()), ""]
        for title, cells in self.shares.items():
            lines = cells if len(cells) <= _MOST_LINES else [cells[0], cells[-1]]  # The last has the means.
            shown += [title, text(lines), ""]
        return "\n".join([*shown, self.summary])


def study(
    path: PathLike,
    out: PathLike,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    quick: bool = False,
    progress: ProgressCallback | None = None,
    **overrides: object,
) -> StudyResult:
    """Make every run of a study on every instance, and write the results.

    Args:
        path: The study's TOML file.
        out: The folder for the results. Runs that it already holds are kept.
        workers: How many runs go on at once. Default: as many as the cores allow.
        scheduler: The address of a Dask scheduler, to run there and not in local processes.
        retry_failed: Make again the runs in `out` that failed.
        quick: Run only the first instance, for a second, to see that the file works.
        progress: Called with a `Progress` now and then.
        **overrides: Options such as `time_limit`, in place of those of every run.

    Returns:
        A row for each finished run, also after Ctrl-C. A run that fails gets a row, and raises nothing.

    Raises:
        InputError: The file or an argument is wrong. This is found before the first run.
        MissingExtra: `scheduler` is given, and Dask is not installed.
        Stopped: On Ctrl-C before the first run.
    """
    require_path(out)
    retry_failed, quick = is_on(retry_failed, "retry_failed"), is_on(quick, "quick")
    plan = read_plan(path, {key: value for key, value in overrides.items() if value is not None}, quick)
    return run_plan(plan, out, Path(path).stem, workers, scheduler, retry_failed, progress)


def run_plan(
    plan: Plan,
    out: PathLike,
    title: str,
    workers: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    progress: ProgressCallback | None = None,
) -> StudyResult:
    """Make the jobs that `out` lacks. The arguments are those of `study`."""
    if workers is not None:
        workers = whole_number(workers, "workers", 1, 10**5)
    with contextlib.suppress(ImportError):
        load("matplotlib.figure")  # Now, so that the tables follow soon after Ctrl-C.
    with cluster(scheduler) as (remote, remote_threads):
        clock = Clock()
        report = Reporter(progress, clock)
        most_threads = max(job.task["options"]["threads"] for job in plan.jobs)
        slots = workers or max(remote_threads, 1, clock.threads // most_threads)
        records = Records(out, plan.jobs)
        finished = {job.key: record for job in plan.jobs if (record := records.find(job))}
        missing = [
            job
            for job in plan.jobs
            if job.key not in finished or (retry_failed and finished[job.key].row["outcome"] != "done")
        ]
        made, written = 0, 0.0
        share = clock.memory / 2**30 / (1 if remote else slots)
        with catching_interrupts(clock), ThreadPoolExecutor(slots) as local:
            # A cluster's queue is kept long, so that workers who join later find work.
            for job, reply in _replies(
                missing, remote or local, slots if workers or not remote else 1000, (plan.grace, share), clock
            ):
                finished[job.key], made = records.keep(job, reply), made + 1
                report("study", finished=len(finished), to_go=len(missing) - made)
                if clock.seconds > written + _SECONDS_BETWEEN_SHEETS:
                    written = clock.seconds
                    _write_sheet(records, Path(out), _in_order(plan, finished))
        ordered = _in_order(plan, finished)
        rows = tuple(record.row for record in ordered)
        result = StudyResult(rows, len(plan.jobs), made, clock.seconds, clock.stopped() or "completed")
    outputs = Outputs(plan, ordered, Path(out))
    _write_all(records, Path(out), ordered, outputs.files(title, result.summary))
    return replace(
        result,
        unwritten=tuple(sorted(map(str, records.unwritten))),
        shares={section.title: section.cells for section in outputs.shares},
        strength=tuple(family._asdict() for family in outputs.experiment.families),
        tables={section.title: section.cells for section in outputs.sections},
        notes={section.title: tuple(section.notes) for section in outputs.sections if section.notes},
    )


def _in_order(plan: Plan, finished: Mapping[str, Record]) -> list[Record]:
    return [finished[job.key] for job in plan.jobs if job.key in finished]


def _replies(
    jobs: list[Job], executor: Executor, slots: int, limits: tuple[float, float], clock: Clock
) -> Iterator[tuple[Job, Document]]:
    """As they come. A run that a stop or a lost scheduler cuts short is not reported, so that it is made again."""
    waiting, tasks = jobs[::-1], clock.within()
    running: dict[Future[Document], Job] = {}
    try:
        while (waiting or running) and not clock.stopped():
            while waiting and len(running) < slots:
                job = waiting.pop()
                running[executor.submit(supervised, job.task, *limits, tasks)] = job
            for future in wait(running, 0.2, FIRST_COMPLETED).done:
                job, error = running.pop(future), future.exception()
                if isinstance(error, BrokenExecutor):
                    halt(clock, "lost_worker")
                    continue
                reply = (
                    {"outcome": "crash", "cause": f"{type(error).__name__}: {error}"}
                    if error
                    else future.result()
                )
                if "result" in reply or not clock.stopped():
                    yield job, reply
    except BrokenExecutor:
        halt(clock, "lost_worker")
    finally:
        halt(tasks, "completed")


def _write_sheet(records: Records, out: Path, finished: list[Record]) -> None:
    records.write(out / "results.csv", format_sheet(sheet_rows([record.row for record in finished])))


def _write_all(
    records: Records, out: Path, finished: list[Record], files: Iterator[tuple[str, str | bytes]]
) -> None:
    _write_sheet(records, out, finished)
    outdated = set(OPTIONAL_FILES)
    for name, content in files:
        records.write(out / name, content)
        outdated.discard(name)
    for name in outdated:
        records.remove(out / name)
