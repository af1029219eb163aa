"""The graph of potentials. Its nodes are the potentials along some words, and its arcs are their letters.

A path that ends in node 0 spells a valid inequality. Its right side is the sum of the arcs' gains, plus the first
node's potential at the state before step 1. Words that meet in a node can be cut there and crossed, and a periodic
family is a cycle.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from polytope.model.access import Line
from polytope.runtime.clock import paced
from polytope.words.potentials import Potential, Potentials
from polytope.words.word import BLANK, Letter


class Arc(NamedTuple):
    """One step of a word.

    Attributes:
        before: The node before the step.
        letter: The coefficient of each of the graph's lines.
        gain: What the step adds to the right side.
        after: The node after the step.
    """

    before: int
    letter: tuple[int, ...]
    gain: int
    after: int


@dataclass(frozen=True)
class PotentialGraph:
    """Each path that ends in node 0 spells a valid inequality, with a letter for each step.

    Attributes:
        lines: What a letter has coefficients for, such as ("x", "c1") and ("z", None).
        potentials: For each node, the least cost of the rest of a word from each combination of ages, less the
            least of these. It is None where no schedule goes on.
        first: The place, in a potential, of the ages before step 1.
        arcs: A letter and the node after it fix an arc. One *blank* arc, whose letter is all 0, enters each node.
    """

    lines: tuple[Line, ...]
    potentials: tuple[tuple[int | None, ...], ...]
    first: int
    arcs: tuple[Arc, ...]


def line_names(graph: PotentialGraph) -> list[str]:
    """Such as x[c1] and z."""
    return [letter if owner is None else f"{letter}[{owner}]" for letter, owner in graph.lines]


def letter_of(lines: Sequence[Line], coefficients: Sequence[int]) -> Letter:
    return frozenset((line, a) for line, a in zip(lines, coefficients, strict=True) if a)


def graph_of(words: Iterable[Sequence[Letter]], potentials: Potentials) -> PotentialGraph:
    """Each word must end with its horizon. The numbers of nodes and arcs do not depend on the order of the words."""
    entering: dict[Potential, set[Letter]] = {}
    for word in paced(potentials.clock, words):
        after = potentials.end
        for letter in reversed(word):
            entering.setdefault(after, set()).add(letter)
            after, _ = potentials.before(letter, after)

    def coefficients(letter: Letter) -> tuple[int, ...]:
        return tuple(dict(letter).get(line, 0) for line in potentials.lines)

    nodes, numbers, arcs = [potentials.end], {potentials.end: 0}, []
    for after in paced(potentials.clock, nodes):  # The list grows, in the order of a breadth-first search.
        for letter in sorted({BLANK, *entering.get(after, ())}, key=coefficients):
            before, gain = potentials.before(letter, after)
            if before not in numbers:
                numbers[before] = len(nodes)
                nodes.append(before)
            arcs.append(Arc(numbers[before], coefficients(letter), gain, numbers[after]))
    return PotentialGraph(
        tuple(potentials.lines), tuple(node.values for node in nodes), potentials.first, tuple(arcs)
    )
