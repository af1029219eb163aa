"""The equations of a face themselves, of which the sweep only keeps the count."""

from collections.abc import Iterator, Sequence

from more_itertools import chunked

from polytope.certificates.echelon import Echelon, sparse
from polytope.model.inequality import Inequality
from polytope.runtime.clock import paced
from polytope.runtime.loading import load
from polytope.words.sweep import Frontier, Rows, Sweep, echelon_rows
from polytope.words.word import BLANK, Letter, spelled


def equations(sweep: Sweep, word: Sequence[Letter]) -> Iterator[tuple[int, ...]]:
    """A basis of the left sides that are constant where the word is least. There must be a schedule.

    Each has a coefficient for every line at step 1, then at step 2, and so on up to the step that completes it.
    """
    potentials, matrix = sweep.potentials, load("flint").fmpz_mat
    frontier = sweep.start
    terms: Rows = ()  # For each function of the frontier, the coefficients that end in it.
    for step, after in paced(potentials.clock, enumerate(potentials.along(word)[0][1:])):
        crossing = sweep.crossing(frontier, potentials.tight_arcs(word[step], after) & frontier.leaving)
        count, earlier, rows = len(terms), step * len(potentials.lines), []
        known = matrix(count, earlier, [a for row in terms for a in row])
        for function, weights in zip(crossing.functions.tolist(), crossing.weights.tolist(), strict=True):
            rows.append(function + (matrix(1, count, weights[:count]) * known).entries() + weights[count:])
        size, reduced = len(crossing.states), echelon_rows(matrix(rows))
        yield from (row[size:] for row in reduced if not any(row[:size]))
        unfinished = [row for row in reduced if any(row[:size])]
        functions, terms = tuple(row[:size] for row in unfinished), tuple(row[size:] for row in unfinished)
        frontier = Frontier(crossing.states, functions, potentials.arcs_from(crossing.states))


def second_equation(sweep: Sweep, word: Sequence[Letter]) -> Inequality:
    """One with few terms that holds where the word is least, but follows from neither that nor the polytope's equations.

    It is read as terms = rhs. The face must be at least two dimensions below the polytope.
    """
    lines, known = sweep.potentials.lines, Echelon(sweep.potentials.clock)
    own = [dict(letter).get(line, 0) for letter in word for line in lines]
    for vector in (own, *equations(sweep, (BLANK,) * len(word))):
        known.add(sparse(vector))
    candidates = sorted(equations(sweep, word), key=lambda vector: len(sparse(vector)))
    found = next(vector for vector in candidates if known.reduced(sparse(vector)))
    point = sweep.potentials.cheapest_path(word).ravel().tolist()
    columns = (zip(lines, column, strict=True) for column in chunked(found, len(lines)))
    return spelled(list(map(frozenset, columns)), sum(a * x for a, x in zip(found, point, strict=False)))
