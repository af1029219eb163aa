"""The periodic families that a list of facets suggests: those of which it holds the first two members."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from polytope.ages.space import BY_AGES, TooLargeToProve
from polytope.facets.listing import Facet, FacetList
from polytope.model.periodic_family import PeriodicFamily, grid_of
from polytope.model.selection import suits
from polytope.periodic.proving import TESTED_MEMBERS, Prover, has_late_first_replacement
from polytope.periodic.results import Membership, Proof
from polytope.runtime.clock import Clock, paced
from polytope.runtime.progress import Reporter
from polytope.runtime.stops import Stopped
from polytope.words.word import Form, Word, word_of


class Guess(NamedTuple):
    first: Form
    second: Form
    block: range
    """Positions in the first word."""


def with_families(listing: FacetList, clock: Clock, report: Reporter) -> FacetList:
    """The list with the families that are proved, and each facet with its places in them.

    At a limit it has the families proved so far, and `explained` is false. None is sought where `prove`
    does not apply.
    """
    if not suits(listing.instance, BY_AGES):
        return listing
    from_step = 2 if has_late_first_replacement(listing.instance) else 1
    search = _Search(listing, from_step, clock)
    try:
        search.run(report)
    except Stopped as stop:
        listing = replace(listing, explained=False, stopped_by=stop.reason)
    facets = []
    for facet in listing.facets:
        # Without a family there is no label, and a stopped run need not look at the facet again.
        start, form = _placed(facet) if search.proofs else (0, Form((), 0))
        places = search.places.get(form, []) if start >= from_step else []
        facets.append(facet.labelled(member_of=tuple(places)))
    counts = {"repeats_refuted": search.refuted, "repeats_too_large": search.too_large}
    return replace(
        listing,
        facets=tuple(facets),
        periodic=tuple(search.proofs),
        statistics={**listing.statistics, **counts},
    )


def with_facet_decisions(listing: FacetList, clock: Clock, report: Reporter) -> FacetList:
    """The list with each family's first members tested, up to one that is no facet, and then all of them decided.

    At a limit it has the families that were finished, and `explained` is false.
    """
    if not listing.periodic:
        return listing
    proofs, prover = list(listing.periodic), Prover(listing.instance, clock)
    try:
        for position, proof in enumerate(listing.periodic):
            report("deciding which families are facets", tested=position, to_go=len(proofs) - position)
            tests = []
            for test in prover.facet_tests(proof.family, TESTED_MEMBERS):
                tests.append(test)
                if not test.is_facet:
                    break
            proofs[position] = prover.with_facet_decision(replace(proof, facet_tests=tuple(tests)))
    except Stopped as stop:
        listing = replace(listing, explained=False, stopped_by=stop.reason)
    return replace(listing, periodic=tuple(proofs))


def _placed(facet: Facet) -> tuple[int, Form]:
    """Its first step, and its form."""
    start, word = word_of(facet)
    return start, Form(word, facet.rhs)


class _Search:
    def __init__(self, listing: FacetList, from_step: int, clock: Clock) -> None:
        self._listing, self._from_step, self._clock = listing, from_step, clock
        self.proofs: list[Proof] = []
        self.places: dict[Form, list[Membership]] = defaultdict(list)
        """For each member of a proved family that fits the horizon."""
        self.refuted = self.too_large = 0

    def run(self, report: Reporter) -> None:
        facets: dict[Form, tuple[int, Facet]] = {}
        for facet in paced(self._clock, self._listing.facets):
            start, form = _placed(facet)
            if start >= self._from_step:
                facets.setdefault(form, (start, facet))
        prover = Prover(self._listing.instance, self._clock)
        # A family can lie only within one that has a shorter block or starts earlier, and those come first.
        guesses = sorted(_guesses(list(facets), self._clock), key=lambda g: (len(g.block), len(g.first.word)))
        for guess in guesses:
            report("proving periodic families", families=len(self.proofs))
            if self._is_contained(guess):
                continue
            start, facet = facets[guess.first]
            repeat = self._from_step + guess.block[0], self._from_step + guess.block[-1]
            family = PeriodicFamily(
                facet.shifted(self._from_step - start), repeat, guess.second.rhs - facet.rhs
            )
            try:
                self._record(prover.decide(family))
            except TooLargeToProve:
                self.too_large += 1

    def _is_contained(self, guess: Guess) -> bool:
        """Two members fix a family, since all blocks that turn one into the other give the same later members."""
        first, second = ({place.family for place in self.places.get(form, ())} for form in guess[:2])
        return not first.isdisjoint(second)

    def _record(self, proof: Proof) -> None:
        if proof.valid is None:
            raise Stopped(proof.stopped_by)
        if not proof.valid:
            self.refuted += 1
            return
        self.proofs.append(proof)
        family, grid = proof.family, grid_of(proof.family)
        for k in range((self._listing.instance.horizon - len(family.steps())) // family.period + 1):
            form = Form(grid.member(k), int(family.inequality.rhs + k * family.gain))
            self.places[form].append(Membership(len(self.proofs), k))


def _guesses(forms: list[Form], clock: Clock) -> Iterator[Guess]:
    """Each pair in which the second is the first with one block doubled. The earliest such block is taken."""
    right_sides: dict[Word, list[int]] = defaultdict(list)
    for word, rhs in forms:
        right_sides[word].append(rhs)
    lengths = {len(word) for word in right_sides}
    for word, rhs in paced(clock, forms):
        longer: dict[Word, range] = {}
        for period in (length - len(word) for length in sorted(lengths) if length > len(word)):
            for at in range(len(word) - period + 1):
                doubled = word[: at + period] + word[at:]
                if doubled in right_sides:
                    longer.setdefault(doubled, range(at, at + period))
        for doubled, block in longer.items():
            yield from (Guess(Form(word, rhs), Form(doubled, other), block) for other in right_sides[doubled])
