"""Which column of a parts list holds what."""

import difflib
import re
import warnings
from collections.abc import Collection

from orpkit.features.instances.parts_list.units import CURRENCY, TIME_UNIT, refuse_mixed_units
from orpkit.features.instances.parts_list.unread import refuse_unread_columns
from orpkit.formats.files import InputWarning, located
from orpkit.formats.sheets import Layout, Sheet, heading, words
from polytope.model.instance import MAX_PARTS
from polytope.runtime.errors import InputError, shown

COLUMNS = ("name", "life", "cost", "remaining_life", "final_life", "module")
SHARED = ("horizon", "occasion_cost", "format_version")
WEIBULL = ("scale", "shape", "failure_cost")

_KEYS = {heading(key): key for key in (*COLUMNS, *SHARED, "module_cost")}
_WITH_UNIT = re.compile(
    rf"(life|remaininglife|finallife|age|horizon)[,/]?(?:in)?(?:{TIME_UNIT})"
    rf"|(cost|occasioncost|modulecost)[,/]?(?:in)?(?:{CURRENCY})"
)
_OTHER_MEANINGS = {
    "life": r"remain|\brem\b|\bleft\b|residual|\bused\b|elapsed|\bfinal\b",
    "age": r"\bmax|limit|\bat (next )?replacement",
    "cost": r"failure|breakdown|corrective|module|occasion|visit|set ?up",
}
"""Words in a heading's brackets that are no unit: Life (remaining) is not the life."""

# Alpha and lambda are left out: each is the scale in some books, and the shape or a rate in others.
_WEIBULL_HEADINGS = {
    "scale": "(scale(parameter)?|characteristiclife)(eta|\u03b7|alpha|\u03b1)?|eta|\u03b7",
    "shape": "(shape(parameter)?|slope)(beta|\u03b2|k)?|beta|\u03b2",
    "failure_cost": "(failure|breakdown|corrective(maintenance)?|cm)costs?|cost(ofa?|per)failure",
    "repair": "repair(type|model)?|typeofrepair",
    "cost": "(replacement|preventive(maintenance)?|pm)costs?",
}
"""Patterns for `heading`, which may begin with Weibull. The last sets a replacement's cost apart from a failure's."""

_RENEWAL = re.compile("renewal( repair)?", re.IGNORECASE)


def _key(spelling: str) -> str | None:
    if match := _WITH_UNIT.fullmatch(spelling):
        spelling = match[1] or match[2]
    return "age" if spelling == "age" else _KEYS.get(spelling)


def _weibull_key(spelling: str) -> str | None:
    spelling = spelling.removeprefix("weibull")
    return next((key for key, pattern in _WEIBULL_HEADINGS.items() if re.fullmatch(pattern, spelling)), None)


def _has_weibull_headings(headings: list[str]) -> bool:
    return len(set(map(_weibull_key, headings)) & set(WEIBULL)) >= 2


def _is_header(headings: list[str]) -> bool:
    return len(set(map(_key, headings)) - {None, "age"}) >= 2 or _has_weibull_headings(headings)


def _is_workbook_header(headings: list[str]) -> bool:
    """Other sheets, such as a schedule or a price list, may have a name and a cost too."""
    return ("life" in map(_key, headings) and _is_header(headings)) or _has_weibull_headings(headings)


_NEEDED = "name, life and cost, or scale, shape and failure_cost"
TEXT_LAYOUT = Layout(_NEEDED, _is_header, MAX_PARTS)
WORKBOOK_LAYOUT = Layout(_NEEDED, _is_workbook_header, MAX_PARTS)


