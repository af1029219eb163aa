"""The result of `describe`, and what can be read from it at any horizon."""

import itertools
import random
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from polytope.model.inequality import Inequality, as_inequality
from polytope.model.instance import Instance
from polytope.model.lives import longest_life
from polytope.runtime.errors import InputError, whole_number
from polytope.runtime.printing import Printable
from polytope.runtime.stops import StoppedBy
from polytope.words.automaton import State
from polytope.words.counting import Recurrence, counts, endings
from polytope.words.graph import Arc, PotentialGraph, letter_of
from polytope.words.word import Letter, padded, spelled, word_of

MAX_HORIZON = 5000
"""A count then has thousands of digits, which is about what Python prints and JSON readers take."""
MAX_LETTERS = 5_000_000
"""In all facets that are listed or drawn at one time. They take about a minute."""
_MAX_TABLE = 2 * 10**9
"""States times the square of the horizon. That is about the bits of the counts that a listing keeps."""


class Comparison(NamedTuple):
    """Another list of inequalities, divided by the automaton.

    Attributes:
        horizon: That of the list.
        complete: Whether the list says that it has all facets there, and does have all that the automaton accepts.
        spelled: Those that the automaton accepts.
        left: The others.
    """

    horizon: int
    complete: bool
    spelled: tuple[Inequality, ...]
    left: tuple[Inequality, ...]


