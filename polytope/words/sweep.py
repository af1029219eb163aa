"""The dimension of a face, in one sweep from the first step to the last, in exact arithmetic.

The face's schedules are the paths of tight arcs. An equation holds for all of them exactly if some function on the
tight states changes by the equation's terms along every tight arc, and is constant after the last step. So the sweep
carries the tight states, and the functions on them in which the terms of the steps so far can end. An equation is
*complete* once its function is constant, since it then holds with no further terms. The face has as many dimensions as
there are variables, less the number of independent equations that are completed.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from polytope.model.instance import Instance
from polytope.model.selection import select
from polytope.model.transforms import with_horizon
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import Clock, paced
from polytope.runtime.loading import load
from polytope.runtime.progress import SILENT, Reporter
from polytope.words.potentials import BY_WORDS, Arcs, Potential, Potentials
from polytope.words.word import BLANK, Letter

Rows = tuple[tuple[int, ...], ...]

_MOST_IN_64_BITS = 2**20
"""For a function's values. The squares of their differences, over all arcs, then add up without overflow."""


@dataclass(frozen=True, eq=False)
class Frontier:
    """What the sweep carries between two steps. `Sweep` makes one object for each, so they compare by identity."""

    states: tuple[int, ...]
    """The tight ones, in rising order."""
    functions: Rows
    """A basis in reduced echelon form, each row in coprime integers. All are 0 at the first state."""
    leaving: Arcs = field(repr=False)

    @cached_property
    def table(self) -> Ints:
        """[state, function]"""
        is_small = all(max(map(abs, row)) <= _MOST_IN_64_BITS for row in self.functions)
        return np.array(self.functions, np.int64 if is_small else object).reshape(-1, len(self.states)).T


class Crossing(NamedTuple):
    """The equations that get across one step.

    Each is a vector of weights: one for each function before the step, and then the coefficient of each line.
    """

    states: tuple[int, ...]
    weights: Any
    """A basis, as the rows of a FLINT matrix."""
    functions: Any
    """For each of those rows, the function after the step."""


class SweptFace(NamedTuple):
    """Where a word's left side is least. If there is no schedule, these are None and -1."""

    minimum: int | None
    dimension: int


