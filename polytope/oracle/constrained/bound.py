"""The completion bound: the Lagrangian relaxation of the side rows and of the rows of access.

With a multiplier on each of those rows, every z, m and v is chosen alone, and each component takes a shortest path
at its reduced costs. A schedule costs that bound, plus what each of its choices loses against the best one, plus
each row's slack times its multiplier. None of those terms is negative, so a label adds them up as it goes.
Subgradient steps improve the multipliers. They are scaled as in Adam (Kingma and Ba, 2015), since a method that takes
only steps that gain stalls on these degenerate problems.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from polytope.oracle.constrained.problem import NONE, ConstrainedProblem, Paths
from polytope.oracle.constrained.rows import Matrix
from polytope.runtime.abandoning import run_kernels
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock, paced
from polytope.runtime.kernels import kernel, subroutine

_WORK_BETWEEN_CHECKS = 10_000_000
# These values were chosen by trial. They bear on the bound's strength, and not on its validity.
_MOMENTUM, _MEMORY_OF_SIZES, _LEAST_SQUARE = 0.85, 0.99, 1e-3
_FIRST_STEP, _LAST_STEP = 0.3, 0.001
"""As fractions of the cost of an occasion. Within one ascent the step falls geometrically from the first to the last."""


class Relaxed(NamedTuple):
    """The solution of the relaxation at some multipliers."""

    multipliers: Floats
    reduced: Floats
    """The reduced cost of each column."""
    to_go: Floats
    """[i, t, k]: the least reduced cost after step t of a part that is due at t + k. With interval costs it is
    [i, s, k], after step s + k of a part that was fitted at s."""
    point: Floats


class Relaxation(NamedTuple):
    """What the kernels are given."""

    matrix: Matrix
    paths: Paths
    cost: Floats
    fixings: Ints
    grid: int
    """The number of x, z, m and v."""


class _Ascent(NamedTuple):
    """For each row: its best multiplier, the running means of its violation and of the square, and its unit step."""

    best: Floats
    mean: Floats
    square: Floats
    unit: Floats


class Lagrangian:
    """It starts with all multipliers at 0, so that each component pays only for itself."""

    def __init__(self, problem: ConstrainedProblem) -> None:
        structure, self._problem = problem.structure, problem
        matrix, size, grid = structure.matrix, len(problem.cost), structure.formulation.grid
        self._given = Relaxation(matrix, structure.paths, problem.cost, problem.fixings, grid.size)
        self.relaxed = Relaxed(
            np.zeros(len(matrix.rhs)), np.empty(size), np.empty(structure.table_shape), np.empty(size)
        )
        self._work = len(matrix.columns) + size + structure.table_shape[1] * sum(structure.spans)
        self.value = _relax(self._given, self.relaxed)

    def ascend(self, rounds: int, enough: float, clock: Clock) -> None:
        """Improve the multipliers, until the value passes `enough`. It may raise `Stopped`."""
        matrix, multipliers = self._given.matrix, self.relaxed.multipliers
        unit = self._typical_cost() / np.maximum.reduceat(np.abs(matrix.entries), matrix.starts[:-1])
        ascent = _Ascent(multipliers.copy(), np.zeros(len(unit)), np.full(len(unit), 0.1), unit)
        steps, batch = np.geomspace(_FIRST_STEP, _LAST_STEP, rounds), 1 + _WORK_BETWEEN_CHECKS // self._work
        value = self.value
        for first in paced(clock, range(0, rounds, batch)):
            run = partial(
                _ascend, self._given, self.relaxed, ascent, steps[first : first + batch], value, enough
            )
            value = run_kernels(run, self._work * batch, clock)
        multipliers[:] = ascent.best
        self.value = _relax(self._given, self.relaxed)

    def _typical_cost(self) -> float:
        """Of the most expensive of z, m and v at a step, or else of any variable. The median ignores huge marks."""
        formulation, cost = self._problem.structure.formulation, self._problem.cost
        sizes = np.where(np.isfinite(cost), np.abs(cost), 0.0)
        for among in (sizes[formulation.grid[len(formulation.x) :]].max(axis=0), sizes):
            if among.any():
                return float(np.median(among[among > 0]))
        return 1.0

    def rounding(self, cost: float) -> float:
        """The most by which rounding can have raised the bound of a label whose schedules cost at most this."""
        problem, matrix = self._problem, self._problem.structure.matrix
        sizes = np.add.reduceat(np.abs(matrix.entries), matrix.starts[:-1]) + np.abs(matrix.rhs)
        magnitude = self.relaxed.multipliers @ sizes - 2 * problem.cost[problem.cost < 0].sum() + abs(cost)
        # Each decision and each update of a row rounds a few times, by half a unit in the last place.
        return (
            float(magnitude)
            * math.ulp(1.0)
            * 2
            * (problem.structure.formulation.grid.size + len(matrix.entries))
        )


@subroutine
def _fill_by_deadline(due: Ints, reduced: Floats, fixings: Ints, to_go: Floats, point: Floats) -> float:
    """One component without interval costs. Its x are `reduced`, `fixings` and `point`."""
    end, span = len(due), min(to_go.shape[1] - 1, np.max(due - np.arange(len(due))))
    from_step = np.empty(end + 1)
    from_step[end] = 0.0
    for t in range(end - 1, -1, -1):
        least, is_blocked = np.inf, False
        to_go[t, 0] = least
        for k in range(1, min(span, end - t) + 1):
            if not is_blocked:
                least = min(least, from_step[t + k])
                is_blocked = t + k < end and fixings[t + k - 1] == 1
            to_go[t, k] = least
        from_step[t] = to_go[t, due[t] - t] + (reduced[t - 1] if t > 0 else 0.0)
    t = 0
    while from_step[0] < np.inf:
        k = 1
        while to_go[t, k] > to_go[t, due[t] - t]:
            k += 1
        t += k
        if t == end:
            break
        point[t - 1] = 1.0
    return from_step[0]


@subroutine
def _fill_by_start(y: Ints, x: int, reduced: Floats, fixings: Ints, to_go: Floats, point: Floats) -> float:
    """One component with interval costs, whose first x is the column `x`."""
    end = len(y) - 1
    from_step, forced = np.empty(end + 1), end
    from_step[end] = 0.0
    for s in range(end - 1, -1, -1):
        least = np.inf
        for k in range(min(to_go.shape[1] - 1, end - s), -1, -1):
            if s + k < forced and y[s, k] != NONE:
                least = min(least, reduced[y[s, k]] + from_step[s + k + 1])
            to_go[s, k] = least
        from_step[s] = least + (reduced[x + s - 1] if s > 0 else 0.0)
        if s > 0 and fixings[x + s - 1] == 1:
            forced = s
    s = 0
    while s < end and from_step[0] < np.inf:
        k = 0
        while to_go[s, k + 1] == to_go[s, 0]:
            k += 1
        point[y[s, k]] = 1.0
        s += k + 1
        if s < end:
            point[x + s - 1] = 1.0
    return from_step[0]


@kernel
def _relax(given: Relaxation, relaxed: Relaxed) -> float:
    """Fill `relaxed` for its multipliers, and return their bound."""
    (matrix, paths, cost, fixings, grid), (multipliers, reduced, to_go, point) = given, relaxed
    value, horizon = 0.0, paths.due.shape[1] - 1
    for j in range(len(cost)):
        reduced[j], point[j] = cost[j], 0.0
    for r in range(len(multipliers)):
        if multipliers[r] > 0:
            value += multipliers[r] * matrix.rhs[r]
            for e in range(matrix.starts[r], matrix.starts[r + 1]):
                reduced[matrix.columns[e]] -= multipliers[r] * matrix.entries[e]
    for j in range(len(paths.due) * horizon, grid):
        if reduced[j] < 0 or fixings[j] == 1:
            value, point[j] = value + reduced[j], 1.0
    for i in range(len(paths.due)):
        x = i * horizon
        if paths.y_of[i] == NONE:
            value += _fill_by_deadline(paths.due[i], reduced[x:], fixings[x:], to_go[i], point[x:])
        else:
            value += _fill_by_start(paths.y[paths.y_of[i]], x, reduced, fixings, to_go[i], point)
    return value


@kernel
def _ascend(
    given: Relaxation, relaxed: Relaxed, ascent: _Ascent, steps: Floats, value: float, enough: float
) -> float:
    """Take these steps. `value` is the bound of the best multipliers, and the new one is returned."""
    matrix, multipliers, (best, mean, square, unit) = given.matrix, relaxed.multipliers, ascent
    for step in steps:
        if value > enough:
            break
        for r in range(len(best)):
            violation = matrix.rhs[r]
            for e in range(matrix.starts[r], matrix.starts[r + 1]):
                violation -= matrix.entries[e] * relaxed.point[matrix.columns[e]]
            mean[r] += (1 - _MOMENTUM) * (violation - mean[r])
            square[r] += (1 - _MEMORY_OF_SIZES) * (violation**2 - square[r])
            multipliers[r] = max(
                0.0, multipliers[r] + step * unit[r] * mean[r] / math.sqrt(square[r] + _LEAST_SQUARE)
            )
        reached = _relax(given, relaxed)
        if reached > value:
            value = reached
            for r in range(len(best)):
                best[r] = multipliers[r]
    return value
