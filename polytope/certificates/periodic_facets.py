"""The certificates that the members of a periodic family are facets, or that one is not, and their checks.

The checks raise `FalseClaim`. They follow all members at all horizons and shifts at once: first backwards, for the
least costs, and then forwards, for the dimensions of the face and of the polytope.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple, TypeVar

from polytope.certificates.age_graph import Prices
from polytope.certificates.claims import FalseClaim
from polytope.certificates.echelon import Echelon, sparse
from polytope.certificates.face_flows import Balances, FaceFlows
from polytope.certificates.periodic_blocks import span_of, written_out
from polytope.model.inequality import Inequality
from polytope.model.periodic_family import PeriodicFamily
from polytope.model.rationals import Rational
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError
from polytope.runtime.progress import Reporter
from polytope.runtime.reaching import reachable

Item = TypeVar("Item")

_MOST_STATES = 20_000
"""This is the prover's limit, so that a file cannot ask for more."""


class TightStates(NamedTuple):
    """The states on a face's paths between two steps, and the functions on them in which its equations can end."""

    states: tuple[int, ...]
    functions: tuple[tuple[int, ...], ...]


class FacetCertificate(NamedTuple):
    """The proof that every member of a periodic family is a facet, at every horizon and shift.

    Attributes:
        potentials: Each gives the least cost to the end from every combination of ages, less the least of these.
            It is None where no schedule passes.
        frontiers: Each has the `states` on the paths of a face between two steps, and a basis of the `functions`
            on them, up to constants, in which its equations can end.
        states: All that a sweep over a member can meet. Each has seven numbers: how many steps of member 0 lie
            behind, or -1 before the member; the member's potential; what the later steps add to that, less the
            gains of the added blocks; the polytope's potential; the frontiers of the face and of the polytope;
            and how many dimensions the face has lost. Potentials and frontiers are counted from 0.
    """

    potentials: tuple[tuple[int | None, ...], ...]
    frontiers: tuple[TightStates, ...]
    states: tuple[tuple[int, ...], ...]


class FacetFailure(NamedTuple):
    """A place at which a member of a periodic family is not a facet.

    Attributes:
        horizon: The number of steps.
        start: The step at which the member starts.
        dimension: That of its face there. It is -1 if no schedule is tight, and None if one violates the member.
        polytope_dimension: That of the polytope, or -1 if there is no schedule.
        equation: If the face is not empty and too low: terms = rhs holds on it, and follows from neither the member
            nor the polytope's equations. Otherwise None.
    """

    horizon: int
    start: int
    dimension: int | None
    polytope_dimension: int
    equation: Inequality | None = None


class _Node(NamedTuple):
    """What is known of the later steps."""

    position: int
    table: int
    paid: Rational
    blank_table: int
    blocks: int
    """Those that were added, if they are counted."""


_State = tuple[_Node, int, int, int]
"""With the balances of the face and of the polytope, and the dimensions that the face has lost."""


