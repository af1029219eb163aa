"""The table of a value. Notebooks, pandas and sheets all start from it."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any, NamedTuple

from more_itertools import ilen

from orpkit.formats.files import FORMAT_VERSION
from polytope.runtime.errors import MissingExtra
from polytope.runtime.loading import load


class Table(NamedTuple):
    """Cells hold values, not their text: numbers, names, inequalities, and None where there is nothing."""

    columns: Sequence[str | int]
    rows: Iterable[Sequence[Any]]
    """They are read once, so a generator will do."""
    note: str = ""
    """What a reader must know beside the rows, such as whether they are proved. A notebook shows it below them."""
    length: int | None = None
    """The number of rows, where making them all just to count them would be slow."""


def first_rows(table: Table, most: int) -> tuple[list[Sequence[Any]], int]:
    """With the number of all rows."""
    rows = iter(table.rows)
    first = list(islice(rows, most))
    return first, len(first) + ilen(rows) if table.length is None else table.length


def sheet_rows(table: Table) -> list[tuple[Any, ...]]:
    """The heading and the rows, each with the format's version. True and false are 1 and 0."""
    body = (
        (*(int(cell) if isinstance(cell, bool) else cell for cell in row), FORMAT_VERSION)
        for row in table.rows
    )
    return [(*table.columns, "format_version"), *body]


def data_frame(table: Table) -> Any:
    try:
        pandas = load("pandas")
    except ImportError:
        raise MissingExtra("to_pandas needs pandas; install it with: pip install pandas") from None
    by_column = list(zip(*table.rows, strict=True)) or [()] * len(table.columns)
    frame = pandas.DataFrame(
        {k: pandas.Series(cells, dtype=_dtype(cells)) for k, cells in enumerate(by_column)}
    )
    return frame.set_axis(list(table.columns), axis="columns")


def _dtype(cells: Sequence[Any]) -> str | None:
    """Beside a missing cell, pandas would make whole numbers floats, and true and false objects."""
    given = [cell for cell in cells if cell is not None]
    kinds = set(map(type, given))
    if len(given) == len(cells) or kinds not in ({bool}, {int}):
        return None
    return "boolean" if kinds == {bool} else "Int64" if max(map(abs, given)) < 2**63 else "object"
