"""What projected Chvátal-Gomory cuts can give at most and at least, without the code that separates them.

The closure lies between two polytopes: the LP with the facets of rank 1 of the schedules' projection, and
the LP with all those facets. A flow gives the bound of the second where the facets are too many to list.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import orpkit
from orpkit import Formulation, Instance
from polytope.facets.vertices import all_vertices
from polytope.model.lives import deadlines

TOLERANCE = 1e-7
LONGEST_LISTED_HORIZON = 7
"""The facets come from a list of all schedules, which each further step makes several times longer."""


class Facet(NamedTuple):
    """`normal` . y >= `rhs`, by the columns of the full model. A `rank` of 2 stands for any above 1."""

    normal: np.ndarray
    rhs: int
    rank: int


def kept_variables(model: Formulation, keep: Sequence[str]) -> np.ndarray:
    """A row for each, which adds up its columns."""
    unit = np.eye(model.size, dtype=int)
    rows = [unit[model.z]]
    for part, x in zip(model.instance.components, model.x, strict=True):
        if part.name in keep:
            rows.append(unit[x])
        elif "counts" in keep:
            rows.append(unit[x].sum(axis=0, keepdims=True))
    if keep:
        rows += [unit[model.m.ravel()], unit[model.v.ravel()]]
    return np.vstack(rows)


def lp_minimum(model: Formulation, cost: np.ndarray, facets: Sequence[Facet] = ()) -> float:
    matrix = np.vstack([model.matrix.toarray(), *(facet.normal for facet in facets)])
    rhs = np.array([*model.rhs, *(facet.rhs for facet in facets)])
    return linprog(cost, -matrix, -rhs, bounds=(0, 1)).fun


def facets_of_the_projection(model: Formulation, keep: Sequence[str]) -> list[Facet]:
    """In coprime integers, a.y >= b is a rounded sum of rows exactly if the LP's minimum of a.y exceeds b - 1."""
    kept = kept_variables(model, keep)
    points = np.unique(all_vertices(model) @ kept.T, axis=0)
    hull = orpkit.other_form(orpkit.VForm(len(kept), points.tolist()))
    facets = []
    for constant, *coefficients in hull.inequalities:
        normal, rhs = np.array(coefficients, dtype=int) @ kept, -int(constant)
        shortfall = rhs - lp_minimum(model, normal)
        facets.append(
            Facet(normal, rhs, 0 if shortfall < TOLERANCE else 1 if shortfall < 1 - TOLERANCE else 2)
        )
    return facets


def bounds_by_facets(instance: Instance, keep: Sequence[str]) -> tuple[float, float]:
    """The bound with the facets of rank 1, and that with all."""
    model = Formulation(instance)
    facets = facets_of_the_projection(model, keep)
    of_rank_1 = [facet for facet in facets if facet.rank == 1]
    return lp_minimum(model, model.cost, of_rank_1), lp_minimum(model, model.cost, facets)


def bound_by_flow(instance: Instance, keep: Sequence[str]) -> float:
    """The bound with all facets, for an instance without modules.

    A path through the components' deadlines is a schedule. So a point's kept variables lie in the hull
    exactly if some flow of one unit gives them.
    """
    model = Formulation(instance)
    kept = kept_variables(model, keep)
    is_determined = np.allclose(model.cost, (kept @ model.cost / kept.sum(axis=1)) @ kept)
    if is_determined:  # The kept variables give the cost, so a vertex of their hull is optimal.
        return orpkit.solve(instance).objective
    arcs = list(_arcs(model, keep))
    nodes: dict[object, int] = {}
    balance = sparse.dok_array((2 * len(arcs), len(arcs)))
    ones = sparse.dok_array((model.size, len(arcs)))
    for number, (tail, head, columns) in enumerate(arcs):
        balance[nodes.setdefault(tail, len(nodes)), number] = 1
        if head is not None:
            balance[nodes.setdefault(head, len(nodes)), number] = -1
        ones[columns, number] = 1
    kept = sparse.csr_array(kept)
    equations = sparse.block_array([[None, balance.tocsr()[: len(nodes)]], [-kept, kept @ ones.tocsr()]])
    supply = np.eye(1, equations.shape[0]).ravel()
    rows = sparse.hstack([-model.matrix, sparse.csr_array((len(model.rhs), len(arcs)))])
    cost = np.append(model.cost, np.zeros(len(arcs)))
    return linprog(cost, rows, -model.rhs, equations, supply, bounds=(0, 1), method="highs-ipm").fun


def _arcs(model: Formulation, keep: Sequence[str]) -> Iterator[tuple[object, object, list[int]]]:
    """Each has its two nodes, and the columns that it sets to 1. Those of the last step have no head."""
    instance = model.instance
    due = deadlines(instance).T.tolist()
    # An eliminated component is replaced at every occasion.
    choices = [(0, 1) if part.name in keep or "counts" in keep else (1,) for part in instance.components]
    settings = [(0,) * (len(choices) + 1), *itertools.product(*choices, (1,))]
    states = {tuple(due[0])}
    for t in instance.steps:
        later = set()
        for state, setting in itertools.product(sorted(states), settings):
            new = tuple(fresh if x else old for x, fresh, old in zip(setting, due[t], state, strict=False))
            if min(new) > t:
                later.add(new)
                head = (t, new) if t < instance.horizon else None
                yield (t - 1, state), head, model.grid[np.flatnonzero(setting), t - 1].tolist()
        states = later
