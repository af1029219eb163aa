"""Figures that need no screen, and their files."""

import io
from functools import partial
from typing import Any

from orpkit.formats.files import FORMAT_VERSION, PathLike, located, suffix, write_atomically
from polytope.runtime.errors import InputError, shown
from polytope.runtime.loading import load_extra

_FORMATS = (".png", ".svg", ".pdf")
_LEGEND_POINTS = 24
"""The height of a legend of one line, with its margins."""


def new_figure(width: float, height: float) -> Any:
    """Unless pyplot has set it up, a notebook cannot draw a figure, and asks for `_repr_png_`."""
    figure = load_extra("matplotlib.figure", "plot").Figure(figsize=(width, height), layout="constrained")
    figure._repr_png_ = partial(render, figure, ".png")
    return figure


def axes(ax: Any, width: float = 7, height: float = 4) -> Any:
    """The axes that the caller gave, or new ones."""
    if ax is None:
        ax = new_figure(width, height).add_subplot()
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(text: str, width: int = 40) -> str:
    """A user's text, which matplotlib must not take for mathematics, or hide for its leading underscore."""
    short = text if len(text) <= width else text[: width - 3] + "..."
    return ("\u200b" if short.startswith("_") else "") + short.replace("$", r"\$")


def titled(ax: Any, title: str) -> Any:
    """Any legend gets a line of its own between the title and the axes, where it hides nothing."""
    entries = len(ax.get_legend_handles_labels()[0])
    ax.set_title(title, loc="left", pad=_LEGEND_POINTS if entries else None)
    if entries:
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=entries, frameon=False, borderaxespad=0)
    return ax


def whole_ticks(axis: Any) -> None:
    axis.set_major_locator(load_extra("matplotlib.ticker", "plot").MaxNLocator(integer=True, min_n_ticks=1))


def render(figure: Any, ending: str) -> bytes:
    out = io.BytesIO()
    figure.savefig(
        out, format=ending[1:], dpi=150, metadata={"Creator": f"orpkit, format version {FORMAT_VERSION}"}
    )
    return out.getvalue()


def save_figure(figure: Any, path: PathLike) -> None:
    with located(path):
        if suffix(path) not in _FORMATS:
            raise InputError(f"cannot write a picture as {shown(suffix(path))}; use {', '.join(_FORMATS)}")
        write_atomically(path, render(figure, suffix(path)))
