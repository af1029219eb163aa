"""Separation of shapes at every shift in time, and for every group of components that they hold for.

One sparse product gives the value of each line of each shape on each line of the point, at each shift. The lines of
x then choose their components independently, each the one with the least value among those that live no longer than
it asks. So the work grows with the number of components, and not with the number of groups. Two lines may choose the
same component, for which the shape holds as well.

A periodic family has three products for each line: of its head, its block and its tail. Running sums of the
block's give all members.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.lives import life_from, longest_life
from polytope.model.relaxations import relaxed_formulation
from polytope.model.values import MAX_LIFE
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock, paced
from polytope.runtime.tolerances import VIOLATION
from polytope.solvers.linear import sparse_rows
from separation.certificates.cut import Cut, Placement
from separation.separators.interface import Point, clock_of
from separation.shapes.shape import Line, Shape, mirrored

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOST_CUTS = 200
"""In a round. Each must be built and verified, and the LP takes fewer. Chosen by trial."""
_MOST_TERMS = 5000
"""Of a round's cuts together. Long members of a family take long to verify, and are nearly parallel. Chosen by trial."""
_FEWEST_PER_SHIFT = 2
"""The most distant cuts crowd at a few steps, so each shift has a quota. This is the least one. Chosen by trial."""
_ENTRIES_AT_A_TIME = 200_000
"""In a table of values. It then fits into the processor's cache, and larger ones were slower."""
_LARGEST_EXACT_SUM = 2**50
"""Floats hold whole numbers up to 2^53, and a slack adds up a few sums over the point."""


class _Gate(NamedTuple):
    """z, or the m of a module: its line of the point, and the lines of the components that need it."""

    module: str | None
    line: int
    members: Ints


class _Slacks(NamedTuple):
    """`least[i, j]` is that of member `ks[i]` of `shapes[i]` at the shift `shift + j`, over the groups of a gate.

    It is infinite where the member does not fit, or holds for no group.
    """

    shapes: Sequence[Shape]
    ks: Ints
    norms: Floats
    shift: int
    gate: _Gate
    least: Floats


