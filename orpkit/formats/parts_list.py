"""Parts lists in CSV, TSV or a workbook: a row for each component."""

import difflib
import re
import unicodedata
import warnings
from collections.abc import Collection, Iterator
from dataclasses import asdict
from typing import Any

from orpkit.formats.documents import Document, plain
from orpkit.formats.files import FORMAT_VERSION, InputWarning, located
from orpkit.formats.sheets import Layout, Sheet, cell_at, check_version, heading, number_reader
from polytope.model.instance import MAX_PARTS, Component, Instance
from polytope.model.interval_costs import Weibull
from polytope.model.values import MAX_LIFE
from polytope.runtime.errors import InputError, one_of, shown

_COLUMNS = ("name", "life", "cost", "remaining_life", "final_life", "module")
_SHARED = ("horizon", "occasion_cost", "format_version")
_KEYS = {heading(key): key for key in _COLUMNS + _SHARED}
_TEXT = ("name", "module", "repair")

_WEIBULL = ("scale", "shape", "failure_cost")
# Alpha and lambda are left out: each is the scale in some books, and the shape or a rate in others.
_WEIBULL_HEADINGS = {
    "scale": "(weibull)?((scale(parameter)?|characteristiclife)(eta|\u03b7|alpha|\u03b1)?|eta|\u03b7)",
    "shape": "(weibull)?((shape(parameter)?|slope)(beta|\u03b2|k)?|beta|\u03b2)",
    "failure_cost": "(failure|breakdown|corrective(maintenance)?|cm)costs?|cost(ofa?|per)failure",
    "repair": "repair(type|model)?|typeofrepair",
    "cost": "(replacement|preventive(maintenance)?|pm)costs?",
}
"""Patterns for `heading`. The last is what sets a replacement's cost apart from a failure's."""


def _weibull_key(spelling: str) -> str | None:
    return next((key for key, pattern in _WEIBULL_HEADINGS.items() if re.fullmatch(pattern, spelling)), None)


def _has_weibull_headings(headings: list[str]) -> bool:
    return len(set(map(_weibull_key, headings)) & set(_WEIBULL)) >= 2


def _is_header(headings: list[str]) -> bool:
    return len(_KEYS.keys() & set(headings)) >= 2 or _has_weibull_headings(headings)


def _is_workbook_header(headings: list[str]) -> bool:
    """Other sheets, such as a schedule or a price list, may have a name and a cost too."""
    return ("life" in headings and _is_header(headings)) or _has_weibull_headings(headings)


_NEEDED = "name, life and cost, or scale, shape and failure_cost"
TEXT_LAYOUT = Layout(_NEEDED, _is_header, MAX_PARTS)
WORKBOOK_LAYOUT = Layout(_NEEDED, _is_workbook_header, MAX_PARTS)


def parse_parts_list(sheet: Sheet) -> Document:
    columns = _columns(sheet)
    rows = [
        (line, _record(sheet, columns, line, cells)) for line, cells in sheet.rows if cells != sheet.header
    ]
    rows = [(line, row) for line, row in rows if not (len(row) == 1 and row.get("name", "").startswith("#"))]
    number = number_reader(
        (c for _, row in rows for key, c in row.items() if key not in _TEXT), sheet.delimiter
    )

    document: Document = {"components": []}
    places: dict[str, str] = {}
    for line, row in rows:
        with located(sheet.place(line)):
            component: dict[str, Any] = {}
            for key, cell in row.items():
                with located(key):
                    value = cell if key in _TEXT else plain(number(cell))
                if key not in _SHARED:
                    component[key] = value
                elif document.setdefault(key, value) != value:
                    raise InputError(f"{key} is {value} here, but {document[key]} above")
            component.setdefault("name", f"c{len(document['components']) + 1}")
            failures = _take_weibull(component)
            _check(component, failures, places, sheet.place(line))
            if failures is not None:
                component["interval_cost"] = {"type": "weibull"} | asdict(failures)
            document["components"].append(component)
    check_version(document.pop("format_version", FORMAT_VERSION))
    return document | {"modules": [{"name": name} for name in _modules(sheet, rows)]}


