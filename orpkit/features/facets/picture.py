"""The shapes of a list of facets, as grids of coefficients."""

import math
import textwrap
from itertools import chain, groupby, zip_longest
from typing import Any

from orpkit.display.canvas import literal, new_figure
from orpkit.display.text import counted
from orpkit.features.explanations.text import grouped_by_rank, rank_text
from orpkit.features.facets.text import alike_groups
from orpkit.features.facets.text_variant import new_mark
from orpkit.features.inequalities.picture import plot_inequality
from polytope.certificates.members import STRUCTURED, UNEXPLAINED
from polytope.facets.listing import Facet, FacetList
from polytope.model.side_rows import FAMILY
from polytope.runtime.errors import InputError

_MOST_SHAPES = 24
_MOST_NAMED_LIVES = 12
_LETTERS_PER_INCH = 12
"""Of a heading, in the font size medium."""


def plot_facets(result: FacetList, ax: Any = None) -> Any:
    """One facet of each of the first shapes, those beyond the model's own rows if there are any. New ones go first.

    In an explained list, the shapes are in the order of their ranks, and each rank gets its share of the panels.
    """
    shapes = sorted(alike_groups(result, "shape"), key=lambda group: not group[0].is_new)
    beyond = [group for group in shapes if group[0].family in (*STRUCTURED, FAMILY, UNEXPLAINED)]
    if not shapes:
        raise InputError("the result holds no facet to draw")
    shown = _some_of_each_rank(grouped_by_rank(beyond or shapes), _MOST_SHAPES if ax is None else 1)
    heading = _heading(result, len({group[0].shape for group in shown}), len(shapes) - len(beyond or shapes))
    if ax is not None:
        return plot_inequality(shown[0][0], ax, f"{_wrapped(heading, 5)}\n{_label(result, shown[0])}")
    columns = min(4, len(shown))
    rows = math.ceil(len(shown) / columns)
    width = columns * (
        4.2 if result.instance.has_interval_costs else 3.4
    )  # The lines of y have longer names.
    title = _wrapped(heading, width)
    figure = new_figure(width, 0.2 * (2 + title.count("\n")) + 1.7 * rows)
    figure.suptitle(title, fontsize="medium")
    largest = max(abs(a) for group in shown for a in group[0].terms.values())
    for position, group in enumerate(shown, 1):
        panel = figure.add_subplot(rows, columns, position)
        plot_inequality(group[0], panel, _label(result, group), largest)
    return panel


def _label(result: FacetList, group: list[Facet]) -> str:
    family = literal(group[0].family) if group[0].constraint is None else literal(group[0].constraint, 20)
    kind = family if result.explained is None else f"Rank {rank_text(group[0])}"
    return f"{kind}{new_mark(group[0])}, {len(group)} of this shape: "


def _heading(result: FacetList, shown: int, of_the_model: int) -> list[str]:
    parts = result.instance.components
    lives = ", ".join(f"{part.life} ({literal(part.name, 20)})" for part in parts[:_MOST_NAMED_LIVES])
    more = f" and {len(parts) - _MOST_NAMED_LIVES:,} more" if len(parts) > _MOST_NAMED_LIVES else ""
    counts = f"{shown} of {counted(len(result.groups('shape')), 'shape')}"
    counts += ", by step." if result.complete else " in an incomplete list, by step."
    if of_the_model:
        counts += f" The {of_the_model:,} of the model's rows and bounds are left out."
    horizon = counted(result.instance.horizon, "step")
    if constraints := result.instance.constraints:
        horizon += f", with {counted(len(constraints), 'side constraint')}"
        counts += " The polytope without constraints lacks those marked new."
    return [f"{'Life' if len(parts) == 1 else 'Lives'} {lives}{more}, over {horizon}", counts]


def _wrapped(lines: list[str], inches: float) -> str:
    return "\n".join(textwrap.fill(line, int(_LETTERS_PER_INCH * inches)) for line in lines)


def _some_of_each_rank(shapes: list[list[Facet]], count: int) -> list[list[Facet]]:
    """The ranks take turns until `count` shapes are chosen. These keep their order."""
    positions = range(len(shapes))
    ranks = [list(run) for _, run in groupby(positions, key=lambda k: rank_text(shapes[k][0]))]
    in_turn = [k for k in chain.from_iterable(zip_longest(*ranks)) if k is not None]
    return [shapes[k] for k in sorted(in_turn[:count])]
