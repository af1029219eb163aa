"""Formulas, tables and paragraphs that stay on the page. Widths are in points, for the class article at 10 pt."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, zip_longest
from typing import NamedTuple, TypeVar

from more_itertools import chunked, constrained_batches

from orpkit.display.latex.names import StandIns, escaped, lines_of, parts_of, text_width
from orpkit.formats.files import FORMAT_VERSION

Item = TypeVar("Item")

_LINE_WIDTH = 345
_QUAD = 10
_WIDEST_LABEL = 95
"""Beside a formula. It holds "unexplained x120", and a wider one goes below the formula."""
_LINES_PER_ALIGN = 200
"""TeX holds a whole environment in its memory, which about 4,000 lines fill."""
_LINES_KEPT_TOGETHER = 12
"""A row of up to a third of a page stays on one page with its label."""

_TABLE_WIDTH = int(_LINE_WIDTH / 0.85)
"""Tables are in \\footnotesize, where letters have this share of their width."""
_COLUMN_GAP = 10
_WIDEST_COLUMN = _TABLE_WIDTH // 3 - _COLUMN_GAP
"""So a block has room for two key columns and one more."""
WIDEST_CELL = 4 * _WIDEST_COLUMN
_LINES_PER_TABLE = 48
"""With its heading. A page holds 57."""


class Piece(NamedTuple):
    """Math that is not broken."""

    tex: str
    width: int


NOTHING = Piece("", 0)


class Row(NamedTuple):
    """A formula with math to its left (`lead`) and to its right (`label`), and plain text below it (`note`)."""

    terms: Sequence[Piece]
    label: Piece = NOTHING
    note: str = ""
    lead: Piece = NOTHING


def text_piece(text: str) -> Piece:
    return Piece(rf"\text{{{escaped(text)}}}", text_width(text)) if text else NOTHING


def labelled(terms: Sequence[Piece], label: str, lead: Piece = NOTHING) -> Row:
    if text_width(label) > _WIDEST_LABEL:
        return Row(terms, note=label, lead=lead)
    return Row(terms, text_piece(label), lead=lead)


def aligned(rows: Sequence[Row]) -> list[str]:
    """As many `align*` environments as the rows need. One ends within a row only if that is very long."""
    leads = max((row.lead.width for row in rows), default=0)
    labels = max((row.label.width for row in rows), default=0)
    width = max(_LINE_WIDTH // 3, _LINE_WIDTH - leads - labels - 2 * _QUAD)
    runs = (run for row in rows for run in chunked(_lines(row, width), _LINES_PER_ALIGN))
    return [
        "{\\allowdisplaybreaks\\begin{align*}\n" + " \\\\\n".join(map(_joined, batch)) + "\n\\end{align*}}"
        for batch in constrained_batches(runs, _LINES_PER_ALIGN)
    ]


def _joined(lines: Sequence[str]) -> str:
    return (" \\\\*\n" if len(lines) <= _LINES_KEPT_TOGETHER else " \\\\\n").join(lines)


def _lines(row: Row, width: int) -> list[str]:
    batches = constrained_batches(row.terms, width, get_len=lambda term: term.width, strict=False)
    first, *rest = (" ".join(term.tex for term in batch) for batch in batches)
    lines = [f"{row.lead.tex} & {first}".lstrip(), *(rf"& \quad {line}" for line in rest)]
    if row.label.tex:
        lines[-1] += f" && {row.label.tex}"
    return lines + [rf"& \quad {text_piece(line).tex}" for line in lines_of(row.note, width)]


def tabulars(cells: Sequence[Sequence[str]], names: Callable[[str], str], keys: int = 1) -> Iterator[str]:
    """A table in blocks that each fit a page. Each repeats the heading and the first `keys` columns.

    Unlike a longtable, they need no package and may stand in a float.
    """
    columns = [
        [lines_of(names(cell), _WIDEST_COLUMN) for cell in column] for column in zip(*cells, strict=True)
    ]

    def width(column: list[list[str]]) -> int:
        return _COLUMN_GAP + max(map(text_width, chain(*column)), default=0)

    room = _TABLE_WIDTH - sum(map(width, columns[:keys]))
    for group in _batches(columns[keys:], room, width):
        head, *body = map(_table_lines, zip(*columns[:keys], *group, strict=True))
        alignment = "l" * len(columns[:keys]) + "r" * len(group)
        for page in _batches(body, _LINES_PER_TABLE - len(head), len):
            start = (
                rf"{{\footnotesize\setlength{{\tabcolsep}}{{4pt}}\noindent\begin{{tabular}}{{{alignment}}}"
            )
            lines = [start, r"\hline", *head, r"\hline", *chain(*page), r"\hline"]
            yield "\n".join([*lines, r"\end{tabular}\par\bigskip}"])


def _batches(items: Sequence[Item], room: int, size: Callable[[Item], int]) -> list[Sequence[Item]]:
    """At least one, so that an empty table keeps its heading."""
    return [*constrained_batches(items, room, get_len=size, strict=False)] or [[]]


def _table_lines(cells: Iterable[list[str]]) -> list[str]:
    return [" & ".join(map(escaped, line)) + r" \\" for line in zip_longest(*cells, fillvalue="")]


def paragraph(text: str, is_heading: bool = False, lead: str = "") -> str:
    """It may also break within a long word. A heading stays on the page of what follows. `lead` is LaTeX."""
    parts = (
        parts_of(text, _LINE_WIDTH // 3) if max(map(text_width, text.split(" "))) > _LINE_WIDTH else [text]
    )
    end = r"\par\nopagebreak\medskip}" if is_heading else r"\par\medskip}"
    return r"{\raggedright\noindent " + lead + r"\allowbreak{}".join(map(escaped, parts)) + end


def statement(title: str, text: str) -> str:
    """A theorem, a remark or the like. It needs no package, and takes no number from the reader's document."""
    return paragraph(text, lead=rf"\textbf{{{escaped(title)}.}} ")


def legend(names: StandIns) -> list[str]:
    return [paragraph(f"{stand_in} stands for: {name}") for name, stand_in in names.given.items()]


def document(blocks: Iterable[str], *packages: str) -> str:
    """A file that compiles alone, and also through \\input. LaTeX makes the two commands equal after the preamble."""
    loading = "".join(rf"\usepackage{{{package}}}" for package in packages)
    lines = [
        f"% orpkit format version {FORMAT_VERSION}",
        rf"% Compile this file with pdflatex, or \input it. It needs {loading or 'no package'}",
        r"\ifx\documentclass\usepackage \def\orpkitend{}\else \def\orpkitend{\end{document}}",
        rf"\documentclass{{article}}{loading}\begin{{document}}\fi",
        *blocks,
        r"\orpkitend",
    ]
    return "\n".join(lines) + "\n"


def formula_file(blocks: list[str], names: StandIns) -> str:
    return document(blocks + legend(names), "amsmath")
