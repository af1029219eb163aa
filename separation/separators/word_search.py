"""Separation of all words of each pair's graph of potentials, by a shortest path through steps times nodes.

The words that an LP's vertex violates most are long, and the next vertex is no better. So the search is stabilised
by *in-out separation*. It keeps an *inner* point that satisfies every word, and separates a point a little
way from there towards the vertex. Where that has no cut, it becomes the inner point. The last resort is the vertex
itself, so the search is exact. The inner point starts at 1, where each term costs, so short words come first.

Points are scaled to whole numbers, so that one kernel also serves the proof of a closure.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from polytope.model.access import common_gate
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.lives import by_life, life_from, longest_life
from polytope.model.relaxations import relaxed_formulation
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock, paced
from polytope.runtime.kernels import kernel
from polytope.runtime.tolerances import VIOLATION
from polytope.words.graph import PotentialGraph
from separation.certificates.cut import Cut, Placement
from separation.separators.interface import Point, clock_of
from separation.shapes.graphs import graphs_of_pairs
from separation.shapes.shape import Shape

# These were chosen by trial.
_FIRST_STRIDE = 0.01
"""Of the way from the inner point to the LP's."""
_STRIDE_FACTOR = 1.2
"""The stride grows by this while no cut is found, so that the first cuts nearly touch the closure. Then it doubles."""
_FEWEST_CUTS, _MOST_CUTS = 4, 50
_STEPS_PER_CUT = 150
"""A round wants a cut for so many steps of all pairs together. More make each LP slower, and save few rounds."""
_STALLED_ROUNDS, _STALLED_FACTOR = 5, 3
"""After so many rounds at one cost, it wants so many times the cuts. The LP then has many optima to cut off."""

_LETTER_PRICE = 1e-9
"""Of words that are violated alike, the shortest is taken."""
_FINEST_SCALE = 10**12
"""A point's unit in whole numbers. It is far below the LP's tolerance."""
_UNREACHED = 2**62
"""Above the value of any path."""

_BEFORE, _AFTER, _GAIN, _LETTER = range(4)
"""The columns of a table of arcs. The letter takes the last three."""


class _Pair(NamedTuple):
    """Two components, with a graph that holds for them from the step `first` on."""

    names: tuple[str, str]
    lives: tuple[int, ...]
    module: str | None
    first: int
    columns: Ints
    """[line, step]: of their x and their gate."""
    nodes: int
    arcs: Ints


class _Found(NamedTuple):
    """The most violated word of a pair that starts after `shift` steps. `choices` is that of `_shortest_paths`."""

    distance: float
    pair: _Pair
    shift: int
    choices: Ints


