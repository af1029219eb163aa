"""Completion bounds from a Lagrangian decomposition, in which each component chooses a whole plan of its own.

A plan is a path through a graph of occasions: a *gap* leads from each to the next, and each has a mask. A
component pays for its intervals, and a price for each gap and mask of its plan. The prices of a mask add up to its
fixed cost, and those of a gap to 0. So if all choose the same plan they pay its cost, and the sum of their
shortest paths is a bound. The LP relaxation is far weaker: its z can be spread thinly over all steps, so that
each component has its favourite interval.

The graph starts with one node for each step 0..T + 1, and `refinement` adds copies. A component's state at a node
is k, the steps until its next replacement. It pays for an interval at its start. All costs are whole numbers, so
that a bound has no rounding error, and the same intervals in another order cost the same.
"""

from typing import NamedTuple

import numpy as np

from polytope.oracle.interval_problem import IntervalProblem
from polytope.oracle.intervals.sums import NEVER, fill, least_sum, lower_to
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.kernels import inlined, kernel

PASSING, REPLACED = 0, 1


class Options(NamedTuple):
    """The gaps or the masks of each node v."""

    price: Ints
    """[v, option, i]"""
    bound: Ints
    """[v, option]: no plan with it costs less. It is `NEVER` if the option is forbidden."""


class Split(NamedTuple):
    """The components' problems. Gaps, masks and states are forbidden once they cannot improve on the incumbent."""

    interval: Ints
    """[i, s, k]: the cost of the interval from s to s + k + 1."""
    mask: Ints
    """[t, j]: the gates that mask j of step t opens."""
    opens: Flags
    """[t, j, i]: whether they include that of component i."""
    first_node: Ints
    """[t]: the nodes of step t are numbered from this one to that of t + 1."""
    head: Ints
    """[v, g]: the node to which a gap of g + 1 steps leads."""
    gaps: Options
    masks: Options
    reach: Ints
    """[v, i]: the largest state with which the component may leave the node."""
    toll: Ints
    """[v, i, PASSING or REPLACED]: the least price of a mask that lets the component do so."""
    cost_to_go: Ints
    """[i, v, k]: the least cost after the node's toll. For k = 0, the component is replaced there."""

    @property
    def bound(self) -> int:
        return sum(self.cost_to_go[:, 0, 0].tolist())

    @property
    def work(self) -> int:
        """About how many operations a pass through the graph takes."""
        return (
            int(self.reach.sum(axis=1) @ (1 + (self.gaps.bound < NEVER).sum(axis=1))) + self.masks.price.size
        )

    @property
    def nbytes(self) -> int:
        return self.cost_to_go.nbytes + self.gaps.price.nbytes + self.masks.price.nbytes


def first_split(problem: IntervalProblem, exponent: int, incumbent: float) -> Split:
    """Equal prices, for the costs times 2^exponent and rounded down. `fill_cost_to_go` completes it."""
    count, end, _ = problem.cost.shape

    def whole(costs: Floats) -> Ints:
        scaled = np.ldexp(np.minimum(costs, incumbent), exponent)
        return np.where(costs <= incumbent, scaled, NEVER).astype(np.int64)

    fixed_cost, interval = whole(problem.fixed_cost), whole(problem.cost)
    reach = np.zeros((end + 1, count), dtype=np.int64)
    _fill_reach(interval, problem.gate, fixed_cost, reach)
    width = max(1, int(reach.max()))

    # A step that lacks the empty mask among its choices has a gate for free. An open gate never harms, so every
    # plan may have an occasion there, and no gap skips it.
    steps = np.arange(end + 1)
    is_skippable = np.append(problem.choices[:, 0] == 0, False)
    next_unskipped = np.minimum.accumulate(np.where(is_skippable, end, steps)[::-1])[::-1]
    longest_gap = np.minimum(reach.min(axis=1), np.append(next_unskipped[1:], end) - steps)
    lengths = np.arange(1, max(1, longest_gap.max()) + 1)
    gap_bound = np.where(lengths <= longest_gap[:, None], 0, NEVER)

    mask = np.maximum(problem.choices, 0)
    mask_cost = np.zeros((end + 1, mask.shape[1]), dtype=np.int64)
    mask_cost[:end] = np.where(mask > 0, np.take_along_axis(fixed_cost, mask, axis=1), NEVER)
    # Where a cost does not divide evenly, the last components pay one more.
    mask_price = (mask_cost[:, :, None] + np.arange(count)) // count
    toll = np.zeros((end + 1, count, 2), dtype=np.int64)
    toll[end, :, PASSING] = NEVER
    return Split(
        interval=np.ascontiguousarray(interval[:, :, :width]),
        mask=mask,
        opens=mask[:, :, None] & problem.gate != 0,
        first_node=np.arange(end + 2),
        head=np.minimum(steps[:, None] + lengths, end),
        gaps=Options(np.zeros((*gap_bound.shape, count), dtype=np.int64), gap_bound),
        masks=Options(mask_price, np.where(mask_cost < NEVER, 0, NEVER)),
        reach=reach,
        toll=toll,
        cost_to_go=np.zeros((count, end + 1, width + 1), dtype=np.int64),
    )


