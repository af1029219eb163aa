"""A stronger `Split`, on a graph whose nodes remember more of the plan.

Prices make the components agree on how often each gap is taken, but not on which gap follows which. One takes
two short gaps and then two long ones, while another takes them in turn. So a node is divided in two: one for the
gaps that arrive from an early past, and one for those from a late past. The gaps after each can then have prices
of their own. Both start with the prices of the old node, so the bound is kept, and every plan is still one path.
"""

from typing import NamedTuple

import numpy as np

from polytope.oracle.intervals.split import Options, Split
from polytope.oracle.intervals.sums import NEVER
from polytope.runtime.arrays import Flags, Floats, Ints

# These values were chosen by trial. They bear on the bound's strength, and not on its validity.
_MEMORY = 4
"""The past of a gap is the time since each of the last so many occasions."""
_FADING = 0.2
"""The time since an occasion counts for this share of that since the next, as fewer intervals reach back to it."""
_WEIGHT_SCALE = 0.1
"""The weight of a gap falls by a factor of e as its bound rises by this share of the way to the cutoff."""


class _Arrivals(NamedTuple):
    """The gaps that are allowed."""

    tail: Ints
    g: Ints
    head: Ints
    weight: Floats
    """It is near 1 for those that the components' shortest paths take."""


def refined(split: Split, divisions: int, cutoff: int) -> Split:
    """The split with up to so many nodes divided. Those that no gap leads to are left out."""
    nodes = len(split.head)
    tail, g = np.nonzero(split.gaps.bound < NEVER)
    bound = split.gaps.bound[tail, g]
    least = bound.min(initial=cutoff)
    weight = np.exp((least - bound) / (_WEIGHT_SCALE * max(1, cutoff - least)))
    arrivals = _Arrivals(tail, g, split.head[tail, g], weight)

    spread, is_early = _best_divisions(arrivals, nodes)
    divided = np.argsort(-spread[:-1], kind="stable")[:divisions]  # The last node has no gaps after it.
    copy = np.arange(nodes)
    copy[divided] = nodes + np.arange(len(divided))
    head = split.head.copy()
    head[tail[is_early], g[is_early]] = copy[arrivals.head[is_early]]
    original = np.concatenate((np.arange(nodes), divided))

    is_kept = np.zeros(len(original), dtype=bool)
    is_kept[[0, nodes - 1]] = is_kept[head[tail, g]] = True
    kept = np.flatnonzero(is_kept)
    kept = kept[np.argsort(original[kept], kind="stable")]  # The nodes must stay in the order of their steps.
    number = np.zeros(len(original), dtype=np.int64)
    number[kept] = np.arange(len(kept))
    return _with_nodes(split, original[kept], number[head])


def _best_divisions(arrivals: _Arrivals, nodes: int) -> tuple[Floats, Flags]:
    """For each node, the time in which its arrivals differ most.

    Returns each node's weighted sum of squares in that time, and for each arrival whether it is above the mean.
    """
    tail, g, head, weight = arrivals
    total_weight = np.maximum(np.bincount(head, weight, nodes), np.finfo(float).tiny)
    spread, is_early, mean = np.zeros(nodes), np.zeros(len(head), dtype=bool), np.zeros(nodes)
    for back in range(_MEMORY):
        time = g + 1 + mean[tail]
        mean = np.bincount(head, weight * time, nodes) / total_weight
        squares = _FADING**back * np.bincount(head, weight * (time - mean[head]) ** 2, nodes)
        is_early = np.where((squares > spread)[head], time > mean[head], is_early)
        spread = np.maximum(spread, squares)
    return spread, is_early


def _with_nodes(split: Split, originals: Ints, head: Ints) -> Split:
    """The split whose nodes are copies of these, without the lengths of gaps and states that none of them has."""
    gaps = 1 + np.flatnonzero((split.gaps.bound < NEVER).any(axis=0)).max(initial=0)
    reach = split.reach[originals]
    return split._replace(
        first_node=np.searchsorted(originals, split.first_node),
        head=head[originals, :gaps],
        gaps=Options(split.gaps.price[originals, :gaps], split.gaps.bound[originals, :gaps]),
        masks=Options(split.masks.price[originals], split.masks.bound[originals]),
        reach=reach,
        toll=split.toll[originals],
        cost_to_go=np.zeros((reach.shape[1], len(reach), max(1, reach.max()) + 1), dtype=np.int64),
    )
