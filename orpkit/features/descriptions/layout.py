"""Where the nodes, the arcs and the labels of a graph go in its picture. Arcs have a length of about 1."""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from polytope.runtime.arrays import Floats
from polytope.runtime.loading import load

Ends = tuple[int, int]

LOOP = 0.1
"""The radius of a loop."""
_ITERATIONS = 200
_BENDS = (0.0, 0.15, -0.15, 0.3, -0.3, 0.45, -0.45)
"""In the order of preference. The control point lies so many lengths of the arc to its right."""
_CLEARANCE = 0.22
"""About twice a node's radius. An arc that comes closer to a node seems to start there."""
_LABEL_SPOTS = np.array([0.5, 0.42, 0.58, 0.35, 0.65, 0.28, 0.72])
"""Fractions of an arc, in the order of preference."""
_LABEL_ROOM = np.array([0.42, 0.14])
"""How far a label's centre should stay from that of another, across and up."""


class Route(NamedTuple):
    bend: float
    label: Floats
    """The place of its label."""


def node_places(nodes: int, arcs: Collection[Ends], starts: int) -> Floats:
    """Places whose distances are near those in the graph, by stress majorisation. The best of several starts."""
    adjacent = np.eye(nodes)
    adjacent[tuple(np.array(list(arcs), int).reshape(-1, 2).T)] = 1
    wanted = load("scipy.sparse.csgraph").shortest_path(adjacent, directed=False)
    wanted[np.isinf(wanted)] = wanted[np.isfinite(wanted)].max() + 1
    weights = np.divide(1, wanted**2, out=np.zeros_like(wanted), where=wanted > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    distances, generator, layouts = load("scipy.spatial.distance").cdist, np.random.default_rng(0), []
    for _ in range(starts):
        places = generator.normal(size=(nodes, 2))
        for _ in range(_ITERATIONS):
            pulls = weights * wanted / np.maximum(distances(places, places), 1e-9)
            places = inverse @ (pulls.sum(axis=1)[:, None] * places - pulls @ places)
        layouts.append(((weights * (distances(places, places) - wanted) ** 2).sum(), places))
    places = min(layouts, key=lambda layout: round(layout[0], 6))[1]
    return places @ np.linalg.eigh(places.T @ places)[1][:, ::-1]  # The long way lies across.


def widest_gap(node: int, places: Floats, arcs: Collection[Ends]) -> Floats:
    """The direction from a node that is farthest from its arcs."""
    neighbours = {other for arc in arcs if node in arc for other in arc} - {node}
    angles = sorted(math.atan2(*(places[other] - places[node])[::-1]) for other in neighbours) or [0.0]
    gaps = np.diff([*angles, angles[0] + math.tau])
    angle = angles[gaps.argmax()] + gaps.max() / 2
    return np.array([math.cos(angle), math.sin(angle)])


def routes(places: Floats, arcs: Mapping[Ends, Collection[str]]) -> dict[Ends, Route]:
    """Each arc bends around the other nodes. Its label then keeps clear of nodes, of earlier labels and of other arcs."""
    bends = {ends: _bend(ends, places, arcs) for ends in arcs if ends[0] != ends[1]}
    curves = {ends: _curve(places[list(ends)], bend, np.linspace(0, 1, 30)) for ends, bend in bends.items()}
    found = {
        (node, node): Route(
            0.0, places[node] + (2.9 + 0.4 * len(labels)) * LOOP * widest_gap(node, places, arcs)
        )
        for (node, after), labels in arcs.items()
        if node == after
    }
    for ends, bend in bends.items():
        spots = _curve(places[list(ends)], bend, _LABEL_SPOTS)
        taken = np.vstack([places, *(route.label for route in found.values())])
        lines = np.vstack([places, *(curve for other, curve in curves.items() if other != ends)])
        # To hide a piece of an arc matters less than to hide a label.
        room = 4 * _room(spots, taken) + _room(spots, lines)
        found[ends] = Route(bend, spots[room.argmax()])
    return found


def _curve(ends: Floats, bend: float, fractions: Floats) -> Floats:
    """Points of the parabola that matplotlib draws for the style arc3."""
    (start, end), t = ends, fractions[:, None]
    return start + t * (end - start) + 2 * t * (1 - t) * bend * np.array([1, -1]) * (end - start)[::-1]


def _bend(ends: Ends, places: Floats, arcs: Collection[Ends]) -> float:
    """Two arcs in opposite directions both keep to their right."""
    others = np.delete(places, ends, axis=0)

    def clearance(bend: float) -> float:
        points = _curve(places[list(ends)], bend, np.linspace(0, 1, 30))
        return float(np.linalg.norm(points[:, None] - others, axis=2).min(initial=_CLEARANCE))

    return max((bend for bend in _BENDS if bend > 0 or ends[::-1] not in arcs), key=clearance)


def _room(spots: Floats, taken: Floats) -> Floats:
    """For each spot: 1 if it is clear of all that is taken, down to 0 if it lies on something."""
    return (np.abs(spots[:, None] - taken) / _LABEL_ROOM).max(axis=2).min(axis=1, initial=1.0)