@dataclass(frozen=True)
class Description(Printable):
    """An automaton whose words are facets, at every horizon. The polytope may have further facets.

    Attributes:
        count: How many it accepts at the instance's horizon, with the model's rows. None if a limit came first.
        growth: The factor by which that number grows with each step, in the long run, to 6 decimals.
        recurrence: A linear one of the counts. None if no short one was found.
        complete: Whether it accepts every path of the graph that is a facet. After a limit it accepts only some.
        window: The longest horizon of the lists that the graph was built from.
        graph: The graph of potentials.
        automaton: Its states.
        facets: Those that were listed or drawn, at the instance's horizon. Otherwise None.
        comparison: With another list, if one was given.
        seconds: How long the run took.
        stopped_by: Why the run ended: "completed", or a reason such as "time_limit".
        instance: Whose polytopes they are.
    """

    count: int | None
    growth: float
    recurrence: Recurrence | None
    complete: bool
    window: int
    graph: PotentialGraph = field(repr=False)
    automaton: tuple[State, ...] = field(repr=False)
    facets: tuple[Inequality, ...] | None = field(repr=False)
    comparison: Comparison | None = field(repr=False)
    seconds: float
    stopped_by: StoppedBy
    instance: Instance = field(repr=False)

    @property
    def nodes(self) -> int:
        """How many the graph has."""
        return len(self.graph.potentials)

    @property
    def arcs(self) -> int:
        """How many the graph has, without the blank ones."""
        return sum(any(arc.letter) for arc in self.graph.arcs)

    @property
    def states(self) -> int:
        """How many the automaton has."""
        return len(self.automaton)

    def count_at(self, horizon: int) -> int:
        """The number of facets that the automaton accepts.

        Args:
            horizon: Up to 5,000.

        Returns:
            A lower bound on the number of the polytope's facets.
        """
        return next(itertools.islice(counts(self.automaton), self._horizon(horizon) - 1, None))

    def facets_at(self, horizon: int) -> Iterator[Inequality]:
        """List the facets that the automaton accepts.

        Args:
            horizon: Any for which a table of all states' counts has room.

        Returns:
            Each once, in a fixed order. They are made one at a time, as there may be very many.

        Raises:
            InputError: The horizon is too long.
        """
        table = self._table(horizon)
        return (self._facet(table, rank) for rank in range(self._total(table)))

    def draw(self, count: int, horizon: int, seed: int = 0) -> Iterator[Inequality]:
        """Draw facets uniformly from those that the automaton accepts.

        Args:
            count: How many different ones. If there are fewer, all are drawn.
            horizon: As for `facets_at`.
            seed: Of the random choices.

        Returns:
            The facets, in the order of their drawing.

        Raises:
            InputError: The horizon is too long, or they would have over 5,000,000 steps together.
        """
        table = self._table(horizon)
        total, generator = self._total(table), random.Random(whole_number(seed, "the seed", 0, 2**31 - 1))
        count = min(
            total, whole_number(count, "the number of facets to draw", 0, MAX_LETTERS // (len(table) - 1))
        )
        ranks: dict[int, None] = {}
        while len(ranks) < count:
            ranks[generator.randrange(total)] = None
        return (self._facet(table, rank) for rank in ranks)

    def spells(self, inequality: Inequality | str, horizon: int) -> bool:
        """Whether the automaton accepts an inequality, which is then a facet.

        Args:
            inequality: An `Inequality`, or its text.
            horizon: That of the polytope.

        Returns:
            False also for a facet that is no path of the graph.
        """
        inequality, horizon = as_inequality(inequality, self.instance), self._horizon(horizon)
        start, word = word_of(inequality)
        if start < 1 or start + len(word) - 1 > horizon:
            return False
        node, path = 0, []
        for letter in reversed(padded(word, start, horizon)):
            if (number := self._arc_numbers.get((letter, node))) is None:
                return False
            path.append(number)
            node = self.graph.arcs[number].before
        state = self._starts.get(node)
        for number in reversed(path):
            state = None if state is None else dict(self.automaton[state].moves).get(number)
        if state is None or not self.automaton[state].accepts:
            return False
        return inequality.rhs == self._rhs(node, (self.graph.arcs[number] for number in path))

    @cached_property
    def _letters(self) -> list[Letter]:
        return [letter_of(self.graph.lines, arc.letter) for arc in self.graph.arcs]

    @cached_property
    def _arc_numbers(self) -> dict[tuple[Letter, int], int]:
        return {(self._letters[number], arc.after): number for number, arc in enumerate(self.graph.arcs)}

    @cached_property
    def _starts(self) -> dict[int, int]:
        """By node."""
        return {state.node: number for number, state in enumerate(self.automaton) if state.starts}

    @staticmethod
    def _horizon(horizon: int) -> int:
        return whole_number(horizon, "the horizon", 1, MAX_HORIZON)

    def _table(self, horizon: int) -> list[list[int]]:
        """[steps to go, state]: the number of accepted runs."""
        horizon = self._horizon(horizon)
        if self.states * horizon**2 > _MAX_TABLE:
            longest = int((_MAX_TABLE / self.states) ** 0.5)
            raise InputError(f"this automaton's facets can be listed or drawn over at most {longest:,} steps")
        return list(itertools.islice(endings(self.automaton), horizon + 1))

    def _total(self, table: list[list[int]]) -> int:
        return sum(table[-1][state] for state in self._starts.values())

    def _rhs(self, start: int, arcs: Iterable[Arc]) -> int:
        return (self.graph.potentials[start][self.graph.first] or 0) + sum(arc.gain for arc in arcs)

    def _facet(self, table: list[list[int]], rank: int) -> Inequality:
        """The one at this place in the order of their runs."""
        (start, state), rank = _chosen(list(self._starts.items()), table[-1], rank)
        path = []
        for runs in table[-2::-1]:
            (arc, state), rank = _chosen(self.automaton[state].moves, runs, rank)
            path.append(arc)
        rhs = self._rhs(start, (self.graph.arcs[arc] for arc in path))
        return spelled([self._letters[arc] for arc in path], rhs)


def _chosen(moves: Sequence[tuple[int, int]], runs: list[int], rank: int) -> tuple[tuple[int, int], int]:
    """The move that the run of this rank takes, and its rank among the runs that do."""
    for move in moves[:-1]:
        if rank < runs[move[1]]:
            return move, rank
        rank -= runs[move[1]]
    return moves[-1], rank


def is_conjectured(description: Description) -> bool:
    """Whether it was found complete at least two steps beyond its window, and over more than four of each life.

    Less says too little. For lives 2 and 3, the graph from 9 steps has all facets at 10 and lacks some at 11, and that
    from 6 steps has all at 8 and lacks some at 9. A life beyond the horizon shows in no facet at all.
    """
    other, longest = description.comparison, max(map(longest_life, description.instance.components))
    enough = max(description.window + 2, 4 * longest + 1)
    return other is not None and other.complete and not other.left and other.horizon >= enough
