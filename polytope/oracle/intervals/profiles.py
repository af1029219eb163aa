"""Labels for interval costs: a bound, and a profile for each component.

A label stands at a node of a `Split`. Entry k > 0 of a component's *profile* says how much the label's bound
rises if the next replacement is k steps later. That *regret* sums up every way of using the occasions so far.
Entry 0 names the node. A regret that takes the bound to the cutoff is blanked, which makes many profiles equal.
They are stored once a step, and a label holds their numbers.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from polytope.oracle.intervals.dominance import mark_dominated
from polytope.oracle.intervals.queue import Queue
from polytope.oracle.intervals.split import Split, fill_gap_marginals
from polytope.oracle.intervals.sums import NEVER, fill, lower_to
from polytope.oracle.labelling import TRAIL_BYTES, Layer, empty_layer, first_equal_row, hash_slots
from polytope.runtime.arrays import Flags, Ints
from polytope.runtime.kernels import inlined, kernel


class _Parents(NamedTuple):
    """The labels whose next occasion may be at the present step."""

    state: Ints
    """[label, i]: a row of `surcharge`."""
    gap: Ints
    """Its length in steps."""
    bound: Ints
    least_child: Ints
    """No child has a lower bound."""
    number: Ints
    surcharge: Ints
    """A profile whose regrets are less their costs to go. What is left does not change as time passes."""


class IntervalRule:
    """The rule for one sweep, whose cutoff is a whole number in the units of the split."""

    dominators_per_batch = 128
    """By trial."""

    def __init__(self, split: Split, cutoff: int, most_parents: int) -> None:
        self._split, self._cutoff, self._most_parents = split, cutoff, most_parents
        self.dropped_bound = np.inf
        """A bound on the children that were not made, since their step had more than `most_parents`."""
        self.bytes_per_label = 0
        count, _, states = split.cost_to_go.shape
        self._longest_gap = split.head.shape[1]
        # Of each waiting label: its profiles, its step, its bound, and a bound on its children after each gap.
        self._state, self._step, self._bound = Queue(count), Queue(), Queue()
        self._least_child, self._surcharge = Queue(self._longest_gap), Queue(states)
        self._ends: deque[tuple[int, int]] = deque()
        """For each step whose labels still wait, the numbers at which its labels and its profiles end."""
        self._last_step, self._widest = 0, 1

        self._regret = np.full((count, states), NEVER)
        """The profiles of the present step, one in each row."""
        self._reach = split.reach[0]
        """[i]: the last entry that they use."""
        first_regrets = (
            split.interval[:, 0, : states - 1] + split.cost_to_go[:, 0, 1:] - split.cost_to_go[:, 0, :1]
        )
        self._regret[:, 0], self._regret[:, 1:] = 0, np.where(first_regrets < cutoff, first_regrets, NEVER)
        root, bound = np.arange(count, dtype=np.int32)[None], np.array([float(split.bound)])
        self.keep(Layer(root, bound, bound, np.zeros(1, np.int32), np.zeros(1, np.int16)), 0, 0)

    def extend(self, t: int, cutoff: float) -> Layer:
        split, parents = self._split, self._parents(t)
        if len(parents.gap) == 0 or t == len(split.mask):
            # At T + 1 the plans are complete, and their bounds are their costs.
            cost, no_mask = parents.least_child.astype(float), np.zeros(len(parents.gap), np.int16)
            return Layer(parents.state.astype(np.int32), cost, cost, parents.number.astype(np.int32), no_mask)
        slack = np.zeros(len(parents.surcharge), dtype=np.int64)
        # Each profile has one successor for a closed gate, and one for an open gate.
        successors = 2 * _fill_slack(parents, self._cutoff, slack)
        if successors > len(self._regret):
            self._regret = np.empty((2 * successors, self._regret.shape[1]), dtype=np.int64)
        self._reach = split.reach[split.first_node[t] : split.first_node[t + 1]].max(axis=0)
        return _children(parents, slack, split, t, self._cutoff, self._reach, self._regret)

    def _parents(self, t: int) -> _Parents:
        gap = t - self._step.rows
        least_child = self._least_child.rows[np.arange(len(gap)), gap - 1]
        rows = np.flatnonzero(least_child < self._cutoff)
        if len(rows) > self._most_parents:
            rows = rows[np.argpartition(least_child[rows], self._most_parents)]
            self.dropped_bound = min(self.dropped_bound, float(least_child[rows[self._most_parents]]))
            rows = np.sort(rows[: self._most_parents])
        return _Parents(
            state=self._state.rows[rows] - self._surcharge.first,
            gap=gap[rows],
            bound=self._bound.rows[rows],
            least_child=least_child[rows],
            number=rows + self._step.first,
            surcharge=self._surcharge.rows,
        )

    def mark_dominated(
        self, layer: Layer, t: int, dominators: Ints, alive: Flags, start: int, stop: int
    ) -> None:
        mark_dominated(layer, self._regret, self._reach, self._cutoff, dominators, alive, start, stop)

    def keep(self, layer: Layer, t: int, first_number: int) -> None:
        of_labels = (self._state, self._step, self._bound, self._least_child)
        if labels := len(layer.bound):
            is_used = np.zeros(len(self._regret), dtype=bool)
            is_used[layer.state] = True
            used = np.flatnonzero(is_used)
            place = (np.cumsum(is_used) - 1)[layer.state]
            state, step, bound, least_child = (queue.append(labels) for queue in of_labels)
            state[:], step[:], bound[:] = self._surcharge.next_number + place, t, layer.bound
            surcharge = self._surcharge.append(len(used))
            _look_ahead(self._split, self._regret, used, place, bound, surcharge, least_child)
            self._widest = max(self._widest, labels)
            held = sum(queue.nbytes for queue in (*of_labels, self._surcharge)) + self._regret.nbytes
            self.bytes_per_label = (held + TRAIL_BYTES * first_number) // self._widest
        self._last_step = t
        self._ends.append((self._step.next_number, self._surcharge.next_number))
        if len(self._ends) > self._longest_gap:
            label, profile = self._ends.popleft()
            for queue in of_labels:
                queue.drop_before(label)
            self._surcharge.drop_before(profile)

    def least_waiting_bound(self) -> float:
        is_ahead = np.arange(self._longest_gap) >= (self._last_step - self._step.rows)[:, None]
        return float(self._least_child.rows[is_ahead].min(initial=self._cutoff))


@kernel
def _look_ahead(
    split: Split, regret: Ints, used: Ints, place: Ints, bound: Ints, surcharge: Ints, least_child: Ints
) -> None:
    """Fill the surcharges of the `used` profiles, and each label's bound on its children after each gap."""
    rise = np.empty((len(used), least_child.shape[1]), dtype=np.int64)
    is_done = np.zeros(len(used), dtype=np.bool_)
    for label in range(len(place)):
        total = least_child[label]
        fill(total, bound[label])
        for i in range(place.shape[1]):
            profile = place[label, i]
            if not is_done[profile]:
                is_done[profile] = True
                source, target = regret[used[profile]], surcharge[profile]
                v = target[0] = source[0]
                to_go = split.cost_to_go[i, v]
                for k in range(1, split.reach[v, i] + 1):
                    target[k] = source[k] - to_go[k] if source[k] < NEVER else NEVER
                fill_gap_marginals(split, v, i, target, rise[profile])
            own = rise[profile]
            for g in range(len(total)):
                total[g] = min(total[g] + own[g], NEVER)