def find_columns(sheet: Sheet) -> dict[str, int]:
    """The position of each known column. Others are passed over, unless they look misspelt or seem to matter."""
    with located(sheet.place(sheet.header_line)):
        columns = _plain_columns(sheet)
        columns |= _weibull_columns(sheet, columns)
        refuse_unread_columns(sheet, columns)
        # Module code is no misspelling of module cost. A heading that speaks of that cost was refused above.
        absent = [spelling for spelling, key in _KEYS.items() if key not in (*columns, "module_cost")]
        others = [cell for k, cell in enumerate(sheet.header) if cell and k not in columns.values()]
        for cell in others:
            if close := difflib.get_close_matches(heading(cell), absent, n=1, cutoff=0.7):
                raise InputError(f"unknown column {shown(cell)}; did you mean {_KEYS[close[0]]!r}?")
        for key in ("life", "cost"):
            if key not in columns and "scale" not in columns:
                raise InputError(f"the column {key} is missing")
        refuse_mixed_units({key: sheet.header[k] for key, k in columns.items() if any(sheet.column(k))})
    if others:
        note = f"columns not used: {', '.join(map(shown, others[:10]))}"
        if "cost" not in columns:
            note += "; none is called cost, so a replacement costs nothing"
        elif "scale" not in columns and _weibull_numbers(sheet):
            note += "; Weibull failures need all of scale, shape and failure_cost"
        warnings.warn(note, InputWarning, stacklevel=2)
    return columns


def _plain_columns(sheet: Sheet) -> dict[str, int]:
    columns: dict[str, int] = {}
    for position, cell in enumerate(sheet.header):
        key = _key(heading(cell))
        if key is None or (key in _OTHER_MEANINGS and re.search(_OTHER_MEANINGS[key], words(cell))):
            continue
        if key in columns:
            raise InputError(f"the column {key} stands twice")
        columns[key] = position
    return columns


def _weibull_numbers(sheet: Sheet) -> set[str]:
    """Which of the scale, the shape and the failure cost have a column that holds a number."""
    return {
        key
        for k, key in enumerate(_weibull_key(heading(cell)) for cell in sheet.header)
        if key in WEIBULL and any(re.fullmatch(r"[\d., ]+", cell) for cell in sheet.column(k))
    }


def _weibull_columns(sheet: Sheet, known: Collection[str]) -> dict[str, int]:
    """Their positions, or none. In a list that is whole without it, a lone Shape or ETA means something else."""
    keys = [_weibull_key(heading(cell)) for cell in sheet.header]
    found = [k for k, key in enumerate(keys) if key in WEIBULL]
    has_cost, count, numbers = "cost" in known, len({keys[k] for k in found}), len(_weibull_numbers(sheet))
    is_ordinary = has_cost and "life" in known and not any("weibull" in heading(c) for c in sheet.header)
    if (count < 2 and not numbers) or (is_ordinary and count < len(WEIBULL) and numbers < 2):
        return {}
    columns: dict[str, int] = {}
    for position, key in enumerate(keys):
        if key in columns:
            first, second = sheet.header[columns[key]], sheet.header[position]
            raise InputError(f"the columns {shown(first)} and {shown(second)} both give the {key}")
        if key is not None and not (key == "cost" and has_cost):
            columns[key] = position
    for key in WEIBULL:
        if key not in columns:
            raise InputError(
                f"the column {key} is missing; with {shown(sheet.header[found[0]])}, Weibull failures need "
                "scale, shape and failure_cost"
            )
    if "repair" not in columns:
        _refuse_other_repairs(sheet)
    return columns


def _refuse_other_repairs(sheet: Sheet) -> None:
    """Passed over, a column that is misspelt or says renewal would leave every repair minimal."""
    renewals = {k for _, cells in sheet.rows for k, cell in enumerate(cells) if _RENEWAL.fullmatch(cell)}
    for position, cell in enumerate(sheet.header):
        says_renewal = position in renewals and _key(heading(cell)) is None
        if says_renewal or difflib.get_close_matches(heading(cell), ["repair"], cutoff=0.8):
            raise InputError(f"unknown column {shown(cell)}; did you mean 'repair'?")
