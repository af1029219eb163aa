"""Bounds over time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from orpkit.plots.canvas import axes, literal, whole_ticks
from polytope.model.result import Result
from polytope.runtime.errors import InputError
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


def plot_convergence(result: Result, ax: Any = None) -> Any:
    """Both bounds by iteration."""
    if not result.history:
        raise InputError(f"the method {result.method} keeps no history of its bounds")
    ax, iterations = axes(ax), [entry.iteration for entry in result.history]
    for key, label in (("objective", "best solution"), ("bound", "bound")):
        values = np.array([getattr(entry, key) for entry in result.history], dtype=float)
        ax.step(
            iterations,
            np.where(values == 0, np.nan, values) if key == "bound" else values,
            where="post",
            label=label,
        )
    whole_ticks(ax.xaxis)
    ax.set(xlabel="iteration", ylabel="cost", title=literal(f"{result.method}: {result.status}"))
    ax.legend(frameon=False)
    return ax
