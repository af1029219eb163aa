"""Labelling: sweep through time, and keep the partial plans that neither a bound nor dominance rules out.

A *label* is a partial plan, summed up by its cost and a state. Label A *dominates* B if every
completion of B is matched by one of A that costs no more in all. Removing B then keeps an optimal plan.
A `Rule` says what the state is, how labels are extended, and when one dominates another.
"""

import math
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from polytope.runtime.abandoning import run_kernels
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.clock import Clock, halt
from polytope.runtime.kernels import kernel
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.stops import Stopped

TRAIL_BYTES = 12
"""What a kept label takes until its sweep ends: 6 bytes for parent and mask, and their copy at the end."""

# The next five values were chosen by trial. None of them bears on the validity of a bound.
_PARALLEL_FROM = 1500
"""With fewer labels, a test of dominance is too short to be worth handing to threads, or reporting."""
CANDIDATES_PER_PLACE = 3
"""A beam tests this many labels for each of its places, since many will prove dominated."""
_LEAST_BATCHES = 8
"""So many full batches of undominated labels serve as dominators. Later ones seldom remove a label."""
_LABELS_PER_FURTHER_BATCH = 2048
"""A larger layer gets more batches, since each label that stays has children to pay for."""
_MOST_LABELS = 2**31 - 1
"""Labels are numbered in 32 bits. So many take some 26 GB."""
MOST_PLANS = 20
"""How many plans a sweep returns. The runners-up for a core may suit the other components better."""
_SLOW_STEP_SECONDS = 0.05
"""After a step that took so long, the later ones run on a thread that a stop need not wait for."""
_REPORT_SECONDS = 1.0
"""A narrow sweep reports this often. With many components or long intervals, it too can take minutes."""


class Layer(NamedTuple):
    """The labels of one step, one in each row. Labels of equal state have the same futures."""

    state: Ints
    cost: Floats
    bound: Floats
    """The cost plus the completion bound: no plan that extends the label costs less."""
    parent: Ints
    """The number of the label that this one extends."""
    mask: Ints
    """The gates that it opens at this step."""


class Rule(Protocol):
    """What a label is. The labels that are kept are numbered in order, from 0 for the root."""

    dominators_per_batch: int
    """How many dominators `mark_dominated` compares a label with at once."""
    bytes_per_label: int
    """About how much memory each label of the widest step takes, with its trail and its children."""

    def extend(self, t: int, cutoff: float) -> Layer:
        """The labels of step t with a bound below `cutoff`. At T + 1, the complete plans."""

    def mark_dominated(
        self, layer: Layer, t: int, dominators: Ints, alive: Flags, start: int, stop: int
    ) -> None:
        """Clear `alive` for each row in start..stop - 1 that an earlier row among `dominators` dominates.

        Since only an earlier row counts, two labels never remove each other.
        """

    def keep(self, layer: Layer, t: int, first_number: int) -> None:
        """Take these labels as the ones to extend."""

    def least_waiting_bound(self) -> float:
        """The least bound among the labels that wait to be extended."""


@dataclass(frozen=True)
class Sweep:
    plans: list[Ints]
    """Plans that cost less than the cutoff, the cheapest first."""
    unexplored_bound: float
    """A bound on every plan below the cutoff that was not looked at. Infinite after a full search."""
    labels: int
    widest: int
    """The most labels that one step kept."""
    cost: float = math.inf
    """Of the first plan, as its label counts it."""
    gave_up_at: int | None = None
    """The step at which an `exact` sweep had to drop a label."""


