"""Whether every member of a family is a facet at every horizon and shift, by one sweep over all of them at once.

The members at all their places are the words: blanks, head, one block or more, tail, blanks. Read from the end, they
form a graph whose *nodes* have a position in that pattern and a potential. Read from the start, each path of the graph
carries two frontiers: that of the member's face, and that of the polytope, which is the face of the blank word. A member
is a facet where its least value is its right side, and its face completes one equation more than the polytope.

If the graph and the frontiers close without a failure, they are the proof. Otherwise the members are taken in turn, for
the least k that fails. Nothing says that either search must end, so both have a limit.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from typing import NamedTuple

from polytope.certificates.periodic_facets import FacetCertificate, FacetFailure, TightStates
from polytope.model.periodic_family import PeriodicFamily, grid_of
from polytope.model.rationals import Rational
from polytope.runtime.clock import paced
from polytope.runtime.errors import VerificationError
from polytope.runtime.progress import Reporter
from polytope.words.equations import second_equation
from polytope.words.potentials import Potential
from polytope.words.sweep import Frontier, Sweep
from polytope.words.word import BLANK, Letter, padded

MAX_STATES = 20_000
"""For the nodes of a search, and for its states. Families of pairs of short lives need under a hundred."""
_MOST_WORK = 200_000_000
"""States times the arcs of one step. It lowers the limit where the ages are many, to about a minute's work."""
_BEFORE = -1
"""The position among the first blanks."""


class TooManyStates(Exception):
    """The search ended at its limit."""


class _Node(NamedTuple):
    position: int
    """The number of letters of member 0 that lie behind."""
    potential: Potential
    paid: Rational
    """The gains of the later letters, less the family's gain for each added block."""
    blank_potential: Potential
    added: int
    """The later blocks that were added. It stays 0 if all members are searched at once."""


class _State(NamedTuple):
    node: _Node
    face: Frontier
    polytope: Frontier
    lost: int
    """The equations that the face has completed beyond the polytope's. This never falls."""


class _Stretch(NamedTuple):
    """The letters of some way to a state, or from a node to the end. `lead` of them come before the member."""

    steps: int = 0
    lead: int = 0

    def longer(self, earlier: _Node) -> "_Stretch":
        """By a letter that leaves the node `earlier`."""
        return _Stretch(self.steps + 1, self.lead + (earlier.position == _BEFORE))


