"""`plot`: one door to every picture."""

import os
from collections.abc import Callable
from typing import Any

from decomposition.fleet.model import FleetResult
from orpkit.formats.files import PathLike
from orpkit.formats.store import load_result
from orpkit.plots.bounds import plot_column_generation, plot_convergence, plot_cut_bounds, plot_tree
from orpkit.plots.canvas import save_figure
from orpkit.plots.facets import plot_facets, plot_inequality
from orpkit.plots.fleets import plot_plan
from orpkit.plots.schedule import plot_schedule
from polytope.facets.faces import Face
from polytope.facets.listing import FacetList
from polytope.model.inequality import Inequality
from polytope.model.result import Result
from polytope.runtime.errors import InputError, one_of
from separation.loop.cutting import CutResult

_PLOTS: dict[type, Callable[[Any, Any], Any]] = {
    Result: plot_schedule,
    FleetResult: plot_plan,
    Inequality: plot_inequality,
    Face: lambda face, ax: plot_inequality(face.inequality, ax),
    FacetList: plot_facets,
}
VIEWS: dict[str, Callable[[Any, Any], Any] | None] = {
    "solution": None,
    "convergence": plot_convergence,
    "column-generation": plot_column_generation,
    "tree": plot_tree,
}


def plot(result: Any, output: PathLike | None = None, *, view: str = "solution", ax: Any = None) -> Any:
    """Draw an inequality, a result or the path of a saved one, and return the figure.

    A list of results of `cuts` is drawn together. `output` is a .png, .svg or .pdf.
    """
    several = isinstance(result, list | tuple)
    values = [
        load_result(r) if isinstance(r, str | os.PathLike) else r for r in (result if several else [result])
    ]
    draw = next(
        (draw for kind, draw in _PLOTS.items() if len(values) == 1 and isinstance(values[0], kind)), None
    )
    if one_of(view, VIEWS, "view") != "solution":
        if len(values) != 1 or not hasattr(values[0], "history"):
            raise InputError(f"the view {view} is for one result of solve")
        draw = VIEWS[view]
    if draw is not None:
        figure = draw(values[0], ax).figure
    elif values and all(isinstance(value, CutResult) for value in values):
        figure = plot_cut_bounds(values, ax).figure
    else:
        raise InputError("expected one result or inequality, or several results of cuts")
    if output is not None:
        save_figure(figure, output)
    return figure
