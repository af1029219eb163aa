"""The graph of potentials as a picture."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from orpkit.display.canvas import axes, literal
from orpkit.features.descriptions.text import arc_labels, graph_legend
from polytope.runtime.arrays import Floats
from polytope.runtime.errors import InputError
from polytope.runtime.loading import load
from polytope.words.description import Description

_MOST_NODES = 1000
"""The layout takes the square of their number in each iteration."""
_MOST_LABELLED = 45
"""Nodes. Beyond them, the arcs' labels hide each other."""
_LAYOUTS, _ITERATIONS = 20, 200
"""A small graph is laid out from so many starts, since the stress has local minima."""
_BEND = 0.15
_LOOP = 0.1
"""The radius of a loop, where arcs have a length of about 1."""


def _layout(nodes: int, arcs: Collection[tuple[int, int]]) -> Floats:
    """Places whose distances are near those in the graph, by stress majorisation."""
    adjacent = np.eye(nodes)
    adjacent[tuple(np.array(list(arcs), int).reshape(-1, 2).T)] = 1
    wanted = load("scipy.sparse.csgraph").shortest_path(adjacent, directed=False)
    wanted[np.isinf(wanted)] = wanted[np.isfinite(wanted)].max() + 1
    weights = np.divide(1, wanted**2, out=np.zeros_like(wanted), where=wanted > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    distances, generator, layouts = load("scipy.spatial.distance").cdist, np.random.default_rng(0), []
    for _ in range(_LAYOUTS if nodes <= _MOST_LABELLED else 1):
        places = generator.normal(size=(nodes, 2))
        for _ in range(_ITERATIONS):
            pulls = weights * wanted / np.maximum(distances(places, places), 1e-9)
            places = inverse @ (pulls.sum(axis=1)[:, None] * places - pulls @ places)
        layouts.append(((weights * (distances(places, places) - wanted) ** 2).sum(), places))
    places = min(layouts, key=lambda layout: round(layout[0], 6))[1]
    return places @ np.linalg.eigh(places.T @ places)[1][:, ::-1]  # The long way lies across.


def _widest_gap(node: int, places: Floats, arcs: Collection[tuple[int, int]]) -> Floats:
    """The direction from a node that is farthest from its arcs."""
    neighbours = {other for arc in arcs if node in arc for other in arc} - {node}
    angles = sorted(math.atan2(*(places[other] - places[node])[::-1]) for other in neighbours) or [0.0]
    gaps = np.diff([*angles, angles[0] + math.tau])
    angle = angles[gaps.argmax()] + gaps.max() / 2
    return np.array([math.cos(angle), math.sin(angle)])


def plot_graph(result: Description, ax: Any = None) -> Any:
    if result.nodes > _MOST_NODES:
        raise InputError(
            f"the graph has {result.nodes:,} nodes, and at most {_MOST_NODES:,} are drawn; save it as .dot"
        )
    arcs, is_labelled = arc_labels(result.graph), result.nodes <= _MOST_LABELLED
    places, radius = _layout(result.nodes, arcs), 10 if is_labelled else 2.5
    side = min(14, 5 + 1.2 * math.sqrt(result.nodes))
    ax, patches = axes(ax, side, 0.8 * side), load("matplotlib.patches")
    for (before, after), labels in arcs.items():
        start, end = places[before], places[after]
        colour = "C3" if any("(" in label for label in labels) else "0.35"
        if before == after:
            away = _widest_gap(before, places, arcs)
            ax.add_patch(patches.Circle(start + _LOOP * away, _LOOP, fill=False, edgecolor=colour))
            middle = start + (2.9 + 0.4 * len(labels)) * _LOOP * away
        else:
            bend = _BEND if (after, before) in arcs else 0.0
            ends = {
                "shrinkA": radius,
                "shrinkB": radius,
                "mutation_scale": 4 + radius,
                "linewidth": 0.4 + radius / 16,
            }
            shape = {"arrowstyle": "-|>", "connectionstyle": f"arc3,rad={bend}"}
            ax.add_patch(patches.FancyArrowPatch(start, end, color=colour, **ends, **shape))
            # Off the middle, since arcs tend to cross there.
            middle = start + 0.42 * (end - start) + bend / 2 * np.array([1, -1]) * (end - start)[::-1]
        if is_labelled:
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            ax.text(
                *middle, "\n".join(labels), ha="center", va="center", fontsize="small", color=colour, bbox=box
            )
    colours = ["gold", *["white"] * (result.nodes - 1)]
    ax.scatter(*places.T, s=(2 * radius) ** 2, c=colours, edgecolors="black", zorder=3)
    for node, place in enumerate(places if is_labelled else ()):
        ax.text(*place, str(node), ha="center", va="center_baseline", zorder=4)
    legend = literal(graph_legend(result.graph), 140) if is_labelled else "Red arcs have a gain."
    title = f"{result.nodes:,} nodes and {result.arcs:,} arcs. A word ends in the yellow node.\n{legend}"
    ax.set_title(title, fontsize="medium")
    ax.set_aspect("equal")
    ax.margins(0.1)
    ax.set_axis_off()
    return ax
