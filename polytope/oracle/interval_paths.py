"""One component on its own: a shortest path of intervals from step 0 to T + 1.

cost[s, k] belongs to the interval from s to s + k + 1.
"""

import numpy as np

from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.kernels import kernel


def by_end(values: Floats, width: int) -> Floats:
    """[s, k]: the value of step s + k + 1, from those of the steps 0..T + 1. It is infinite past them."""
    padded = np.concatenate((values[1:], np.full(width - 1, np.inf)))
    return np.lib.stride_tricks.as_strided(
        padded, (len(values) - 1, width), padded.strides * 2, writeable=False
    )


def with_replacements(cost: Floats, price: Floats) -> Floats:
    """The costs of the intervals, each with the replacement that ends it. `price` is for the steps 1..T."""
    return cost + by_end(np.concatenate(([0.0], price, [0.0])), cost.shape[1])


@kernel
def fill_cheapest_path(cost: Floats, stops: Ints, replaced: Flags) -> float:
    """Mark the replacements of a cheapest path that uses only these steps, and return its cost.

    The steps rise from 0 to T + 1. If there is no path, the cost is infinite and nothing is marked.
    """
    so_far, previous = np.zeros(len(stops)), np.zeros(len(stops), dtype=np.int64)
    for last in range(1, len(stops)):
        so_far[last] = np.inf
        for before in range(last - 1, -1, -1):
            length = stops[last] - stops[before]
            if length > cost.shape[1]:
                break
            total = so_far[before] + cost[stops[before], length - 1]
            if total <= so_far[last] and total < np.inf:
                so_far[last], previous[last] = total, before
    stop = previous[-1]
    while stop > 0:
        replaced[stops[stop]], stop = True, previous[stop]
    return so_far[-1]


@kernel
def charge_detours(cost: Floats) -> float:
    """Replace each interval's cost by what it adds to the shortest path from its start.

    Returns the shortest path from step 0. That and the new costs of any path add up to its old costs.
    """
    end, width = cost.shape
    cost_to_go = np.zeros(end + 1)
    for s in range(end - 1, -1, -1):
        row, least = cost[s, : min(width, end - s)], np.inf
        for k in range(len(row)):
            row[k] += cost_to_go[s + 1 + k]
            least = min(least, row[k])
        if least < np.inf:
            for k in range(len(row)):
                row[k] -= least
        cost_to_go[s] = least
    return cost_to_go[0]
