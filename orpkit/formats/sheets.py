"""Tables as spreadsheets save them, and tables that spreadsheets open safely."""

import csv
import io
import itertools
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from orpkit.formats.documents import plain
from orpkit.formats.files import FORMAT_VERSION
from polytope.runtime.errors import InputError, shown

_DELIMITERS = ("\t", ";", ",", "|")
TITLE_ROWS = 50
_MAX_COLUMNS = 16_384
"""As in Excel."""
_NOISE = 1e-9
"""Far below what anyone types, and above a formula's rounding errors, as in the difference of two dates."""
_FORMULA = re.compile(r"'*[-=+@\t\r]")
_GROUPED = {
    ".": re.compile(r"[-+]?(?:[1-9]\d{0,2}(?:,\d{3})+|\d*)(?:\.\d*)?(?:[eE][-+]?\d+)?", re.ASCII),
    ",": re.compile(r"[-+]?(?:[1-9]\d{0,2}(?:\.\d{3})+|\d*)(?:,\d*)?(?:[eE][-+]?\d+)?", re.ASCII),
}
_PLAIN_DIGITS = {0x2212: "-"} | {0xFEE0 + ord(sign): sign for sign in "0123456789.,+-"}
"""The minus sign, and the full-width forms of East Asian keyboards."""
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))")


class NumberCell(str):
    """A workbook's number, as Python prints it. Its decimal mark is not in doubt."""


class UnusableCell(str):
    """What a workbook's cell holds instead of a number or text. That matters only in a column that is read."""


class DateCell(UnusableCell):
    """A date or a time."""


@dataclass(frozen=True)
class Layout:
    """How to find one kind of table."""

    columns: str
    """The required columns, as a message lists them."""
    is_header: Callable[[list[str]], bool]
    most_rows: int


@dataclass(frozen=True)
class Sheet:
    delimiter: str | None
    """None for a workbook's sheet."""
    header_line: int
    header: list[str]
    rows: list[tuple[int, list[str]]]
    """Each row that is not empty, with the number of its first line. No row ends with an empty cell."""
    above: list[str]
    """The row above the header."""

    def column(self, position: int) -> list[str]:
        """A cell for each row."""
        return [cells[position] if position < len(cells) else "" for _, cells in self.rows]

    def place(self, line: int) -> str:
        return f"row {line}" if self.delimiter is None else f"line {line}"


def cell_at(cells: list[str], position: int) -> str:
    cell = cells[position] if position < len(cells) else ""
    if isinstance(cell, UnusableCell):
        raise InputError(f"the cell holds {cell}")
    return cell


def check_version(version: float) -> None:
    if version != FORMAT_VERSION:
        raise InputError("the format version is not one that this orpkit reads; upgrade orpkit")


def heading(cell: str) -> str:
    """`Remaining life`, `remaining-life` and `RemainingLife` are all `remaininglife`. Units are dropped."""
    text = unicodedata.normalize("NFKC", cell[:200]).casefold().rstrip(" *:.")
    return re.sub(r"[\s_\u00ad\u2010-\u2015-]+|\(.*\)$|\[.*\]$", "", text)


