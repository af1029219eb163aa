"""Inequalities as grids of coefficients."""

import math
from itertools import chain, groupby, zip_longest
from typing import Any

import numpy as np

from orpkit.display.explanations import rank_text, split_by_rank
from orpkit.display.facets import coefficient_grid
from orpkit.plots.canvas import axes, literal, new_figure, whole_ticks
from polytope.facets.families import UNEXPLAINED
from polytope.facets.listing import Facet, FacetList
from polytope.model.inequality import Inequality
from polytope.runtime.errors import InputError

_MOST_SHAPES = 24


def plot_inequality(inequality: Inequality, ax: Any = None, title: str = "") -> Any:
    names, steps, values = coefficient_grid(inequality)
    if not names:
        raise InputError("the inequality has no terms to draw")
    ax = axes(ax, min(20, 2 + 0.4 * len(steps)), min(20, 1.2 + 0.4 * len(names)))
    cells = np.array(values, dtype=float)
    limit = 2.5 * np.abs(cells).max()
    edges = (np.arange(steps.start, steps.stop + 1) - 0.5, np.arange(len(names) + 1) - 0.5)
    ax.pcolormesh(*edges, cells, cmap="RdBu", vmin=-limit, vmax=limit, edgecolors="white")
    for row, column in np.argwhere(cells) if len(steps) <= 60 else ():
        ax.text(steps[column], row, values[row][column], ha="center", va="center")
    ax.set_yticks(range(len(names)), map(literal, names))
    ax.invert_yaxis()
    whole_ticks(ax.xaxis)
    ax.set_title(f"{title}sum \u2265 {inequality.rhs}", loc="left", fontsize="medium")
    return ax


def plot_facets(result: FacetList, ax: Any = None) -> Any:
    """One facet of each of the first shapes, those beyond the model's own rows if there are any.

    In an explained list, the shapes are in the order of their ranks, and each rank gets its share of the panels.
    """
    shapes = list(result.groups("shape").values())
    shapes = [
        group for group in shapes if group[0].family[0] == "(" or group[0].family == UNEXPLAINED
    ] or shapes
    if not shapes:
        raise InputError("the result holds no facet to draw")
    shapes = split_by_rank(shapes)
    shown = _some_of_each_rank(shapes, _MOST_SHAPES if ax is None else 1)
    columns = min(4, len(shown))
    rows = math.ceil(len(shown) / columns)
    width = 4.2 if result.instance.has_interval_costs else 3.4  # The lines of y have longer names.
    figure = new_figure(width * columns, 0.4 + 1.7 * rows) if ax is None else ax.figure
    for position, group in enumerate(shown, 1):
        panel = ax or figure.add_subplot(rows, columns, position)
        label = literal(group[0].family) if result.explained is None else f"Rank {rank_text(group[0])}"
        plot_inequality(group[0], panel, f"{label}, {len(group)} of this shape: ")
    if ax is None:
        figure.suptitle(f"{len(shown)} of {len(shapes)} shapes, by step")
    return panel


def _some_of_each_rank(shapes: list[list[Facet]], count: int) -> list[list[Facet]]:
    """The ranks take turns until `count` shapes are chosen. These keep their order."""
    positions = range(len(shapes))
    ranks = [list(run) for _, run in groupby(positions, key=lambda k: rank_text(shapes[k][0]))]
    in_turn = [k for k in chain.from_iterable(zip_longest(*ranks)) if k is not None]
    return [shapes[k] for k in sorted(in_turn[:count])]
