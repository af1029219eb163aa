"""The graph of potentials as a picture."""

import math
from typing import Any

from orpkit.display.canvas import axes, literal
from orpkit.features.descriptions.layout import LOOP, node_places, routes, widest_gap
from orpkit.features.descriptions.text import arc_labels, graph_legend
from polytope.runtime.errors import InputError
from polytope.runtime.loading import load
from polytope.words.description import Description

_MOST_NODES = 1000
"""The layout takes the square of their number in each iteration."""
_MOST_LABELLED = 45
"""Nodes. Beyond them, the arcs' labels hide each other, and the picture gives only an impression."""
_LAYOUTS = 20
"""A labelled graph is laid out from so many starts, since the stress has local minima."""


def plot_graph(result: Description, ax: Any = None) -> Any:
    if result.nodes > _MOST_NODES:
        raise InputError(
            f"the graph has {result.nodes:,} nodes, and at most {_MOST_NODES:,} are drawn; save it as .dot"
        )
    arcs, is_labelled = arc_labels(result.graph), result.nodes <= _MOST_LABELLED
    places = node_places(result.nodes, arcs, _LAYOUTS if is_labelled else 1)
    routed, radius = (routes(places, arcs), 10.0) if is_labelled else ({}, 2.5)
    side = min(14, 5 + 1.2 * math.sqrt(result.nodes))
    ax, patches = axes(ax, side, 0.8 * side), load("matplotlib.patches")
    arrow = {
        "arrowstyle": "-|>",
        "shrinkA": radius,
        "shrinkB": radius,
        "mutation_scale": 4 + radius,
        "linewidth": 0.4 + radius / 16,
    }
    for (before, after), labels in arcs.items():
        start, end, route = places[before], places[after], routed.get((before, after))
        colour = "C3" if any("(" in label for label in labels) else "0.35"
        if before == after:
            centre = start + LOOP * widest_gap(before, places, arcs)
            ax.add_patch(patches.Circle(centre, LOOP, fill=False, edgecolor=colour))
        else:
            curve = f"arc3,rad={route.bend if route else 0}"
            ax.add_patch(patches.FancyArrowPatch(start, end, color=colour, connectionstyle=curve, **arrow))
        if route:
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            text = "\n".join(labels)
            ax.text(*route.label, text, ha="center", va="center", fontsize="small", color=colour, bbox=box)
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