class _Search:
    def __init__(
        self, sweep: Sweep, family: PeriodicFamily, from_step: int, report: Reporter, in_turn: bool
    ) -> None:
        self._sweep, self._potentials, self._family = sweep, sweep.potentials, family
        self._from_step, self._report, self._in_turn = from_step, report, in_turn
        grid = grid_of(family)
        self._word, self._block = grid.member(0), range(len(grid.head), len(grid.head) + len(grid.block))
        self._limit = min(MAX_STATES, _MOST_WORK // max(self._potentials.targets.size, 1))
        self._end = _Node(len(self._word), self._potentials.end, 0, self._potentials.end, 0)
        self._nodes = {self._end: _Stretch()}
        self._arcs: dict[_Node, list[tuple[Letter, _Node]]] = {self._end: []}
        self._waiting = [self._end]
        """The nodes of the next member."""
        self._states: dict[_State, _Stretch] = {}

    def failure(self) -> _Stretch | None:
        """A whole horizon in which a member is no facet. Taken in turn, each call is about the next member."""
        starts = []
        for node in self._new_nodes():
            if node.position == _BEFORE or (node.position == 0 and self._from_step == 1):
                rest = node.potential.at(self._potentials.first)
                if rest is None or rest + node.paid != self._family.inequality.rhs:
                    return self._nodes[node]
                starts.append(_State(node, self._sweep.start, self._sweep.start, 0))
        for state in self._new_states(starts):
            if state.lost > 1 or (state.node == self._end and state.lost == 0):
                behind, ahead = self._states[state], self._nodes[state.node]
                return _Stretch(behind.steps + ahead.steps, behind.lead + ahead.lead)
        return None

    def _letters_before(self, position: int) -> Iterator[tuple[Letter, int, bool]]:
        """Each with the position before it, and whether it ends an added block."""
        yield (self._word[position - 1], position - 1, False) if position > 0 else (BLANK, _BEFORE, False)
        if position == len(self._word):
            yield BLANK, position, False
        if position == self._block[0]:
            yield self._word[self._block[-1]], self._block[-1], True

    def _new_nodes(self) -> Iterator[_Node]:
        queue, self._waiting = self._waiting, []
        for node in paced(self._potentials.clock, queue):
            self._require_room(len(self._nodes))
            yield node
            blank_potential, _ = self._potentials.before(BLANK, node.blank_potential)
            for letter, position, is_added in self._letters_before(node.position):
                potential, gain = self._potentials.before(letter, node.potential)
                paid, is_later = node.paid + gain - is_added * self._family.gain, is_added and self._in_turn
                earlier = _Node(position, potential, paid, blank_potential, node.added + is_later)
                self._arcs.setdefault(earlier, []).append((letter, node))
                if earlier not in self._nodes:
                    self._nodes[earlier] = self._nodes[node].longer(earlier)
                    (self._waiting if is_later else queue).append(earlier)

    def _new_states(self, queue: list[_State]) -> Iterator[_State]:
        self._states |= dict.fromkeys(queue, _Stretch())
        for state in paced(self._potentials.clock, queue):
            self._require_room(len(self._states))
            yield state
            for letter, node in self._arcs[state.node]:
                face, completed = self._sweep.across(state.face, letter, node.potential)
                polytope, shared = self._sweep.across(state.polytope, BLANK, node.blank_potential)
                following = _State(node, face, polytope, state.lost + completed - shared)
                if following not in self._states:
                    self._states[following] = self._states[state].longer(state.node)
                    queue.append(following)

    def _require_room(self, used: int) -> None:
        self._report("deciding whether the members are facets", states=len(self._states))
        if used > self._limit:
            raise TooManyStates

    def certificate(self) -> FacetCertificate:
        potentials: dict[Potential, int] = {}
        frontiers: dict[Frontier, int] = {}
        states = []
        for node, face, polytope, lost in self._states:
            own, blank = (
                potentials.setdefault(p, len(potentials)) for p in (node.potential, node.blank_potential)
            )
            both = (frontiers.setdefault(frontier, len(frontiers)) for frontier in (face, polytope))
            states.append((node.position, own, int(node.paid), blank, *both, lost))
        return FacetCertificate(
            tuple(potential.values for potential in potentials),
            tuple(TightStates(frontier.states, frontier.functions) for frontier in frontiers),
            tuple(states),
        )


def decide_facets(
    sweep: Sweep, family: PeriodicFamily, from_step: int, report: Reporter
) -> FacetCertificate | tuple[int, FacetFailure]:
    """The proof that all members are facets, or else the least k that fails and its place. Raises `TooManyStates`."""
    with suppress(TooManyStates):
        together = _Search(sweep, family, from_step, report, in_turn=False)
        if together.failure() is None:
            return together.certificate()
    in_turn = _Search(sweep, family, from_step, report, in_turn=True)
    k, place = next((k, place) for k in count() if (place := in_turn.failure()) is not None)
    return k, _failure(sweep, family, k, place)


def _failure(sweep: Sweep, family: PeriodicFamily, k: int, place: _Stretch) -> FacetFailure:
    horizon, start, rhs = place.steps, place.lead + 1, family.inequality.rhs + k * family.gain
    word = padded(grid_of(family).member(k), start, horizon)
    (minimum, dimension), whole = sweep.face(word), sweep.polytope_dimension(horizon)
    if minimum != rhs:
        return FacetFailure(horizon, start, -1 if minimum is None or minimum > rhs else None, whole)
    if dimension == whole - 1:
        raise VerificationError(f"member {k} is a facet where the search says that it is none")
    return FacetFailure(
        horizon, start, dimension, whole, second_equation(sweep, word) if dimension < whole else None
    )
