"""The graph of potentials of each pair of lives, from its shapes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from polytope.model.transforms import plain_instance
from polytope.runtime.clock import Clock
from polytope.words.graph import PotentialGraph, graph_of, letter_of
from polytope.words.potentials import Potentials
from separation.shapes.shape import Line, Shape

_MOST_AGES = 10_000
"""Combinations of them. Listed shapes have at most 60 * 60, and this many are well within the limits of potentials."""


def has_a_graph(shape: Shape) -> bool:
    """Whether it is a single shape of two lives without a negative coefficient, as all listed facets are."""
    if shape.repeat or len(shape.lives) != 2:
        return False
    return shape.lives[0] * shape.lives[1] <= _MOST_AGES and min(map(min, (*shape.x, shape.z))) >= 0


def graphs_of_pairs(shapes: Iterable[Shape], clock: Clock) -> dict[tuple[int, ...], PotentialGraph]:
    by_lives = defaultdict(list)
    for shape in filter(has_a_graph, shapes):
        by_lives[shape.lives].append(shape)
    graphs = {}
    for lives, group in by_lives.items():
        potentials = Potentials(plain_instance(lives, 1), clock)
        words = ([letter_of(potentials.lines, column) for column in word] for word in _words(lives, group))
        graphs[lives] = graph_of(words, potentials)
    return graphs


def _words(lives: tuple[int, ...], shapes: list[Shape]) -> Iterator[list[Line]]:
    """The facets that a list of shapes stands for: the rows of the lives, and each shape with its images."""
    yield [(1, 0, 0)] * lives[0]
    yield [(0, 1, 0)] * lives[1]
    for shape in shapes:
        for x in (shape.x, shape.x[::-1]) if lives[0] == lives[1] else (shape.x,):
            columns = list(zip(*x, shape.z, strict=True))
            yield from (columns, columns[::-1])
