"""The chart of a schedule."""

import textwrap
from collections.abc import Sequence
from typing import Any

from more_itertools import consecutive_groups

from orpkit.display.canvas import axes, literal, titled, whole_ticks
from orpkit.display.text import constraint_text, difference, number
from orpkit.features.schedules.codec import interval_bills
from polytope.model.constraints import Constraint
from polytope.model.instance import Component, Instance, constraints_of
from polytope.model.side_rows import side_rows
from polytope.runtime.errors import InputError
from polytope.solutions.result import Result

_LETTERS_ACROSS = 150
"""About how many letters of an interval's cost fit across the chart."""
_MOST_NAMED = 5
_MOST_LABELLED_COMPONENTS = 100
"""With more, the lines lie too close for text between them."""


def plot_schedule(result: Result, ax: Any = None) -> Any:
    """A line for each component: its replacements, and the life that each one throws away, or what its intervals cost."""
    instance, schedule = result.instance, result.schedule
    if result.infeasible_components or result.conflict:
        return _plot_infeasible(result, ax)
    if schedule is None:
        raise InputError("the result holds no schedule to draw")
    count, horizon = len(instance.components), instance.horizon
    ax = _chart(instance, ax)
    replaced, wasted = [], []
    for row, component in enumerate(instance.components):
        steps = schedule.get(component.name, ())
        due = [component.first_due, *(step + component.life for step in steps)]
        replaced += [(step, row) for step in steps]
        if component.interval_cost is None:
            ends = zip(steps, due, strict=False)
            wasted += [(row, step, min(end, horizon + 0.5)) for step, end in ends if end > step]
    ax.vlines(schedule.occasions, -0.6, count - 0.4, color="0.7", linewidth=0.8, zorder=1, label="occasion")
    if wasted:
        ax.hlines(
            *zip(*wasted, strict=True), color="tab:orange", linewidth=3, alpha=0.6, label="life given up"
        )
    if replaced:
        ax.scatter(*zip(*replaced, strict=True), s=22, color="tab:blue", zorder=3, label="replacement")
    title = f"Cost {number(result.objective)} ({result.status})"
    if instance.has_interval_costs:
        _draw_intervals(result, ax)
        title += f": {_parts_of_the_cost(result)}"
    _draw_constraints(instance, constraints_of(instance), ax)
    return titled(ax, title)


def _parts_of_the_cost(result: Result) -> str:
    """As in the result's text, failures before step 1 stand apart."""
    past = result.past_failure_cost or 0.0
    ahead = difference(result.interval_cost or 0.0, past)
    text = f"maintenance {number(result.maintenance_cost)}, intervals {number(ahead)}"
    return f"{text}, past failures {number(past)}" if past else text


def _chart(instance: Instance, ax: Any) -> Any:
    count, horizon = len(instance.components), instance.horizon
    line_height = 0.35 if instance.has_interval_costs else 0.25
    ax = axes(
        ax, 10, min(40, 1.8 + line_height * count + 0.18 * min(len(instance.constraints), _MOST_NAMED + 1))
    )
    ax.hlines(range(count), 0.5, horizon + 0.5, color="0.92", zorder=0)
    ax.set_yticks(range(count), [_label(component) for component in instance.components])
    ax.set(xlim=(0.5, horizon + 0.5), ylim=(count - 0.4, -0.6), xlabel="step")
    whole_ticks(ax.xaxis)
    return ax


def _label(component: Component) -> str:
    return literal(component.name) + (f" ({literal(component.module)})" if component.module else "")


def _draw_constraints(instance: Instance, constraints: Sequence[Constraint], ax: Any) -> None:
    """They stand below the axis. Steps at which one of them closes the workshop are shaded."""
    names = {each.name for each in constraints}
    closed = {
        variable.step
        for row in side_rows(instance)
        if row.constraint in names and row.rhs == 0 and max(row.terms.values()) < 0
        for variable in row.terms
        if variable.letter == "z"
    }
    for k, run in enumerate(map(list, consecutive_groups(sorted(closed)))):
        ax.axvspan(run[0] - 0.5, run[-1] + 0.5, color="0.88", zorder=0, label=None if k else "closed")
    lines = [
        textwrap.shorten(constraint_text(each), _LETTERS_ACROSS // 2) for each in constraints[:_MOST_NAMED]
    ]
    if len(constraints) > _MOST_NAMED:
        lines.append(f"and {len(constraints) - _MOST_NAMED:,} more")
    ax.set_xlabel("\n".join(["step", *map(literal, lines)]))


def _draw_intervals(result: Result, ax: Any) -> None:
    """Each is as thick as it is expensive, and has its cost above it where that fits."""
    horizon = result.instance.horizon
    rows = {component.name: row for row, component in enumerate(result.instance.components)}
    bars = [
        (rows[name], max(start, 0.5), min(end, horizon + 0.5), cost or 0.0)
        for name, start, end, cost in interval_bills(result)
    ]
    *places, costs = zip(*bars, strict=True)
    highest = max(costs) or 1.0
    widths = [0.5 + 4 * cost / highest for cost in costs]
    ax.hlines(*places, color="tab:red", linewidth=widths, alpha=0.5, label="interval and its cost")
    for row, start, end, cost in bars if len(rows) <= _MOST_LABELLED_COMPONENTS else ():
        text = f"{cost:.0f}" if 100 <= cost < 1e6 else f"{cost:.3g}"
        if len(text) < _LETTERS_ACROSS * (end - start) / horizon:
            backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}  # It hides an occasion's line.
            ax.text((start + end) / 2, row - 0.14, text, ha="center", va="bottom", fontsize=7, bbox=backing)


def _plot_infeasible(result: Result, ax: Any) -> Any:
    instance, blocked = result.instance, set(result.infeasible_components)
    ax = _chart(instance, ax)
    rows = [row for row, component in enumerate(instance.components) if component.name in blocked]
    label = "no chain of allowed intervals"
    if rows:
        ax.hlines(rows, 0.5, instance.horizon + 0.5, color="tab:red", linestyle="--", label=label)
    _draw_constraints(
        instance, [each for each in constraints_of(instance) if each.name in result.conflict], ax
    )
    return titled(ax, "Infeasible: the constraints below conflict" if result.conflict else "Infeasible")
