"""`plot`: one door to every picture."""

import os
from typing import Any

from orpkit.formats.files import PathLike
from orpkit.formats.store import load_result
from orpkit.plots.canvas import save_figure
from orpkit.plots.schedule import plot_schedule


def plot(result: Any, output: PathLike | None = None, *, ax: Any = None) -> Any:
    """Draw a result, or the path of a saved one, and return the figure. `output` is a .png, .svg or .pdf."""
    value = load_result(result) if isinstance(result, str | os.PathLike) else result
    figure = plot_schedule(value, ax).figure
    if output is not None:
        save_figure(figure, output)
    return figure
