"""An inequality as a grid of coefficients."""

from typing import Any

import numpy as np

from orpkit.display.canvas import axes, literal, whole_ticks
from orpkit.features.inequalities.text import coefficient_grid
from polytope.model.inequality import Inequality
from polytope.runtime.errors import InputError


def plot_inequality(inequality: Inequality, ax: Any = None, title: str = "", largest: int = 0) -> Any:
    """The colours are scaled to the `largest` size of a coefficient, if that exceeds the inequality's own."""
    names, steps, values = coefficient_grid(inequality)
    if not names:
        raise InputError("the inequality has no terms to draw")
    ax = axes(ax, min(20, 2 + 0.4 * len(steps)), min(20, 1.2 + 0.4 * len(names)))
    cells = np.array(values, dtype=float)
    limit = 2.5 * max(largest, np.abs(cells).max())
    edges = (np.arange(steps.start, steps.stop + 1) - 0.5, np.arange(len(names) + 1) - 0.5)
    ax.pcolormesh(*edges, cells, cmap="RdBu", vmin=-limit, vmax=limit, edgecolors="white")
    for row, column in np.argwhere(cells) if len(steps) <= 60 else ():
        ax.text(steps[column], row, values[row][column], ha="center", va="center")
    ax.set_yticks(range(len(names)), map(literal, names))
    ax.invert_yaxis()
    whole_ticks(ax.xaxis)
    ax.set_title(f"{title}sum \u2265 {inequality.rhs}", loc="left", fontsize="medium")
    return ax
