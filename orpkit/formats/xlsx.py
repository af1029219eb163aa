"""The cells of an .xlsx workbook, as ECMA-376 defines them.

No library shows all that decides whether a cell can be trusted. python-calamine gives an error or a formula
without a value as an empty cell. openpyxl opens neither Strict Open XML nor damaged styles, and changes
shared strings before their escapes can be read.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import ParseError

from orpkit.formats.documents import plain
from orpkit.formats.sheets import DateCell, NumberCell, UnusableCell, cleaned
from orpkit.formats.xlsx_package import Element, Package
from polytope.runtime.errors import InputError, shown
from polytope.runtime.loading import load

NOT_COMPUTED = UnusableCell(
    "a formula without a computed value, or with a 0 that may stand for none. Recalculate the workbook in full "
    "(Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice) and save it. If 0 is right, type it in"
)
_MAX_SHEETS = 200
_MAX_CELLS = 5_000_000
"""Empty cells and rows count too. A sheet may have formats down to Excel's last row, the 1,048,576th."""

_DATE_FORMATS = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59), *range(71, 82)}
"""The built-in formats of dates and times (section 18.8.30), with the East Asian and the Thai ones."""
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?!(?:h+|m+|s+)\])[^\[\]]*\]|general|g/\w+', re.DOTALL)
"""What a format code holds besides its placeholders. [h] is no such thing, but elapsed hours."""
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_TRUE = ("1", "true")


class Merge(NamedTuple):
    rows: range
    """Counted from 1."""
    columns: range
    """Counted from 0."""


class Workbook:
    """A damaged one raises ValueError, or whatever zipfile and the parser of XML raise."""

    def __init__(self, data: bytes) -> None:
        self._package = Package(data)
        self._cells = 0
        main = next(iter(self._package.related("", "officeDocument").values()), "xl/workbook.xml")
        settings = [e for e in self._package.read(main) if e.tag in ("sheet", "calcPr", "fileVersion")]
        self._sheets = [e.attributes for e in settings if e.tag == "sheet"]
        if len(self._sheets) > _MAX_SHEETS:
            raise InputError(f"the workbook has over {_MAX_SHEETS} sheets, the limit")
        self._worksheets = self._package.related(main, "worksheet")

        stated = {key: value for e in settings for key, value in e.attributes.items()}
        self.is_from_excel = stated.get("appName") == "xl"
        self.is_calculated = stated.get("calcCompleted", "true") in _TRUE
        self.awaits_calculation = stated.get("fullCalcOnLoad") in _TRUE

        self._strings: list[str] = []
        for part in self._package.related(main, "sharedStrings").values():
            self._read_strings(part)
        self._date_styles: list[bool] = []
        self._has_lost_styles = False
        for part in self._package.related(main, "styles").values():
            self._read_styles(part)

    def visible_sheets(self) -> Iterator["Worksheet"]:
        for sheet in self._sheets:
            if sheet.get("state", "visible") == "visible" and sheet["id"] in self._worksheets:
                yield Worksheet(self, sheet["name"], self._package.read(self._worksheets[sheet["id"]]))

    def count(self, cells: int) -> None:
        self._cells += cells
        if self._cells > _MAX_CELLS:
            raise InputError(f"the workbook has over {_MAX_CELLS:,} cells, the limit")

    def cell(self, attributes: dict[str, str], stored: list[str]) -> str:
        """What a cell holds, from the text of its value or of the runs of its string."""
        kind, value = attributes.get("t", "n"), "".join(stored).strip()
        if not value or kind in ("str", "inlineStr"):
            return _text(stored) if value else ""
        if kind == "s":
            return self._strings[int(value)]
        if kind == "b":
            return str(value in _TRUE)
        if kind == "e":
            return UnusableCell(f"the error {shown(value)}")
        style = int(attributes.get("s") or 0)
        is_known = 0 <= style < len(self._date_styles)
        if kind == "d" or (is_known and self._date_styles[style]):
            return DateCell(
                f"the date or time stored as {shown(value)}; format it as a number or as text, and type it again"
            )
        if style and not is_known and self._has_lost_styles:
            return UnusableCell("a number or a date, whose format is damaged; save the workbook again")
        return NumberCell(int(value) if value.isdecimal() else plain(float(value)))

    def _read_strings(self, part: str) -> None:
        runs = []
        for element in self._package.read(part):
            if _is_run(element):
                runs.append(element.text)
            elif element.tag == "si":
                self._strings.append(_text(runs))
                runs = []

    def _read_styles(self, part: str) -> None:
        """Of a style, only this matters: whether it shows a number as a date or a time."""
        is_date = dict.fromkeys(map(str, _DATE_FORMATS), True)
        try:
            for parent, tag, attributes, _ in self._package.read(part):
                number = attributes.get("numFmtId", "0")
                if parent == "numFmts" and "formatCode" in attributes:
                    is_date[number] = _is_date_code(attributes["formatCode"])
                elif (parent, tag) == ("cellXfs", "xf"):
                    self._date_styles.append(is_date.get(number, False))
        except ParseError:
            self._has_lost_styles = True


