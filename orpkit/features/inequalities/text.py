"""An inequality as a grid of components by steps."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from orpkit.display.latex.formulas import latex
from orpkit.display.text import affine, table
from polytope.model.inequality import Inequality, as_inequality
from polytope.model.periodic_family import PeriodicFamily, grid_of, line_order
from polytope.model.variables import is_interval, parse_interval, parse_variable


class _Line(NamedTuple):
    letter: str
    owner: str = ""
    length: int | None = None
    """That of the intervals on this line. Each stands at its start."""

    def __str__(self) -> str:
        name = f"{self.letter} {self.owner}" if self.owner else self.letter
        return name if self.length is None else f"{name} t,t{self.length:+}"


def _cell(variable: str) -> tuple[_Line, int]:
    if is_interval(variable):
        component, start, end = parse_interval(variable)
        return _Line("y", component, end - start), start
    letter, owner, step = parse_variable(variable)
    return _Line(letter, owner or ""), step


def grid_steps(inequality: Inequality) -> range:
    steps = [_cell(name)[1] for name in inequality.terms]
    return range(min(steps, default=1), max(steps, default=0) + 1)


def coefficient_grid(inequality: Inequality) -> tuple[list[str], range, list[list[int]]]:
    """The lines and the steps that an inequality involves, and its coefficient on each."""
    cells = {_cell(name): a for name, a in inequality.terms.items()}
    lines = sorted(
        {line for line, _ in cells}, key=lambda line: ("xyzmv".index(line.letter), len(line.owner), line)
    )
    steps = grid_steps(inequality)
    return list(map(str, lines)), steps, [[cells.get((line, t), 0) for t in steps] for line in lines]


def grid(inequality: Inequality | PeriodicFamily | str) -> str:
    """An inequality as a table.

    Args:
        inequality: An `Inequality`, or its text. Or a `PeriodicFamily`, whose block is put between bars.

    Returns:
        Text with a line for each component and a column for each step. The y of a component have a line for
        each length, and stand at their starts.

    Raises:
        InputError: It is no inequality over the model's variables.
    """
    if isinstance(inequality, PeriodicFamily):
        return family_grid(inequality)
    inequality = as_inequality(inequality)
    names, steps, values = coefficient_grid(inequality)
    rows = [[name, *(a or "." for a in row)] for name, row in zip(names, values, strict=True)]
    return table([["t", *steps], *rows], "l" + "r" * len(steps)) + f"  >= {inequality.rhs}"


STYLES: dict[str, Callable[[Inequality], str]] = {"text": str, "grid": grid, "latex": latex}


def family_grid(family: PeriodicFamily) -> str:
    rows = family_cells(family)
    return table(rows, "l" + "r" * (len(rows[0]) - 1)) + f"  >= {affine(family.inequality.rhs, family.gain)}"


def family_cells(family: PeriodicFamily) -> list[list[Any]]:
    """Member 0, with the block that stands k + 1 times between bars."""
    grid = grid_of(family)
    columns = [dict(column) for column in grid.member(0)]
    lines = sorted({line for column in columns for line in column}, key=line_order)
    opens, closes = len(grid.head), len(grid.head) + len(grid.block)

    def row(name: str, cells: Sequence[object]) -> list[object]:
        return [name, *cells[:opens], "|", *cells[opens:closes], "|", *cells[closes:]]

    rows = [row("t", family.steps())]
    rows += [
        row(" ".join(filter(None, line)), [column.get(line, ".") for column in columns]) for line in lines
    ]
    return rows
