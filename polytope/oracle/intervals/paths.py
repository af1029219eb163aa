"""One component on its own: a shortest path of intervals from step 0 to T + 1.

cost[s, k] belongs to the interval from s to s + k + 1. A replacement at t also pays toll[t], where the steps
0 and T + 1 have a toll of 0.
"""

import numpy as np

from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.kernels import inlined, kernel


def by_end(values: Floats, width: int) -> Floats:
    """[s, k]: the value of step s + k + 1, from those of the steps 0..T + 1. It is infinite past them."""
    padded = np.concatenate((values[1:], np.full(width - 1, np.inf)))
    return np.lib.stride_tricks.as_strided(
        padded, (len(values) - 1, width), padded.strides * 2, writeable=False
    )


@inlined
def fill_cost_so_far(cost: Floats, first: Ints, stop: Ints, toll: Floats, cost_so_far: Floats) -> None:
    """[t]: the least cost up to a replacement at t, without its toll. Only cost[s, first[s]:stop[s]] is read."""
    for t in range(len(cost_so_far)):
        cost_so_far[t] = np.inf
    cost_so_far[0] = 0.0
    for s in range(len(cost)):
        leaving = cost_so_far[s] + toll[s]
        if leaving < np.inf:
            # Lowering all ends at once compiles to vector instructions, which taking a minimum would not.
            intervals, ends = cost[s, first[s] : stop[s]], cost_so_far[s + 1 + first[s] :]
            for k in range(len(intervals)):
                ends[k] = min(ends[k], leaving + intervals[k])


@inlined
def previous_replacement(cost: Floats, toll: Floats, cost_so_far: Floats, t: int) -> int:
    """The step before t on a cheapest path to t, or 0 if there is no path."""
    least, best = np.inf, 0
    for s in range(max(0, t - cost.shape[1]), t):
        total = cost_so_far[s] + toll[s] + cost[s, t - s - 1]
        if total < least:
            least, best = total, s
    return best


@kernel
def charge_detours(cost: Floats, toll: Floats) -> float:
    """Replace each interval's cost by what it adds to the shortest path from its start, tolls included.

    Returns the shortest path from step 0. That and a path's new costs add up to its old costs and tolls.
    """
    end, width = cost.shape
    onwards = np.zeros(end + 1)  # [t]: the toll at t, and the shortest path from there.
    for s in range(end - 1, -1, -1):
        row, least = cost[s, : min(width, end - s)], np.inf
        for k in range(len(row)):
            row[k] += onwards[s + 1 + k]
            least = min(least, row[k])
        if least < np.inf:
            for k in range(len(row)):
                row[k] -= least
        onwards[s] = toll[s] + least
    return onwards[0]
