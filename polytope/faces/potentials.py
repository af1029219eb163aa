"""Potentials that make the lengths of a network's arcs small: the dual of a circulation of least cost."""

import numpy as np

from polytope.runtime.arrays import Ints
from polytope.runtime.loading import load

_LARGEST_LENGTH = 2**32
"""OR-Tools multiplies costs by about the square of the number of nodes, in 64 bits."""


def lightest_potentials(tails: Ints, heads: Ints, lengths: Ints, above: Ints, below: Ints) -> Ints:
    """Whole p with p[0] = 0 that minimise the weight of the new lengths, length + p[head] - p[tail].

    A unit of length weighs `above` if the length is positive, and `below` if it is negative. The arcs must
    be connected to node 0. Of all optimal p, the greatest is returned, so the solver's choices play no part.
    Lengths that are too large for the solver stay as they are.
    """
    nodes = int(max(tails.max(), heads.max())) + 1
    if not 0 < np.abs(lengths).max() <= _LARGEST_LENGTH:
        return np.zeros(nodes, dtype=object)
    # Each arc may carry flow forwards at its length, and backwards at minus its length.
    origins, targets = np.concatenate((tails, heads)), np.concatenate((heads, tails))
    costs, capacities = np.concatenate((lengths, -lengths)).astype(np.int64), np.concatenate((below, above))
    network = load("ortools.graph.python.min_cost_flow").SimpleMinCostFlow()
    arcs = network.add_arcs_with_capacity_and_unit_cost(origins, targets, capacities, costs)
    status = network.solve()
    assert status == network.OPTIMAL
    flows = network.flows(arcs)

    # p is optimal if and only if p[origin] - p[target] <= cost on each arc of the residual network.
    is_residual = (flows < capacities) | (np.roll(flows, len(tails)) > 0)
    origins, targets, costs = origins[is_residual], targets[is_residual], costs[is_residual]
    potentials = np.full(nodes, np.inf)
    potentials[0] = 0
    while (potentials[targets] + costs < potentials[origins]).any():
        np.minimum.at(potentials, origins, potentials[targets] + costs)
    return np.where(np.isfinite(potentials), potentials, 0).astype(np.int64).astype(object)