class Sweep:
    """Faces of one instance, at any horizon. Steps that share a frontier and its tight arcs are computed once."""

    def __init__(self, potentials: Potentials) -> None:
        self.potentials = potentials
        self._matrix = load("flint").fmpz_mat
        self._known: dict[tuple[tuple[int, ...], Rows], Frontier] = {}
        self._steps: dict[tuple[Frontier, Arcs], tuple[Frontier, int]] = {}
        self._dimensions: dict[int, int] = {}
        self.start = self.frontier((potentials.first,), ())
        """The frontier before step 1."""

    def frontier(self, states: tuple[int, ...], functions: Rows) -> Frontier:
        if (states, functions) not in self._known:
            self._known[states, functions] = Frontier(states, functions, self.potentials.arcs_from(states))
        return self._known[states, functions]

    def across(self, frontier: Frontier, letter: Letter, after: Potential) -> tuple[Frontier, int]:
        """The next frontier, and the number of equations that the letter completes.

        `after` is the potential after the letter. The one before it must be finite at the frontier's states.
        """
        key = frontier, self.potentials.tight_arcs(letter, after) & frontier.leaving
        if key not in self._steps:
            self.potentials.clock.raise_if_stopped()
            states, conditions, ends = self._system(*key)
            # One elimination does all: rows without a condition are functions, and zero rows are complete equations.
            reduced = self._matrix(np.concatenate([conditions, ends], axis=1).tolist()).rref()
            functions = _rows_after(len(conditions), *reduced)
            self._steps[key] = self.frontier(states, functions), len(conditions) - reduced[2]
        return self._steps[key]

    def crossing(self, frontier: Frontier, arcs: Arcs) -> Crossing:
        states, conditions, after = self._system(frontier, arcs)
        basis, count = self._matrix(conditions.tolist()).nullspace()
        width = len(conditions)
        weights = self._matrix(count, width, basis.transpose().entries()[: count * width])
        return Crossing(states, weights, weights * self._matrix(after.tolist()))

    def _system(self, frontier: Frontier, arcs: Arcs) -> tuple[tuple[int, ...], Ints, Ints]:
        """The next states, and two matrices with a row for each weight: what must add up to 0, and the next function.

        One arc into each state gives the function's value there. Every other arc into it must agree.
        """
        sources, settings = self.potentials.listed(arcs)
        targets = self.potentials.targets[sources, settings]
        chosen = np.full(len(self.potentials.targets), -1)
        chosen[targets] = np.arange(len(targets))
        [states] = (chosen >= 0).nonzero()
        before = frontier.table[np.array(frontier.states).searchsorted(sources)]
        values = np.concatenate([before, self.potentials.settings[settings]], axis=1)
        differences, after = values - values[chosen[targets]], values[chosen[states]]
        # The product has the null space of the differences, and only as many rows as columns.
        return tuple(states.tolist()), differences.T @ differences, (after - after[0]).T

    def steps(self, word: Sequence[Letter], along: Sequence[Potential]) -> Iterator[tuple[Frontier, int]]:
        """`across` for each letter from step 1 on. `along` has the word's potentials, and there must be a schedule."""
        frontier = self.start
        for letter, after in paced(self.potentials.clock, zip(word, along[1:], strict=True)):
            frontier, completed = self.across(frontier, letter, after)
            yield frontier, completed

    def face(self, word: Sequence[Letter], report: Reporter = SILENT) -> SweptFace:
        """The word has a letter for each step of the horizon."""
        along, least = self.potentials.along(word)
        if least is None:
            return SweptFace(None, -1)
        dimension = 0
        for _, completed in self.steps(word, along):
            dimension += len(self.potentials.lines) - completed
            report("face", dimension_so_far=dimension)
        return SweptFace(least, dimension)

    def polytope_dimension(self, horizon: int) -> int:
        if horizon not in self._dimensions:
            self._dimensions[horizon] = self.face((BLANK,) * horizon).dimension
        return self._dimensions[horizon]

    def is_facet(self, word: Sequence[Letter], rhs: int) -> bool:
        """Of the polytope whose steps are the word's. It stops at the first equation too many."""
        along, least = self.potentials.along(word)
        if least != rhs:
            return False
        # A facet has the polytope's equations, and one more.
        to_complete = len(word) * len(self.potentials.lines) - self.polytope_dimension(len(word)) + 1
        for _, completed in self.steps(word, along):
            if (to_complete := to_complete - completed) < 0:
                break
        return to_complete == 0


class Sweeps:
    """One `Sweep` for each set of lives and rules, so that instances which differ in horizon or costs share it."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self._known: dict[Instance, Sweep] = {}

    def of(self, instance: Instance) -> Sweep:
        """Raises `TooLargeToProve` past the limits of `Potentials`."""
        select(instance, BY_WORDS)
        if (rules := with_horizon(instance, 1)) not in self._known:
            self._known[rules] = Sweep(Potentials(instance, self.clock))
        return self._known[rules]


def echelon_rows(matrix: Any) -> Rows:
    """The reduced echelon form of a FLINT matrix. Each row is in coprime integers, and starts with a positive one."""
    return _rows_after(0, *matrix.rref())


def _rows_after(skipped: int, reduced: Any, denominator: int, rank: int) -> Rows:
    """Of FLINT's echelon form, the rows that are 0 in the first `skipped` columns, without those."""
    entries, width, rows = reduced.entries(), reduced.ncols(), []
    for start in reversed(range(0, rank * width, width or 1)):
        if any(entries[start : start + skipped]):
            break
        row = tuple(map(int, entries[start + skipped : start + width]))
        divisor = math.gcd(*row) * (1 if denominator > 0 else -1)
        rows.append(row if divisor == 1 else tuple([entry // divisor for entry in row]))
    return tuple(reversed(rows))
