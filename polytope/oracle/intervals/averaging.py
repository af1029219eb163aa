"""Better prices for a `Split`, by averaging min-marginals: block coordinate ascent on its Lagrangian dual.

The *marginal* of an option, a gap or a mask, is the cost of a component's shortest path through it. A path takes
at most one gap and one mask at each step. So a component can have each price there lowered by what the marginal
exceeds its shortest path, and that path gets no shorter. These excesses are pooled, and added back in equal
parts. A favourite of one component that the others dislike has then become more expensive for it.

The marginals of an option add up to a bound on the plans with it. If that reaches the cutoff, it is forbidden.
"""

import numpy as np

from polytope.oracle.intervals.split import PASSING, REPLACED, Options, Split, fill_gap_marginals, set_tolls
from polytope.oracle.intervals.sums import NEVER, fill, least_sum, lower_to
from polytope.runtime.arrays import Ints
from polytope.runtime.kernels import inlined, kernel


class Averaging:
    """Passes through one split. Its costs to go must be filled before each, and are out of date after it."""

    def __init__(self, split: Split) -> None:
        self._split = split
        count, _, states = split.cost_to_go.shape
        first_node, longest_gap = split.first_node, split.head.shape[1]
        steps = len(first_node) - 1
        # Prices may be negative, and a path has at most two a step. With this floor they take at most a quarter
        # off the `NEVER` of a forbidden path. As an option's prices have a fixed sum, it also limits them above.
        self._least_price = -NEVER // (8 * max(steps, count))
        within_a_gap = first_node[np.minimum(np.arange(steps) + longest_gap + 1, steps)] - first_node[:-1]
        self._cost_so_far = np.empty((within_a_gap.max(), count, states), dtype=np.int64)
        self._skipping = np.empty((steps + longest_gap, count), dtype=np.int64)
        widest = np.diff(first_node).max()
        self._marginals = np.empty((widest, count, max(longest_gap, split.mask.shape[1])), dtype=np.int64)

    def improve(self, cutoff: int) -> None:
        self._cost_so_far.fill(NEVER)
        self._cost_so_far[0, :, 0] = 0
        self._skipping.fill(NEVER)
        _improve(self._split, cutoff, self._least_price, self._cost_so_far, self._skipping, self._marginals)


@kernel
def _improve(
    split: Split, cutoff: int, least_price: int, cost_so_far: Ints, skipping: Ints, marginals: Ints
) -> None:
    """Go forwards in time.

    cost_so_far[v, i, k] is the shortest path to a state. Its rows are used in a ring, as few are needed at once.
    skipping[t, i] is the shortest path that has no occasion at t.
    marginals[place, i, option] are those of the nodes of one step.
    """
    ring, longest_gap = len(cost_so_far), split.head.shape[1]
    through, shortest = np.empty(skipping.shape[1], np.int64), np.empty(skipping.shape[1], np.int64)
    for t in range(split.interval.shape[1]):
        first, stop = split.first_node[t], split.first_node[t + 1]
        if t > 0:
            for v in range(first, stop):
                _fill_mask_marginals(split, t, v, cost_so_far[v % ring], marginals[v - first])
            _average(split.masks, first, stop, marginals, skipping[t], shortest, cutoff, least_price)
        for v in range(first, stop):
            so_far = cost_so_far[v % ring]
            _pass_occasion(split, t, v, so_far, through, cutoff)
            for i in range(len(so_far)):
                fill_gap_marginals(split, v, i, so_far[i], marginals[v - first, i, :longest_gap])
        _average(split.gaps, first, stop, marginals, skipping[t], shortest, cutoff, least_price)
        for v in range(first, stop):
            _follow_gaps(split, v, cost_so_far, marginals[v - first], skipping[t + 1 :])


@inlined
def _fill_mask_marginals(split: Split, t: int, v: int, so_far: Ints, marginals: Ints) -> None:
    for i in range(len(so_far)):
        passing = least_sum(so_far[i, 1 : split.reach[v, i] + 1], split.cost_to_go[i, v, 1:])
        either = min(passing, so_far[i, 0] + split.cost_to_go[i, v, 0])
        for j in range(split.mask.shape[1]):
            marginals[i, j] = split.masks.price[v, j, i] + (either if split.opens[t, j, i] else passing)


@inlined
def _pass_occasion(split: Split, t: int, v: int, so_far: Ints, through: Ints, cutoff: int) -> None:
    """Turn the costs of arriving at a node into those of leaving it, and lower each component's reach.

    Its largest state is forbidden while the shortest path with that state, plus the other components' shortest
    paths `through` the node, reaches the cutoff.
    """
    slack = cutoff
    for i in range(len(so_far)):
        set_tolls(split, t, v, i)
        passing, replaced = split.toll[v, i, PASSING], so_far[i, 0] + split.toll[v, i, REPLACED]
        leaving, intervals = so_far[i, 1 : split.reach[v, i] + 1], split.interval[i, t]
        for k in range(len(leaving)):
            leaving[k] = min(leaving[k] + passing, replaced + intervals[k], NEVER)
        through[i] = least_sum(leaving, split.cost_to_go[i, v, 1:])
        slack = max(slack - through[i], 0)
    for i in range(len(so_far)):
        k = split.reach[v, i]
        while k > 0 and so_far[i, k] + split.cost_to_go[i, v, k] - through[i] >= slack:
            k -= 1
        split.reach[v, i] = k


@inlined
def _follow_gaps(split: Split, v: int, cost_so_far: Ints, marginals: Ints, skipping: Ints) -> None:
    """Hand a node's shortest paths on to later nodes, and to the steps between. Its row is then cleared."""
    ring, reach, (price, bound) = len(cost_so_far), split.reach, split.gaps
    for i in range(len(marginals)):
        so_far, longer = cost_so_far[v % ring, i], NEVER
        for g in range(bound.shape[1] - 1, -1, -1):
            skipping[g, i] = min(skipping[g, i], longer)
            if bound[v, g] < NEVER:
                u, longer = split.head[v, g], min(longer, marginals[i, g])
                last = min(reach[v, i] - g - 1, reach[u, i])
                lower_to(cost_so_far[u % ring, i, : last + 1], price[v, g, i], so_far[g + 1 :])
        fill(so_far, NEVER)


@inlined
def _average(
    options: Options,
    first: int,
    stop: int,
    marginals: Ints,
    skipping: Ints,
    shortest: Ints,
    cutoff: int,
    least_price: int,
) -> None:
    """Move the prices at one step's nodes, and the marginals with them. The sum of an option's prices stays."""
    price, bound = options
    count = len(skipping)
    for i in range(count):
        shortest[i] = skipping[i]
    for v in range(first, stop):
        for j in range(bound.shape[1]):
            if bound[v, j] < NEVER:
                total = 0
                for i in range(count):
                    total = min(total + marginals[v - first, i, j], cutoff)
                bound[v, j] = total if total < cutoff else NEVER
            if bound[v, j] < NEVER:
                for i in range(count):
                    shortest[i] = min(shortest[i], marginals[v - first, i, j])
    for v in range(first, stop):
        for j in range(bound.shape[1]):
            if bound[v, j] < NEVER:
                pooled = 0
                for i in range(count):
                    excess = min(marginals[v - first, i, j] - shortest[i], price[v, j, i] - least_price)
                    price[v, j, i] -= excess
                    marginals[v - first, i, j] -= excess
                    pooled += excess
                part, remainder = divmod(pooled, count)
                for i in range(count):
                    price[v, j, i] += part + (i < remainder)
                    marginals[v - first, i, j] += part + (i < remainder)
