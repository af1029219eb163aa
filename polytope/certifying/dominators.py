"""Which nodes of a layer to keep. A kernel proposes dominators in floating point, and the checker's own test decides."""

from functools import partial

import numpy as np

from polytope.certificates.optimum.certificate import KEPT
from polytope.certificates.optimum.diagram import Layer, dominates
from polytope.runtime.abandoning import run_kernels
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock
from polytope.runtime.kernels import inlined, kernel

_NONE = -1
_BATCH = 128
"""Dominators that are screened together, in one vector."""
_MOST_DOMINATORS = 200 * _BATCH
"""Those of the least loss. Later ones seldom remove a node, and testing all pairs would take too long."""
_EXACT = 2**24
"""Up to here, 32-bit floats hold whole numbers exactly."""


def decisions_for(layer: Layer, gap: int, clock: Clock) -> Ints:
    """An entry of `OptimalityCertificate.decisions`."""
    if len(layer.loss) < 2:
        return np.full(len(layer.loss), KEPT)
    # Beyond the exact range, equal sums can differ by rounding, and a proposal may then be too hopeful.
    divisor, margin = (1, 0.0) if gap < _EXACT else (gap, 2.0**-22)
    stacked = np.vstack([layer.loss, *(entries for _, entries in layer.profiles)])
    numbers = (stacked if divisor == 1 else stacked / divisor).astype(np.float32)
    order = np.lexsort((layer.needs.sum(axis=0), numbers.sum(axis=0, dtype=float), numbers[0]))
    ends = np.cumsum([1, *(len(entries) for _, entries in layer.profiles)])
    propose = partial(
        _propose, np.ascontiguousarray(numbers.T[order]), ends, layer.needs.T[order].copy(), margin
    )
    proposed = run_kernels(propose, len(order) * min(len(order), _MOST_DOMINATORS) * len(ends), clock)

    worse, better = order[proposed != _NONE], order[proposed[proposed != _NONE]]
    holds = dominates(layer, better, worse)
    is_kept = np.ones(len(order), dtype=bool)
    is_kept[worse[holds]] = False
    decisions = np.full(len(order), KEPT)
    decisions[worse[holds]] = np.cumsum(is_kept)[better[holds]]
    return decisions


@kernel
def _propose(nodes: Floats, ends: Ints, needs: Ints, margin: float) -> Ints:
    """For each node, an earlier one that is kept and seems to dominate it, or _NONE.

    A row of `nodes` has the loss, which rises, and then the profiles, of which the i-th ends before `ends[i + 1]`.
    A dominator must at least match a node where each of that node's profiles has its last 0. That screens out most.
    """
    count, width = nodes.shape
    batches = min(count, _MOST_DOMINATORS) // _BATCH + 1
    by_entry, kept = np.empty((batches, width, _BATCH), np.float32), np.empty(batches * _BATCH, np.int64)
    proposed, telling = np.empty(count, np.int64), np.empty(len(ends) - 1, np.int64)
    screen, size = np.empty(_BATCH, np.float32), 0
    for node in range(count):
        proposed[node], own = _NONE, nodes[node]
        for i in range(len(telling)):
            telling[i] = ends[i + 1] - 1
            while own[telling[i]] > 0:
                telling[i] -= 1
        most = float(own[0]) + margin
        for batch in range((size + _BATCH - 1) // _BATCH - 1, -1, -1):
            table = by_entry[batch]
            for k in range(_BATCH):
                screen[k] = table[0, k]
            for entry in telling:
                for k in range(_BATCH):
                    screen[k] += table[entry, k]
            for k in range(min(_BATCH, size - batch * _BATCH) - 1, -1, -1):
                other = kept[batch * _BATCH + k]
                if screen[k] <= most and _seems_to_dominate(
                    nodes, ends, needs, other, node, most - screen[k], telling
                ):
                    proposed[node] = other
                    break
            if proposed[node] != _NONE:
                break
        if proposed[node] == _NONE and size < _MOST_DOMINATORS:
            if size % _BATCH == 0:
                by_entry[size // _BATCH] = 0.0
            for j in range(width):
                by_entry[size // _BATCH, j, size % _BATCH] = own[j]
            kept[size] = node
            size += 1
    return proposed


@inlined
def _seems_to_dominate(
    nodes: Floats, ends: Ints, needs: Ints, a: int, b: int, room: float, telling: Ints
) -> bool:
    """`room` is what the screen has left of the difference between their losses."""
    for row in range(needs.shape[1]):
        if needs[a, row] > needs[b, row]:
            return False
    for i in range(len(telling)):
        ours, theirs = nodes[a, ends[i] : ends[i + 1]], nodes[b, ends[i] : ends[i + 1]]
        screened = excess = nodes[a, telling[i]]
        worse = 0
        for entry in range(len(ours)):
            worse += 1 if ours[entry] - theirs[entry] > screened else 0
        if worse > 0:
            for entry in range(len(ours)):
                excess = max(excess, ours[entry] - theirs[entry])
            room -= excess - screened
            if room < 0:
                return False
    return True