class ShapeSearch:
    """A separator for verified shapes and their mirror images, as far as they span at most `longest` steps."""

    name = "shapes"

    def __init__(self, shapes: Iterable[Shape], formulation: Formulation, longest: int | None = None) -> None:
        self.formulation = formulation = relaxed_formulation(formulation)
        instance = formulation.instance
        self._horizon = instance.horizon
        self._longest = min(longest or instance.horizon, instance.horizon)
        fitting = [shape for shape in shapes if shape.steps <= self._longest]
        self._originals = {image: shape for shape in fitting for image in (shape, mirrored(shape))}
        self._families = [shape for shape in self._originals if shape.repeat]
        self._singles = _Singles([shape for shape in self._originals if not shape.repeat])

        longest_asked = max((life for shape in fitting for life in shape.lives), default=0)
        self._parts = parts = [part for part in instance.components if longest_life(part) <= longest_asked]
        # One component alone has an integral polytope, so its module needs no search of its own.
        modules = [
            name for name, count in Counter(part.module for part in parts).items() if name and count > 1
        ]
        self._gates = [
            _Gate(module, line, np.flatnonzero([module in (None, part.module) for part in parts]))
            for line, module in enumerate([None, *modules], len(parts))
        ]
        lines = [*(("x", part.name) for part in parts), ("z", None), *(("m", name) for name in modules)]
        self._columns = np.array([formulation.line(*line) for line in lines])
        # [component, shift]: the shortest life for which it can stand. Its first run may be one step longer.
        self._lives = np.repeat(
            np.array([longest_life(part) for part in parts], dtype=int)[:, None], self._horizon, axis=1
        )
        self._lives[:, 0] = [life_from(part, 1) for part in parts]

    def separate(self, point: Point) -> list[Cut]:
        """The most distant cuts of each shift. There is one if any shape is violated anywhere."""
        grid, clock = point.array[self._columns], clock_of(point)
        found = _MostDistant(max(_FEWEST_PER_SHIFT, math.ceil(_MOST_CUTS / self._horizon)), self._horizon)
        for slacks in self._slacks(grid, 1.0, clock):
            found.offer(slacks)
        cuts, terms = [], 0
        for shape, shift, gate in paced(clock, itertools.islice(found.best_first(), _MOST_CUTS)):
            cuts.append(self._cut(shape, shift, gate, grid, point.array))
            if (terms := terms + len(cuts[-1].terms)) > _MOST_TERMS:
                break
        return list(dict.fromkeys(cuts))

    def violated(self, values: Floats, clock: Clock) -> set[Shape]:
        """The shapes that have a cut for the point with these values."""
        return {
            self._originals[slacks.shapes[row]]
            for slacks in self._slacks(values[self._columns], 1.0, clock)
            for row in np.flatnonzero(slacks.least.min(axis=1) < -VIOLATION * slacks.norms).tolist()
        }

    def satisfies_all(self, point: Sequence[Fraction], clock: Clock) -> bool:
        """True only if, in exact arithmetic, the point violates no shape anywhere."""
        point = point[: self.formulation.size]
        scale = math.lcm(*(value.denominator for value in point))
        sizes = (_size(shape, self._horizon) for shape in self._originals)
        if scale * max(sizes, default=1) > _LARGEST_EXACT_SUM:
            return not self._originals
        grid = np.array([int(value * scale) for value in point], dtype=float)[self._columns]
        return all(slacks.least.min() >= 0 for slacks in self._slacks(grid, scale, clock))

    def _slacks(self, grid: Floats, one: float, clock: Clock) -> Iterator[_Slacks]:
        """At a point in which `one` stands for 1. `grid` has its lines."""
        if not self._parts:
            return
        if self._singles.shapes:
            yield from paced(clock, self._slacks_of_singles(grid, one))
        for family in self._families:
            yield from paced(clock, self._slacks_of_members(family, grid, one))

    def _slacks_of_singles(self, grid: Floats, one: float) -> Iterator[_Slacks]:
        singles, count = self._singles, len(self._parts)
        entries_per_shift = max(len(grid) * max(singles.lines.shape), singles.x.size)
        stride, end = max(1, _ENTRIES_AT_A_TIME // entries_per_shift), self._horizon - singles.steps.min() + 1
        for start in range(0, end, stride):
            shifts = np.arange(start, min(start + stride, end))
            values = _products(singles.lines, grid, start, len(shifts))
            may_stand = self._lives[:, shifts] <= singles.lives[:, None, None]
            on_components = np.where(may_stand, values[:, :count], np.inf)
            constant = np.where(
                shifts + singles.steps[:, None] <= self._horizon, -one * singles.rhs[:, None], np.inf
            )
            for gate in self._gates:
                best = on_components[:, gate.members].min(axis=1)
                least = constant + values[singles.z, gate.line] + best[singles.x].sum(axis=0)
                yield _Slacks(
                    singles.shapes, np.zeros(len(least), dtype=int), singles.norms, start, gate, least
                )

    def _slacks_of_members(self, family: Shape, grid: Floats, one: float) -> Iterator[_Slacks]:
        assert family.repeat is not None
        head, period, count = family.repeat[0] - 1, family.repeat[1] - family.repeat[0] + 1, len(self._parts)
        opening, closing = _ends_of_members(family, grid)
        squares = np.square([*family.x, family.z], dtype=float).sum(axis=0)
        members = (self._longest - family.steps) // period + 1
        stride = max(1, _ENTRIES_AT_A_TIME // opening.size)
        for ks in np.split(np.arange(members), range(stride, members, stride)):
            shifts = np.arange(self._horizon - family.steps - ks[0] * period + 1)
            tails = np.minimum(shifts + head + (ks[:, None] + 1) * period, self._horizon)
            values = opening[:, :, None, shifts] + closing[:, :, tails]  # [line, line of the point, k, shift]
            may_stand = self._lives[:, None, shifts] <= np.reshape(family.lives, (-1, 1, 1, 1))
            on_components = np.where(may_stand, values[:-1, :count], np.inf)
            fits = shifts + family.steps + ks[:, None] * period <= self._horizon
            constant = np.where(fits, -one * (family.rhs + ks[:, None] * float(family.gain)), np.inf)
            norms = np.sqrt(np.maximum(squares.sum() + ks * squares[head : head + period].sum(), 1))
            for gate in self._gates:
                least = (
                    constant + values[-1, gate.line] + on_components[:, gate.members].min(axis=1).sum(axis=0)
                )
                yield _Slacks([family] * len(ks), ks, norms, 0, gate, least)

    def _cut(self, shape: Shape, shift: int, gate: _Gate, grid: Floats, values: Floats) -> Cut:
        """For the group that violates it most."""
        steps = slice(shift, shift + shape.steps)
        may_stand = self._lives[gate.members, shift] <= np.array(shape.lives)[:, None]
        on_components = np.where(may_stand, np.array(shape.x) @ grid[gate.members, steps].T, np.inf)
        chosen = gate.members[on_components.argmin(axis=1)].tolist()
        parts = [self._parts[line] for line in chosen]

        module, gate_columns = gate.module, self._columns[gate.line, steps]
        if module is None and parts[0].module and all(part.module == parts[0].module for part in parts):
            own = self.formulation.gate(parts[0])[steps]
            if (values[own] - values[gate_columns]) @ shape.z <= 0:
                module, gate_columns = parts[0].module, own

        names, terms = self.formulation.column_names, dict[str, int]()
        starts = [*self._columns[chosen, shift].tolist(), int(gate_columns[0])]
        for t, column in enumerate(zip(*shape.x, shape.z, strict=True)):
            for start, a in zip(starts, column, strict=True):
                if a:
                    terms[names[start + t]] = terms.get(names[start + t], 0) + a
        lives: dict[str, int] = {}
        for part, life in zip(parts, shape.lives, strict=True):
            lives[part.name] = min(life, lives.get(part.name, life))
        placement = Placement(tuple(lives), tuple(lives.values()), steps.start + 1, steps.stop, module)
        return Cut(Inequality(terms, shape.rhs), self.name, placement)


class _Singles:
    """The shapes without a block, as arrays. Many have a line in common, and `lines` holds each once."""

    def __init__(self, shapes: list[Shape]) -> None:
        self.shapes = shapes
        # The first line is empty and takes any component. It pads the shapes that have fewer lives.
        numbers: dict[tuple[int, Line], int] = {(MAX_LIFE + 1, ()): 0}
        self.x: Ints = np.zeros((max((len(shape.x) for shape in shapes), default=0), len(shapes)), dtype=int)
        for column, shape in enumerate(shapes):
            for row, line in enumerate(zip(shape.lives, shape.x, strict=True)):
                self.x[row, column] = numbers.setdefault(line, len(numbers))
        self.z = np.array([numbers.setdefault((0, shape.z), len(numbers)) for shape in shapes], dtype=int)
        self.lines = _matrix([line for _, line in numbers])
        self.lives = np.array([life for life, _ in numbers])
        self.steps = np.array([shape.steps for shape in shapes], dtype=int)
        self.rhs = np.array([shape.rhs for shape in shapes], dtype=float)
        squares = np.array([sum(a * a for a in line) for _, line in numbers], dtype=float)
        self.norms = np.sqrt(np.maximum(squares[self.x].sum(axis=0) + squares[self.z], 1))


def _matrix(lines: Sequence[Line]) -> "csr_array":
    return sparse_rows(({t: a for t, a in enumerate(line) if a} for line in lines), max(1, *map(len, lines)))


def _size(shape: Shape, horizon: int) -> int:
    """At least the sum of the absolute numbers of a shape, or of any member within the horizon."""
    columns = [sum(map(abs, column)) for column in zip(*shape.x, shape.z, strict=True)]
    block = columns[shape.repeat[0] - 1 : shape.repeat[1]] if shape.repeat else [0]
    return sum(columns) + abs(shape.rhs) + (sum(block) + abs(shape.gain)) * (horizon // len(block) + 1)


def _products(lines: "csr_array", grid: Floats, start: int, count: int) -> Floats:
    """[i, j, k]: line i times line j of the grid, at the shift `start` + k. The grid is 0 beyond its end."""
    padded = np.zeros((len(grid), count + lines.shape[1] - 1))
    within = grid[:, start : start + padded.shape[1]]
    padded[:, : within.shape[1]] = within
    shifted = sliding_window_view(padded, count, axis=1).transpose(1, 0, 2).reshape(lines.shape[1], -1)
    return (lines @ shifted).reshape(-1, len(grid), count)


def _ends_of_members(family: Shape, grid: Floats) -> tuple[Floats, Floats]:
    """Two tables by [line, line of the grid, shift], whose sum is the value of a member.

    The first is read at the member's own shift, and the second at that of its tail.
    """
    assert family.repeat is not None
    (first, last), lines = family.repeat, (*family.x, family.z)
    period, horizon = last - first + 1, grid.shape[1]
    pieces = [
        line[part] for part in (slice(first - 1), slice(first - 1, last), slice(last, None)) for line in lines
    ]
    count = (horizon // period + 1) * period  # Whole periods, up to a tail that starts past the last step.
    heads, blocks, tails = np.split(_products(_matrix(pieces), grid, 0, count), 3)
    # [..., t]: the sum of the blocks at the shifts t - period, t - 2 period and so on.
    earlier = blocks.reshape(len(lines), len(grid), -1, period).cumsum(axis=2).reshape(blocks.shape) - blocks
    return heads[..., : count - first + 1] - earlier[..., first - 1 :], earlier + tails


class _MostDistant:
    """At each shift, the `quota` most distant violated members among all that are offered."""

    def __init__(self, quota: int, horizon: int) -> None:
        self._members: list[tuple[Shape, int, _Gate]] = []
        self._distances = np.full((quota, horizon), VIOLATION)
        self._numbers = np.zeros((quota, horizon), dtype=int)

    def offer(self, slacks: _Slacks) -> None:
        distances = -slacks.least / slacks.norms[:, None]
        shifts = slice(slacks.shift, slacks.shift + distances.shape[1])
        held = self._distances[:, shifts]
        rows = np.flatnonzero((distances > held.min(axis=0)).any(axis=1))
        numbers = np.repeat(len(self._members) + np.arange(len(rows))[:, None], held.shape[1], axis=1)
        self._members += [(slacks.shapes[row], int(slacks.ks[row]), slacks.gate) for row in rows.tolist()]
        distances, numbers = (
            np.vstack((held, distances[rows])),
            np.vstack((self._numbers[:, shifts], numbers)),
        )
        best = np.argpartition(-distances, len(held) - 1, axis=0)[: len(held)]
        self._distances[:, shifts] = np.take_along_axis(distances, best, axis=0)
        self._numbers[:, shifts] = np.take_along_axis(numbers, best, axis=0)

    def best_first(self) -> Iterator[tuple[Shape, int, _Gate]]:
        """Each member with its shift and its gate."""
        is_violated = self._distances > VIOLATION
        order = np.argsort(-self._distances[is_violated], kind="stable")
        for place, shift in np.argwhere(is_violated)[order].tolist():
            shape, k, gate = self._members[self._numbers[place, shift]]
            yield shape.member(k), shift, gate