@kernel
def _fill_slack(parents: _Parents, cutoff: int, slack: Ints) -> int:
    """For each profile, the most that a child with it can lie below the cutoff. Returns how many are in use."""
    count = 0
    for label in range(len(parents.state)):
        for i in range(parents.state.shape[1]):
            profile = parents.state[label, i]
            count += slack[profile] == 0
            slack[profile] = max(slack[profile], cutoff - parents.least_child[label])
    return count


@inlined
def _age(split: Split, t: int, i: int, surcharge: Ints, gap: int, is_open: int, slack: int, new: Ints) -> int:
    """Write a profile as it is after a gap and an occasion at t. Returns its rise, without the mask's price."""
    v = surcharge[0]
    u = split.head[v, gap - 1]
    fill(new, NEVER)
    new[0] = u
    regret, to_go = new[1 : split.reach[u, i] + 1], split.cost_to_go[i, u, 1:]
    lower_to(regret[: split.reach[v, i] - gap], 0, surcharge[gap + 1 :])
    if is_open:
        lower_to(regret, surcharge[gap], split.interval[i, t])
    least = NEVER
    for k in range(len(regret)):
        regret[k] += to_go[k]
        least = min(least, regret[k])
    for k in range(len(regret)):
        regret[k] = regret[k] - least if regret[k] - least < slack else NEVER
    return least + split.gaps.price[v, gap - 1, i]


@kernel
def _children(
    parents: _Parents, slack: Ints, split: Split, t: int, cutoff: int, reach: Ints, regret: Ints
) -> Layer:
    """Give each parent an occasion at t with each mask, and write the children's profiles to `regret`."""
    labels, components = parents.state.shape
    masks, opens = split.mask[t], split.opens[t]
    # [parent, i, 0 for a closed gate or 1]: the child's profile, and what it adds to the bound. Of the parents
    # that share a profile, only the first has these.
    successor = np.empty((labels, components, 2), dtype=np.int32)
    rise = np.empty((labels, components, 2), dtype=np.int64)
    first_parent = np.empty(len(slack), dtype=np.int64)
    fill(first_parent, -1)
    profiles = 0
    for i in range(components):
        slots, rows = hash_slots(2 * labels), regret[:, : reach[i] + 1]
        may_be_closed = False
        for j in range(len(masks)):
            may_be_closed |= masks[j] > 0 and not opens[j, i]
        for label in range(labels):
            old = parents.state[label, i]
            if first_parent[old] < 0:
                first_parent[old] = label
                for is_open in range(0 if may_be_closed else 1, 2):
                    new, gap = regret[profiles, : reach[i] + 1], parents.gap[label]
                    rise[label, i, is_open] = _age(
                        split, t, i, parents.surcharge[old], gap, is_open, slack[old], new
                    )
                    # The new row is overwritten next if an earlier one equals it.
                    successor[label, i, is_open] = first_equal_row(slots, rows, profiles)
                    profiles += successor[label, i, is_open] == profiles

    state, cost, bound, parent, mask = empty_layer(labels * len(masks), components)
    count = 0
    for label in range(labels):
        u = split.head[parents.surcharge[parents.state[label, 0], 0], parents.gap[label] - 1]
        for j in range(len(masks)):
            if split.masks.bound[u, j] == NEVER:
                continue
            total = parents.bound[label]
            for i in range(components):
                source, is_open = first_parent[parents.state[label, i]], int(opens[j, i])
                state[count, i] = successor[source, i, is_open]
                total = min(total + rise[source, i, is_open] + split.masks.price[u, j, i], cutoff)
            if total < cutoff:
                cost[count], bound[count] = total, total
                parent[count], mask[count] = parents.number[label], masks[j]
                count += 1
    return Layer(state[:count], cost[:count], bound[:count], parent[:count], mask[:count])
