"""The automaton that accepts those paths of a graph of potentials that spell facets, in coprime integers.

It reads a path's arcs from step 1 on, and carries the sweep's frontier, the number of equations that the sweep has
completed, and the greatest common divisor of the letters. In a polytope of full dimension, a word is a facet if its
face has exactly one equation. That must be the word's own, so once it is complete, only blank letters may follow.

The frontiers could be infinitely many, so the search has a limit.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from polytope.runtime.clock import Clock, paced
from polytope.runtime.errors import InputError
from polytope.runtime.progress import Reporter
from polytope.runtime.stops import Stopped, StoppedBy
from polytope.words.graph import PotentialGraph, letter_of
from polytope.words.potentials import Potential
from polytope.words.sweep import Frontier, Sweep
from polytope.words.word import BLANK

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
    later: dict[Potential, list[Potential]] = {potentials.end: []}
    chain = [potentials.end]
    for after in chain:
        before, _ = potentials.before(BLANK, after)
        if before not in later:
            chain.append(before)
        later.setdefault(before, []).append(after)
    is_full = all(potential.at(potentials.first) is not None for potential in chain if later[potential])
    queue = [(potential, sweep.start) for potential in chain] if is_full else []
    seen = set(queue)
    for potential, frontier in paced(potentials.clock, queue):
        for after in later[potential]:
            following, completed = sweep.across(frontier, BLANK, after)
            is_full = is_full and not completed
            if is_full and (after, following) not in seen:
                seen.add((after, following))
                queue.append((after, following))
    if not is_full:
        horizon = 1
        while (dimension := sweep.polytope_dimension(horizon)) == horizon * len(potentials.lines):
            horizon += 1
        raise InputError(
            f"describe needs a polytope of full dimension at every horizon, but at a horizon of {horizon} this one "
            + ("is empty" if dimension < 0 else "has equations. The command facets lists them")
        )


def facet_automaton(
    graph: PotentialGraph, sweep: Sweep, clock: Clock, report: Reporter
) -> tuple[tuple[State, ...], StoppedBy]:
    """The smallest one. If it is stopped, the automaton still accepts only facets, but perhaps not all."""
    nodes = [sweep.potentials.potential(values) for values in graph.potentials]
    leaving = defaultdict(list)
    for number, arc in enumerate(graph.arcs):
        leaving[arc.before].append(
            (number, letter_of(graph.lines, arc.letter), math.gcd(*arc.letter), arc.after)
        )
    blank_to_the_end = _blank_to_the_end(graph)
    found = [
        _Progress(k, sweep.start, 0, 0) for k, node in enumerate(nodes) if node.at(graph.first) is not None
    ]
    numbers, starts = {progress: number for number, progress in enumerate(found)}, len(found)
    moves: dict[int, list[tuple[int, int]]] = defaultdict(list)
    stopped_by: StoppedBy = "completed"
    try:
        for done, (node, frontier, equations, divisor) in paced(clock, enumerate(found)):
            report("automaton", states=len(found), to_go=len(found) - done)
            if len(found) > MAX_STATES:
                raise Stopped("iteration_limit")
            for arc_number, letter, own_divisor, after in leaving[node]:
                if equations and letter:
                    continue
                following, completed = sweep.across(frontier, letter, nodes[after])
                progress = _Progress(after, following, equations + completed, math.gcd(divisor, own_divisor))
                is_finished = progress.equations == progress.divisor == 1 and after in blank_to_the_end
                if is_finished or not progress.equations:
                    if numbers.setdefault(progress, len(found)) == len(found):
                        found.append(progress)
                    moves[done].append((arc_number, numbers[progress]))
    except Stopped as stop:
        stopped_by = stop.reason
    states = [
        State(progress.node, k < starts, progress.node == 0 and progress.equations == 1, tuple(moves[k]))
        for k, progress in enumerate(found)
    ]
    return _merged(_useful(states)), stopped_by


def _blank_to_the_end(graph: PotentialGraph) -> set[int]:
    """The nodes from which blank letters lead to node 0."""
    earlier = {arc.after: arc.before for arc in graph.arcs if not any(arc.letter)}
    nodes, node = set(), 0
    while node not in nodes:
        nodes.add(node)
        node = earlier[node]
    return nodes


def _useful(states: Sequence[State]) -> dict[int, State]:
    """Those from which some word is accepted, by their numbers."""
    sources = defaultdict(list)
    for number, state in enumerate(states):
        for _, target in state.moves:
            sources[target].append(number)
    queue = [number for number, state in enumerate(states) if state.accepts]
    kept = set(queue)
    for number in queue:
        queue += set(sources[number]) - kept
        kept.update(sources[number])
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
