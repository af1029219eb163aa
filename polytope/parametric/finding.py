"""Families for all lives, found from the facets of one instance.

1. A facet is *grown*: some of its runs get longer, so that it stays a facet when every life grows by 1, 2 and 3.
2. Another facet of the list that differs in a few letters is *merged* into that guess, by a further parameter, if all
   members at the first few lives then are facets. This is repeated while it can be.
3. Only then z3 is asked. If it refutes the guess, the last merge is undone.
"""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import combinations_with_replacement, groupby, islice
from typing import NamedTuple

import numpy as np

from polytope.ages.space import TooLargeToProve
from polytope.facets.listing import Facet, FacetList
from polytope.model.instance import Component, Instance
from polytope.model.rows import Affine
from polytope.model.traits import Shortcut, Trait
from polytope.parametric.family import ParametricFamily, slacks, steps_of
from polytope.parametric.proving import FOR_ALL_LIVES, prove_for_all_lives
from polytope.parametric.results import Generalization, ParametricProof
from polytope.parametric.templates import Template, alignments, with_runs
from polytope.parametric.values import values_within
from polytope.runtime.clock import Clock, paced
from polytope.runtime.errors import InputError
from polytope.runtime.progress import Reporter
from polytope.runtime.stops import Stopped
from polytope.words.sweep import Sweeps
from polytope.words.word import BLANK, Form, form_of

GENERALIZING = Shortcut("a search for families for all lives", (*FOR_ALL_LIVES.needs, Trait.NOTHING_FORCED))

FURTHER_PARAMETERS = 3
"""By default. With more, merged families become hard to read."""
_GROWN_LIVES = 3
_MERGED_LIVES = 2
"""So many lives beyond the list's are screened. A guess that fails only later is left to z3 and the facet tests."""
_MOST_CHANGES = 4
"""Letters inserted or deleted, which moves up to two cuts between runs. With no limit, any two guesses that grow
alike would merge by a parameter that only switches between them."""
_MOST_GROWTHS = 1000
"""Ways to add so many letters to one word. A word with more spans many lives, and such words rarely grow."""
_MOST_MEMBERS = 300
"""At one L. A guess with more would take a second to screen."""


class Options(NamedTuple):
    parameters: int
    """The most that a family has besides L."""
    max_rhs: int
    facet_tests: int


def listed_shapes(listing: FacetList) -> dict[int, list[Facet]]:
    """All but the bounds and x <= z."""
    return {shape: facets for shape, facets in listing.groups("shape").items() if facets[0].rhs > 0}


def forms_for(family: ParametricFamily, instance: Instance, clock: Clock) -> Iterator[Form]:
    """Its members for the instance's lives that fit the horizon."""
    lives = {part.name: part.life for part in instance.components}
    excesses = [life.minus(Affine(lives[name])) for name, life in family.lives]
    conditions = [*slacks(family), *excesses, *map(Affine(0).minus, excesses)]
    reach = instance.horizon + max(lives.values())
    for values in paced(clock, values_within(conditions, dict.fromkeys(family.parameters, (-reach, reach)))):
        if len(steps_of(family, values)) <= instance.horizon and (member := family.member(values)).terms:
            yield form_of(member)


def generalize(listing: FacetList, options: Options, clock: Clock, report: Reporter) -> Generalization:
    search, shapes = _Search(listing, options, clock), listed_shapes(listing)
    found: list[tuple[ParametricProof, set[int]]] = []
    result = Generalization((), len(shapes), (), listing.complete, listing.instance, 0.0, listing.stopped_by)
    try:
        # A word with many runs goes first, since others are its special cases with an empty run.
        for form in sorted(search.shape_of, key=lambda form: (form.rhs, -len(list(groupby(form.word))))):
            report("finding families", families=len(found), shapes_left=len(shapes) - len(search.covered))
            if (family := search.family_of(form)) is not None:
                found.append(family)
    except Stopped as stop:
        result = replace(result, stopped_by=stop.reason)
    families = sorted(_needed(found), key=lambda proof: (proof.family.rhs, len(proof.family.terms)))
    left = tuple(facets[0] for shape, facets in shapes.items() if shape not in search.covered)
    return replace(result, families=tuple(families), left=left, seconds=clock.seconds)


def _needed(found: list[tuple[ParametricProof, set[int]]]) -> Iterator[ParametricProof]:
    """A family goes if others hold all its shapes. Small ones go first."""
    holders = Counter(shape for _, shapes in found for shape in shapes)
    for proof, shapes in sorted(found, key=lambda pair: len(pair[1])):
        if all(holders[shape] > 1 for shape in shapes):
            holders.subtract(shapes)
        else:
            yield proof


