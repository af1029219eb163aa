"""Tables, inequalities and sentences as HTML for a notebook. It needs no script and no style sheet."""

import html
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import islice
from typing import Any

from orpkit.display.tables import Table, first_rows
from orpkit.display.text import counted, numbers
from polytope.model.inequality import Inequality
from polytope.parametric.family import ParametricFamily, Summand

Block = Table | Inequality | ParametricFamily | str
"""A part of what a notebook shows. Text keeps its lines and its spaces."""

MOST_ROWS = MOST_COLUMNS = MOST_TERMS = 60
"""As many as pandas shows rows. Far more would slow the browser, and swell the notebook's file."""
_NOT_MATHEMATICS = "tex2jax_ignore mathjax_ignore"
"""The classes that MathJax 2 and 3 leave alone."""
_MINUS = "\N{MINUS SIGN}"


def page_html(blocks: Iterable[Block]) -> str:
    return f'<div class="{_NOT_MATHEMATICS}">{"".join(map(_block, blocks))}</div>'


def _literal(text: str) -> str:
    """Not every viewer heeds the classes. None reads mathematics across elements, so $ and \\ get their own."""
    return re.sub(r"[$\\]", r"<span>\g<0></span>", html.escape(text))


def _block(block: Block) -> str:
    if isinstance(block, Table):
        return _table(block)
    if isinstance(block, Inequality):
        return f"<p>{_formula(block)}</p>"
    if isinstance(block, ParametricFamily):
        return f"<p>{' + '.join(map(_summand, block.terms)) or 0}&nbsp;&ge;&nbsp;{block.rhs}</p>"
    return f'<pre style="white-space: pre-wrap">{_literal(block)}</pre>' if block else ""


def _formula(inequality: Inequality) -> str:
    terms = [
        f"{_MINUS if a < 0 else '+'}&nbsp;{'' if abs(a) == 1 else abs(a)}{_variable(name)}"
        for name, a in islice(inequality.terms.items(), MOST_TERMS)
    ]
    if (more := len(inequality.terms) - MOST_TERMS) > 0:
        terms.append(f"+&nbsp;({counted(more, 'more term')})")
    left = " ".join(terms).removeprefix("+&nbsp;") or "0"
    return f"{left}&nbsp;&ge;&nbsp;{str(inequality.rhs).replace('-', _MINUS)}"


def _variable(name: str) -> str:
    found = re.fullmatch(r"([xmv])\[(.+),(-?\d+)\]|(y)\[(.+),(-?\d+,-?\d+)\]|(z)\[()(-?\d+)\]", name)
    if found is None:
        return _literal(name)
    return _symbol(*(group for group in found.groups() if group is not None))


def _symbol(letter: str, owner: str | None, steps: str) -> str:
    """A name in a script that runs from right to left must not take the steps with it, hence the bdi."""
    return f"<i>{letter}</i><sub>{f'<bdi>{_literal(owner)}</bdi>,' if owner else ''}{steps}</sub>"


def _summand(term: Summand) -> str:
    """Its index is Greek, since t may be a parameter."""
    first, last = (_literal(end.text().replace("-", _MINUS)) for end in term.run)
    start = "" if term.coefficient == 1 else f"{term.coefficient}&nbsp;"
    if first == last:
        return start + _symbol(term.letter, term.component, first)
    limits = f"<sub>{first}&nbsp;&le;&nbsp;&tau;&nbsp;&le;&nbsp;{last}</sub>"
    return f"{start}&sum;{limits}&nbsp;{_symbol(term.letter, term.component, '&tau;')}"


def _table(table: Table) -> str:
    rows, length = first_rows(table, MOST_ROWS)
    if not rows:
        return _block(table.note)
    columns = islice(zip(table.columns, *rows, strict=True), MOST_COLUMNS)
    head, *body = (f"<tr>{''.join(line)}</tr>" for line in zip(*map(_column, columns), strict=True))
    cut = [
        f"the first {most} of {count:,} {noun}"
        for most, count, noun in ((MOST_ROWS, length, "rows"), (MOST_COLUMNS, len(table.columns), "columns"))
        if count > most
    ]
    return (
        f'<div style="overflow-x: auto; margin-bottom: 1em"><table style="table-layout: auto"><thead>{head}</thead>'
        f"<tbody>{''.join(body)}</tbody></table></div>"
        + _block(f"These are {' and '.join(cut)}. to_pandas() gives the whole table." if cut else "")
        + _block(table.note)
    )


def _column(column: Sequence[Any]) -> list[str]:
    """The elements of its heading and its cells. Numbers stand to the right, and those that differ look different."""
    title, *cells = column
    floats = [cell for cell in cells if isinstance(cell, float)]
    texts = dict(zip(floats, numbers(floats), strict=True))

    def content(cell: object) -> str:
        if isinstance(cell, Inequality):
            return _formula(cell)
        if isinstance(cell, bool):
            return "yes" if cell else "no"
        return "" if cell is None else texts[cell] if isinstance(cell, float) else _literal(str(cell))

    is_numeric = isinstance(title, int) or any(map(_is_number, cells))
    style = "" if is_numeric else ' style="text-align: left; white-space: pre-wrap"'
    return [
        f"<th{style}>{_literal(str(title))}</th>",
        *(f"<td{style}>{content(cell)}</td>" for cell in cells),
    ]


def _is_number(cell: object) -> bool:
    """Or the text of one, as in 12.5%."""
    if isinstance(cell, str):
        return re.fullmatch(r"-?\d[\d.,e+-]*%?", cell) is not None
    return isinstance(cell, int | float | Fraction)
