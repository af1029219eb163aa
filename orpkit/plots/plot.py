"""`plot`: one door to every picture."""

import os
from collections.abc import Callable
from typing import Any

from orpkit.formats.files import PathLike
from orpkit.formats.store import load_result
from orpkit.plots.canvas import save_figure
from orpkit.plots.facets import plot_facets, plot_inequality
from orpkit.plots.schedule import plot_schedule
from polytope.facets.faces import Face
from polytope.facets.listing import FacetList
from polytope.model.inequality import Inequality
from polytope.model.result import Result
from polytope.runtime.errors import InputError

_PLOTS: dict[type, Callable[[Any, Any], Any]] = {
    Result: plot_schedule,
    Inequality: plot_inequality,
    Face: lambda face, ax: plot_inequality(face.inequality, ax),
    FacetList: plot_facets,
}


def plot(result: Any, output: PathLike | None = None, *, ax: Any = None) -> Any:
    """Draw an inequality, a result or the path of a saved one, and return the figure.

    `output` is a .png, .svg or .pdf.
    """
    value = load_result(result) if isinstance(result, str | os.PathLike) else result
    draw = next((draw for kind, draw in _PLOTS.items() if isinstance(value, kind)), None)
    if draw is None:
        raise InputError(f"there is no picture of a {type(value).__name__}")
    figure = draw(value, ax).figure
    if output is not None:
        save_figure(figure, output)
    return figure
