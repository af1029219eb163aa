"""Dominance with side constraints.

A dominates B if it has no earlier deadline, no earlier last opening and no smaller sum of a row, the same last
replacement where there are interval costs, and no higher cost. A can then take all decisions that B takes. For a lazy
component an earlier deadline will do, if A could pay for a replacement at its last opening and still cost no more.
"""

import numpy as np

from polytope.oracle.constrained.problem import NONE
from polytope.oracle.constrained.steps import Rules
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.kernels import inlined, kernel, subroutine

_WORDS = 8
BATCH = 64 * _WORDS
"""So many dominators are indexed together, each as a bit."""
_LEVELS = 128
"""The index tells so many values of an entry apart. It only proposes dominators, which are then tested."""


@kernel
def undominated(rules: Rules, state: Ints, cost: Floats, batches: int) -> Flags:
    """The labels come by rising cost. Each is tested against the earlier ones in the first `batches` of survivors."""
    count = len(cost)
    alive, dominators = np.empty(count, np.bool_), np.empty(BATCH, np.int64)
    for label in range(count):
        alive[label] = True
    entries, lowest, shifts = _telling_entries(rules, state)
    index, found = np.empty((len(entries), _LEVELS, _WORDS), np.uint64), np.empty(_WORDS, np.uint64)
    start = 0
    for _ in range(batches):
        size, stop = 0, start
        while stop < count and size < BATCH:
            if alive[stop]:
                dominators[size] = stop
                size += 1
            stop += 1
        _fill_index(rules, state, dominators[:size], entries, lowest, shifts, index)
        words = (size + 63) // 64
        for label in range(start + 1, count):
            if not alive[label]:
                continue
            for w in range(_WORDS):
                found[w] = ~np.uint64(0)
            for k in range(len(entries)):
                level = (state[label, entries[k]] - lowest[k]) >> shifts[k]
                for w in range(_WORDS):
                    found[w] &= index[k, level, w]
            for w in range(words):
                bits, place = found[w], 64 * w
                while bits != 0 and alive[label]:
                    while bits & np.uint64(255) == 0:
                        bits, place = bits >> np.uint64(8), place + 8
                    if bits & np.uint64(1) != 0:
                        if place >= size or dominators[place] >= label:
                            break
                        alive[label] = not _dominates(rules, state, cost, dominators[place], label)
                    bits, place = bits >> np.uint64(1), place + 1
        start = stop
        if start == count:
            break
    return alive


@subroutine
def _telling_entries(rules: Rules, state: Ints) -> tuple[Ints, Ints, Ints]:
    """Those that differ among the labels, but for lazy deadlines, with the least value and the scale of each."""
    layout = rules.layout
    table, count = np.empty((3, layout.lasting), np.int64), 0
    for e in range(layout.lasting):
        low = high = np.int64(state[0, e])
        for label in range(len(state)):
            low, high = min(low, state[label, e]), max(high, state[label, e])
        if low < high and (e >= len(layout.lazy_gate) or layout.lazy_gate[e] == NONE):
            shift = 0
            while (high - low) >> shift >= _LEVELS:
                shift += 1
            table[0, count], table[1, count], table[2, count] = e, low, shift
            count += 1
    return table[0, :count], table[1, :count], table[2, :count]


@subroutine
def _fill_index(
    rules: Rules, state: Ints, dominators: Ints, entries: Ints, lowest: Ints, shifts: Ints, index: Ints
) -> None:
    """[k, level]: the dominators that could match a label whose k-th entry has this level."""
    y_of = rules.paths.y_of
    for k in range(len(entries)):
        for level in range(_LEVELS):
            for w in range(_WORDS):
                index[k, level, w] = 0
        for place in range(len(dominators)):
            level = (state[dominators[place], entries[k]] - lowest[k]) >> shifts[k]
            index[k, level, place // 64] |= np.uint64(1) << np.uint64(place % 64)
        if entries[k] >= len(y_of) or y_of[entries[k]] == NONE:
            for level in range(_LEVELS - 2, -1, -1):
                for w in range(_WORDS):
                    index[k, level, w] |= index[k, level + 1, w]


@inlined
def _dominates(rules: Rules, state: Ints, cost: Floats, a: int, b: int) -> bool:
    layout, y_of, horizon = rules.layout, rules.paths.y_of, rules.paths.due.shape[1] - 1
    total = cost[a]
    for i in range(len(y_of)):
        if state[a, i] < state[b, i]:
            if layout.lazy_gate[i] == NONE:
                return False
            opened = state[a, layout.opening[layout.lazy_gate[i]]]
            total += rules.cost[i * horizon + opened - 1] if opened > 0 else np.inf
            if total > cost[b]:
                return False
        elif y_of[i] != NONE and state[a, i] != state[b, i]:
            return False
    for e in range(len(y_of), layout.lasting):  # noqa: SIM110
        if state[a, e] < state[b, e]:
            return False
    return True
