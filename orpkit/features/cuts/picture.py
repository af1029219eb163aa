"""The bounds of results of `cuts`, over time."""

from collections.abc import Sequence
from typing import Any

from orpkit.display.canvas import axes, literal
from separation.loop.cutting import CutResult


def plot_cut_bounds(results: Sequence[CutResult], ax: Any = None) -> Any:
    """The bound against time, a line for each result."""
    ax = axes(ax)
    for result in results:
        times, bounds = [r.seconds for r in result.rounds], [r.bound for r in result.rounds]
        ax.step(
            [*times, result.seconds][: 2 * len(times)],
            bounds + bounds[-1:],
            where="post",
            label=literal(", ".join(result.families)),
        )
    for optimum in {result.optimum for result in results if result.optimum is not None}:
        ax.axhline(optimum, color="0.4", linestyle="--", linewidth=1, label="optimum")
    ax.set(xscale="log", xlabel="seconds", ylabel="bound")
    ax.legend(frameon=False)
    return ax
