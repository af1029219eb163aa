"""Shares of the gap over a study's instances: their means, and tables and a picture for each run of `shares`."""

import contextlib
import statistics
from collections import defaultdict
from collections.abc import Sequence
from itertools import compress
from pathlib import Path
from typing import NamedTuple

from orpkit.dispatch.store import load_result
from orpkit.display.canvas import render
from orpkit.display.text import percent
from orpkit.features.shares.picture import plot_tally
from orpkit.features.shares.text import BEST_SHAPES, lives_text
from orpkit.formats.documents import Document
from orpkit.studies.tables import Section, Table
from polytope.runtime.errors import InputError, MissingExtra
from separation.shares.results import GapShares
from separation.shares.tally import Tally, has_shares


class _Run(NamedTuple):
    """`instances` names those in the tally, with a star where the run stopped at a limit."""

    instances: list[str]
    tally: Tally


def mean_sections(rows: Sequence[Document]) -> list[Section]:
    """A table of all runs of `shares`, if there are any. It counts the instances that a mean leaves out."""
    runs = defaultdict(list)
    for row in rows:
        if row["command"] == "shares":
            runs[row["run"]].append(row)
    cells = [["run", "mean", "instances", "left out: no gap", "left out: not measured"]]
    for name, own in runs.items():
        kinds = [row.get("has_gap") for row in own]
        measured = list(compress(own, kinds))
        mean = statistics.fmean(row["gap_closed"] for row in measured) if measured else None
        star = "*" * any(row["stopped_by"] != "completed" for row in measured)
        cells.append([name, percent(mean) + star, *(str(kinds.count(kind)) for kind in (True, False, None))])
    return [Section("The share of the gap that each run closes", cells)] if runs else []


def share_sections(out: Path, rows: Sequence[Document]) -> list[Section]:
    """From the runs' files. An instance without a gap or a proved optimum has no shares, and is left out."""
    runs: dict[str, _Run] = defaultdict(lambda: _Run([], Tally()))
    for row in rows:
        if row["command"] == "shares" and row["outcome"] == "done":
            with contextlib.suppress(InputError):  # The study has said so if a file could not be written.
                result = load_result(out / row["file"], kind=GapShares)
                if has_shares(result):
                    runs[row["run"]].instances.append(
                        row["instance"] + "*" * (result.stopped_by != "completed")
                    )
                    runs[row["run"]].tally.add(result)
    sections = []
    for name, run in runs.items():
        sections.append(
            Section(f"{name}: the share of the gap that each group closes", _by_group(run), _picture(run))
        )
        if len(cells := _by_shape(run.tally)) > 1:
            sections.append(Section(f"{name}: the shapes that close most alone", cells))
    return sections


def _by_group(run: _Run) -> Table:
    groups = run.tally.by_group()
    return [
        ["instance", *groups],
        *(
            [instance, *(percent(shares.get(name)) for name in groups)]
            for instance, shares in zip(run.instances, run.tally.by_instance(), strict=True)
        ),
        ["mean", *(percent(statistics.fmean(shares)) for shares in groups.values())],
    ]


def _by_shape(tally: Tally) -> Table:
    cells = [["shape", "lives", "instances", "mean", "most", "picked"]]
    for shape in tally.best_shapes(BEST_SHAPES):
        shares = tally.shapes[shape]
        figures = (
            str(len(shares)),
            percent(statistics.fmean(shares)),
            percent(max(shares)),
            str(tally.picked[shape]),
        )
        cells.append([str(shape), lives_text(shape), *figures])
    return cells


def _picture(run: _Run) -> bytes | None:
    try:
        return render(plot_tally(run.tally).figure, ".png")
    except MissingExtra:
        return None
