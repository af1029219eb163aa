"""One component on its own: a shortest path from replacement to replacement."""

import numpy as np

from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.kernels import kernel


@kernel
def fill_cost_to_go(due: Ints, price: Floats, cost_to_go: Floats, successor: Ints) -> None:
    """Fill cost_to_go[s], the least cost after a replacement at s, and the next replacement on that path.

    The window s + 1..due[s] only slides back, so a monotone queue gives its minimum in linear time.
    Among equals the latest step is taken. An empty window has an infinite cost.
    """
    end = len(due)
    queue = np.empty(end, dtype=np.int64)
    head = tail = 0
    for s in range(end - 1, -1, -1):
        while head < tail and queue[head] > due[s]:
            head += 1
        if due[s] == end:
            cost_to_go[s], successor[s] = 0.0, end
        elif head == tail:
            cost_to_go[s], successor[s] = np.inf, end
        else:
            cost_to_go[s], successor[s] = price[queue[head]] + cost_to_go[queue[head]], queue[head]
        while tail > head and price[queue[tail - 1]] + cost_to_go[queue[tail - 1]] > price[s] + cost_to_go[s]:
            tail -= 1
        queue[tail] = s
        tail += 1


@kernel
def follow_plan(due: Ints, price: Floats, gate: Ints, plan: Ints) -> tuple[Flags, Ints, Floats]:
    """Each component's cheapest replacements within a plan, the gates they use, and their costs."""
    count, end = due.shape
    # The paths run over step 0 and the occasions alone. place[t] is the last of these up to step t.
    steps, place, used = np.empty(end, np.int64), np.empty(end + 1, np.int64), np.empty(end, np.int64)
    places = 0
    for t in range(end):
        if t == 0 or plan[t] != 0:
            steps[places] = t
            places += 1
        place[t], used[t] = places - 1, 0
    place[end] = places

    replaced, component_costs = np.empty((count, end), np.bool_), np.empty(count)
    last, successor = np.empty(places, np.int64), np.empty(places, np.int64)
    offered, cost_to_go = np.empty(places), np.empty(places)
    for i in range(count):
        for t in range(end):
            replaced[i, t] = False
        for k in range(places):
            t = steps[k]
            last[k], offered[k] = place[due[i, t]], price[i, t] if plan[t] & gate[i] else np.inf
        fill_cost_to_go(last, offered, cost_to_go, successor)
        component_costs[i] = cost_to_go[0]
        k = successor[0]
        while k < places:
            replaced[i, steps[k]] = True
            used[steps[k]] |= gate[i]
            k = successor[k]
    return replaced, used, component_costs


@kernel
def cost_by_deadline(price: Floats, cost_to_go: Floats, t: int, out: Floats) -> None:
    """out[k]: the least cost after step t for a part that is due at t + k."""
    least = np.inf
    out[0] = least
    for k in range(1, len(out)):
        least = min(least, price[t + k] + cost_to_go[t + k]) if t + k < len(price) else 0.0
        out[k] = least
