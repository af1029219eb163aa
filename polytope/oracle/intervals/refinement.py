"""A stronger `Split`, on a graph whose nodes remember more of the plan.

Prices make the components agree on how often each gap is taken, but not on which gap follows which. So give a
gap a copy of the node that it leads to, for itself alone. The gaps after that copy can then have prices of their
own. Copies start with the prices of their originals, so that the bound is kept, and every plan is still one path.
"""

import numpy as np

from polytope.oracle.intervals.split import Options, Split
from polytope.oracle.intervals.sums import NEVER
from polytope.runtime.arrays import Ints


def refined(split: Split, copies: int) -> Split:
    """Up to so many more nodes, for the gaps of least bound. Nodes that no gap leads to are left out."""
    nodes, is_allowed = len(split.head), split.gaps.bound < NEVER
    arrivals = np.bincount(split.head[is_allowed], minlength=nodes)
    # A gap that has its node to itself gains nothing by a copy, and neither does one that ends the plan.
    candidates = np.flatnonzero(is_allowed & (arrivals[split.head] > 1) & (split.head < nodes - 1))
    chosen = candidates[np.argsort(split.gaps.bound.ravel()[candidates], kind="stable")[:copies]]

    head = split.head.copy()
    original = np.concatenate((np.arange(nodes), head.ravel()[chosen]))
    head.ravel()[chosen] = nodes + np.arange(len(chosen))

    is_kept = np.zeros(len(original), dtype=bool)
    is_kept[[0, nodes - 1]] = is_kept[head[is_allowed]] = True
    kept = np.flatnonzero(is_kept)
    kept = kept[np.argsort(original[kept], kind="stable")]  # The nodes must stay in the order of their steps.
    number = np.zeros(len(original), dtype=np.int64)
    number[kept] = np.arange(len(kept))
    return _with_nodes(split, original[kept], number[head])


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