def sweep(
    rule: Rule,
    horizon: int,
    cutoff: float,
    width: int,
    clock: Clock,
    report: Reporter = SILENT,
    start: int = 0,
    exact: bool = False,
) -> Sweep:
    """Search for plans below `cutoff`, with at most `width` labels a step.

    The rule's root stands at step `start`, and the plans count their steps from there.
    An `exact` sweep gives up once it has to drop a label for lack of room.
    """
    trail = _Trail()
    unexplored_bound, widest = math.inf, 1
    reported = clock.seconds
    work = 0.0  # For `run_kernels`: 0 runs a step on this thread, and infinity on one of its own.

    def next_layer(t: int) -> tuple[Layer, float]:
        return _survivors(rule, rule.extend(t, cutoff), t, width, pool, clock)

    with ThreadPoolExecutor(clock.threads) as pool:
        for t in range(start + 1, horizon + 1):
            started = clock.seconds
            try:
                layer, dropped_bound = run_kernels(partial(next_layer, t), work, clock)
                if trail.labels + len(layer.cost) > _MOST_LABELS:
                    halt(clock, "memory_limit")
                clock.raise_if_stopped()
            except Stopped:
                return Sweep([], min(unexplored_bound, rule.least_waiting_bound()), trail.labels, widest)
            if clock.seconds - started > _SLOW_STEP_SECONDS:
                work = math.inf
            rule.keep(layer, t, trail.labels)
            trail.append(layer)
            unexplored_bound = min(unexplored_bound, dropped_bound)
            kept = len(layer.cost)
            widest = max(widest, kept)
            if exact and dropped_bound < math.inf:
                unexplored_bound = min(dropped_bound, rule.least_waiting_bound())
                return Sweep([], unexplored_bound, trail.labels, widest, gave_up_at=t)
            if kept > _PARALLEL_FROM or started - reported >= _REPORT_SECONDS:
                reported = started
                report("labelling", step=t, labels=kept)
    complete = rule.extend(horizon + 1, cutoff)
    cheapest = np.argsort(complete.cost, kind="stable")[:MOST_PLANS]
    cost = float(complete.cost[cheapest[0]]) if len(cheapest) else math.inf
    return Sweep(trail.plans(complete.parent[cheapest]), unexplored_bound, trail.labels, widest, cost)


class _Trail:
    """The parent and the mask of every label that was kept, from which plans are read backwards."""

    def __init__(self) -> None:
        self.labels = 1
        self._parents: list[Ints] = [np.zeros(1, dtype=np.int32)]
        self._masks: list[Ints] = [np.zeros(1, dtype=np.int16)]

    def append(self, layer: Layer) -> None:
        self.labels += len(layer.parent)
        self._parents.append(layer.parent)
        self._masks.append(layer.mask)

    def plans(self, last_labels: Ints) -> list[Ints]:
        if len(last_labels) == 0:
            return []
        parent, mask = np.concatenate(self._parents), np.concatenate(self._masks)
        layer_ends = np.cumsum([len(layer) for layer in self._parents])
        return [_trace(parent, mask, layer_ends, label) for label in last_labels.tolist()]


def _survivors(
    rule: Rule, layer: Layer, t: int, width: int, pool: Executor, clock: Clock
) -> tuple[Layer, float]:
    """The best `width` labels not found dominated, and the least bound among those dropped for lack of room.

    A dominated label needs no such bound: its dominator is kept, dropped for lack of room, or dominated in turn.
    """
    if len(layer.cost) < 2:
        # The trail keeps these two arrays. Copies let go of the larger ones that they are views of.
        return layer._replace(parent=layer.parent.copy(), mask=layer.mask.copy()), math.inf
    most = CANDIDATES_PER_PLACE * width
    # One more is ranked. It is neither tested nor kept, and its bound stands for all that are cut off here.
    distinct = _distinct(layer.state, layer.cost)
    ranked = _take(layer, distinct[layer.bound[distinct].argsort(kind="stable")[: most + 1]])
    if len(ranked.cost) < 2:
        return ranked, math.inf
    candidates = min(len(ranked.cost), most)
    alive = _undominated(rule, ranked, t, candidates, width, pool, clock)
    rows = _next_alive(alive, 0, len(alive), width + 1)
    last = int(rows[-1])
    # If the last row finds no room, or is the untested one, its bound is the least of all that are dropped.
    if len(rows) > width or last == candidates:
        return _take(ranked, rows[:-1]), float(ranked.bound[last])
    if len(rows) == len(alive):
        return ranked, math.inf
    return _take(ranked, rows), math.inf


