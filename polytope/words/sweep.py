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
from typing import Any, NamedTuple

import numpy as np

from polytope.runtime.arrays import Ints
from polytope.runtime.clock import paced
from polytope.runtime.loading import load
from polytope.runtime.progress import SILENT, Reporter
from polytope.words.potentials import Arcs, Potential, Potentials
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
            crossing = self.crossing(*key)
            functions = echelon_rows(crossing.functions)
            completed = crossing.weights.nrows() - len(functions)
            self._steps[key] = self.frontier(crossing.states, functions), completed
        return self._steps[key]

    def crossing(self, frontier: Frontier, arcs: Arcs) -> Crossing:
        """One arc into each state gives the function's value there. Every other arc into it must agree."""
        sources, settings = self.potentials.listed(arcs)
        targets = self.potentials.targets[sources, settings]
        states, chosen, position = np.unique(targets, return_index=True, return_inverse=True)
        before = _as_array(frontier)[:, np.searchsorted(frontier.states, sources)]
        values = np.hstack([before.T, self.potentials.settings[settings]])
        differences = values - values[chosen[position]]
        # The product has the null space of the differences, and only as many rows as columns.
        basis, count = self._matrix((differences.T @ differences).tolist()).nullspace()
        width = values.shape[1]
        weights = self._matrix(count, width, basis.transpose().entries()[: count * width])
        after = self._matrix((values[chosen] - values[chosen[0]]).T.tolist())
        return Crossing(tuple(states.tolist()), weights, weights * after)

    def steps(self, word: Sequence[Letter], along: Sequence[Potential]) -> Iterator[tuple[Frontier, int]]:
        """`across` for each letter from step 1 on. `along` has the word's potentials, and there must be a schedule."""
        frontier = self.start
        for letter, after in paced(self.potentials.clock, zip(word, along[1:], strict=True)):
            frontier, completed = self.across(frontier, letter, after)
            yield frontier, completed

    def face(self, word: Sequence[Letter], report: Reporter = SILENT) -> SweptFace:
        """The word has a letter for each step of the horizon."""
        along, gains = self.potentials.along(word)
        rest = along[0].at(self.potentials.first)
        if rest is None:
            return SweptFace(None, -1)
        dimension = 0
        for _, completed in self.steps(word, along):
            dimension += len(self.potentials.lines) - completed
            report("face", dimension_so_far=dimension)
        return SweptFace(gains + rest, dimension)

    def polytope_dimension(self, horizon: int) -> int:
        return self.face((BLANK,) * horizon).dimension


def _as_array(frontier: Frontier) -> Ints:
    is_small = all(max(map(abs, row)) <= _MOST_IN_64_BITS for row in frontier.functions)
    return np.array(frontier.functions, np.int64 if is_small else object).reshape(-1, len(frontier.states))


def echelon_rows(matrix: Any) -> Rows:
    """The reduced echelon form of a FLINT matrix. Each row is in coprime integers, and starts with a positive one."""
    reduced, denominator, rank = matrix.rref()
    rows = [list(map(int, row)) for row in reduced.tolist()[:rank]]
    divisors = (math.gcd(*row) * (1 if denominator > 0 else -1) for row in rows)
    return tuple(
        tuple(entry // divisor for entry in row) for row, divisor in zip(rows, divisors, strict=True)
    )