def _modules(sheet: Sheet, rows: list[tuple[int, dict[str, str]]]) -> list[str]:
    """Modules are not declared in a parts list, so two spellings of one would silently make two."""
    spellings: dict[str, str] = {}
    for line, row in rows:
        if name := row.get("module"):
            first = spellings.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip(". "), name)
            if first != name:
                raise InputError(
                    f"{sheet.place(line)}: is module {shown(name)} the same as {shown(first)}? Spell them alike"
                )
    return list(spellings.values())


def _columns(sheet: Sheet) -> dict[str, int]:
    """The position of each known column. Others are passed over, unless they look misspelt."""
    columns: dict[str, int] = {}
    with located(sheet.place(sheet.header_line)):
        for position, cell in enumerate(sheet.header):
            key = _KEYS.get(heading(cell))
            if key in columns:
                raise InputError(f"the column {key} stands twice")
            if key is not None:
                columns[key] = position
            elif heading(cell) in ("intervalcost", "intervalcosts") and any(_column(sheet, position)):
                raise InputError(
                    f"the column {shown(cell)} cannot be read; give scale, shape and failure_cost, or write JSON"
                )
        columns |= _weibull_columns(sheet, columns)
        absent = [spelling for spelling, key in _KEYS.items() if key not in columns]
        others = [cell for k, cell in enumerate(sheet.header) if cell and k not in columns.values()]
        for cell in others:
            if close := difflib.get_close_matches(heading(cell), absent, n=1, cutoff=0.7):
                raise InputError(f"unknown column {shown(cell)}; did you mean {_KEYS[close[0]]!r}?")
        for key in ("life", "cost"):
            if key not in columns and "scale" not in columns:
                raise InputError(f"the column {key} is missing")
    if others:
        note = f"columns not used: {', '.join(map(shown, others[:10]))}"
        if "cost" not in columns:
            note += "; none is called cost, so a replacement costs nothing"
        elif "scale" not in columns and _weibull_numbers(sheet):
            note += "; Weibull failures need all of scale, shape and failure_cost"
        warnings.warn(note, InputWarning, stacklevel=2)
    return columns


def _weibull_numbers(sheet: Sheet) -> set[str]:
    """Which of the scale, the shape and the failure cost have a column that holds a number."""
    return {
        key
        for k, key in enumerate(_weibull_key(heading(cell)) for cell in sheet.header)
        if key in _WEIBULL and any(re.fullmatch(r"[\d., ]+", cell) for cell in _column(sheet, k))
    }


def _column(sheet: Sheet, position: int) -> Iterator[str]:
    return (cells[position] for _, cells in sheet.rows if position < len(cells))


def _weibull_columns(sheet: Sheet, known: Collection[str]) -> dict[str, int]:
    """Their positions, or none. In a list that is whole without it, a lone Shape or ETA means something else."""
    keys = [_weibull_key(heading(cell)) for cell in sheet.header]
    found = [k for k, key in enumerate(keys) if key in _WEIBULL]
    has_cost, count, numbers = "cost" in known, len({keys[k] for k in found}), len(_weibull_numbers(sheet))
    is_ordinary = has_cost and "life" in known and not any("weibull" in heading(c) for c in sheet.header)
    if (count < 2 and not numbers) or (is_ordinary and count < len(_WEIBULL) and numbers < 2):
        return {}
    columns: dict[str, int] = {}
    for position, key in enumerate(keys):
        if key in columns:
            first, second = sheet.header[columns[key]], sheet.header[position]
            raise InputError(f"the columns {shown(first)} and {shown(second)} both give the {key}")
        if key is not None and not (key == "cost" and has_cost):
            columns[key] = position
    for key in _WEIBULL:
        if key not in columns:
            raise InputError(
                f"the column {key} is missing; with {shown(sheet.header[found[0]])}, Weibull failures need "
                "scale, shape and failure_cost"
            )
    if "repair" not in columns:  # Passed over, a misspelt column would leave every repair minimal.
        for cell in sheet.header:
            if difflib.get_close_matches(heading(cell), ["repair"], cutoff=0.8):
                raise InputError(f"unknown column {shown(cell)}; did you mean 'repair'?")
    return columns


