"""An outer approximation of one machine: a MILP whose tangents are kept from round to round.

Its first variables are those of the block: the pattern, the numbers of starts, and the outputs.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from decomposition.fleet.machine import INTERVALS, Machine
from polytope.runtime.arrays import Floats, Ints
from polytope.solvers.linear import LinearModel, Row, row_arrays

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_FIRST_TANGENTS = (0.03, 0.15, 0.35, 0.6, 0.8, 1.0)
_TOLERANCE = 2e-7


class Outer:
    def __init__(self, machine: Machine, most_output: Floats) -> None:
        count, horizon = len(machine.decay), len(most_output)
        self._machine, self._size = machine, 0
        self.pattern, self.starts_total, self.output = (
            self._new(count, horizon),
            self._new(count),
            self._new(horizon),
        )
        self.linking_size = self._size
        self._start, self._condition, self._load = (self._new(count, horizon) for _ in range(3))
        self._cross, self._worn = self._new(len(machine.pairs), horizon), self._new(count, horizon)
        # Each entry says: sign * height >= sign * table(argument), in every period.
        self._curves = [(machine.load[k], self.output, self._load[k], 1.0) for k in range(count)]
        self._curves += [(machine.limit[k], self._condition[k], self.output, -1.0) for k in range(count)]
        self._curves += [
            (machine.cross[c], self._worn[j], self._cross[c], 1.0) for c, j in enumerate(machine.pairs[:, 1])
        ]
        rows = [*self._maintenance_rows(), *self._wear_rows()]
        for c, (table, *_) in enumerate(self._curves):
            is_straight = np.abs(np.diff(table, 2)).max() < 1e-14
            rows += [
                self._tangent(c, t, u)
                for u in ((0.5,) if is_straight else _FIRST_TANGENTS)
                for t in range(horizon)
            ]
        upper = np.ones(self._size)
        upper[self.starts_total], upper[self.output], upper[self._load], upper[self._cross] = (
            horizon,
            most_output,
            np.inf,
            np.inf,
        )
        integer = np.arange(self._size) < self.output[0]
        zeros = np.zeros(self._size)
        self.model = LinearModel(zeros, *self.matrix(rows), zeros, upper, integer)

    def _new(self, *shape: int) -> Ints:
        columns = self._size + np.arange(np.prod(shape)).reshape(shape)
        self._size += columns.size
        return columns

    def matrix(self, rows: list[Row], more: int = 0) -> tuple["csr_array", Floats]:
        return row_arrays(rows, self._size + more)

    def _maintenance_rows(self) -> Iterator[Row]:
        machine, horizon = self._machine, len(self.output)
        for k, (x, start) in enumerate(zip(self.pattern, self._start, strict=True)):
            for sign in (1.0, -1.0):
                yield dict.fromkeys(start, sign) | {self.starts_total[k]: -sign}, 0.0
            for t in range(horizon):
                yield {start[t]: 1.0, x[t]: -1.0} | ({x[t - 1]: 1.0} if t else {}), 0.0
                yield (
                    {x[t]: 1.0} | dict.fromkeys(start[max(0, t + 1 - machine.duration[k]) : t + 1], -1.0),
                    0.0,
                )
                yield {x[t]: -1.0, self.output[t]: -1.0}, -1.0
                if t:
                    yield {start[t]: -1.0, x[t - 1]: -1.0}, -1.0
                if t + machine.duration[k] > horizon:
                    yield {start[t]: -1.0}, 0.0
                yield from (
                    ({self.pattern[j, t]: 1.0, x[t]: -1.0}, 0.0)
                    for j in np.flatnonzero(machine.implies[k])
                    if j != k
                )

    def _wear_rows(self) -> Iterator[Row]:
        """A start restores at most what can have been lost, and later periods of maintenance only what one takes."""
        machine, horizon = self._machine, len(self.output)
        worst = np.ones((horizon + 1, len(machine.decay)))
        for t in range(horizon):
            cross = np.zeros(len(machine.decay))
            for (k, j), table in zip(machine.pairs, machine.cross, strict=True):
                cross[k] += table[int(np.ceil((1 - worst[t, j]) * 2 * INTERVALS))]
            worst[t + 1] = np.maximum(machine.decay * worst[t] - machine.load[:, -1] - cross, 0)
            for k, r in enumerate(self._condition):
                upkeep = 1 - machine.decay[k] + machine.load[k, 0] + cross[k]
                terms = {r[t]: -1.0, self._load[k, t]: -1.0, self.pattern[k, t]: upkeep}
                terms |= {self._start[k, t]: machine.decay[k] * (1 - worst[t, k])} | (
                    {r[t - 1]: machine.decay[k]} if t else {}
                )
                yield (
                    terms | dict.fromkeys(self._cross[machine.pairs[:, 0] == k, t], -1.0),
                    0.0 if t else -machine.decay[k],
                )
                yield {r[t]: 1.0, self.pattern[k, t]: worst[t + 1, k] - 1}, worst[t + 1, k]
                if t and k in machine.pairs[:, 1]:
                    yield {self._worn[k, t]: 1.0, r[t - 1]: 1.0}, 1.0

    def _tangent(self, curve: int, t: int, u: float) -> Row:
        """The chord of the interval around u, moved by twice its distance from the midpoint, which bounds the error."""
        table, argument, height, sign = self._curves[curve]
        k = min(int(u * INTERVALS), INTERVALS - 1)
        left, middle, right = sign * table[2 * k : 2 * k + 3]
        slope = (right - left) * INTERVALS
        return {height[t]: sign, argument[t]: -slope}, left - slope * k / INTERVALS - max(
            left + right - 2 * middle, 0.0
        )

    def refine(self, point: Floats) -> list[Row]:
        """The tangents that this point violates."""
        rows = []
        for c, (table, argument, height, sign) in enumerate(self._curves):
            us = np.clip(point[argument], 0, 1)
            for t in np.flatnonzero(
                sign * (table[np.rint(us * 2 * INTERVALS).astype(int)] - point[height]) > -1e-3
            ).tolist():
                terms, rhs = self._tangent(c, t, us[t])
                if sum(a * point[j] for j, a in terms.items()) < rhs - _TOLERANCE:
                    rows.append((terms, rhs))
        return rows
