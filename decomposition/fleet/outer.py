"""An outer approximation of one machine: a MILP whose tangents are kept from round to round.

Its first variables are those of the block: the pattern, the numbers of starts, and the outputs.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from decomposition.fleet.machine import INTERVALS, Machine, supporting_lines
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock, paced
from polytope.solvers.linear import LinearModel, Row, row_arrays

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_FIRST_TANGENTS = (0.03, 0.15, 0.35, 0.6, 0.8, 1.0)
"""Where each curve gets tangents at the start: closer together near 0, where a root is steep. A rule of thumb."""
_STRAIGHT = 1e-14
"""A table whose second differences are below this is a line but for rounding, and needs one tangent."""
_NEAR_CURVE = 1e-3
"""A quick test by the table's nearest entry passes over points that lie this far on the right side of a curve."""
_LEAST_VIOLATION = 2e-7
"""Twice the feasibility tolerance of the pricing MILP, which could otherwise violate a tangent that it has."""


@dataclass(frozen=True)
class _CurveRows:
    """sign * height[t] >= sign * table(argument[t]) in every period: a sign of 1 for wear, and -1 for a limit."""

    table: Floats
    argument: Ints
    height: Ints
    sign: float

    @cached_property
    def lines(self) -> Floats:
        return supporting_lines(self.sign * self.table)


