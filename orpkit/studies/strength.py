"""The tables of an experiment on cuts: by family, by group and by instance. A family is a run of `cuts`."""

from collections import Counter
from collections.abc import Iterable, Sequence
from statistics import fmean, median
from typing import Any, NamedTuple

from orpkit.display.text import counted, percent
from orpkit.formats.documents import Document
from orpkit.formats.files import FORMAT_VERSION
from orpkit.formats.sheets import format_sheet
from orpkit.studies.cases import Case, cases_of
from orpkit.studies.groups import grouped, headings, labels
from orpkit.studies.plan import Plan
from orpkit.studies.records import Record
from orpkit.studies.tables import Section, Table, rounded


class Strength(NamedTuple):
    """One family on the measured instances. `cuts` and `seconds` are means, and the last three count runs."""

    family: str
    instances: int
    mean: float | None
    median: float | None
    least: float | None
    cuts: float | None
    seconds: float | None
    closures_proved: int
    stopped: int
    failed: int

    @property
    def mean_text(self) -> str:
        return percent(self.mean) + "*" * bool(self.stopped or self.failed)


def has_failed(row: Document) -> bool:
    return bool(row["outcome"] != "done")


def was_stopped(row: Document) -> bool:
    return not has_failed(row) and row["stopped_by"] != "completed"


def seconds_of(row: Document) -> float:
    """From the first LP on. A run that has none is charged all its time."""
    times = (row[key] for key in ("cutting_seconds", "seconds", "wall_seconds"))
    return next((seconds for seconds in times if seconds is not None), 0.0)


def measured(family: str, cases: Iterable[Case]) -> list[Case]:
    return [case for case in cases if case.left_out is None and family in case.records]


def strength_of(family: str, cases: Iterable[Case]) -> Strength:
    own = measured(family, cases)
    if not own:
        return Strength(family, 0, None, None, None, None, None, 0, 0, 0)
    shares, rows = [case.share(family) for case in own], [case.records[family].row for case in own]
    return Strength(
        family,
        instances=len(own),
        mean=fmean(shares),
        median=median(shares),
        least=min(shares),
        cuts=fmean(row["cuts"] or 0 for row in rows),
        seconds=fmean(map(seconds_of, rows)),
        closures_proved=sum(bool(row["closure_proved"]) for row in rows),
        stopped=sum(map(was_stopped, rows)),
        failed=sum(map(has_failed, rows)),
    )


class Experiment:
    """A study's runs of `cuts`. Without a finished one, it has no `cases` and no tables."""

    def __init__(self, plan: Plan, records: Sequence[Record]) -> None:
        cases = cases_of(plan.jobs, records)
        self.cases = list(cases.values())
        self._names = list(dict.fromkeys(job.run for job in plan.jobs if job.task["command"] == "cuts"))
        self.families = [strength_of(name, self.cases) for name in self._names] if cases else []
        self._axes = plan.group_by
        self._groups: dict[tuple[Any, ...], list[Case]] = {}
        if self._axes:
            of_cuts = (record for record in records if record.row["command"] == "cuts")
            for values, own in grouped(of_cuts, self._axes).items():
                self._groups[values] = list(
                    {r.job.fingerprint: cases[r.job.fingerprint] for r in own}.values()
                )

    def sections(self) -> list[Section]:
        if not self.cases:
            return []
        sections = [
            Section("The share of the gap that each family closes", self._by_family(), notes=self._notes())
        ]
        if self._axes:
            title = f"The mean share by {' and '.join(headings(self._axes))}"
            sections.append(Section(title, self._by_group(), keys=len(self._axes)))
        return [*sections, Section("The share on each instance", self._by_instance())]

    def sheets(self) -> dict[str, str]:
        """The tables as CSV, by the names of their files. Nothing is rounded, and shares lie in 0..1."""
        by_group = [
            [*values, *strength_of(name, own)] for values, own in self._groups.items() for name in self._names
        ]
        by_instance = [
            [case.name, case.lp_bound, case.optimum, case.left_out]
            + [case.share(name) if measured(name, [case]) else None for name in self._names]
            for case in self.cases
        ]
        sheets: dict[str, tuple[Sequence[str], Sequence[Sequence[Any]]]] = {
            "strength.csv": (Strength._fields, self.families),
            "strength-by-group.csv": ([*self._axes, *Strength._fields], by_group),
            "strength-by-instance.csv": (
                ["instance", "lp_bound", "optimum", "left_out", *self._names],
                by_instance,
            ),
        }
        return {
            name: format_sheet([[*head, "format_version"], *([*line, FORMAT_VERSION] for line in lines)])
            for name, (head, lines) in sheets.items()
            if lines
        }

    def _by_family(self) -> Table:
        cells = [["family", "mean", "median", "least", "cuts", "seconds", "proved"]]
        for each in self.families:
            shares = [each.mean_text, percent(each.median), percent(each.least)]
            proved = f"{each.closures_proved} of {each.instances}"
            cells.append([each.family, *shares, rounded(each.cuts, 1), rounded(each.seconds, 3), proved])
        return cells

    def _by_group(self) -> Table:
        cells = [[*headings(self._axes), "instances", *self._names]]
        for values, own in self._groups.items():
            count = sum(case.left_out is None for case in own)
            cells.append([*labels(values), str(count), *(strength_of(n, own).mean_text for n in self._names)])
        return cells

    def _by_instance(self) -> Table:
        cells = [["instance", "LP bound", "optimum", *self._names, "left out"]]
        for case in self.cases:
            shares = [_cell(case, name) for name in self._names]
            cells.append([case.name, *_ends_of_the_gap(case), *shares, case.left_out or ""])
        return cells if any(case.left_out for case in self.cases) else [line[:-1] for line in cells]

    def _notes(self) -> list[str]:
        counts = Counter(case.left_out for case in self.cases)
        scope = f"Measured on {counts.pop(None, 0):,} of {counted(len(self.cases), 'distinct instance')}."
        if counts:
            scope += f" Left out: {', '.join(f'{count:,} ({reason})' for reason, count in counts.items())}."
        notes = [
            scope,
            "Cuts (those kept) and seconds (from the first LP on) are means. Proved counts the closures that are proved.",
        ]
        if any(case.left_out is None and len(case.records) < len(self._names) for case in self.cases):
            notes.append("Some runs change the instance, so the families are not measured on the same ones.")
        for each in self.families:
            if each.stopped:
                notes.append(
                    f"* {each.family}: {counted(each.stopped, 'run')} stopped early, with the bound so far."
                )
            if each.failed:
                notes.append(
                    f"* {each.family}: {counted(each.failed, 'run')} failed, counted as 0% with no cuts."
                )
        return notes


def _cell(case: Case, family: str) -> str:
    if family not in case.records:
        return ""
    row = case.records[family].row
    if has_failed(row):
        return str(row["outcome"])
    return "" if case.left_out else percent(case.share(family)) + "*" * was_stopped(row)


def _ends_of_the_gap(case: Case) -> list[str]:
    """With seven digits, or as many as show two digits of the gap. A large cost keeps all those before its point."""
    ends = (case.lp_bound, case.optimum)
    digits = max([7, *(len(f"{end:.0f}") for end in ends if end is not None)])
    if case.lp_bound is not None and case.optimum is not None and case.lp_bound < case.optimum:
        digits = max(digits, 2 + len(f"{case.optimum / (case.optimum - case.lp_bound):.0f}"))
    return ["" if end is None else f"{end:.{min(digits, 15)}g}" for end in ends]
