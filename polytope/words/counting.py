"""How many words an automaton accepts: at each length, by a recurrence, and in the limit.

A word has one path in the graph and one run in the automaton, so counting runs counts facets.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from polytope.runtime.clock import Clock, paced
from polytope.runtime.loading import load
from polytope.solvers.linear import sparse_rows
from polytope.words.automaton import State

MAX_DEGREE = 40
"""Of a recurrence that is sought: its order, plus the first horizons at which it fails. A longer one tells nothing."""
_PRIME = 2**127 - 1
_GROWTH_DIGITS = 6
_GROWTH_TOLERANCE = 1e-9
_MOST_ITERATIONS = 100_000


class Recurrence(NamedTuple):
    """count(T) = coefficients[0] * count(T - 1) + coefficients[1] * count(T - 2) + ...

    Attributes:
        coefficients: Whole numbers.
        from_horizon: It holds for this T and all larger ones.
    """

    coefficients: tuple[int, ...]
    from_horizon: int


def endings(states: Sequence[State]) -> Iterator[list[int]]:
    """For each length from 0, the number of accepted runs from each state."""
    targets = [[target for _, target in state.moves] for state in states]
    runs = [int(state.accepts) for state in states]
    while True:
        yield runs
        runs = [sum(map(runs.__getitem__, following)) for following in targets]


def counts(states: Sequence[State]) -> Iterator[int]:
    """For each horizon from 1."""
    starts = [state.starts for state in states]
    return (sum(itertools.compress(runs, starts)) for runs in itertools.islice(endings(states), 1, None))


def short_recurrence(states: Sequence[State], clock: Clock) -> Recurrence | None:
    """It is guessed modulo a prime, by Berlekamp and Massey's algorithm, and then proved.

    Its errors form a sequence that the automaton's matrix generates. If they are 0 for as many horizons in a row as
    there are states, they stay 0.
    """
    terms = counts(states)
    # With some terms to spare, a guess is seldom false.
    known = list(paced(clock, itertools.islice(terms, 2 * MAX_DEGREE + 10)))
    polynomial = load("flint").fmpz_mod_poly_ctx(_PRIME).minpoly([count % _PRIME for count in known])
    degree = polynomial.degree()
    if not 0 < degree <= MAX_DEGREE:
        return None
    coefficients = [(_PRIME // 2 - int(c)) % _PRIME - _PRIME // 2 for c in polynomial.coeffs()[-2::-1]]
    while coefficients and not coefficients[-1]:
        coefficients.pop()
    for index in paced(clock, range(degree, degree + len(states))):
        known += itertools.islice(terms, int(index == len(known)))
        if known[index] != sum(c * known[index - back] for back, c in enumerate(coefficients, 1)):
            return None
    return Recurrence(tuple(coefficients), degree + 1) if coefficients else None


def growth_of(states: Sequence[State]) -> float:
    """The factor by which the count grows with each step, in the long run: the spectral radius of the automaton.

    In each strongly connected part, the power method closes in on it from both sides. Adding the identity makes that
    converge even where all cycles' lengths have a common divisor.
    """
    if not states:
        return 0.0
    rows = ([target for _, target in state.moves] for state in states)
    matrix = sparse_rows(({target: row.count(target) for target in row} for row in rows), len(states))
    _, parts = load("scipy.sparse.csgraph").connected_components(matrix, connection="strong")
    growth = float(matrix.diagonal().max())
    for part in np.flatnonzero(np.bincount(parts) > 1):
        members = np.flatnonzero(parts == part)
        within, vector = matrix[members][:, members], np.ones(len(members))
        for _ in range(_MOST_ITERATIONS):
            image = within @ vector
            low, high = (image / vector).min(), (image / vector).max()
            if high <= max(growth, low + _GROWTH_TOLERANCE):
                break
            vector = (image + vector) / (image + vector).max()
        growth = max(growth, float(low))
    return round(growth, _GROWTH_DIGITS)