class WordSearch:
    """A separator for all words of the graphs of verified shapes."""

    name = "automaton"

    def __init__(self, shapes: Iterable[Shape], formulation: Formulation, clock: Clock) -> None:
        self.formulation = formulation = relaxed_formulation(formulation)
        tables = {lives: _table(graph) for lives, graph in graphs_of_pairs(shapes, clock).items()}
        self._pairs = list(paced(clock, _pairs(formulation, tables)))
        self._inner: Floats = np.ones(formulation.size)
        self._cost, self._rounds_at_cost = math.nan, 0
        heaviest = max((int(arcs[:, _GAIN:].sum(axis=1).max()) for _, arcs in tables.values()), default=1)
        self._largest_scale = max(1, _UNREACHED // (4 * heaviest * formulation.instance.horizon))

    def separate(self, point: Point) -> list[Cut]:
        """There is a cut if any word is violated anywhere."""
        values, clock = np.clip(point.array[: self.formulation.size], 0, 1), clock_of(point)
        pairs = [pair for pair in paced(clock, self._pairs) if self._violated(pair, values)]
        wanted, stride, cuts = self._cuts_wanted(values), _FIRST_STRIDE, dict[Cut, None]()
        while pairs:
            between = self._inner + stride * (values - self._inner)
            found = [word for pair in paced(clock, pairs) for word in self._violated(pair, between)]
            found.sort(key=lambda word: -word.distance)
            new = filter(None, (self._cut(word, values) for word in paced(clock, found)))
            cuts |= dict.fromkeys(itertools.islice(new, _MOST_CUTS))
            if not cuts:
                self._inner = between
            if stride == 1 or len(cuts) >= wanted:
                break
            stride = min(1.0, stride * (2 if cuts else _STRIDE_FACTOR))
        return list(cuts)

    def _cuts_wanted(self, values: Floats) -> int:
        cost = float(self.formulation.cost @ values)
        self._rounds_at_cost = self._rounds_at_cost + 1 if math.isclose(cost, self._cost, rel_tol=1e-7) else 0
        self._cost = cost
        wanted = max(_FEWEST_CUTS, len(self._pairs) * self.formulation.instance.horizon // _STEPS_PER_CUT)
        return min(_MOST_CUTS, wanted * (_STALLED_FACTOR if self._rounds_at_cost >= _STALLED_ROUNDS else 1))

    def satisfies_all(self, point: Sequence[Fraction], clock: Clock) -> bool:
        """True only if, in exact arithmetic, the point violates no word anywhere.

        No coefficient is negative, so a point whose denominators are too large may be rounded down.
        """
        point = point[: self.formulation.size]
        scale = min(math.lcm(*(value.denominator for value in point)), self._largest_scale)
        whole = np.array([math.floor(value * scale) for value in point], dtype=np.int64)
        slacks = (_paths(pair, whole[pair.columns], scale, 0)[0][0] for pair in paced(clock, self._pairs))
        return not any(of_pair.any() for of_pair in slacks)

    def _violated(self, pair: _Pair, values: Floats) -> list[_Found]:
        """Words that end at the same step are much alike, so only the most distant of them is kept."""
        scale = min(_FINEST_SCALE, self._largest_scale)
        grid = np.rint(values[pair.columns] * scale).astype(np.int64)
        (slacks, squares, ends), choices = _paths(pair, grid, scale, int(_LETTER_PRICE * scale))
        shifts = np.flatnonzero(slacks)
        distances = -slacks / scale / np.sqrt(np.maximum(squares, 1))
        shifts = shifts[np.argsort(-distances[shifts], kind="stable")]
        shifts = shifts[np.unique(ends[shifts], return_index=True)[1]]
        return [_Found(distances[shift], pair, shift, choices) for shift in shifts.tolist()]

    def _cut(self, found: _Found, values: Floats) -> Cut | None:
        """None unless the point with these values violates it."""
        _, pair, shift, choices = found
        path = [choices[shift, 0]]
        while node := pair.arcs[path[-1], _AFTER]:
            path.append(choices[shift + len(path), node])
        letters, rhs = pair.arcs[path, _LETTER:], int(pair.arcs[path, _GAIN].sum())
        columns, coefficients = pair.columns.T[shift : shift + len(path)][letters > 0], letters[letters > 0]
        if rhs - values[columns] @ coefficients <= VIOLATION * np.linalg.norm(coefficients):
            return None
        names = self.formulation.column_names
        terms = {names[j]: a for j, a in zip(columns.tolist(), coefficients.tolist(), strict=True)}
        placement = Placement(pair.names, pair.lives, shift + 1, shift + len(path), pair.module)
        return Cut(Inequality(terms, rhs), self.name, placement)


def _table(graph: PotentialGraph) -> tuple[int, Ints]:
    """The number of nodes, and the arcs. A blank letter only parts a word in two, so it is left out."""
    rows = [(arc.before, arc.after, arc.gain, *arc.letter) for arc in graph.arcs if any(arc.letter)]
    return len(graph.potentials), np.array(rows, dtype=np.int64)


def _pairs(formulation: Formulation, tables: dict[tuple[int, ...], tuple[int, Ints]]) -> Iterator[_Pair]:
    """Each pair takes the graph of its own lives, or else those of the next longer ones."""

    def is_within(lives: Sequence[int], others: Sequence[int]) -> bool:
        return lives[0] <= others[0] and lives[1] <= others[1]

    longest = max(map(max, tables), default=0)
    # A life of 1 forces its gate at every step, and leaves the other component an integral polytope.
    parts = [part for part in by_life(formulation.instance.components) if 1 < longest_life(part) <= longest]
    for a, b in itertools.combinations(parts, 2):
        own = (longest_life(a), longest_life(b))
        fitting = [own] if own in tables else [lives for lives in tables if is_within(own, lives)]
        for lives in fitting:
            if not any(other != lives and is_within(other, lives) for other in fitting):
                gate = common_gate((a, b))
                columns = np.array([formulation.line(*line) for line in (("x", a.name), ("x", b.name), gate)])
                first = 1 if is_within((life_from(a, 1), life_from(b, 1)), lives) else 2
                yield _Pair((a.name, b.name), lives, gate[1], first, columns, *tables[lives])


def _paths(pair: _Pair, grid: Ints, one: int, letter_price: int) -> tuple[Ints, Ints]:
    """`_shortest_paths` on the pair's lines of a point, in which `one` stands for 1."""
    horizon = pair.columns.shape[1]
    words, choices = np.zeros((3, horizon), np.int64), np.zeros((horizon, pair.nodes), np.int32)
    tables = np.zeros((2, pair.nodes, 3), np.int64)
    _shortest_paths(pair.arcs, grid, one, letter_price, pair.first - 1, tables, words, choices)
    return words, choices


@kernel
def _shortest_paths(
    arcs: Ints,
    grid: Ints,
    one: int,
    letter_price: int,
    least_shift: int,
    tables: Ints,
    words: Ints,
    choices: Ints,
) -> None:
    """For each shift, the word of least slack that starts there, and passes node 0 only at its end.

    `words[:, shift]` gets its slack if that is negative, its sum of squares and its last step. `choices[shift, 0]` gets
    its first arc, and `choices[shift, node]` the arc by which it goes on from another node. `tables` holds the same
    three numbers for each node, at two steps in turn.
    """
    horizon = grid.shape[1]
    for node in range(1, tables.shape[1]):
        tables[horizon % 2, node, 0] = _UNREACHED
    for shift in range(horizon - 1, least_shift - 1, -1):
        now, later = tables[shift % 2], tables[1 - shift % 2]
        later[0, 2] = shift + 1
        for node in range(1, len(now)):
            now[node, 0] = _UNREACHED
        for k in range(len(arcs)):
            before, after = arcs[k, _BEFORE], arcs[k, _AFTER]
            if later[after, 0] == _UNREACHED:
                continue
            slack, squares = later[after, 0] + letter_price - one * arcs[k, _GAIN], later[after, 1]
            for line in range(3):
                slack += arcs[k, _LETTER + line] * grid[line, shift]
                squares += arcs[k, _LETTER + line] ** 2
            if before != 0 and slack < now[before, 0]:
                now[before, 0], now[before, 1], now[before, 2] = slack, squares, later[after, 2]
                choices[shift, before] = k
            if slack < words[0, shift]:
                words[0, shift], words[1, shift], words[2, shift] = slack, squares, later[after, 2]
                choices[shift, 0] = k