def _undominated(
    rule: Rule, ranked: Layer, t: int, candidates: int, width: int, pool: Executor, clock: Clock
) -> Flags:
    """Test the first `candidates` labels against the best ones, a batch of dominators at a time.

    A dominator's bound is seldom the higher, so the labels of least bound find most of the dominated ones.
    The test may therefore end early: a dominated label that stays costs time, but loses no plan.
    """
    alive = np.empty(len(ranked.cost), dtype=bool)
    alive.fill(True)  # On a narrow beam, np.ones would take a good part of the step.
    batches = _LEAST_BATCHES + candidates // _LABELS_PER_FURTHER_BATCH
    enough = min(width, batches * rule.dominators_per_batch)
    start = confirmed = 0
    while True:
        dominators = _next_alive(alive, start, candidates, rule.dominators_per_batch)
        if len(dominators) == 0:
            return alive
        batch_end = int(dominators[-1]) + 1
        if clock.threads > 1 and candidates - start > _PARALLEL_FROM:
            # The batch itself comes first. Each thread then writes to a range of `alive` of its own.
            mark = partial(rule.mark_dominated, ranked, t, dominators, alive)
            mark(start, batch_end)
            edges = np.linspace(batch_end, candidates, clock.threads + 1).astype(int).tolist()
            for job in [pool.submit(mark, low, high) for low, high in pairwise(edges)]:
                job.result()
        else:
            rule.mark_dominated(ranked, t, dominators, alive, start, candidates)
        start = batch_end
        if start == candidates or clock.stopped():
            return alive
        confirmed += int(np.count_nonzero(alive[dominators]))
        if confirmed >= enough:
            return alive


@kernel
def empty_layer(count: int, components: int) -> Layer:
    state = np.empty((count, components), dtype=np.int32)
    return Layer(
        state, np.empty(count), np.empty(count), np.empty(count, np.int32), np.empty(count, np.int16)
    )


@kernel
def _take(layer: Layer, rows: Ints) -> Layer:
    state, cost, bound, parent, mask = empty_layer(len(rows), layer.state.shape[1])
    for k in range(len(rows)):
        row = rows[k]
        source, target = layer.state[row], state[k]
        for i in range(len(source)):
            target[i] = source[i]
        cost[k], bound[k] = layer.cost[row], layer.bound[row]
        parent[k], mask[k] = layer.parent[row], layer.mask[row]
    return Layer(state, cost, bound, parent, mask)


@kernel
def _next_alive(alive: Flags, start: int, stop: int, most: int) -> Ints:
    """The first `most` rows in start..stop - 1 that are alive."""
    found = np.empty(min(most, stop - start), np.int64)
    count = 0
    for k in range(start, stop):
        if count == most:
            break
        if alive[k]:
            found[count] = k
            count += 1
    return found[:count]


@kernel
def hash_slots(entries: int) -> Ints:
    """An empty hash table with open addressing, which these entries leave at least half free."""
    size = 8
    while size < 2 * entries:
        size *= 2
    slots = np.empty(size, np.int32)
    for slot in range(size):
        slots[slot] = -1
    return slots


@kernel
def first_equal_row(slots: Ints, rows: Ints, row: int) -> int:
    """The first row entered in the hash table `slots` that equals `row`. A new one is entered."""
    code = np.uint64(0)
    for entry in rows[row]:
        code = (code ^ np.uint64(entry)) * np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio.
        code ^= code >> np.uint64(32)
    slot = np.int64(code >> np.uint64(1)) & (len(slots) - 1)
    while slots[slot] >= 0:
        differences = 0
        for i in range(rows.shape[1]):
            differences += rows[slots[slot], i] != rows[row, i]
        if differences == 0:
            return slots[slot]
        slot = (slot + 1) & (len(slots) - 1)
    slots[slot] = row
    return row


@kernel
def _distinct(state: Ints, cost: Floats) -> Ints:
    """The row of the cheapest label of each state."""
    slots = hash_slots(len(cost))
    cheapest, place = np.empty(len(cost), np.int64), np.empty(len(cost), np.int64)
    count = 0
    for row in range(len(cost)):
        first = first_equal_row(slots, state, row)
        if first == row:
            cheapest[count], place[row] = row, count
            count += 1
        elif cost[row] < cost[cheapest[place[first]]]:
            cheapest[place[first]] = row
    return cheapest[:count]


@kernel
def _trace(parent: Ints, mask: Ints, layer_ends: Ints, label: int) -> Ints:
    """The plan that leads to a label. A step at which it has no ancestor opens no gate."""
    plan = np.empty(len(layer_ends), np.int64)
    for t in range(len(plan) - 1, -1, -1):
        plan[t] = 0
        if t > 0 and label >= layer_ends[t - 1]:
            plan[t], label = mask[label], parent[label]
    return plan
