"""One step of labelling: decide the step's variables one after another, for all labels."""

from typing import NamedTuple

import numpy as np

from polytope.oracle.constrained.bound import Relaxed
from polytope.oracle.constrained.problem import BITS_PER_WORD, NONE, Layout, Paths
from polytope.oracle.constrained.rows import ANY_START, Sums
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.kernels import inlined, kernel, subroutine

_BISECTIONS = 30


class Labels(NamedTuple):
    """Room for labels, of which the first so many are in use. See `Layout` for a row of `state`."""

    state: Ints
    cost: Floats
    bound: Floats
    """No schedule that extends the label costs less. It is infinite for a label that is to be removed."""


class Rules(NamedTuple):
    paths: Paths
    layout: Layout
    sums: Sums
    cost: Floats
    fixings: Ints
    relaxed: Relaxed


@kernel
def extend(rules: Rules, labels: Labels, count: int, t: int, cutoff: float, slots: Ints) -> tuple[int, float]:
    """Replace the labels of step t - 1 by the distinct ones of step t whose bound is below `cutoff`.

    Returns their number, and the least bound among those that were dropped for lack of room. At step T + 1, the last
    intervals end. `slots` is room for a hash table.
    """
    layout, state, due, to_go = rules.layout, labels.state, rules.paths.due, rules.relaxed.to_go
    lazy_before = np.empty(count)
    dropped, distinct, horizon = np.inf, count, rules.paths.due.shape[1] - 1
    for label in range(count):
        for e in range(layout.first_word, layout.width):
            state[label, e] = 0
        state[label, layout.width - 1], lazy_before[label] = label, 0.0
        for i in range(len(due)):
            if layout.lazy_gate[i] != NONE:
                opened = state[label, layout.opening[layout.lazy_gate[i]]]
                lazy_before[label] += lazy_to_go(due, rules.cost, to_go, i, t - 1, state[label, i], opened)
    for place in range(len(layout.lines)):
        line = layout.lines[place]
        if t > horizon and (line >= len(rules.paths.y_of) or rules.paths.y_of[line] == NONE):
            continue
        if 2 * count > len(state) or count > 2 * distinct:
            count = distinct = _merge_equal(labels, count, layout.first_word, slots)
        if 2 * count > len(state):
            dropped = min(dropped, _drop_worst(labels.bound, count, len(state) // 3))
            count = distinct = _merge_equal(labels, count, layout.first_word, slots)
        count = _decide(rules, labels, count, t, place, cutoff)
    if t <= horizon and layout.first_slot > len(layout.lazy_gate):
        _replace_lazily(rules, labels, count, t, cutoff, lazy_before)
    return _merge_equal(labels, count, layout.lasting, slots), dropped


@subroutine
def _decide(rules: Rules, labels: Labels, count: int, t: int, place: int, cutoff: float) -> int:
    """Each label takes the value 0 for one variable, and a copy of it takes 1. Returns the new number of labels."""
    (due, y_of, y), layout, sums, cost, fixings, (multipliers, reduced, to_go, _) = rules
    state, costs, bounds = labels
    line, horizon = layout.lines[place], due.shape[1] - 1
    column, is_x, is_over = line * horizon + min(t, horizon) - 1, line < len(y_of), t > horizon
    price, charge = (0.0, 0.0) if is_over else (cost[column], reduced[column])
    is_forced, opening = is_over or fixings[column] == 1, layout.opening[line]
    decision = t * len(layout.lines) + place
    first, last = sums.first[decision], sums.first[decision + 1]
    word, bit, total = layout.first_word + place // BITS_PER_WORD, 1 << place % BITS_PER_WORD, count
    for label in range(count):
        bound, paid, now, renewed = bounds[label], price, 0, 0
        if bound == np.inf:
            continue
        if not is_x:
            least = charge if is_forced else min(charge, 0.0)
            if_not, if_so = bound - least, bound + (charge - least)
        elif y_of[line] == NONE:
            now, renewed = state[label, line], due[line, t]
            bound -= to_go[line, t - 1, now - t + 1]
            if_not, if_so = bound + to_go[line, t, now - t], bound + charge + to_go[line, t, renewed - t]
        else:
            now, renewed = state[label, line], t
            interval = y[y_of[line], now, t - now - 1]
            bound -= to_go[line, now, t - now - 1]
            if_not, if_so = bound + to_go[line, now, t - now], np.inf
            if interval != NONE:
                paid += cost[interval]
                if_so = bound + charge + reduced[interval] + (0.0 if is_over else to_go[line, t, 0])
        if if_so < cutoff and _can_be_met(sums, first, last, state, label, layout.first_slot):
            for e in range(layout.width):
                state[total, e] = state[label, e]
            if_so += _add_to_rows(sums, first, last, state, total, layout.first_slot, multipliers, True, now)
            if if_so < cutoff:
                state[total, word] |= bit
                if is_x:
                    state[total, line] = renewed
                elif opening != NONE:
                    state[total, opening] = t
                costs[total], bounds[total] = costs[label] + paid, if_so
                total += 1
        if if_not < cutoff and not is_forced:
            if_not += _add_to_rows(
                sums, first, last, state, label, layout.first_slot, multipliers, False, now
            )
        bounds[label] = if_not if if_not < cutoff and not is_forced else np.inf
    return total


@inlined
def _can_be_met(sums: Sums, first: int, last: int, state: Ints, label: int, offset: int) -> bool:
    """A test of the rows that the value 1 harms, which spares the copy of a label at a step without an occasion."""
    for u in range(first, last):
        counts = sums.start[u] == ANY_START and sums.closes[u] == 1
        if counts and state[label, offset + sums.slot[u]] + sums.coefficient[u] < sums.least[u]:
            return False
    return True


@inlined
def _add_to_rows(
    sums: Sums,
    first: int,
    last: int,
    state: Ints,
    label: int,
    offset: int,
    multipliers: Floats,
    is_one: bool,
    start: int,
) -> float:
    """Update a label's sums. Returns the price of the slack that has become certain, or infinity if a row fails."""
    charge = 0.0
    for u in range(first, last):
        value = np.int64(state[label, offset + sums.slot[u]])
        if is_one and (sums.start[u] == ANY_START or sums.start[u] == start):
            value += sums.coefficient[u]
        if value < sums.least[u]:
            return np.inf
        if value > sums.enough[u]:
            charge += multipliers[sums.row[u]] * (value - sums.enough[u])
            value = sums.enough[u]
        state[label, offset + sums.slot[u]] = 0 if sums.closes[u] == 1 else value
    return charge


@subroutine
def _replace_lazily(rules: Rules, labels: Labels, count: int, t: int, cutoff: float, before: Floats) -> None:
    """A lazy component that is due now was replaced at the last opening of its gate.

    Until then, its part of the bound is the lesser of two: with that replacement, and without. `before` has that part
    for each parent, since the label itself no longer knows the opening before this step.
    """
    (due, _, _), layout, _, cost, _, (multipliers, _, to_go, _) = rules
    state, costs, bounds = labels
    horizon = due.shape[1] - 1
    for label in range(count):
        bound = bounds[label] - before[state[label, layout.width - 1]]
        for i in range(len(due)):
            if layout.lazy_gate[i] == NONE or bound == np.inf:
                continue
            opened = state[label, layout.opening[layout.lazy_gate[i]]]
            if state[label, i] == t:
                if due[i, opened] <= t:
                    bound = np.inf
                    continue
                state[label, i] = due[i, opened]
                costs[label] += cost[i * horizon + opened - 1]
                bound += cost[i * horizon + opened - 1]
            bound += lazy_to_go(due, cost, to_go, i, t, state[label, i], opened)
            bound += multipliers[i * horizon + t - 1] if opened == t else 0.0
        bounds[label] = bound if bound < cutoff else np.inf


@inlined
def lazy_to_go(due: Ints, cost: Floats, to_go: Floats, i: int, t: int, deadline: int, opened: int) -> float:
    least = to_go[i, t, deadline - t]
    if due[i, opened] > deadline:
        least = min(least, cost[i * (due.shape[1] - 1) + opened - 1] + to_go[i, t, due[i, opened] - t])
    return least


@subroutine
def _merge_equal(labels: Labels, count: int, length: int, slots: Ints) -> int:
    """Of the labels that agree in their first `length` entries keep the cheapest, and close the gaps."""
    state, costs, bounds = labels
    size, kept = 8, 0
    while size < 2 * count:
        size *= 2
    for slot in range(size):
        slots[slot] = NONE
    for label in range(count):
        if bounds[label] == np.inf:
            continue
        code = np.uint64(0)
        for e in range(length):
            code = (code + np.uint64(state[label, e])) * np.uint64(
                0x9E3779B97F4A7C15
            )  # 2^64 over the golden ratio.
        slot, target = int(np.int64(code >> np.uint64(33))) & (size - 1), kept
        while slots[slot] != NONE:
            differences = 0
            for e in range(length):
                differences += state[slots[slot], e] != state[label, e]
            if differences == 0:
                target = slots[slot]
                break
            slot = (slot + 1) & (size - 1)
        if target == kept:
            slots[slot] = kept
            kept += 1
        elif costs[target] <= costs[label]:
            continue
        for e in range(state.shape[1]):
            state[target, e] = state[label, e]
        costs[target], bounds[target] = costs[label], bounds[label]
    return kept


@subroutine
def _drop_worst(bounds: Floats, count: int, keep: int) -> float:
    """Mark all but at most `keep` labels of least bound for removal. Returns the least bound among those marked."""
    low, high = np.inf, -np.inf
    for label in range(count):
        low, high = min(low, bounds[label]), max(high, bounds[label])
    for _ in range(_BISECTIONS):
        middle, below = (low + high) / 2, 0
        for label in range(count):
            below += 1 if bounds[label] < middle else 0
        low, high = (middle, high) if below <= keep else (low, middle)
    room, dropped = keep, np.inf
    for label in range(count):
        room -= 1 if bounds[label] < low else 0
    for label in range(count):
        if low <= bounds[label] <= high and room > 0:
            room -= 1
        elif bounds[label] >= low:
            dropped, bounds[label] = min(dropped, bounds[label]), np.inf
    return dropped
