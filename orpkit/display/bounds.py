"""Bounds over time."""

import itertools
from collections import defaultdict
from typing import Any

import numpy as np

from orpkit.display.canvas import axes, literal, whole_ticks
from polytope.runtime.errors import InputError
from polytope.solutions.result import Outcome


def plot_convergence(result: Outcome, ax: Any = None) -> Any:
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


def _logged(result: Outcome, key: str) -> list[dict[str, Any]]:
    if not result.statistics.get(key):
        raise InputError("this view needs a result of branch-and-price that got as far as its root")
    return list(result.statistics[key])


def plot_column_generation(result: Outcome, ax: Any = None) -> Any:
    """The master's value and the best Lagrangian bound at the root, round by round."""
    rounds, ax = _logged(result, "root_rounds"), axes(ax)
    for key, label in (("master", "restricted master"), ("bound", "Lagrangian bound")):
        ax.plot(
            np.array([entry.get(key) or None for entry in rounds], dtype=float),
            marker=".",
            markersize=3,
            label=label,
        )
    whole_ticks(ax.xaxis)
    ax.set(xlabel="round at the root", ylabel="cost")
    ax.legend(frameon=False)
    return ax


def plot_tree(result: Outcome, ax: Any = None) -> Any:
    """The nodes that were solved, by depth."""
    nodes, ax = _logged(result, "tree"), axes(ax, 8, 4.5)
    children = defaultdict(list)
    for node in nodes:
        children[node["parent"]].append(node["node"])
    places: dict[int, tuple[float, int]] = {}
    order, stack = [], [(nodes[0]["node"], 0)]
    while stack:
        order.append(stack.pop())
        stack += [(child, order[-1][1] + 1) for child in children.pop(order[-1][0], ())]
    below: dict[int | None, list[float]] = defaultdict(list)
    parents, leaves = {node["node"]: node["parent"] for node in nodes}, itertools.count()
    for number, depth in reversed(order):
        places[number] = (float(np.mean(below[number])) if below[number] else next(leaves), depth)
        below[parents[number]].append(places[number][0])
    edges = [point for n, _ in order[1:] for point in (places[n], places[parents[n]], (np.nan, np.nan))]
    ax.plot(*zip(*edges, strict=True), color="0.75", linewidth=0.7, zorder=0)
    for outcome in sorted({node["outcome"] for node in nodes}):
        spots = [places[node["node"]] for node in nodes if node["outcome"] == outcome]
        ax.scatter(*zip(*spots, strict=True), s=16, label=literal(str(outcome)))
    ax.invert_yaxis()
    whole_ticks(ax.yaxis)
    ax.set(xticks=[], ylabel="depth")
    ax.legend(frameon=False)
    return ax


SEARCH_VIEWS = {
    "convergence": plot_convergence,
    "column-generation": plot_column_generation,
    "tree": plot_tree,
}
"""The views of any result of `solve`, beside that of its solution."""
