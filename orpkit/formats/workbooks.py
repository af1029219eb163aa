"""Tables in .xlsx workbooks. `xlsx` reads their cells, and openpyxl writes them."""

import io
import itertools
import re
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from orpkit.formats.documents import plain
from orpkit.formats.files import MAX_BYTES, InputWarning, PathLike, located, read_bytes
from orpkit.formats.sheets import TITLE_ROWS, DateCell, Layout, Sheet, UnusableCell, heading, trimmed
from orpkit.formats.xlsx import NOT_COMPUTED, Workbook, Worksheet
from polytope.runtime.errors import InputError, shown
from polytope.runtime.loading import load

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
MAX_WRITTEN_ROWS = 200_000
"""A schedule of this many rows is within the limits of reading, so that it can be read again."""

_LOOKS_ESCAPED = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")
_ESCAPED_UNDERSCORE = "_x005F_"
_TWO_VALUES = UnusableCell("several values under one merged heading; give each column a heading of its own")

Rows = dict[int, list[str]]


def read_workbook(path: PathLike, layout: Layout) -> Sheet:
    """The table on the one visible sheet that has the layout's header."""
    data = read_bytes(path, MAX_BYTES)
    if not data.startswith(b"PK"):
        raise InputError("this is not an .xlsx workbook, or it has a password; save it again as .xlsx or CSV")
    tables = []
    try:
        for worksheet in Workbook(data).visible_sheets():
            with located(f"sheet {shown(worksheet.title)}"):
                if table := _table(worksheet, layout):
                    tables.append((worksheet.title, table))
    except (InputError, ImportError, MemoryError, Warning):
        raise
    except Exception as error:  # zipfile and zlib have a dozen kinds of error for a damaged file.
        raise InputError(f"the workbook is damaged, or not .xlsx: {shown(str(error))}") from None
    if not tables:
        raise InputError(f"no visible sheet has a header row with the columns {layout.columns}")
    if len(tables) > 1:
        titles = ", ".join(shown(title) for title, _ in tables[:5])
        raise InputError(f"the sheets {titles} each hold such a table; hide or delete all but one")
    return tables[0][1]


def _table(worksheet: Worksheet, layout: Layout) -> Sheet | None:
    reader = worksheet.rows()
    rows = dict(itertools.islice(reader, TITLE_ROWS))
    top = [number for number in rows if number <= TITLE_ROWS]
    if not layout.is_header([heading(cell) for number in top for cell in rows[number]]):
        return None  # No row of these can be the header, so the rest is not read.
    rows.update(itertools.islice(reader, layout.most_rows + 1))
    has_doubtful_formulas = _distrust_formulas(worksheet, rows)
    _fill_merged(worksheet, rows)
    first = next((number for number in top if layout.is_header(list(map(heading, rows[number])))), None)
    if first is None:
        return None
    last = _last_header_row(worksheet, rows, first)
    header = _header([rows[number] for number in top if first <= number <= last], first)
    body = {number: cells for number, cells in rows.items() if number > last}
    if len(body) > layout.most_rows:
        raise InputError(f"there are over {layout.most_rows:,} rows, the limit")
    _join_merged_columns(worksheet, last, header, body)
    if has_doubtful_formulas:
        note = (
            "formulas are read as their stored values, which may be out of date; if so, recalculate in full"
        )
        warnings.warn(note, InputWarning, stacklevel=2)
    filled = [(number, trimmed(cells)) for number, cells in body.items() if any(cells[: len(header)])]
    return Sheet(None, first, trimmed(header), filled, rows.get(first - 1, []))


def _distrust_formulas(worksheet: Worksheet, rows: Rows) -> bool:
    """Mark those whose stored value stands for none, and say whether another may be out of date.

    A program that computes nothing stores 0, and asks for a calculation. LibreOffice then saves the zeros
    and drops the request, so a column whose formulas are all 0 is trusted only from Excel.
    """
    workbook, is_doubtful = worksheet.workbook, False
    computed = {k for number, k in worksheet.formulas if rows[number][k] not in ("0", "")}
    for number, k in worksheet.formulas:
        may_be_none = rows[number][k] == "0" and (worksheet.awaits_calculation or not workbook.is_from_excel)
        if not workbook.is_calculated or (
            may_be_none and (worksheet.awaits_calculation or k not in computed)
        ):
            rows[number][k] = NOT_COMPUTED
        elif may_be_none or worksheet.awaits_calculation:
            is_doubtful = True
    return is_doubtful


