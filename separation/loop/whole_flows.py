"""Flows through a component's intervals in whole numbers, which satisfy its rows exactly.

Arrays are by start and length, as in `polytope.model.intervals`.
"""

import numpy as np

from polytope.model.intervals import IntervalColumns
from polytope.runtime.arrays import Flags, Floats, Ints

_NOISE = 1e-11
"""An LP's value below this is taken for 0."""


def rounded_flow(block: IntervalColumns, values: Floats, total: int) -> Ints:
    """A flow of `total` that leaves each step in the proportions of the point's y."""
    weights = block.by_start_and_length(values, 0.0)
    return _routed(weights * _leading_to_the_end(weights > _NOISE), total)


def earliest_path(block: IntervalColumns) -> Ints:
    """A flow of 1 that always takes the shortest interval from which it can go on."""
    usable = _leading_to_the_end(block.allowed)
    return _routed((usable & (usable.cumsum(axis=1) == 1)).astype(float), 1)


def set_flow(point: Ints, block: IntervalColumns, flow: Ints) -> None:
    """Write the component's y and x."""
    point[block.columns] = flow[block.allowed]
    point[block.x] = flow[1:].sum(axis=1)


def _leading_to_the_end(intervals: Flags) -> Flags:
    """Those of the intervals after which others of them reach step T + 1."""
    starts, width = intervals.shape
    kept, reaches = intervals.copy(), np.arange(starts + width) == starts
    for start in reversed(range(starts)):
        kept[start] &= reaches[start + 1 : start + 1 + width]
        reaches[start] = kept[start].any()
    return kept


def _routed(weights: Floats, total: int) -> Ints:
    starts, width = weights.shape
    flow, arriving = np.zeros(weights.shape, dtype=np.int64), np.zeros(starts + width, dtype=np.int64)
    arriving[0] = total
    for start in np.flatnonzero(weights.any(axis=1)):
        flow[start] = weights[start] / weights[start].sum() * arriving[start]
        flow[start, weights[start].argmax()] += arriving[start] - flow[start].sum()
        arriving[start + 1 : start + 1 + width] += flow[start]
    return flow
