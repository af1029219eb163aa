"""Dominance among labels that hold profiles of regrets, and stand at the same node.

A completion of label B picks one entry of each of its profiles. Label A can follow it, and pays for each
component at most the largest excess of its profile over B's more. So A dominates B if its bound plus these
excesses is at most B's bound. Only completions below the cutoff count, which helps twice. B's entries that
reach the cutoff are left out. And A's regrets are capped where they reach it: if A still follows B to a cost
below the cutoff, it has used no capped entry.
"""

import numpy as np

from polytope.oracle.labelling import Layer
from polytope.runtime.arrays import Flags, Ints
from polytope.runtime.kernels import inlined, kernel


@inlined
def _dominates(layer: Layer, regret: Ints, reach: Ints, cutoff: int, a: int, b: int) -> bool:
    cap, slack = cutoff - int(layer.bound[a]), cutoff - int(layer.bound[b])
    lead = cap - slack
    for i in range(len(reach)):
        if layer.state[a, i] != layer.state[b, i]:
            ours, theirs, excess = regret[layer.state[a, i]], regret[layer.state[b, i]], 0
            for k in range(1, reach[i] + 1):
                excess = max(excess, min(ours[k], cap) - theirs[k] if theirs[k] < slack else 0)
            lead -= excess
            if lead < 0:
                return False
    return True


@kernel
def mark_dominated(
    layer: Layer,
    regret: Ints,
    reach: Ints,
    cutoff: int,
    dominators: Ints,
    alive: Flags,
    start: int,
    stop: int,
) -> None:
    """Sieve all dominators at once by the completion that B likes best, and test the few that pass in full."""
    state, bound = layer.state, layer.bound
    batch = len(dominators)
    # [i, k, j]: a regret of dominator j. It is copied when first needed, so that loops over j are vector loops.
    columns = np.empty((len(reach), regret.shape[1], batch), dtype=np.int64)
    is_copied = np.zeros((len(reach), regret.shape[1]), dtype=np.bool_)
    favourite = np.zeros(len(regret), dtype=np.int32)  # [profile]: a k > 0 of regret 0, once it is known.
    own, node, totals = np.empty(batch, np.int64), np.empty(batch, np.int64), np.empty(batch, np.int64)
    for j in range(batch):
        own[j], node[j] = bound[dominators[j]], regret[state[dominators[j], 0], 0]
    for b in range(start, stop):
        if not alive[b]:
            continue
        same_node = regret[state[b, 0], 0]
        for j in range(batch):
            totals[j] = own[j] if node[j] == same_node else cutoff
        for i in range(len(reach)):
            profile = state[b, i]
            while favourite[profile] == 0 or regret[profile, favourite[profile]] > 0:
                favourite[profile] += 1
            k = favourite[profile]
            column = columns[i, k]
            if not is_copied[i, k]:
                is_copied[i, k] = True
                for j in range(batch):
                    column[j] = regret[state[dominators[j], i], k]
            for j in range(batch):
                totals[j] = min(totals[j] + column[j], cutoff)
        allowed = int(bound[b])
        for j in range(batch):
            if (
                totals[j] <= allowed
                and dominators[j] < b
                and _dominates(layer, regret, reach, cutoff, dominators[j], b)
            ):
                alive[b] = False
                break
