"""Inequalities and periodic families in a notebook, and in pandas."""

from orpkit.display.notebook import MOST_COLUMNS, Block
from orpkit.display.tables import Table
from orpkit.display.text import affine
from orpkit.features.inequalities.text import coefficient_grid, family_cells, grid_steps
from polytope.model.inequality import Inequality
from polytope.model.periodic_family import PeriodicFamily
from polytope.runtime.errors import InputError


def grid_table(inequality: Inequality) -> Table:
    """The coefficients, with a column for each step."""
    names, steps, values = coefficient_grid(inequality)
    return Table(("line", *steps), [(name, *row) for name, row in zip(names, values, strict=True)])


def inequality_page(inequality: Inequality) -> list[Block]:
    """Its formula, and its grid if that fits."""
    try:
        if len(grid_steps(inequality)) >= MOST_COLUMNS:
            return [inequality]
    except InputError:  # Its variables are not those of the model, so it has no grid.
        return [inequality]
    grid = grid_table(inequality)
    return [inequality, Table(("t", *grid.columns[1:]), [[a or None for a in row] for row in grid.rows])]


def family_page(family: PeriodicFamily) -> list[Block]:
    columns, *rows = family_cells(family)
    if len(columns) > MOST_COLUMNS:
        return [str(family)]
    note = (
        "Member k has the steps between the bars k + 1 times, "
        f"and its sum is at least {affine(family.inequality.rhs, family.gain)}."
    )
    return [Table(columns, [[None if cell == "." else cell for cell in row] for row in rows], note)]
