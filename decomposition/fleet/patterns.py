"""Heuristic pricing: the patterns of earlier rounds, and local search from them. Each is valued by its LP.

A pattern says, for each component and period, whether it is maintained. A stop is a run of periods with
any maintenance. Nothing here proves a bound, and the constants are rules of thumb.
"""

from threading import Lock
from typing import NamedTuple

import numpy as np

from decomposition.fleet.machine import Machine, complete_pattern
from decomposition.fleet.objective import Objective, pattern_price
from decomposition.fleet.outputs import ROWS, most_revenue
from decomposition.fleet.relaxed import Effort, OutputLp, bound_outputs, copy_into, revenue_bound
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.kernels import kernel, subroutine

LONGEST_SHIFT = 3
"""In periods, for one move. Longer moves are made of several."""
_LEAST_IMPROVEMENT = 1e-9
"""A smaller one may be rounding."""


class Known(NamedTuple):
    """Patterns, each with the inequality in the outputs that its last LP proved. That bounds it at any prices."""

    patterns: Ints
    inequalities: Floats


@subroutine
def _value(
    lp: OutputLp, objective: Objective, pattern: Ints, basis: Floats, cutoff: float, effort: Effort
) -> float:
    """Exact only below `cutoff`. Infinite if the machine fails."""
    price = pattern_price(objective, pattern)
    copy_into(basis, objective.basis)
    return price - most_revenue(
        lp, pattern, objective.revenue, objective.wanted, basis, price - cutoff, effort
    )


@kernel
def value_known(
    lp: OutputLp,
    objective: Objective,
    known: Known,
    leaders: Ints,
    values: Floats,
    effort: Effort,
    pivots: int,
) -> None:
    """Fill in the numbers and the values of the best patterns, the best first. `values` start as infinite."""
    basis, last_pivot = objective.basis.copy(), lp.pivots[0] + pivots
    bounds = np.empty(len(known.patterns))
    for j in range(len(bounds)):
        bound_outputs(known.patterns[j], objective.revenue, objective.wanted, lp.most)
        revenue = revenue_bound(known.inequalities[j], objective.revenue, lp.most)
        bounds[j] = pattern_price(objective, known.patterns[j]) - revenue
    while lp.pivots[0] < last_pivot:
        j = 0
        for other in range(len(bounds)):
            if bounds[other] < bounds[j]:
                j = other
        if bounds[j] >= values[-1]:
            return
        bounds[j] = np.inf
        value = _value(lp, objective, known.patterns[j], basis, values[-1], effort)
        if value < np.inf:
            copy_into(known.inequalities[j], basis[ROWS, -1])
        for place in range(len(values)):
            if value < values[place]:
                value, values[place], j, leaders[place] = values[place], value, leaders[place], j


@subroutine
def _is_stopped(pattern: Ints, t: int) -> bool:
    maintained = 0
    for k in range(len(pattern)):
        maintained += pattern[k, t]
    return maintained > 0


@subroutine
def _shift(pattern: Ints, moved: Ints, k: int, first: int, end: int, shift: int) -> None:
    """In `moved`, which is a copy of the pattern. What leaves the horizon is dropped."""
    for t in range(first, end):
        moved[k, t] = 0
    for t in range(max(first, -shift), min(end, pattern.shape[1] - shift)):
        moved[k, t + shift] |= pattern[k, t]


@subroutine
def move(machine: Machine, pattern: Ints, moved: Ints, k: int, t: int, shift: int, widely: bool) -> bool:
    """One neighbour, if these name any. The component k = -1 stands for all.

    In the last period of a stop, the component's maintenance is shifted, or at a shift of 0 dropped or added.
    In a period without a stop, maintenance that ends there is added: of a single component only `widely`.
    """
    count, horizon = pattern.shape
    first = t + 1
    while first and _is_stopped(pattern, first - 1):
        first -= 1
    is_stop, is_maintained = first <= t, False
    if is_stop and t + 1 < horizon and _is_stopped(pattern, t + 1):
        return False
    for u in range(first, t + 1):
        is_maintained |= k < 0 or pattern[k, u] > 0
    if not is_maintained and (shift or not (is_stop or widely or k < 0)):
        return False
    copy_into(moved, pattern)
    for j in range(count):
        if k >= 0 and j != k:
            continue
        if is_maintained:
            _shift(pattern, moved, j, first, t + 1, shift if shift else horizon)
        else:
            moved[j, max(0, t + 1 - machine.duration[j])] = 1
    if k >= 0 and is_maintained:
        for j in range(count):
            is_taken_along = machine.implies[j, k] or (shift != 0 and machine.implies[k, j])
            if j != k and is_taken_along:
                _shift(pattern, moved, j, first, t + 1, shift if shift else horizon)
    return complete_pattern(machine, moved)


@kernel
def descend(
    machine: Machine,
    lp: OutputLp,
    objective: Objective,
    pattern: Ints,
    widely: bool,
    effort: Effort,
    pivots: int,
) -> None:
    """Change the pattern into each better neighbour in turn, for at most about so many pivots."""
    count, horizon = pattern.shape
    basis, moved, last_pivot = objective.basis.copy(), pattern.copy(), lp.pivots[0] + pivots
    best, improved = _value(lp, objective, pattern, basis, np.inf, effort), True
    while improved:
        improved = False
        for t in range(horizon):
            for k in range(-1, count if count > 1 else 0):
                reach = LONGEST_SHIFT if k < 0 or widely else 1
                for shift in range(-reach, reach + 1):
                    if lp.pivots[0] >= last_pivot:
                        return
                    if not move(machine, pattern, moved, k, t, shift, widely):
                        continue
                    value = _value(lp, objective, moved, basis, best, effort)
                    if value < best - _LEAST_IMPROVEMENT:
                        copy_into(pattern, moved)
                        best, improved = value, True


class PatternMemory:
    """The latest patterns that gave columns. The one that has gone unused longest makes way."""

    def __init__(self, capacity: int, count: int, horizon: int) -> None:
        self._patterns = np.zeros((capacity, count, horizon), dtype=np.int64)
        self._inequalities = np.zeros((capacity, horizon + 1))
        self._places: dict[bytes, int] = {}
        self._lock = Lock()  # The tree and the MILP may find patterns at the same time.

    @property
    def known(self) -> Known:
        return Known(self._patterns[: len(self._places)], self._inequalities[: len(self._places)])

    def remember(self, pattern: Ints) -> None:
        key = np.packbits(pattern).tobytes()
        with self._lock:
            place = self._places.pop(key, None)
            if place is None:
                place = len(self._places)
                if place == len(self._patterns):
                    place = self._places.pop(next(iter(self._places)))
                self._patterns[place], self._inequalities[place] = pattern, 0.0
            self._places[key] = place
