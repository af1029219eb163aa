"""Beam search on the labels of `deadlines`, with many steps in one call of a kernel.

A beam keeps so few labels that a step takes less time than a call from Python. `labelling.sweep` returns to
Python several times a step, to hash, sieve and use threads. That pays only in the wide, exact sweeps.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from polytope.oracle.deadlines import Steps
from polytope.oracle.labelling import CANDIDATES_PER_PLACE, Sweep
from polytope.runtime.abandoning import run_kernels
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock
from polytope.runtime.kernels import inlined, kernel
from polytope.runtime.stops import Stopped

_WORK_PER_CALL = 20_000_000
"""After about so many operations, a hundredth of a second, the kernel returns for a look at the clock."""
_ENTRIES_PER_CALL = 50_000
"""A call gets room for so many deadlines, and for one more step's labels. They fit in the processor's cache."""
_TIE_BREAK = 1e-14
"""A bound is lowered by this share for each step of life left, which just outweighs its rounding error.
Among equal bounds a dominator then comes first, as it must in order to remove the other label."""


class _Labels(NamedTuple):
    """One label in each row, by rising step."""

    deadline: Ints
    cost: Floats
    step: Ints
    """The step of its last occasion, or 0 for the root."""
    next_step: Ints
    """The next step at which it has a child. If that is past, it has no more."""
    parent: Ints
    """How many rows before it its parent stands."""


class _Dominators(NamedTuple):
    """The labels kept at one step, one in each column, so that loops over them use vector instructions."""

    deadline: Floats
    cost: Floats
    totals: Floats
    """Room for what each would cost with the deadlines of another label."""


def deadline_beam(
    steps: Steps,
    cutoff: float,
    width: int,
    most_plans: int,
    clock: Clock,
    exact: bool = False,
) -> Sweep:
    """Search for plans below `cutoff`, with at most `width` labels a step.

    An `exact` beam gives up soon after it has dropped a label for lack of room.
    """
    end, components = steps.due.shape
    room = _ENTRIES_PER_CALL // components + max(width, most_plans)
    waiting = _root(steps)
    trail_steps, trail_parents = [waiting.step], [waiting.parent]
    unexplored_bound, widest, t = math.inf, 1, 0
    while t < end and not (exact and unexplored_bound < math.inf):
        given, labels = len(waiting.cost), _with_room(waiting, room)
        advance = partial(_advance, labels, given, steps, t, cutoff, width, most_plans, _WORK_PER_CALL)
        step_work = components * (given + CANDIDATES_PER_PLACE * width**2)
        try:
            clock.raise_if_stopped()
            t, oldest, count, most_kept, dropped_bound = run_kernels(advance, step_work, clock)
        except Stopped:
            break
        trail_steps.append(labels.step[given:count].copy())
        trail_parents.append(labels.parent[given:count].copy())
        waiting = _Labels(*[column[oldest:count] for column in labels])
        unexplored_bound, widest = min(unexplored_bound, dropped_bound), max(widest, most_kept)
    if t < end:
        return Sweep([], steps.at_start, sum(map(len, trail_steps)), widest)
    step, parent = np.concatenate(trail_steps), np.concatenate(trail_parents)
    plans = [_trace(step, parent, label, steps) for label in range(step.searchsorted(end), len(step))]
    cost = waiting.cost.item(-len(plans)) if plans else math.inf
    return Sweep(plans, unexplored_bound, len(step) - len(plans), widest, cost)


def _root(steps: Steps) -> _Labels:
    first_occasion = min(steps.due[0].tolist()) if steps.only_at_deadlines else 1
    zero = np.zeros(1, dtype=np.int32)
    return _Labels(steps.due[:1], np.zeros(1), zero, np.array([first_occasion], dtype=np.int32), zero)


def _with_room(labels: _Labels, room: int) -> _Labels:
    """A copy that is followed by `room` free rows."""
    count = len(labels.cost)
    larger = _Labels(*[np.empty((count + room, *column.shape[1:]), column.dtype) for column in labels])
    for new, old in zip(larger, labels, strict=True):
        new[:count] = old
    return larger


def _trace(step: Ints, parent: Ints, label: int, steps: Steps) -> Ints:
    """The plan with an occasion at each ancestor of a label but the root."""
    plan = np.zeros(len(steps.due), dtype=np.int64)
    while label := label - parent.item(label):
        plan[step.item(label)] = steps.gate
    return plan


@kernel
def _advance(
    labels: _Labels,
    count: int,
    steps: Steps,
    u: int,
    cutoff: float,
    width: int,
    most_plans: int,
    work_left: int,
) -> tuple[int, int, int, int, float]:
    """Add the labels of the steps after u to the first `count`, until room or `work_left` runs out.

    Returns the last step done, the rows from and to which labels still wait, the most that a step kept, and
    the least bound among those dropped from the beam. The labels of T + 1 are complete plans.
    """
    end, components = steps.due.shape
    # A waiting label has at most one child a step, so a child goes by its parent's row until it is tested.
    heap, bound = np.empty(len(labels.cost), np.int64), np.empty(len(labels.cost))
    dominators = _Dominators(np.empty((components, width)), np.empty(width), np.empty(width))
    oldest, widest, dropped_bound = 0, 0, np.inf
    while u < end and work_left > 0 and count + max(width, most_plans) <= len(labels.cost):
        u += 1
        while oldest < count and labels.next_step[oldest] < u:
            oldest += 1
        children = 0
        for k in range(oldest, count):
            if labels.next_step[k] == u:
                heap[children], bound[k] = k, _bound_of_child(labels, k, steps, u)
                children += bound[k] < cutoff
        for place in range(children // 2 - 1, -1, -1):
            _sift_down(heap, bound, place, children)

        kept, room = 0, width if u < end else most_plans
        for _ in range(CANDIDATES_PER_PLACE * room):
            if children == 0 or kept == room:
                break
            _write_child(labels, heap[0], count + kept, steps, u)
            children -= 1
            heap[0] = heap[children]
            _sift_down(heap, bound, 0, children)
            if u == end or _joins(dominators, kept, labels, count + kept, steps, u):
                kept += 1
        count += kept
        if u == end:
            break
        for k in range(oldest, count):
            if labels.next_step[k] == u:
                labels.next_step[k] = _next_step(labels, k, steps, u)
        if children > 0:
            dropped_bound = min(dropped_bound, bound[heap[0]])
        widest = max(widest, kept)
        work_left -= components * (count - oldest + kept * kept)
    return u, oldest, count, widest, dropped_bound


@inlined
def _next_step(labels: _Labels, k: int, steps: Steps, u: int) -> int:
    """The first step after u at which label k has a child. It is u or less if there is none."""
    t, soonest = labels.step[k], len(steps.due)
    for i in range(steps.due.shape[1]):
        deadline, renewed = labels.deadline[k, i], steps.due[t, i]
        soonest = min(soonest, deadline if deadline > u else renewed)
    return soonest if steps.only_at_deadlines else min(soonest, u + 1)


@inlined
def _bound_of_child(labels: _Labels, k: int, steps: Steps, u: int) -> float:
    """The bound of label k with its next occasion at u, lowered to break ties."""
    t, life_left = labels.step[k], 0
    bound = labels.cost[k] + steps.fixed_cost[u] + steps.correction[u]
    for i in range(steps.due.shape[1]):
        deadline, renewed, price = labels.deadline[k, i], steps.due[t, i], steps.price[t, i]
        due = renewed if deadline < u else deadline
        bound += (price if deadline < u else 0.0) + min(steps.replaced_now[u, i], steps.by_deadline[due, i])
        life_left += due - u
    return bound * (1 - _TIE_BREAK * life_left)


@inlined
def _write_child(labels: _Labels, k: int, row: int, steps: Steps, u: int) -> None:
    t, cost = labels.step[k], labels.cost[k] + steps.fixed_cost[u]
    for i in range(steps.due.shape[1]):
        deadline, renewed, price = labels.deadline[k, i], steps.due[t, i], steps.price[t, i]
        labels.deadline[row, i] = renewed if deadline < u else deadline
        cost += price if deadline < u else 0.0
    labels.cost[row], labels.step[row], labels.parent[row] = cost, u, row - k
    labels.next_step[row] = u  # As for its parent, this is due to be worked out.


@inlined
def _joins(dominators: _Dominators, kept: int, labels: _Labels, row: int, steps: Steps, u: int) -> bool:
    """Whether none of the first `kept` dominates the label in `row`, by `DeadlineRule`. It then is the next one."""
    columns, costs, totals = dominators
    for a in range(kept):
        totals[a] = costs[a]
    for i in range(len(columns)):
        deadline, price = labels.deadline[row, i], steps.price[u, i]
        for a in range(kept):
            totals[a] += price if columns[i, a] < deadline else 0.0
        columns[i, kept] = deadline
    costs[kept] = cost = labels.cost[row]
    dominated = False
    for a in range(kept):
        dominated |= totals[a] <= cost
    return not dominated


@inlined
def _sift_down(heap: Ints, key: Floats, place: int, size: int) -> None:
    """Restore the order of a binary heap, of which only the entry at `place` may have too large a key."""
    entry = heap[place]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size:
            child += key[heap[child + 1]] < key[heap[child]]
        if key[heap[child]] >= key[entry]:
            break
        heap[place], place = heap[child], child
    heap[place] = entry
