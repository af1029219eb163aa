"""Parts lists in CSV or TSV: a row for each component."""

import difflib
import unicodedata
import warnings
from typing import Any

from orpkit.formats.documents import Document, plain
from orpkit.formats.files import FORMAT_VERSION, InputWarning, located
from orpkit.formats.sheets import Sheet, format_sheet, heading, number_reader, parse_sheet
from polytope.model.instance import MAX_PARTS, Component, Instance
from polytope.runtime.errors import InputError, shown

_COLUMNS = ("name", "life", "cost", "remaining_life", "final_life", "module")
_SHARED = ("horizon", "occasion_cost", "format_version")
_KEYS = {heading(key): key for key in _COLUMNS + _SHARED}
_TEXT = ("name", "module")


def parse_parts_list(text: str) -> Document:
    sheet = parse_sheet(text, lambda cells: len(_KEYS.keys() & set(cells)) >= 2, MAX_PARTS)
    if sheet is None:
        raise InputError("found no header row with the columns name, life and cost")
    columns = _columns(sheet)
    rows = [
        (line, _record(sheet, columns, line, cells)) for line, cells in sheet.rows if cells != sheet.header
    ]
    rows = [(line, row) for line, row in rows if not (len(row) == 1 and row.get("name", "").startswith("#"))]
    number = number_reader(
        (c for _, row in rows for key, c in row.items() if key not in _TEXT), sheet.delimiter
    )

    document: Document = {"components": []}
    lines: dict[str, int] = {}
    for line, row in rows:
        with located(f"line {line}"):
            component: dict[str, Any] = {}
            for key, cell in row.items():
                with located(key):
                    value = cell if key in _TEXT else plain(number(cell))
                if key not in _SHARED:
                    component[key] = value
                elif document.setdefault(key, value) != value:
                    raise InputError(f"{key} is {value} here, but {document[key]} above")
            _check(component, len(document["components"]) + 1, lines, line)
            document["components"].append(component)
    if document.pop("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError("the format version is not one that this orpkit reads; upgrade orpkit")
    return document | {"modules": [{"name": name} for name in _modules(rows)]}


def _modules(rows: list[tuple[int, dict[str, str]]]) -> list[str]:
    """Modules are not declared in a parts list, so two spellings of one would silently make two."""
    spellings: dict[str, str] = {}
    for line, row in rows:
        if name := row.get("module"):
            first = spellings.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip(". "), name)
            if first != name:
                raise InputError(
                    f"line {line}: is module {shown(name)} the same as {shown(first)}? Spell them alike"
                )
    return list(spellings.values())


def _columns(sheet: Sheet) -> dict[str, int]:
    """The position of each known column. Others are passed over, unless they look misspelt."""
    columns: dict[str, int] = {}
    with located(f"line {sheet.header_line}"):
        for position, cell in enumerate(sheet.header):
            key = _KEYS.get(heading(cell))
            if key in columns:
                raise InputError(f"the column {key} stands twice")
            if key is not None:
                columns[key] = position
        absent = [spelling for spelling, key in _KEYS.items() if key not in columns]
        others = [cell for cell in sheet.header if cell and heading(cell) not in _KEYS]
        for cell in others:
            if close := difflib.get_close_matches(heading(cell), absent, n=1, cutoff=0.7):
                raise InputError(f"unknown column {shown(cell)}; did you mean {_KEYS[close[0]]!r}?")
        for key in ("life", "cost"):
            if key not in columns:
                raise InputError(f"the column {key} is missing")
    if others:
        warnings.warn(f"columns not used: {', '.join(map(shown, others[:10]))}", InputWarning, stacklevel=2)
    return columns


def _record(sheet: Sheet, columns: dict[str, int], line: int, cells: list[str]) -> dict[str, str]:
    width = max(k for k, cell in enumerate(sheet.header, 1) if cell)
    if any(cells[width:]):
        raise InputError(
            f"line {line}: the row has more cells than the header; "
            f"a name or a number with {sheet.delimiter!r} in it needs double quotes"
        )
    return {key: cells[k] for key, k in columns.items() if k < len(cells) and cells[k]}


def _check(component: dict[str, Any], number: int, lines: dict[str, int], line: int) -> None:
    """Validate a row on its own, so that the message can name its line."""
    name = component.setdefault("name", f"c{number}")
    for key in ("life", "cost"):
        if key not in component:
            raise InputError(f"component {shown(name)} has no {key}")
    if heading(name).rstrip(":") in ("total", "totals", "sum", "grandtotal", "subtotal"):
        raise InputError(f"the row {shown(name)} looks like a sum, not a component; delete or rename it")
    if lines.setdefault(name, line) != line:
        raise InputError(f"duplicate name {shown(name)}, first used on line {lines[name]}")
    Instance(1, 0, [Component(**{key: value for key, value in component.items() if key != "module"})])


def format_parts_list(instance: Instance, delimiter: str) -> str:
    costs = [instance.occasion_cost, *(component.cost for component in instance.components)]
    used = {component.module for component in instance.components}
    if any(isinstance(cost, tuple) for cost in costs):
        raise InputError("a parts list cannot hold costs that vary over time; write JSON")
    if instance.activities or any(module.cost or module.name not in used for module in instance.modules):
        raise InputError(
            "a parts list cannot hold activities, or modules that are empty or have a cost; write JSON"
        )
    shared = (instance.horizon, instance.occasion_cost, FORMAT_VERSION)
    rows = [(*(getattr(component, key) for key in _COLUMNS), *shared) for component in instance.components]
    return format_sheet([_COLUMNS + _SHARED, *rows], delimiter)
