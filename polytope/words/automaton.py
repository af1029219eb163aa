"""The automaton that accepts those paths of a graph of potentials that spell facets, in coprime integers.

It reads a path's arcs from step 1 on, and carries the sweep's frontier, the number of equations that the sweep has
completed, and the greatest common divisor of the letters. In a polytope of full dimension, a word is a facet if its
face has exactly one equation. That must be the word's own, so once it is complete, only blank letters may follow.

The frontiers could be infinitely many, so the search has a limit.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from polytope.runtime.clock import Clock, paced
from polytope.runtime.errors import InputError
from polytope.runtime.progress import Reporter
from polytope.runtime.reaching import reachable
from polytope.runtime.stops import Stopped, StoppedBy
from polytope.words.graph import PotentialGraph, letter_of
from polytope.words.potentials import Potential
from polytope.words.sweep import Frontier, Sweep
from polytope.words.word import BLANK, Word

MAX_STATES = 500_000
"""Before equivalent ones are merged. So many take some minutes."""


class State(NamedTuple):
    """A state of the automaton of facets.

    Attributes:
        node: Where it stands in the graph.
        starts: Whether the words that begin in that node begin in this state.
        accepts: Whether a word may end here.
        moves: Each is the number of an arc that leaves the node, and of the state that follows.
    """

    node: int
    starts: bool
    accepts: bool
    moves: tuple[tuple[int, int], ...]


class _Progress(NamedTuple):
    """What is known after some letters."""

    node: int
    frontier: Frontier
    equations: int
    divisor: int


def require_full_dimension(sweep: Sweep) -> None:
    """At every horizon. With equations, many words spell one facet, and a count of words would mean nothing."""
    potentials = sweep.potentials
    later = defaultdict(list)
    for after in reachable(
        [potentials.end], lambda node: [potentials.before(BLANK, node)[0]], potentials.clock
    ):
        later[potentials.before(BLANK, after)[0]].append(after)

    def steps(state: tuple[Potential, Frontier, int]) -> list[tuple[Potential, Frontier, int]]:
        potential, frontier, _ = state
        return [(after, *sweep.across(frontier, BLANK, after)) for after in later.get(potential, ())]

    states = reachable(((potential, sweep.start, 0) for potential in later), steps, potentials.clock)
    is_empty = any(potential.at(potentials.first) is None for potential in later)
    if is_empty or any(completed for *_, completed in states):
        horizon = 1
        while (dimension := sweep.polytope_dimension(horizon)) == horizon * len(potentials.lines):
            horizon += 1
        raise InputError(
            f"describe needs a polytope of full dimension at every horizon, but at a horizon of {horizon} this one "
            + ("is empty" if dimension < 0 else "has equations. The command facets lists them")
        )


def facet_automaton(
    graph: PotentialGraph, sweep: Sweep, clock: Clock, report: Reporter, first: Iterable[Word] = ()
) -> tuple[tuple[State, ...], StoppedBy]:
    """The smallest one. If it is stopped, the automaton still accepts only facets, but perhaps not all.

    The `first` words, which must be the graph's, are followed before all others. So a search that is stopped has those.
    """
    search = _Search(graph, sweep)
    stopped_by: StoppedBy = "completed"
    try:
        for word in paced(clock, first):
            report("automaton", states=len(search.found))
            search.follow(word)
        for state, progress in paced(clock, enumerate(search.found)):  # The list grows.
            report("automaton", states=len(search.found), to_go=len(search.found) - state)
            for arc in search.leaving[progress.node]:
                search.move(state, arc)
    except Stopped as stop:
        stopped_by = stop.reason
    return _merged(_useful(search.states())), stopped_by


class _Search:
    """States are known by their places in `found`, where the starts come first."""

    def __init__(self, graph: PotentialGraph, sweep: Sweep) -> None:
        self._sweep, self._arcs = sweep, graph.arcs
        self._nodes = [sweep.potentials.potential(values) for values in graph.potentials]
        self._letters = [letter_of(graph.lines, arc.letter) for arc in graph.arcs]
        self._entering = {(self._letters[number], arc.after): number for number, arc in enumerate(graph.arcs)}
        self.leaving: dict[int, list[int]] = defaultdict(list)
        for number, arc in enumerate(graph.arcs):
            self.leaving[arc.before].append(number)
        self._blank_to_the_end = _blank_to_the_end(graph)
        starts = [k for k, node in enumerate(self._nodes) if node.at(graph.first) is not None]
        self._starts = {node: state for state, node in enumerate(starts)}
        self.found = [_Progress(node, sweep.start, 0, 0) for node in starts]
        self._numbers = {progress: state for state, progress in enumerate(self.found)}
        self._moves: dict[int, dict[int, int]] = defaultdict(dict)

    def move(self, state: int, arc: int) -> int | None:
        """The state after the arc, or None if no facet goes that way."""
        _, frontier, equations, divisor = self.found[state]
        if equations and self._letters[arc]:
            return None
        _, letter, _, after = self._arcs[arc]
        following, completed = self._sweep.across(frontier, self._letters[arc], self._nodes[after])
        equations, divisor = equations + completed, math.gcd(divisor, *letter)
        if equations and not (equations == divisor == 1 and after in self._blank_to_the_end):
            return None
        progress = _Progress(after, following, equations, divisor)
        if self._numbers.setdefault(progress, len(self.found)) == len(self.found):
            if len(self.found) >= MAX_STATES:
                raise Stopped("iteration_limit")
            self.found.append(progress)
        self._moves[state][arc] = self._numbers[progress]
        return self._moves[state][arc]

    def follow(self, word: Word) -> None:
        path, node = [], 0
        for letter in reversed(word):
            path.append(self._entering[letter, node])
            node = self._arcs[path[-1]].before
        state = self._starts.get(node)
        while path and state is not None:
            arc = path.pop()
            state = self._moves[state].get(arc) or self.move(state, arc)

    def states(self) -> list[State]:
        return [
            State(
                node,
                k < len(self._starts),
                node == 0 and equations == 1,
                tuple(sorted(self._moves[k].items())),
            )
            for k, (node, _, equations, _) in enumerate(self.found)
        ]


def _blank_to_the_end(graph: PotentialGraph) -> set[int]:
    """The nodes from which blank letters lead to node 0."""
    earlier = {arc.after: arc.before for arc in graph.arcs if not any(arc.letter)}
    return set(reachable([0], lambda node: [earlier[node]]))


def _useful(states: Sequence[State]) -> dict[int, State]:
    """Those from which some word is accepted, by their numbers."""
    sources = defaultdict(list)
    for number, state in enumerate(states):
        for _, target in state.moves:
            sources[target].append(number)
    kept = set(reachable((k for k, state in enumerate(states) if state.accepts), sources.__getitem__))
    return {
        number: states[number]._replace(moves=tuple(move for move in states[number].moves if move[1] in kept))
        for number in sorted(kept)
    }


def _merged(states: dict[int, State]) -> tuple[State, ...]:
    """States that accept the same paths become one, by Moore's refinement of a partition."""
    classes = _numbered({number: (state.node, state.accepts) for number, state in states.items()})

    def moves(state: State) -> tuple[tuple[int, int], ...]:
        return tuple([(arc, classes[target]) for arc, target in state.moves])

    while (finer := _numbered({k: (classes[k], moves(state)) for k, state in states.items()})) != classes:
        classes = finer
    merged: dict[int, State] = {}
    for number, state in states.items():  # The starts come first, and so stand for their classes.
        merged.setdefault(classes[number], state._replace(moves=moves(state)))
    return tuple(merged.values())


def _numbered(keys: dict[int, Hashable]) -> dict[int, int]:
    numbers: dict[Hashable, int] = {}
    return {state: numbers.setdefault(key, len(numbers)) for state, key in keys.items()}