class _Search:
    def __init__(self, listing: FacetList, options: Options, clock: Clock) -> None:
        self._instance, self._options, self._clock = listing.instance, options, clock
        self._life = min(part.life for part in listing.instance.components)
        self._offsets = {part.name: part.life - self._life for part in listing.instance.components}
        self.shape_of: dict[Form, int] = {}
        for shape, facets in listed_shapes(listing).items():
            for facet in facets:
                form = form_of(facet)
                self.shape_of |= {form: shape, form.mirrored(): shape}
        self.covered: set[int] = set()
        self._tried: set[int] = set()
        self._screened: dict[tuple[frozenset[Form], int, int], bool] = {}
        self._sweeps = Sweeps(clock)
        self._letters = {form: Counter(form.word) for form in self.shape_of}

    def family_of(self, form: Form) -> tuple[ParametricProof, set[int]] | None:
        """A proved family that holds the word, with its shapes. None also if its shape is not to be tried."""
        if (shape := self.shape_of[form]) in self.covered | self._tried or form.rhs > self._options.max_rhs:
            return None
        self._tried.add(shape)
        # A facet at every horizon and shift gets a family of such facets, if there is one.
        for margin in (1, 0):
            histories = [self._merges(template, margin) for template in self._grown(form, margin)]
            histories.sort(key=lambda history: -len(self._shapes(history[-1]) - self.covered))
            for template in (template for history in histories for template in reversed(history)):
                if (proof := self._proved(template, margin)) is not None:
                    self.covered |= (shapes := self._shapes(template))
                    return proof, shapes
        return None

    def _is_facet(self, form: Form, life: int, margin: int) -> bool:
        """With so many blank steps on each side. False also where the ages are too many for the sweep."""
        key = frozenset((form, form.mirrored())), life, margin
        if key not in self._screened:
            self._clock.raise_if_stopped()
            self._screened[key] = False
            blanks = (BLANK,) * margin
            parts = [Component(life + offset, 0, name) for name, offset in self._offsets.items()]
            with suppress(TooLargeToProve):
                sweep = self._sweeps.of(Instance(1, 0, parts))
                self._screened[key] = sweep.is_facet(blanks + form.word + blanks, form.rhs)
        return self._screened[key]

    def _grown(self, form: Form, margin: int) -> Iterator[Template]:
        """Each way with the fewest new letters. A word grows by about a letter for each life that it spans."""
        if not self._is_facet(form, self._life, margin):
            return
        letters, counts = zip(*((letter, len(list(run))) for letter, run in groupby(form.word)), strict=True)
        lengths, has_grown = np.array(counts), False
        for added in range(1, (len(form.word) - 1) // self._life + 2):
            if math.comb(len(letters) + added - 1, added) > _MOST_GROWTHS:
                return
            for runs in combinations_with_replacement(range(len(letters)), added):
                growth = np.bincount(runs, minlength=len(letters))
                if all(
                    self._is_facet(with_runs(letters, lengths + k * growth, form.rhs), self._life + k, margin)
                    for k in range(1, _GROWN_LIVES + 1)
                ):
                    has_grown = True
                    rows = np.array([lengths - self._life * growth, growth])
                    yield Template(letters, form.rhs, self._life, rows, lengths)
            if has_grown:
                return

    def _merges(self, template: Template, margin: int) -> list[Template]:
        """The template, and what it is after each merge."""
        history, tried = [template], set[tuple[Form, Form]]()
        while (merged := next(self._larger(history[-1], margin, tried), None)) is not None:
            history.append(merged)
        return history

    def _larger(self, template: Template, margin: int, tried: set[tuple[Form, Form]]) -> Iterator[Template]:
        """The templates that hold one more of the open words. Each pair of a member and a word is `tried` once."""
        members = {template.member(lengths): lengths for lengths in template.members(self._life)}
        pairs = [
            (changes, own, form)
            for form, shape in self.shape_of.items()
            if form.rhs == template.rhs and shape not in self.covered and form not in members
            for own in members
            if (own, form) not in tried and (changes := self._distance(own, form)) <= _MOST_CHANGES
        ]
        for _, own, form in sorted(pairs, key=lambda pair: pair[0]):
            self._clock.raise_if_stopped()
            tried.add((own, form))
            if self._is_facet(form, self._life, margin):
                for alignment in alignments(template, members[own], form.word, _MOST_CHANGES):
                    merged = template.merged(members[own], alignment, self._options.parameters)
                    if merged is not None and self._has_only_facets(merged, margin):
                        yield merged

    def _distance(self, one: Form, other: Form) -> int:
        """At least so many letters must be inserted or deleted."""
        ours, theirs = self._letters.get(one) or Counter(one.word), self._letters[other]
        return len(one.word) + len(other.word) - 2 * sum(min(n, theirs[letter]) for letter, n in ours.items())

    def _has_only_facets(self, template: Template, margin: int) -> bool:
        return all(
            count < _MOST_MEMBERS and self._is_facet(template.member(lengths), life, margin)
            for life in range(self._life, self._life + _MERGED_LIVES + 1)
            for count, lengths in enumerate(islice(template.members(life), _MOST_MEMBERS + 1))
        )

    def _shapes(self, template: Template) -> set[int]:
        forms = map(template.member, template.members(self._life))
        return {self.shape_of[form] for form in forms if form in self.shape_of}

    def _proved(self, template: Template, margin: int) -> ParametricProof | None:
        """With a margin, the screen has already sought small members that are no facets at some horizon."""
        try:
            proof = prove_for_all_lives(
                self._instance,
                template.family(self._offsets),
                self._options.facet_tests,
                self._clock,
                seeks_exceptions=not margin,
            )
        except InputError:  # It is past a limit of size.
            return None
        if proof.stopped_by != "completed":
            raise Stopped(proof.stopped_by)
        return proof if proof.valid and all(test.is_facet for test in proof.facet_tests) else None
