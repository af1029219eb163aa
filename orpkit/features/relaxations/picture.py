"""The point of an LP as a grid of shades, and where it violates an inequality."""

import math
from typing import Any

import numpy as np

from orpkit.display.canvas import axes, literal, whole_ticks
from orpkit.display.text import counted, number
from orpkit.features.relaxations.text import (
    VALIDITY,
    Lines,
    by_first_step,
    intervals_in_use,
    lines_of,
    marked_columns,
    marked_shift,
    value_text,
)
from polytope.runtime.errors import InputError
from polytope.runtime.loading import load_extra
from separation.relaxation.relaxing import RelaxResult

_INCHES_PER_STEP, _INCHES_PER_LINE = 0.4, 0.3
"""Room for a value such as 11/12 in small type."""
_MOST_WRITTEN = 45
"""With more steps or lines than this, the figure grows no further, and the cells are too small for their values."""
_MOST_NAMES = 110
"""So many names fit beside the tallest figure. Of more, only some are written."""
_LINES_FOR_ARCS = 3
"""For each component, where its intervals have too many lengths to give each a line."""
_MARKERS = {True: ("^", "tab:red"), False: ("x", "black"), None: (".", "tab:gray")}
"""For a violated shift that is valid, not valid, or not decided."""


def plot_relaxation(result: RelaxResult, ax: Any = None) -> Any:
    if result.infeasible:
        raise InputError("the LP is infeasible, so the result holds no point to draw")
    if result.point is None:
        raise InputError("the LP was not solved, so the result holds no point to draw")
    framed = marked_columns(result, result.point.formulation)
    grid = lines_of(result.point, framed)
    values, first = grid.values(result.point), grid.steps.start
    arcs = {} if grid.has_all_intervals else intervals_in_use(result.point)
    values = np.pad(
        values, ((0, _LINES_FOR_ARCS * len(arcs)), (0, 1 if arcs else 0))
    )  # An arc may end at T + 1.
    lines, steps = values.shape
    darkest = 1.0
    if arcs and values.max() > 0:  # A flow that is spread so widely has only small values.
        darkest = values.max()
    width = max(7, 2.5 + _INCHES_PER_STEP * min(steps, _MOST_WRITTEN))
    ax = axes(ax, width, 2.2 + _INCHES_PER_LINE * min(lines, _MOST_WRITTEN))
    has_room = max(lines, steps) <= _MOST_WRITTEN

    extent = (first - 0.5, first + steps - 0.5, lines - 0.5, -0.5)
    image = ax.imshow(
        values, cmap="Blues", vmin=0, vmax=darkest, extent=extent, aspect="auto", interpolation="auto"
    )
    if has_room:
        for line, column in np.argwhere(values):
            value = float(values[line, column])
            _write(ax, first + column, line, value, "white" if value > 0.6 * darkest else "black")
    else:
        ax.figure.colorbar(image, ax=ax, fraction=0.02, pad=0.01)

    names = dict(list(enumerate(grid.names))[:: math.ceil(len(grid.names) / _MOST_NAMES)])
    for count, (name, intervals) in enumerate(arcs.items(), 1):
        last_line = len(grid.names) + _LINES_FOR_ARCS * count - 1
        _draw_arcs(ax, intervals, last_line + 0.4)
        names[last_line] = f"y {name}"
    if marked := marked_shift(result):
        shift = marked[0]
        where = f"shift {shift.steps:+}" if shift.steps else "the inequality"
        _frame(ax, grid, framed, f"{where}, violated by {value_text(shift.violation)}")
        _mark_shifts(ax, result, lines, has_room)
        names[lines] = "violation"
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0, fontsize="small")
    ax.set_yticks(list(names), map(literal, names.values()), fontsize="medium" if has_room else "x-small")
    ax.set(xlim=extent[:2], xlabel="step" if first else "step t")
    whole_ticks(ax.xaxis)
    ax.set_title(_title(result), loc="left")
    return ax


def _title(result: RelaxResult) -> str:
    title = f"LP bound {number(result.bound)}"
    if result.cuts:
        title += f" with {counted(len(result.cuts), 'cut')}"
    if result.inequality is not None and not result.violated_shifts:
        title += ". No shift of the inequality is violated"
    return title


def _write(ax: Any, step: int, line: float, value: float, colour: str) -> None:
    ax.text(step, line, value_text(value), ha="center", va="center", fontsize="x-small", color=colour)


def _draw_arcs(ax: Any, intervals: list[tuple[int, int, float]], base: float) -> None:
    """From the start of each interval to its end. A longer one rises higher, and a larger value is drawn thicker."""
    starts, ends, values = np.reshape(intervals, (-1, 3)).T
    lengths, along = ends - starts, np.linspace(0, 1, 25)
    heights = (_LINES_FOR_ARCS - 0.3) * lengths / lengths.max(initial=1)
    x, y = starts[:, None] + np.outer(lengths, along), base - np.outer(heights, 4 * along * (1 - along))
    widths = 0.2 + 2.5 * values / np.abs(values).max(initial=1e-9)
    collection = load_extra("matplotlib.collections", "plot").LineCollection
    ax.add_collection(
        collection(np.dstack((x, y)), linewidths=widths, color="tab:blue", alpha=0.6), autolim=False
    )


def _frame(ax: Any, grid: Lines, columns: set[int], label: str) -> None:
    """A frame round each of the inequality's cells."""
    lines, places = np.nonzero(np.isin(grid.columns, list(columns)))
    ax.bar(
        places + grid.steps.start,
        1,
        1,
        lines - 0.5,
        fill=False,
        edgecolor="tab:red",
        linewidth=2,
        label=label,
    )


def _mark_shifts(ax: Any, result: RelaxResult, line: int, has_room: bool) -> None:
    """Below the grid, a marker at the first step of each violated shift."""
    shifts = by_first_step(result)
    for valid, (marker, colour) in _MARKERS.items():
        if steps := [step for step, shift in shifts.items() if shift.valid is valid]:
            label = f"a violated shift begins: {VALIDITY[valid]}"
            ax.scatter(steps, [line] * len(steps), s=20, marker=marker, color=colour, label=label)
    if has_room:
        for step, shift in shifts.items():
            _write(ax, step, line + 0.6, shift.violation, "black")
    ax.set_ylim(line + 1, -0.5)