class Worksheet:
    """It is read once, by `rows`. Its other attributes are complete when that has ended."""

    def __init__(self, workbook: Workbook, title: str, elements: Iterator[Element]) -> None:
        self.workbook, self.title, self._elements = workbook, title, elements
        self.merges: list[Merge] = []
        self.formulas: list[tuple[int, int]] = []
        """The row and the column of each one that has a stored value."""
        self.awaits_calculation = workbook.awaits_calculation

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row that is not empty, with its number."""
        references = load("openpyxl.utils")
        number, has_formula = 0, False
        cells: list[str] = []
        stored: list[str] = []
        formulas: list[int] = []
        for element in self._elements:
            _, tag, attributes, text = element
            if tag == "v" or _is_run(element):
                stored.append(text)
            elif (element.parent, tag) == ("c", "f"):
                has_formula = True
            elif tag == "c":
                if "r" in attributes:
                    column = references.column_index_from_string(attributes["r"].rstrip("0123456789")) - 1
                    if column < len(cells):
                        raise ValueError(f"the cell {attributes['r']} is out of order")
                    cells += [""] * (column - len(cells))
                cell = self.workbook.cell(attributes, stored)
                if has_formula and not cell and not (stored and attributes.get("t") == "str"):
                    cell = NOT_COMPUTED
                elif has_formula:
                    formulas.append(len(cells))
                cells.append(cell)
                stored, has_formula = [], False
            elif (element.parent, tag) == ("sheetData", "row"):
                previous, number = number, int(attributes.get("r", number + 1))
                if number <= previous:
                    raise ValueError(f"row {number} is out of order")
                self.workbook.count(1 + len(cells))
                if any(cells):
                    self.formulas += [(number, column) for column in formulas]
                    yield number, cells
                cells, formulas = [], []
            elif tag == "mergeCell":
                left, top, right, bottom = references.range_boundaries(attributes["ref"])
                self.merges.append(Merge(range(top, bottom + 1), range(left - 1, right)))
            elif tag == "sheetCalcPr":
                self.awaits_calculation |= attributes.get("fullCalcOnLoad") in _TRUE


def _is_run(element: Element) -> bool:
    """Whether it is a piece of a string, and not of the phonetic guide above it."""
    return element.tag == "t" and element.parent != "rPh"


def _text(runs: list[str]) -> str:
    """_x000D_ is a carriage return, and _x005F_ an underscore. Each escape is a unit of UTF-16."""
    text = "".join(_ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), run) for run in runs)
    return cleaned(text.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass"))


def _is_date_code(code: str) -> bool:
    """Codes such as e for the year of an era count only without digits, since e is also an exponent."""
    placeholders = _LITERALS.sub("", code[:1000].lower())
    return bool(re.search("[ymdhs]" if re.search("[0#?@]", placeholders) else "[a-z]", placeholders))
