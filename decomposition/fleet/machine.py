"""One machine as arrays, with each function as a fine table.

Between two entries, the straight line overstates convex wear and understates a concave limit. So
whatever is feasible by the tables is truly feasible.
"""

from typing import NamedTuple

import numpy as np

from decomposition.production.curves import GivenCurve
from decomposition.production.model import MachineGroup
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.kernels import inlined, kernel

INTERVALS = 4096
"""Of each table. The error of a chord falls with the square of this, to about 1e-8 of the curvature."""


class Machine(NamedTuple):
    """Conditions and outputs are relative here, from 0 to 1. Each table has an entry at every half interval."""

    decay: Floats
    duration: Ints
    implies: Flags
    """implies[k, j]: maintenance of component k takes component j along, directly or not, or j is k."""
    load: Floats
    """For each component, its wear by the output."""
    limit: Floats
    """For each component, the most output by its condition."""
    cross: Floats
    """For each of `pairs`, the wear that one component suffers by the lost condition of another."""
    pairs: Ints
    """For each row of `cross`, the component that suffers, and the one whose wear is the argument."""


def tabulated(group: MachineGroup) -> Machine:
    parts, grid = group.components, np.linspace(0, 1, 2 * INTERVALS + 1)
    index = {part.name: k for k, part in enumerate(parts)}
    crosses: list[tuple[int, int, GivenCurve]] = [
        (k, index[name], c) for k, p in enumerate(parts) for name, c in p.cross_wear.items()
    ]
    cross = [curve(grid) / parts[k].max_condition for k, _, curve in crosses]
    return Machine(
        decay=np.array([part.decay for part in parts]),
        duration=np.array([part.duration for part in parts]),
        implies=_closure(np.array([[other.name in part.implies for other in parts] for part in parts])),
        load=np.array([part.load_wear(grid * group.capacity) / part.max_condition for part in parts]),
        limit=np.array([part.limit(grid) for part in parts]),
        cross=np.array(cross).reshape(-1, len(grid)),
        pairs=np.array([(k, j) for k, j, _ in crosses], dtype=np.int64).reshape(-1, 2),
    )


def _closure(implies: Flags) -> Flags:
    closed = implies | np.eye(len(implies), dtype=bool)
    for k in range(len(closed)):
        closed |= np.outer(closed[:, k], closed[k])
    return closed


def supporting_lines(tables: Floats) -> Floats:
    """For convex curves, the intercept and the slope of a line for each interval that lies nowhere above the curve.

    It is the chord, lowered by twice its distance from the curve at the midpoint. A convex curve is nowhere further
    below its chord than that.
    """
    left, middle, right = tables[..., :-1:2], tables[..., 1::2], tables[..., 2::2]
    slope = (right - left) * INTERVALS
    chord_error = np.maximum(left + right - 2 * middle, 0.0)
    return np.stack((left - slope * np.arange(INTERVALS) / INTERVALS - chord_error, slope), axis=-1)


@inlined
def _interpolate(table: Floats, row: int, u: float) -> float:
    position = min(max(u, 0.0), 1.0) * (table.shape[1] - 1)
    k = min(int(position), table.shape[1] - 2)
    return table[row, k] + (position - k) * (table[row, k + 1] - table[row, k])


@kernel
def first_failure(machine: Machine, pattern: Ints, output: Floats, condition: Floats, start: int) -> int:
    """Follow the machine from period `start`, and return the first period that fails, or the horizon.

    condition[t] is the state before period t, and is filled in from start + 1.
    """
    decay, load, limit = machine.decay, machine.load, machine.limit
    cross, pairs = machine.cross, machine.pairs
    for t in range(start, len(output)):
        for k in range(len(decay)):
            condition[t + 1, k] = decay[k] * condition[t, k] - _interpolate(load, k, output[t])
        for c in range(len(pairs)):
            condition[t + 1, pairs[c, 0]] -= _interpolate(cross, c, 1 - condition[t, pairs[c, 1]])
        for k in range(len(decay)):
            if pattern[k, t]:
                condition[t + 1, k] = 1.0
            if condition[t + 1, k] < 0 or output[t] > _interpolate(limit, k, condition[t + 1, k]):
                return t
    return len(output)


@kernel
def raise_outputs(
    machine: Machine, pattern: Ints, wanted: Floats, order: Ints, halvings: int, output: Floats
) -> bool:
    """Raise each period's output in turn towards what is `wanted`, as far as the earlier choices allow.

    A period that cannot have it all is bisected `halvings` times. False if the machine fails with `output` as given.
    """
    horizon = len(output)
    condition = np.ones((horizon + 1, len(pattern)))
    if first_failure(machine, pattern, output, condition, 0) < horizon:
        return False
    valid_until = horizon  # The conditions are right up to this period.
    for t in order:
        low, high = output[t], wanted[t]
        if high <= low or pattern[:, t].any():
            continue
        for step in range(halvings + 1):
            output[t] = high if step == 0 else (low + high) / 2
            if first_failure(machine, pattern, output, condition, min(valid_until, t)) == horizon:
                low, valid_until = output[t], horizon
            else:
                high, valid_until = output[t], t
            if low == high:
                break
        output[t] = low
    return True


@kernel
def feasible_fraction(machine: Machine, pattern: Ints, output: Floats, halvings: int) -> float:
    """The greatest share of the outputs that the machine can make, by bisection. 0 also if it fails without any."""
    condition, scaled = np.ones((len(output) + 1, len(pattern))), output.copy()
    low, high, share = 0.0, 1.0, 1.0
    for _ in range(halvings + 1):
        for t in range(len(output)):
            scaled[t] = share * output[t]
        if first_failure(machine, pattern, scaled, condition, 0) == len(output):
            low = share
        else:
            high = share
        if low == high:
            break
        share = (low + high) / 2
    return low


@kernel
def complete_pattern(machine: Machine, pattern: Ints) -> bool:
    """Add the maintenance that durations and implications call for. False if it does not fit the horizon."""
    count, horizon = pattern.shape
    changed = True
    while changed:
        changed = False
        for k in range(count):
            for t in range(horizon):
                if not pattern[k, t]:
                    continue
                for other in range(count):
                    if machine.implies[k, other] and not pattern[other, t]:
                        pattern[other, t], changed = 1, True
                is_start = t == 0 or not pattern[k, t - 1]
                if is_start:
                    if machine.duration[k] > horizon:
                        return False
                    first = min(t, horizon - machine.duration[k])
                    for u in range(first, first + machine.duration[k]):
                        changed |= not pattern[k, u]
                        pattern[k, u] = 1
    return True