class FamilyFaces:
    def __init__(self, flows: FaceFlows, family: PeriodicFamily, from_step: int, report: Reporter) -> None:
        self._flows, self._graph, self._family = flows, flows.graph, family
        self._from_step, self._report = from_step, report
        start, end = span_of(family)
        self._steps = self._graph.prices(family.inequality, start, end)
        self._block = range(family.repeat[0] - start, family.repeat[1] - start + 1)
        self._last = _Node(len(self._steps), self._graph.last, 0, self._graph.last, 0)

    def check_certificate(self, certificate: FacetCertificate) -> None:
        """It must list exactly what the members meet, so each state's successors are in it."""
        listed, met = set(certificate.states), set()
        tables = {values: number for number, values in enumerate(certificate.potentials)}

        @cache
        def table(place: int) -> int | None:
            return tables.get(self._graph.values(place))

        @cache
        def frontier(place: int) -> int | None:
            balances, clock = self._flows.balances[place], self._graph.clock
            found = (n for n, each in enumerate(certificate.frontiers) if _are_dual(each, balances, clock))
            return next(found, None)

        for node, face, whole, lost in self._states(None):
            costs = node.position, table(node.table), node.paid, table(node.blank_table)
            if (state := (*costs, frontier(face), frontier(whole), lost)) not in listed:
                raise FalseClaim(
                    f"facet_certificate lacks a state that a member meets at position {state[0]}"
                )
            met.add(state)
        used = (
            len({state[i] for state in met for i in (1, 3)}),
            len({state[i] for state in met for i in (4, 5)}),
        )
        if (*used, len(met)) != (
            len(certificate.potentials),
            len(certificate.frontiers),
            len(certificate.states),
        ):
            raise FalseClaim("facet_certificate has an entry that no member meets")

    def check_members_below(self, end: int) -> None:
        """That they are facets everywhere."""
        for _ in self._states(end) if end else ():
            pass

    def check_failure(self, k: int, failure: FacetFailure) -> None:
        length = len(self._steps) + k * len(self._block)
        if not self._from_step <= failure.start <= failure.horizon - length + 1:
            raise FalseClaim(f"member {k} does not fit where facet_failure puts it")
        member = written_out(self._family, k, failure.start)
        steps = self._graph.prices(member, 1, failure.horizon)
        found = self._flows.measures(steps, member.rhs, self._report)
        if found.is_facet:
            raise FalseClaim(f"member {k} is a facet where facet_failure puts it")
        if (failure.dimension, failure.polytope_dimension) != (found.dimension, found.polytope_dimension):
            raise FalseClaim(f"facet_failure gives wrong dimensions for member {k}")
        is_low = found.dimension is not None and 0 <= found.dimension < found.polytope_dimension
        if is_low != (failure.equation is not None):
            raise FalseClaim("facet_failure must have an equation if its face is too low, and only then")
        if failure.equation is not None:
            second = self._graph.prices(failure.equation, 1, failure.horizon)
            [value], [[variation]] = self._graph.spread(steps, [second])
            if variation or value != failure.equation.rhs:
                raise FalseClaim(f"the equation of facet_failure does not hold on the face of member {k}")
            (a, b), (c, d) = self._graph.spread([self._graph.nothing] * len(steps), [steps, second])[1]
            if a * d == b * c:
                raise FalseClaim("the equation of facet_failure follows from the member and the polytope")

    def _earlier(self, node: _Node, end: int | None) -> Iterator[tuple[Prices, _Node]]:
        """Each step that can come before a node, with the node before that step."""
        options = [(self._graph.nothing, -1, 0)] if node.position <= 0 else []
        if node.position > 0:
            options.append((self._steps[node.position - 1], node.position - 1, 0))
        if node.position == len(self._steps):
            options.append((self._graph.nothing, node.position, 0))
        if node.position == self._block[0] and (end is None or node.blocks + 1 < end):
            options.append((self._steps[self._block[-1]], self._block[-1], 1))
        blank_table = self._graph.back(self._graph.nothing, node.blank_table)[0]
        for prices, position, added in options:
            table, taken, _ = self._graph.back(prices, node.table)
            paid = node.paid + taken - added * self._family.gain
            yield prices, _Node(position, table, paid, blank_table, 0 if end is None else node.blocks + added)

    def _states(self, end: int | None) -> Iterator[_State]:
        """Those of the members below `end`, or of all. It is a false claim if one of these is no facet somewhere."""
        which = "a member" if end is None else f"a member below k = {end}"
        later: dict[_Node, list[tuple[Prices, _Node]]] = defaultdict(list)
        starts: list[_State] = []

        def before(node: _Node) -> Iterator[_Node]:
            for prices, earlier in self._earlier(node, end):
                later[earlier].append((prices, node))
                yield earlier

        def after(state: _State) -> Iterator[_State]:
            node, face, whole, lost = state
            for prices, following in later[node]:
                next_face, kept = self._flows.forward(face, prices, following.table)
                next_whole, added = self._flows.forward(whole, self._graph.nothing, following.blank_table)
                yield following, next_face, next_whole, lost + added - kept

        for node in self._limited(reachable([self._last], before, self._graph.clock)):
            if node.position < 2 - self._from_step:
                rest = self._graph.at_first(node.table)
                if rest is None or rest + node.paid != self._family.inequality.rhs:
                    raise FalseClaim(f"{which} is violated, or never tight, at some horizon and shift")
                starts.append((node, 0, 0, 0))
        for node, face, whole, lost in self._limited(reachable(starts, after, self._graph.clock)):
            if lost > 1 or (node == self._last and lost != 1):
                raise FalseClaim(f"{which} is not a facet at some horizon and shift")
            yield node, face, whole, lost

    def _limited(self, items: Iterator[Item]) -> Iterator[Item]:
        for count, item in enumerate(items):
            if count >= _MOST_STATES:
                raise InputError("the members' faces have more states than any proof")
            self._report("checking the members' faces", states=count)
            yield item


def _are_dual(frontier: TightStates, balances: Balances, clock: Clock) -> bool:
    """Whether its functions and the constants are a basis of all functions that vanish on every balance."""
    size, span = len(balances.states), Echelon(clock)
    if frontier.states != balances.states or 1 + len(frontier.functions) + len(balances.basis) != size:
        return False
    for function in ((1,) * size, *frontier.functions):
        if len(function) != size or not span.add(sparse(function)):
            return False
        value = dict(zip(balances.states, function, strict=True))
        if any(sum(a * value[state] for state, a in row) for row in balances.basis):
            return False
    return True
