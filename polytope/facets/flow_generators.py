"""Few generators for the facets of the flow polytope P.

Call a variable *raisable* if the only row that bounds it from above is "it is at most its parent", and the
parent is raisable too, or is always 1. These are z, the m without activities, and the x without an interval
cost under them. A *root* is one with no raisable parent. A facet with a negative coefficient on a raisable
variable is its row, or for a root the bound 1, since the variable could otherwise be raised.

So all facets but those bounds are facets of Q = P + C, where the cone C has 0 <= variable <= parent.
Conversely, a facet of Q is one of P if, for each root, it holds a point in which that root is 0.
"""

from typing import NamedTuple

import numpy as np

from polytope.faces.flow_polytope import FLOW_HULL, EmptyPolytope, FlowPolytope
from polytope.facets.vertices import MAX_LISTED_STEPS, TooManyVertices, schedules_with, step_settings
from polytope.model.selection import select
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import Clock, paced


class Generators(NamedTuple):
    """Those of Q. `roots` are columns."""

    points: Ints
    rays: Ints
    roots: Ints


def flow_generators(polytope: FlowPolytope, clock: Clock) -> Generators:
    formulation = polytope.formulation
    select(formulation.instance, FLOW_HULL)
    if polytope.is_empty:
        raise EmptyPolytope(formulation.instance)
    if formulation.instance.horizon > MAX_LISTED_STEPS:
        raise TooManyVertices
    settings = step_settings(formulation)
    trees = [_trees(polytope, t) for t in range(formulation.instance.horizon)]
    points = schedules_with(formulation, [_without_idle_gates(polytope, settings, at) for at in trees], clock)
    rays, roots = [np.zeros((0, formulation.size), dtype=np.int8)], []
    for columns, at_step in paced(clock, zip(formulation.grid.T, trees, strict=True)):
        for tree in at_step:
            roots.append(columns[tree[0]])
            directions = np.unique(settings[:, tree], axis=0)
            directions = directions[directions[:, 0] == 1]
            rays.append(np.zeros((len(directions), formulation.size), dtype=np.int8))
            rays[-1][:, columns[tree]] = directions
            points = _without_droppable(polytope, points, columns[tree])
    return Generators(points, np.concatenate(rays), np.array(roots, dtype=int))


def _trees(polytope: FlowPolytope, t: int) -> list[list[int]]:
    """For each root at a step, counted from 0: its line of variables, and then those of its descendants."""
    formulation, instance = polytope.formulation, polytope.formulation.instance
    is_forced = polytope.is_forced[formulation.grid[:, t]]
    line = formulation.owners.index
    z = line(("z", None))
    parents = {line(("m", module.name)): z for module in instance.modules if not module.activities}
    for i, component in enumerate(instance.components):
        if component.interval_cost is None:
            parents[i] = z if component.module is None else line(("m", component.module))
    root_of = {} if is_forced[z] else {z: z}
    for child, parent in parents.items():
        if parent in root_of:
            root_of[child] = root_of[parent]
        elif is_forced[parent] and not is_forced[child]:
            root_of[child] = child
    return [[j for j in root_of if root_of[j] == root] for root in dict.fromkeys(root_of.values())]


def _without_idle_gates(polytope: FlowPolytope, settings: Ints, trees: list[list[int]]) -> Ints:
    """The settings in which no root, with its descendants, is 1 although the rows of the step would allow 0."""
    bits = 1 << np.arange(settings.shape[1])
    codes = settings @ bits
    is_kept = np.ones(len(settings), dtype=bool)
    for tree in trees:
        has_no_x = ~settings[:, [line for line in tree if line < len(polytope.formulation.x)]].any(axis=1)
        is_kept &= ~((settings[:, tree[0]] == 1) & has_no_x & np.isin(codes & ~bits[tree].sum(), codes))
    return settings[is_kept]


def _without_droppable(polytope: FlowPolytope, points: Ints, tree: Ints) -> Ints:
    """Leave out each point that is another schedule plus a ray on these columns, of which the first is a root."""
    formulation = polytope.formulation
    rows = np.flatnonzero(abs(formulation.matrix[:, tree]).sum(axis=1))
    matrix = formulation.matrix[rows]
    others = np.setdiff1d(matrix.indices, tree)
    stays_feasible = (points[:, others] @ matrix[:, others].T >= formulation.rhs[rows]).all(axis=1)
    return points[~(stays_feasible & (points[:, tree[0]] == 1))]