def _fill_merged(worksheet: Worksheet, rows: Rows) -> None:
    """A merged cell holds for each of its columns, in each of its rows that is not otherwise empty."""
    for merge in worksheet.merges:
        worksheet.workbook.count(len(merge.rows))
        left, right = merge.columns.start, merge.columns.stop
        corner = rows.get(merge.rows.start, [])[left : left + 1] or [""]
        for cells in (rows[number] for number in merge.rows if number in rows):
            worksheet.workbook.count(right - min(left, len(cells)))
            cells += [""] * (right - len(cells))
            cells[left:right] = corner * len(merge.columns)


def _last_header_row(worksheet: Worksheet, rows: Rows, first: int) -> int:
    """The header goes on as far as one of its cells is merged downwards, but not into a row with a number."""
    bottom = max((merge.rows[-1] for merge in worksheet.merges if first in merge.rows), default=first)
    last = first
    while last < min(bottom, TITLE_ROWS) and not any(cell[:1].isdigit() for cell in rows.get(last + 1, [])):
        last += 1
    return last


def _header(rows: list[list[str]], number: int) -> list[str]:
    """Each column's texts from the top down, so that Weibull above scale is Weibull scale."""
    for cell in itertools.chain(*rows):
        if isinstance(cell, UnusableCell) and not isinstance(cell, DateCell):
            raise InputError(f"row {number}: a heading holds {cell}")
    columns = itertools.zip_longest(*rows, fillvalue="")
    texts = (("a date" if isinstance(cell, DateCell) else cell for cell in column) for column in columns)
    return [" ".join(dict.fromkeys(filter(None, column))) for column in texts]


def _join_merged_columns(worksheet: Worksheet, header_row: int, header: list[str], body: Rows) -> None:
    """The columns under one merged heading are one column, which takes the place of the first."""
    for merge in worksheet.merges:
        if header_row in merge.rows and len(merge.columns) > 1:
            worksheet.workbook.count(len(body))
            left, right = merge.columns.start, merge.columns.stop
            header[left + 1 : right] = [""] * len(header[left + 1 : right])
            for cells in body.values():
                if values := set(filter(None, cells[left:right])):
                    value = values.pop() if len(values) == 1 else _TWO_VALUES
                    cells[left:right] = [value] + [""] * len(cells[left + 1 : right])


def format_workbook(rows: Iterable[Sequence[Any]], title: str) -> bytes:
    """One sheet, whose first row is the header. Numbers are numbers, and no text is a formula."""
    listed = list(rows)
    if len(listed) > MAX_WRITTEN_ROWS:
        raise InputError(f"the table has over {MAX_WRITTEN_ROWS:,} rows, the limit for a workbook; write CSV")
    for text in (value for row in listed for value in row if isinstance(value, str)):
        if re.search("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", text):
            raise InputError(f"a workbook cannot hold the characters in {shown(text)}; write JSON")
    workbook = load("openpyxl").Workbook(write_only=True)
    worksheet = workbook.create_sheet(title)
    worksheet.freeze_panes = "A2"
    for k, column in enumerate(zip(*listed, strict=True), 1):
        width = min(40, 2 + max(len(str(value)) for value in column))
        worksheet.column_dimensions[load("openpyxl.utils").get_column_letter(k)].width = width
    new_cell = load("openpyxl.cell").WriteOnlyCell
    for row in listed:
        worksheet.append([_filled(new_cell(worksheet), value) for value in row])
    out = io.BytesIO()
    workbook.save(out)
    return out.getvalue()


def _filled(cell: Any, value: Any) -> Any:
    if value is None or value == "":
        return None
    if isinstance(value, str):
        cell.value = _LOOKS_ESCAPED.sub(_ESCAPED_UNDERSCORE, value)
        cell.data_type = "s"
        if value[0] in "=+-@":
            cell.quotePrefix = True  # It then stays text when someone edits the cell.
    else:
        cell.value = str(plain(value))  # Given a float, openpyxl would drop its 17th digit.
        cell.data_type = "n"
    return cell