class OuterApproximation:
    """Each array holds the numbers of the model's variables, by component and period.

    Building it raises `Stopped` if the clock stops.
    """

    def __init__(self, machine: Machine, most_output: Floats, clock: Clock) -> None:
        count, horizon = len(machine.decay), len(most_output)
        self._machine, self._size = machine, 0
        self.pattern = self._new_variables(count, horizon)
        self.starts_total = self._new_variables(count)
        self.output = self._new_variables(horizon)
        self.linking_size = self._size
        self._start = self._new_variables(count, horizon)
        self._condition = self._new_variables(count, horizon)
        self._load_wear = self._new_variables(count, horizon)
        self._cross_wear = self._new_variables(len(machine.pairs), horizon)
        self._lost_condition = self._new_variables(count, horizon)

        self._curves = list(self._curve_rows())
        rows = list(paced(clock, chain(self._maintenance_rows(), self._wear_rows(), self._first_tangents())))
        upper = np.ones(self._size)
        upper[self.starts_total] = horizon
        upper[self.output] = most_output
        upper[self._load_wear] = upper[self._cross_wear] = np.inf
        integer = np.arange(self._size) < self.output[0]
        zeros = np.zeros(self._size)
        self.model = LinearModel(zeros, *self.matrix(rows), zeros, upper, integer)

    def _new_variables(self, *shape: int) -> Ints:
        columns = self._size + np.arange(np.prod(shape)).reshape(shape)
        self._size += columns.size
        return columns

    def matrix(self, rows: list[Row], more_variables: int = 0) -> tuple["csr_array", Floats]:
        return row_arrays(rows, self._size + more_variables)

    def _curve_rows(self) -> Iterator[_CurveRows]:
        machine = self._machine
        for table, wear in zip(machine.load, self._load_wear, strict=True):
            yield _CurveRows(table, self.output, wear, 1.0)
        for table, condition in zip(machine.limit, self._condition, strict=True):
            yield _CurveRows(table, condition, self.output, -1.0)
        for table, cause, wear in zip(machine.cross, machine.pairs[:, 1], self._cross_wear, strict=True):
            yield _CurveRows(table, self._lost_condition[cause], wear, 1.0)

    def _maintenance_rows(self) -> Iterator[Row]:
        machine, horizon = self._machine, len(self.output)
        for k, (x, start) in enumerate(zip(self.pattern, self._start, strict=True)):
            for sign in (1.0, -1.0):  # The starts add up to their total.
                yield dict.fromkeys(start, sign) | {self.starts_total[k]: -sign}, 0.0
            for t in range(horizon):
                previous = {x[t - 1]: 1.0} if t else {}
                running = start[max(0, t + 1 - machine.duration[k]) : t + 1]
                yield {start[t]: 1.0, x[t]: -1.0} | previous, 0.0  # Maintenance begins with a start,
                yield {x[t]: 1.0} | dict.fromkeys(running, -1.0), 0.0  # lasts for its duration,
                yield {x[t]: -1.0, self.output[t]: -1.0}, -1.0  # and stops the output.
                if t:  # Nothing starts right after maintenance,
                    yield {start[t]: -1.0, x[t - 1]: -1.0}, -1.0
                if t + machine.duration[k] > horizon:  # or too late to finish.
                    yield {start[t]: -1.0}, 0.0
                for implied in np.flatnonzero(machine.implies[k]):
                    if implied != k:
                        yield {self.pattern[implied, t]: 1.0, x[t]: -1.0}, 0.0

    def _wear_rows(self) -> Iterator[Row]:
        """A start restores at most what can have been lost, and later periods of maintenance only what one takes."""
        machine, horizon = self._machine, len(self.output)
        # worst[t] is the least possible condition before period t: at full load, without maintenance.
        worst = np.ones((horizon + 1, len(machine.decay)))
        for t in range(horizon):
            most_cross_wear = np.zeros(len(machine.decay))
            for (k, cause), table in zip(machine.pairs, machine.cross, strict=True):
                most_cross_wear[k] += table[int(np.ceil((1 - worst[t, cause]) * 2 * INTERVALS))]
            worst[t + 1] = np.maximum(machine.decay * worst[t] - machine.load[:, -1] - most_cross_wear, 0)
            for k, condition in enumerate(self._condition):
                # condition <= decay * previous condition - wear + what maintenance restores
                decay = machine.decay[k]
                terms = {
                    condition[t]: -1.0,
                    self._load_wear[k, t]: -1.0,
                    self.pattern[k, t]: 1 - decay + machine.load[k, 0] + most_cross_wear[k],
                    self._start[k, t]: decay * (1 - worst[t, k]),
                }
                if t:
                    terms[condition[t - 1]] = decay
                terms |= dict.fromkeys(self._cross_wear[machine.pairs[:, 0] == k, t], -1.0)
                yield terms, 0.0 if t else -decay
                # The condition is 1 under maintenance, and never below the worst.
                yield {condition[t]: 1.0, self.pattern[k, t]: worst[t + 1, k] - 1}, worst[t + 1, k]
                if t and k in machine.pairs[:, 1]:
                    yield {self._lost_condition[k, t]: 1.0, condition[t - 1]: 1.0}, 1.0

    def _first_tangents(self) -> Iterator[Row]:
        for curve in self._curves:
            is_straight = np.abs(np.diff(curve.table, 2)).max() < _STRAIGHT
            for argument in (0.5,) if is_straight else _FIRST_TANGENTS:
                for t in range(len(self.output)):
                    yield _tangent(curve, t, argument)

    def violated_tangents(self, point: Floats) -> list[Row]:
        rows = []
        for curve in self._curves:
            arguments = np.clip(point[curve.argument], 0, 1)
            on_curve = curve.table[np.rint(arguments * 2 * INTERVALS).astype(int)]
            violation = curve.sign * (on_curve - point[curve.height])
            for t in np.flatnonzero(violation > -_NEAR_CURVE).tolist():
                terms, rhs = _tangent(curve, t, arguments[t])
                if sum(a * point[j] for j, a in terms.items()) < rhs - _LEAST_VIOLATION:
                    rows.append((terms, rhs))
        return rows


def _tangent(curve: _CurveRows, t: int, argument: float) -> Row:
    """The supporting line of the interval around `argument`, which cuts off no feasible point."""
    k = min(int(argument * INTERVALS), INTERVALS - 1)
    intercept, slope = curve.lines[k]
    return {curve.height[t]: curve.sign, curve.argument[t]: -slope}, intercept
