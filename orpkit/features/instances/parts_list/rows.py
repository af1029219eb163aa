"""Parts lists in CSV, TSV or a workbook: a row for each component."""

import math
import unicodedata
from dataclasses import asdict, replace
from typing import Any

from orpkit.features.instances.parts_list.columns import COLUMNS, SHARED, WEIBULL, find_columns
from orpkit.formats.documents import Document, plain
from orpkit.formats.files import FORMAT_VERSION, located
from orpkit.formats.sheets import Sheet, cell_at, check_version, heading, number_reader, without_noise
from polytope.model.instance import Component, Instance
from polytope.model.interval_costs import Weibull
from polytope.model.values import MAX_COST, MAX_LIFE
from polytope.runtime.errors import InputError, one_of, real_number, shown

_TEXT = ("name", "module", "repair")
_WHOLE = ("life", "remaining_life", "final_life", "age", "horizon", "format_version")
_LAST_BITS = 1e-14
"""The share by which formulas for the same number can differ."""


def parse_parts_list(sheet: Sheet) -> Document:
    sheet = replace(sheet, rows=[(line, cells) for line, cells in sheet.rows if cells != sheet.header])
    columns = find_columns(sheet)
    rows = [(line, _record(sheet, columns, line, cells)) for line, cells in sheet.rows]
    rows = [(line, row) for line, row in rows if not _is_comment(row)]
    number = number_reader(
        (c for _, row in rows for key, c in row.items() if key not in _TEXT), sheet.delimiter
    )

    document: Document = {"components": []}
    places: dict[str, str] = {}
    module_costs: dict[str, float] = {}
    for line, row in rows:
        with located(sheet.place(line)):
            component: dict[str, Any] = {}
            for key, cell in row.items():
                with located(key):
                    value: Any = cell if key in _TEXT else plain(number(cell))
                if key in _WHOLE:
                    value = without_noise(value)
                if key not in SHARED:
                    component[key] = value
                elif key not in document:
                    document[key] = value
                elif not math.isclose(document[key], value, rel_tol=_LAST_BITS):
                    raise InputError(f"{key} is {value} here, but {document[key]} above")
            component.setdefault("name", f"c{len(document['components']) + 1}")
            module_cost, failures = component.pop("module_cost", None), _take_weibull(component)
            _check(component, failures, places, sheet.place(line))
            if module_cost is not None:
                _add_module_cost(component, module_cost, module_costs)
            if failures is not None:
                component["interval_cost"] = {"type": "weibull"} | asdict(failures)
            document["components"].append(component)
    check_version(document.pop("format_version", FORMAT_VERSION))
    return document | {
        "modules": [{"name": name, "cost": module_costs.get(name, 0)} for name in _modules(sheet, rows)]
    }


def _is_comment(row: dict[str, str]) -> bool:
    """A name that begins with #, alone in its row or merged over it."""
    return row.get("name", "").startswith("#") and len(set(row.values())) == 1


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


def _add_module_cost(component: dict[str, Any], stated: float, costs: dict[str, float]) -> None:
    """One row of a module is enough, and all that give a cost must agree."""
    cost, module = real_number(stated, "module_cost", 0, MAX_COST), component.get("module")
    if module is None and cost:
        raise InputError(f"component {shown(component['name'])} has a module_cost, but no module")
    if module is not None and not math.isclose(costs.setdefault(module, cost), cost, rel_tol=_LAST_BITS):
        raise InputError(f"module {shown(module)} costs {stated} here, but {plain(costs[module])} above")


def _take_weibull(component: dict[str, Any]) -> Weibull | None:
    """Take a row's Weibull cells out of it. None if it has no failures."""
    given = {key: component.pop(key) for key in WEIBULL if key in component}
    repair = component.pop("repair", "minimal").casefold().removesuffix(" repair")
    if not given:
        return None
    if missing := [key for key in WEIBULL if key not in given]:
        raise InputError(
            f"component {shown(component['name'])} has a {' and a '.join(given)}, but no "
            f"{' or '.join(missing)}; fill in all three, or none"
        )
    given["repair"] = one_of(repair, ("minimal", "renewal"), "repair")
    return Weibull(**given)


def _record(sheet: Sheet, columns: dict[str, int], line: int, cells: list[str]) -> dict[str, str]:
    if sheet.delimiter is not None and len(cells) > len(sheet.header):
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
    costs = [instance.occasion_cost, *(part.cost for part in instance.components)]
    costs += [module.cost for module in instance.modules]
    used = {component.module for component in instance.components}
    if instance.constraints:
        raise InputError("a parts list cannot hold constraints; write JSON")
    if any(isinstance(cost, tuple) for cost in costs):
        raise InputError("a parts list cannot hold costs that vary over time; write JSON")
    if instance.activities or any(module.name not in used for module in instance.modules):
        raise InputError("a parts list cannot hold activities, or modules that are empty; write JSON")
    module_costs = {module.name: module.cost for module in instance.modules}
    shared = (instance.horizon, instance.occasion_cost, FORMAT_VERSION)
    columns: tuple[str, ...] = (*COLUMNS, *WEIBULL, "repair") if instance.has_interval_costs else COLUMNS
    if any(component.age for component in instance.components):
        columns = (*columns, "age")
    if any(module_costs.values()):
        columns = (*columns, "module_cost")
    cells = (
        _cells(part) | {"module_cost": module_costs.get(part.module or "")} for part in instance.components
    )
    rows = [(*map(row.get, columns), *shared) for row in cells]
    return [columns + SHARED, *rows]


def _cells(component: Component) -> dict[str, Any]:
    failures = component.interval_cost
    if failures is None:
        return vars(component)
    if not isinstance(failures, Weibull):
        raise InputError(
            f"a parts list cannot hold the list or table of interval costs of {shown(component.name)}; write JSON"
        )
    return vars(component) | vars(failures) | {"life": None if component.life == MAX_LIFE else component.life}
