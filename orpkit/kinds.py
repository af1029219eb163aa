"""What there is to say about a kind of value. `load`, `save`, `solve`, `check` and `plot` look it up here."""

import builtins
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from orpkit.checking.audit import Audit
from orpkit.display.notebook import Block, page_html
from orpkit.display.tables import Table, data_frame, sheet_rows
from orpkit.formats.documents import Document, format_document
from orpkit.formats.files import PathLike, check_writable, located, suffix
from orpkit.formats.sheets import format_sheet
from orpkit.formats.workbooks import format_workbook
from polytope.polyhedra.polyhedron import HForm, VForm
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError, shown
from polytope.runtime.printing import as_data_frame, as_html, describe

Writer = Callable[[Any], str | bytes]
Drawer = Callable[[Any, Any], Any]
"""Draws a value on matplotlib's axes, or on new ones if it gets None, and returns the axes."""


@dataclass(frozen=True)
class Json:
    """A kind's form as JSON."""

    name: str
    """The value of the key `kind`."""
    marker: str
    """The key that gives away a document which states no kind."""
    write: Callable[[Any], Document]
    read: Callable[[Document], Any]


@dataclass(frozen=True, kw_only=True)
class Kind:
    type: type
    json: Json | None = None
    writers: Mapping[str, Writer] = field(default_factory=dict)
    """For each suffix other than .json."""
    polyhedra: Mapping[Any, Callable[[Any, Clock], HForm | VForm]] = field(default_factory=dict)
    """The polyhedron that `convert` takes the value for, if the target is an `HForm` or a `VForm`."""
    text: Callable[[Any], str] | None = None
    """What `print` shows."""
    table: Callable[[Any], Table] | None = None
    """What `to_pandas` returns, and a notebook shows."""
    page: Callable[[Any], Sequence[Block]] | None = None
    """What a notebook shows, where the table alone will not do."""
    views: Mapping[str, Drawer] = field(default_factory=dict)
    draw_together: Callable[[Sequence[Any], Any], Any] | None = None
    """Draws several values in one picture."""

    def register(self) -> None:
        """Make `print`, notebooks and `to_pandas` find this kind."""
        table, page = self.table, self.page
        if self.text is not None:
            describe.register(self.type, self.text)
        if table is not None:
            as_data_frame.register(self.type, lambda value: data_frame(table(value)))
            as_html.register(self.type, lambda value: page_html([table(value)]))
        if page is not None:
            as_html.register(self.type, lambda value: page_html(page(value)))

    def writer_for(self, path: PathLike) -> Writer:
        """What writes such a value to `path`. A path that will not do is refused."""
        check_writable(path)
        writers = dict(self.writers)
        if (json := self.json) is not None:
            writers = {".json": lambda value: format_document(json.write(value)), **writers}
        ending = suffix(path) or ".json"
        if ending not in writers:
            with located(path):
                raise InputError(f"cannot write this as {shown(ending)}; use {', '.join(writers)}")
        return writers[ending]


@dataclass(frozen=True, kw_only=True)
class ResultKind(Kind):
    """A result that can be saved and checked. It holds its problem as `instance`."""

    problem: builtins.type
    """The type of that problem."""
    check: Callable[[Any, Audit], None]
    depends_on_costs: bool = True
    """If not, the result also holds for an instance with other costs."""
    covers_every_horizon: bool = False
    """If so, an instance may differ in its horizon, but in no life, however long."""
    covers_every_life: bool = False
    """If so too, it may differ in its lives after all."""
    is_solution: bool = False
    """If so, it is priced even on an instance that it was not made for."""
    claims: Callable[[Any], Document] | None = None
    """What `check` reads of a result object, where that is not its JSON."""


def sheet_writers(rows: Callable[[Any], list[tuple[Any, ...]]], title: str) -> dict[str, Writer]:
    return {
        ".csv": lambda value: format_sheet(rows(value), ","),
        ".tsv": lambda value: format_sheet(rows(value), "\t"),
        ".xlsx": lambda value: format_workbook(rows(value), title),
    }


def table_writers(table: Callable[[Any], Table], title: str) -> dict[str, Writer]:
    return sheet_writers(lambda value: sheet_rows(table(value)), title)