def words(cell: str) -> str:
    """`TimeInService_(h)` is `time in service h`. A word that a line break has hyphenated is whole again."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", cell[:200])).casefold()
    return " ".join(re.findall(r"(?:[^\W_]|[$\u20ac\u00a3])+|[%#]", re.sub(r"\u00ad|(?<=\w)- ", "", text)))


def parse_sheet(text: str, layout: Layout) -> Sheet:
    """The table under the first row that is the layout's header with some delimiter.

    A row is a record, whose quoted cells may hold line breaks. So no line within a title's cell is the header.
    """
    lines = {delimiter: _lines(text, delimiter) for delimiter in _DELIMITERS}
    above: dict[str, tuple[list[str], int]] = {}
    start = 0
    for _ in range(TITLE_ROWS):
        records = {delimiter: _first_record(lines[delimiter], start, delimiter) for delimiter in _DELIMITERS}
        for delimiter, (header, end) in records.items():
            if layout.is_header(list(map(heading, header))):
                rows = _rows(lines[delimiter], end, delimiter, layout.most_rows)
                return Sheet(delimiter, start + 1, header, rows, above[delimiter][0] if above else [])
        above, start = records, max(end for _, end in records.values())
    raise InputError(f"found no header row with the columns {layout.columns}")


def _lines(text: str, delimiter: str) -> io.StringIO:
    padded_quote = re.compile(rf'" +(?={re.escape(delimiter)}|$)', re.MULTILINE)
    return io.StringIO(padded_quote.sub('"', text))


def _from(lines: io.StringIO, start: int) -> Iterator[str]:
    lines.seek(0)
    return itertools.islice(lines, start, None)


def _reader(lines: Iterable[str], delimiter: str, strict: bool = True) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _first_record(lines: io.StringIO, start: int, delimiter: str) -> tuple[list[str], int]:
    """The cells from line `start` on, and where they end. With a stray quotation mark, that is one line."""
    reader = _reader(_from(lines, start), delimiter)
    try:
        row: list[str] = next(reader, [])
    except csv.Error:
        reader = _reader([next(_from(lines, start))[: csv.field_size_limit()]], delimiter, strict=False)
        row = next(reader)
    cells = trimmed(row)
    return _cells(cells) if len(cells) <= _MAX_COLUMNS else [], start + reader.line_num


def _rows(lines: io.StringIO, start: int, delimiter: str, most: int) -> list[tuple[int, list[str]]]:
    reader = _reader(_from(lines, start), delimiter)
    rows: list[tuple[int, list[str]]] = []
    line = start + 1
    try:
        for row in reader:
            if cells := _cells(row):
                rows.append((line, cells))
            if len(rows) > most:
                raise InputError(f"line {line}: there are over {most:,} rows, the limit")
            line = start + 1 + reader.line_num
    except csv.Error as error:
        raise InputError(
            f"line {line}: a quotation mark is out of place, or a cell is huge ({error})"
        ) from None
    return rows


def _cells(row: list[str]) -> list[str]:
    return trimmed(list(map(_cell, row)))


def trimmed(cells: list[str]) -> list[str]:
    """A row without the empty cells at its end."""
    return cells[: max((k for k, cell in enumerate(cells, 1) if cell), default=0)]


def cleaned(raw: str) -> str:
    """A cell's text on one line, with plain spaces."""
    lines = unicodedata.normalize("NFC", raw).replace("\u200b", "").replace("\t", "\n").splitlines()
    return re.sub(r"[\u00a0\u202f\u2009]", " ", " ".join(filter(None, map(str.strip, lines))))


def _cell(raw: str) -> str:
    text = cleaned(raw)
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _reading(cell: str, decimal: str) -> float | None:
    text = _SPACED_THOUSANDS.sub("", cell.translate(_PLAIN_DIGITS)).strip("$\u20ac\u00a3 ")
    if not _GROUPED[decimal].fullmatch(text):
        return None
    try:
        return float(text.replace("," if decimal == "." else ".", "").replace(",", "."))
    except ValueError:
        return None


def number_reader(cells: Iterable[str], delimiter: str | None) -> Callable[[str], float]:
    """Reads numbers with the decimal mark that the sheet's other cells show.

    1,250 and 1.250 can each be read in two ways. Between commas, a point is taken for the decimal
    mark. Otherwise such a number is refused unless another cell settles the matter.
    """
    texts = (cell for cell in cells if not isinstance(cell, NumberCell))
    readings = [{mark for mark in ".," if _reading(cell, mark) is not None} for cell in texts]
    shown_marks = {mark for marks in readings if len(marks) == 1 for mark in marks}

    def read(cell: str) -> float:
        if isinstance(cell, NumberCell):
            return float(cell)
        values = {mark: value for mark in ".," if (value := _reading(cell, mark)) is not None}
        if not values:
            raise InputError(f"{shown(cell)} is not a number")
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        if len(shown_marks) == 1:
            return values[next(iter(shown_marks))]
        if not shown_marks and delimiter == "," and "." in cell:
            return values["."]
        low, high = sorted(values.values())
        raise InputError(
            f"{shown(cell)} may mean {low:g} or {high:g}; write {high:g}, or add a 0 to the decimals"
        )

    return read


def without_noise(number: float) -> float:
    """For a column of whole numbers: a formula's 2.9999999999999996 is 3, as the spreadsheet shows it."""
    is_whole = math.isfinite(number) and math.isclose(number, round(number), rel_tol=1e-14, abs_tol=_NOISE)
    return round(number) if is_whole else number


def format_sheet(rows: Iterable[Sequence[Any]], delimiter: str = ",") -> str:
    """CSV in which no text is a formula: a cell that would be one gets an apostrophe first.

    A byte-order mark is written if there are letters that a spreadsheet would otherwise garble.
    """
    out = io.StringIO()
    writer = csv.writer(out, delimiter=delimiter, lineterminator="\n")
    for row in rows:
        writer.writerow(f"'{c}" if isinstance(c, str) and _FORMULA.match(c) else _unambiguous(c) for c in row)
    text = out.getvalue()
    return text if text.isascii() else "\ufeff" + text


def _unambiguous(cell: Any) -> Any:
    if isinstance(cell, float) and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", repr(cell)):
        return f"{cell!r}0"
    return plain(cell)
