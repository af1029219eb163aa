"""The chart of a schedule."""

from typing import Any

from orpkit.display.text import number
from orpkit.plots.canvas import axes, literal, whole_ticks
from polytope.model.result import Result
from polytope.runtime.errors import InputError


def plot_schedule(result: Result, ax: Any = None) -> Any:
    """A line for each component: its replacements, and the life that each one throws away."""
    instance, schedule = result.instance, result.schedule
    if schedule is None:
        raise InputError("the result holds no schedule to draw")
    count, horizon = len(instance.components), instance.horizon
    ax = axes(ax, 10, min(40, 1.8 + 0.25 * count))
    replaced, wasted = [], []
    for row, component in enumerate(instance.components):
        steps = schedule.get(component.name, ())
        due = [component.first_due, *(step + component.life for step in steps)]
        replaced += [(step, row) for step in steps]
        wasted += [
            (row, step, min(end, horizon + 0.5)) for step, end in zip(steps, due, strict=False) if end > step
        ]
    ax.hlines(range(count), 0.5, horizon + 0.5, color="0.92", zorder=0)
    ax.vlines(schedule.occasions, -0.6, count - 0.4, color="0.7", linewidth=0.8, zorder=1, label="occasion")
    if wasted:
        ax.hlines(
            *zip(*wasted, strict=True), color="tab:orange", linewidth=3, alpha=0.6, label="life given up"
        )
    if replaced:
        ax.scatter(*zip(*replaced, strict=True), s=22, color="tab:blue", zorder=3, label="replacement")
    ax.set_yticks(range(count), [literal(component.name) for component in instance.components])
    ax.set(xlim=(0.5, horizon + 0.5), ylim=(count - 0.4, -0.6), xlabel="step")
    whole_ticks(ax.xaxis)
    ax.set_title(f"Cost {number(result.objective)} ({result.status})", loc="left")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderaxespad=0)
    return ax