@kernel
def _fill_reach(interval: Ints, gate: Ints, fixed_cost: Ints, reach: Ints) -> None:
    """Leave out the longest intervals, while they cost no less than their two halves and a visit between.

    Halving such an interval makes no plan more expensive, so some optimal plan has none. An interval that is under way
    at a step must be able to pass it, so the reach falls by at most 1 a step.
    """
    count, end, width = interval.shape
    # [t]: the most that the component's gate can add to the step's fixed cost.
    visit = np.zeros(end, dtype=np.int64)
    for i in range(count):
        for t in range(end):
            visit[t] = 0
            for mask in range(fixed_cost.shape[1]):
                wider = fixed_cost[t, mask | gate[i]]
                if fixed_cost[t, mask] < NEVER:
                    visit[t] = max(visit[t], wider - fixed_cost[t, mask] if wider < NEVER else NEVER)
        for s in range(end):
            length = min(width, end - s)
            while length > 0:
                half = length // 2
                halves = NEVER
                if half > 0:
                    halves = (
                        interval[i, s, half - 1] + visit[s + half] + interval[i, s + half, length - half - 1]
                    )
                if interval[i, s, length - 1] < min(halves, NEVER):
                    break
                length -= 1
            reach[s, i] = max(length, reach[s - 1, i] - 1) if s > 0 else length


@inlined
def set_tolls(split: Split, t: int, v: int, i: int) -> None:
    """From the prices of the masks. Step 0 is no occasion, and keeps its tolls of 0."""
    if t > 0:
        passing = replaced = NEVER
        for j in range(split.mask.shape[1]):
            if split.masks.bound[v, j] < NEVER:
                passing = min(passing, split.masks.price[v, j, i])
                if split.opens[t, j, i]:
                    replaced = min(replaced, split.masks.price[v, j, i])
        split.toll[v, i, PASSING], split.toll[v, i, REPLACED] = passing, replaced


@inlined
def fill_gap_marginals(split: Split, v: int, i: int, so_far: Ints, out: Ints) -> None:
    """out[g]: the shortest path through each gap, where it costs so_far[k] to leave node v in state k."""
    reach, cost_to_go, toll, (price, bound) = split.reach, split.cost_to_go[i], split.toll, split.gaps
    for g in range(len(out)):
        out[g] = NEVER
        if bound[v, g] < NEVER and g < reach[v, i]:
            u = split.head[v, g]
            last = min(reach[v, i], g + 1 + reach[u, i])
            passing = least_sum(so_far[g + 2 : last + 1], cost_to_go[u, 1:]) + toll[u, i, PASSING]
            replaced = so_far[g + 1] + cost_to_go[u, 0] + toll[u, i, REPLACED]
            out[g] = min(min(passing, replaced) + price[v, g, i], NEVER)


@kernel
def fill_cost_to_go(split: Split) -> None:
    """The components' shortest paths under the present prices."""
    count, end, _ = split.interval.shape
    for i in range(count):
        for t in range(end - 1, -1, -1):
            for v in range(split.first_node[t], split.first_node[t + 1]):
                set_tolls(split, t, v, i)
                _fill_node(split, t, v, i)


@inlined
def _fill_node(split: Split, t: int, v: int, i: int) -> None:
    reach, cost_to_go, toll, (price, bound) = split.reach, split.cost_to_go[i], split.toll, split.gaps
    row = cost_to_go[v, : reach[v, i] + 1]
    fill(row, NEVER)
    for g in range(min(bound.shape[1], reach[v, i])):
        if bound[v, g] < NEVER:
            u = split.head[v, g]
            row[g + 1] = min(row[g + 1], price[v, g, i] + toll[u, i, REPLACED] + cost_to_go[u, 0])
            lower_to(
                row[g + 2 : g + 2 + reach[u, i]], price[v, g, i] + toll[u, i, PASSING], cost_to_go[u, 1:]
            )
    row[0] = least_sum(row[1:], split.interval[i, t])
