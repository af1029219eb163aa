"""Which tables and figures a study has, and the files that hold them."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from orpkit.display.canvas import render
from orpkit.studies import tables
from orpkit.studies.groups import equal_sections
from orpkit.studies.plan import Plan
from orpkit.studies.profiles import plot_profile
from orpkit.studies.records import Record, distinct
from orpkit.studies.shares import mean_sections, share_sections
from orpkit.studies.strength import Experiment
from orpkit.studies.strength_pictures import plot_strength, plot_strength_in_time
from orpkit.studies.tables import Section
from orpkit.studies.work import work_sections
from polytope.runtime.errors import MissingExtra

OPTIONAL_FILES = (
    "profile.png",
    *("strength.tex", "strength.csv", "strength-by-group.csv", "strength-by-instance.csv"),
    *("strength.png", "strength.pdf", "strength-in-time.png", "strength-in-time.pdf"),
)
"""Those that a study may lose when its file is edited."""
_NOT_RACED = ("cuts", "shares")
"""Their runs reach different bounds, and a profile of times would reward the one that does least."""


class _Figure(NamedTuple):
    title: str
    caption: str
    draw: Callable[[], Any]
    files: Sequence[str]
    """The first is a PNG."""


class Outputs:
    """`sections` are the tables over all runs, and `shares` those of single runs of `shares`."""

    def __init__(self, plan: Plan, records: Sequence[Record], out: Path) -> None:
        self._rows = [record.row for record in records]
        self._distinct_rows = [record.row for record in distinct(records)]
        self.experiment = Experiment(plan, records)
        self._of_cuts = self.experiment.sections()
        self.sections = [
            *self._of_cuts,
            *work_sections(records, plan.group_by),
            *equal_sections(records),
            *mean_sections(self._distinct_rows),
        ]
        self.shares = share_sections(out, self._distinct_rows)

    def files(self, title: str, summary: str) -> Iterator[tuple[str, str | bytes]]:
        """Each name with its content, other than results.csv. The tables come before the slower pictures."""
        sections = self.sections + self.shares
        yield "results.md", tables.markdown(self._rows, sections)
        yield "results.tex", tables.latex_tables(self._rows, sections)
        if self._of_cuts:
            yield "strength.tex", tables.latex_sections(self._of_cuts)
        yield from self.experiment.sheets().items()
        for number, picture in enumerate(filter(None, (section.picture for section in self.shares)), 1):
            yield f"shares-{number}.png", picture
        figures = []
        for each in self._figures():
            try:
                figure = each.draw().figure
            except MissingExtra as error:
                figures.append(Section(each.title, [], notes=[f"There is no picture: {error}"]))
                continue
            pictures = [render(figure, Path(name).suffix) for name in each.files]
            yield from zip(each.files, pictures, strict=True)
            figures.append(Section(each.title, [], pictures[0], [each.caption]))
        # The figures follow the first table, since the others can be long.
        yield "report.html", tables.report(title, self._rows, summary, sections[:1] + figures + sections[1:])

    def _figures(self) -> Iterator[_Figure]:
        if any(family.instances for family in self.experiment.families):
            yield _Figure(
                "Strength across instances",
                "A bar is a family's mean. Each instance has a mark, at the same height in every bar.",
                partial(plot_strength, self.experiment),
                ("strength.png", "strength.pdf"),
            )
            yield _Figure(
                "Strength against time",
                "The mean share if every run had been stopped at that time. A dot marks the end of the longest run.",
                partial(plot_strength_in_time, self.experiment),
                ("strength-in-time.png", "strength-in-time.pdf"),
            )
        if raced := [row for row in self._distinct_rows if row["command"] not in _NOT_RACED]:
            yield _Figure(
                "Performance profile",
                "Each run is compared with the fastest run of its command.",
                partial(plot_profile, raced),
                ("profile.png",),
            )
