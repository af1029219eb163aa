"""The check of a graph of potentials and of its automaton of facets. It shares no logic with what builds them.

Each arc is one step of the checker's own dynamic program. The automaton is then run side by side with the checker's
own count of a face's dimension, through all pairs of states that any path reaches. The checks raise `FalseClaim`.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import eigs

from polytope.certificates.age_graph import AgeGraph, Prices
from polytope.certificates.claims import FalseClaim
from polytope.certificates.face_flows import FaceFlows
from polytope.model.inequality import Inequality
from polytope.runtime.clock import paced
from polytope.runtime.errors import InputError
from polytope.runtime.progress import Reporter
from polytope.runtime.reaching import reachable

Values = tuple[int | None, ...]
Arc = tuple[int, Prices, int, int]
"""The node before, the letter, the gain, and the node after."""
State = tuple[int, bool, bool, Sequence[tuple[int, int]]]
"""Its node, whether it starts, whether it accepts, and its moves by an arc to a state."""

_MOST_PAIRS = 2_000_000
"""Well above what the limit on the search for an automaton allows."""
_LARGEST_DENSE = 200
"""Up to so many states, all eigenvalues are found at once."""


class _Path(NamedTuple):
    """What is known of a path of the graph, from step 1 to some node."""

    state: int | None
    """None if the automaton has no run for the path, which is then followed while it may yet be a facet."""
    node: int
    balances: int = 0
    lacking: int = 0
    """The dimensions that its face lacks so far."""
    divisor: int = 0


class FacetWords:
    """Making one checks that the graph is right, and that no word has two runs in the automaton."""

    def __init__(
        self, ages: AgeGraph, potentials: Sequence[Values], arcs: Sequence[Arc], states: Sequence[State]
    ) -> None:
        self._ages, self._flows, self._clock = ages, FaceFlows(ages), ages.clock
        self._arcs, self._states = arcs, states
        self._tables = self._checked_tables(potentials)
        self._arc_into = {(letter, after): number for number, (_, letter, _, after) in enumerate(arcs)}
        if len(self._arc_into) < len(arcs):
            raise FalseClaim("two arcs have the same letter and enter the same node")
        if any((ages.nothing, node) not in self._arc_into for node in range(len(potentials))):
            raise FalseClaim("some node is entered by no blank arc")
        self._start_of: dict[int, int] = {}
        self._moves = [dict(moves) for *_, moves in states]
        for number, (node, starts, accepts, moves) in enumerate(states):
            if starts and self._start_of.setdefault(node, number) != number:
                raise FalseClaim(f"two states start in node {node}")
            if starts and ages.at_first(self._tables[node]) is None:
                raise FalseClaim(f"state {number} starts in a node from which there is no schedule")
            if accepts and node != 0:
                raise FalseClaim(f"state {number} accepts outside node 0")
            if len(self._moves[number]) < len(moves):
                raise FalseClaim(f"state {number} has two moves by one arc")
            if any((arcs[arc][0], arcs[arc][3]) != (node, states[target][0]) for arc, target in moves):
                raise FalseClaim(f"a move of state {number} does not follow its arc")

    def _checked_tables(self, potentials: Sequence[Values]) -> dict[int, int]:
        """The checker's own table for each node, found backwards from node 0."""
        entering, tables, queue = defaultdict(list), {0: self._ages.last}, [0]
        for number, arc in enumerate(self._arcs):
            entering[arc[3]].append((number, arc))
        for node in queue:
            if self._ages.values(tables[node]) != potentials[node]:
                raise FalseClaim(f"the potential of node {node} does not follow from the arcs")
            for number, (before, letter, gain, _) in entering[node]:
                table, least, _ = self._ages.back(letter, tables[node])
                if before not in tables:
                    queue.append(before)
                if tables.setdefault(before, table) != table:
                    raise FalseClaim(f"arc {number} does not start at the potential of node {before}")
                if least != gain:
                    raise FalseClaim(f"arc {number} is given a gain of {gain}, but has {least}")
        if len(set(tables.values())) < len(potentials):
            raise FalseClaim("some node has no path to node 0, or the potential of another")
        return tables

    def _longer(self, path: _Path, arc: int, state: int | None) -> _Path:
        _, letter, _, after = self._arcs[arc]
        balances, added = self._flows.forward(path.balances, letter, self._tables[after])
        return _Path(
            state, after, balances, path.lacking + len(letter) - added, math.gcd(path.divisor, *letter)
        )

    def check_full_dimension(self) -> None:
        """The word of blank letters has the whole polytope as its face."""
        blank = [self._arc_into[self._ages.nothing, node] for node in range(len(self._tables))]
        leaving = defaultdict(list)
        for node in reachable([0], lambda node: [self._arcs[blank[node]][0]]):
            leaving[self._arcs[blank[node]][0]].append(blank[node])
        if any(self._ages.at_first(self._tables[node]) is None for node in leaving):
            raise FalseClaim("the polytope is empty at some horizon")

        def steps(path: _Path) -> list[_Path]:
            return [self._longer(path, arc, None) for arc in leaving[path.node]]

        if any(
            path.lacking for path in reachable([_Path(None, node) for node in leaving], steps, self._clock)
        ):
            raise FalseClaim("the polytope has equations at some horizon")

    def check_language(self, is_complete: bool, report: Reporter) -> None:
        """Every accepted path is a facet in coprime integers. If it `is_complete`, every such path is accepted."""
        leaving = defaultdict(list)
        for number, (before, letter, _, _) in enumerate(self._arcs):
            leaving[before].append((number, any(letter)))

        def steps(path: _Path) -> Iterator[_Path]:
            for arc, has_terms in leaving[path.node]:
                target = None if path.state is None else self._moves[path.state].get(arc)
                # An equation that leaves out a step with terms is not the word's own.
                if target is None and (not is_complete or (path.lacking and has_terms)):
                    continue
                if (longer := self._longer(path, arc, target)).lacking <= 1:
                    yield longer
                elif target is not None:
                    raise FalseClaim(f"state {target} is reached by words whose faces have two equations")

        nodes = [node for node, table in self._tables.items() if self._ages.at_first(table) is not None]
        starts = [
            _Path(self._start_of.get(node), node) for node in (nodes if is_complete else self._start_of)
        ]
        unmet = set(range(len(self._states)))
        for count, path in enumerate(reachable(starts, steps, self._clock)):
            report("checking the automaton", states=count)
            if count > _MOST_PAIRS:
                raise InputError("the automaton leads to more states than any search for one does")
            is_facet = path.node == 0 and path.lacking == path.divisor == 1
            accepts = path.state is not None and self._states[path.state][2]
            if accepts and not is_facet:
                raise FalseClaim(f"state {path.state} accepts a word that is no facet in coprime integers")
            if is_complete and is_facet and not accepts:
                raise FalseClaim("complete is true, but a path that is a facet is not accepted")
            unmet.discard(path.state)
        if unmet:
            raise FalseClaim("some state is never reached")

    def accepts(self, inequality: Inequality, horizon: int) -> bool:
        try:
            letters = self._ages.prices(inequality, 1, horizon)
        except InputError:
            return False
        path, node, rhs = [], 0, 0
        for letter in reversed(letters):
            if (letter, node) not in self._arc_into:
                return False
            path.append(self._arc_into[letter, node])
            node, rhs = self._arcs[path[-1]][0], rhs + self._arcs[path[-1]][2]
        state = self._start_of.get(node)
        while path and state is not None:
            state = self._moves[state].get(path.pop())
        if state is None or not self._states[state][2]:
            return False
        return inequality.rhs - rhs == self._ages.at_first(self._tables[node])

    def counts(self) -> Iterator[int]:
        """The number of accepted words of each length from 1, counted forwards."""
        runs = Counter(self._start_of.values())
        while True:
            self._clock.raise_if_stopped()
            earlier, runs = runs, Counter()
            for state, count in earlier.items():
                for target in self._moves[state].values():
                    runs[target] += count
            yield sum(count for state, count in runs.items() if self._states[state][2])

    def growth(self) -> float:
        """The largest eigenvalue of the strongly connected parts from which a word can be accepted."""
        size = len(self._states)
        pairs = [(state, target) for state, moves in enumerate(self._moves) for target in moves.values()]
        if not pairs:
            return 0.0
        matrix = coo_array((np.ones(len(pairs)), tuple(np.transpose(pairs))), shape=(size, size)).tocsr()
        is_useful = np.array([accepts for _, _, accepts, _ in self._states])
        while ((more := matrix @ is_useful > 0) & ~is_useful).any():
            is_useful |= more
        if not is_useful.all():
            raise FalseClaim(f"no word is accepted from state {is_useful.argmin()}")
        parts, largest = connected_components(matrix, connection="strong")[1], matrix.diagonal().max()
        for part in paced(self._clock, np.flatnonzero(np.bincount(parts) > 1)):
            within = matrix[parts == part][:, parts == part]
            if within.shape[0] <= _LARGEST_DENSE:
                values = np.linalg.eigvals(within.toarray())
            else:
                values = eigs(within, 1, which="LR", v0=np.ones(within.shape[0]), return_eigenvectors=False)
            largest = max(largest, values.real.max())
        return float(largest)