def _take_weibull(component: dict[str, Any]) -> Weibull | None:
    """Take a row's Weibull cells out of it. None if it has no failures."""
    given = {key: component.pop(key) for key in _WEIBULL if key in component}
    repair = component.pop("repair", "minimal").casefold().removesuffix(" repair")
    if not given:
        return None
    if missing := [key for key in _WEIBULL if key not in given]:
        raise InputError(
            f"component {shown(component['name'])} has a {' and a '.join(given)}, but no "
            f"{' or '.join(missing)}; fill in all three, or none"
        )
    given["repair"] = one_of(repair, ("minimal", "renewal"), "repair")
    return Weibull(**given)


def _record(sheet: Sheet, columns: dict[str, int], line: int, cells: list[str]) -> dict[str, str]:
    width = max(k for k, cell in enumerate(sheet.header, 1) if cell)
    if sheet.delimiter is not None and any(cells[width:]):
        raise InputError(
            f"line {line}: the row has more cells than the header; "
            f"a name or a number with {sheet.delimiter!r} in it needs double quotes"
        )
    record = {}
    for key, position in columns.items():
        with located(f"{sheet.place(line)}: {key}"):
            if cell := cell_at(cells, position):
                record[key] = str(cell) if key in _TEXT else cell
    return record


def _check(component: dict[str, Any], failures: Weibull | None, places: dict[str, str], place: str) -> None:
    """Validate a row on its own, so that the message can name its line."""
    name = component["name"]
    for key in ("life", "cost"):
        if key not in component and failures is None:
            raise InputError(f"component {shown(name)} has no {key}")
    if heading(name).rstrip(":") in ("total", "totals", "sum", "grandtotal", "subtotal"):
        raise InputError(f"the row {shown(name)} looks like a sum, not a component; delete or rename it")
    if places.setdefault(name, place) != place:
        raise InputError(f"duplicate name {shown(name)}, first used on {places[name]}")
    given = {key: value for key, value in component.items() if key != "module"}
    Instance(1, 0, [Component(**given, interval_cost=failures)])


def parts_list_rows(instance: Instance) -> list[tuple[Any, ...]]:
    costs = [instance.occasion_cost, *(component.cost for component in instance.components)]
    used = {component.module for component in instance.components}
    if any(isinstance(cost, tuple) for cost in costs):
        raise InputError("a parts list cannot hold costs that vary over time; write JSON")
    if instance.activities or any(module.cost or module.name not in used for module in instance.modules):
        raise InputError(
            "a parts list cannot hold activities, or modules that are empty or have a cost; write JSON"
        )
    shared = (instance.horizon, instance.occasion_cost, FORMAT_VERSION)
    columns = (*_COLUMNS, *_WEIBULL, "repair") if instance.has_interval_costs else _COLUMNS
    rows = [(*map(cells.get, columns), *shared) for cells in map(_cells, instance.components)]
    return [columns + _SHARED, *rows]


def _cells(component: Component) -> dict[str, Any]:
    failures = component.interval_cost
    if failures is None:
        return vars(component)
    if not isinstance(failures, Weibull):
        raise InputError(
            f"a parts list cannot hold the list or table of interval costs of {shown(component.name)}; write JSON"
        )
    return vars(component) | vars(failures) | {"life": None if component.life == MAX_LIFE else component.life}
