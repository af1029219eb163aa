"""`plot`: one door to every picture. Which pictures a value has is said by its kind."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, get_args

from decomposition.branch_and_price.tree import DecompositionResult
from orpkit.choices import View
from orpkit.dispatch.registry import KINDS, kind_of_type
from orpkit.dispatch.store import StoredResult, load_result
from orpkit.display.canvas import save_figure
from orpkit.formats.files import PathLike
from polytope.model.inequality import Inequality
from polytope.runtime.errors import InputError, one_of, shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Drawable: TypeAlias = StoredResult | DecompositionResult | Inequality | PathLike


def plot(
    result: Drawable | Sequence[Drawable],
    output: PathLike | None = None,
    *,
    view: View = "solution",
    ax: Axes | None = None,
) -> Figure:
    """Draw a result or an inequality.

    Args:
        result: An inequality, a result or the path of a saved one. Several results of `cuts` or `shares` are drawn
            together.
        output: A .png, .svg or .pdf to write.
        view: For a result of `solve`, also "convergence", and for branch-and-price "column-generation" or "tree".
        ax: Matplotlib's axes to draw on. Default: new ones.

    Returns:
        The figure.

    Raises:
        InputError: The result has no such view, or a file cannot be read or written.
        MissingExtra: Matplotlib is not installed.
    """
    one_of(view, get_args(View), "view")
    if ax is not None and not hasattr(ax, "plot"):
        raise InputError(f"ax must be axes of matplotlib, not {shown(ax)}")
    given = result if isinstance(result, list | tuple) else [result]
    values = [load_result(entry) if isinstance(entry, str | os.PathLike) else entry for entry in given]
    figure = _draw(values, view, ax).figure
    if output is not None:
        save_figure(figure, output)
    return figure


def _draw(values: list[Any], view: str, ax: Axes | None) -> Any:
    kind = kind_of_type(type(values[0]), KINDS) if values else None
    if kind is not None and len(values) == 1 and view in kind.views:
        return kind.views[view](values[0], ax)
    if view != "solution":
        raise InputError(f"the view {view} is for one result of solve")
    if kind is None or kind.draw_together is None or not all(isinstance(v, kind.type) for v in values):
        raise InputError("expected one result or inequality, or several results of cuts or of shares")
    return kind.draw_together(values, ax)
