"""The family `automaton`, against all paths of the graphs and all schedules."""

import itertools
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orpkit
from orpkit import Automaton, Component, Inequality, Instance, Module, Point
from polytope.certificates.ages import least_by_ages
from polytope.certificates.plain_polytopes import least_over_lives
from polytope.model.formulation import Formulation
from polytope.model.transforms import plain_instance
from polytope.runtime.clock import UNLIMITED
from polytope.words.graph import graph_of
from polytope.words.potentials import Potentials
from polytope.words.word import word_of
from separation.certificates.verifier import Verifier

WINDOW = 5


@cache
def words_of(lives, longest):
    """Every path without a blank letter, with its gains. The graph comes from the facets, and not from shapes."""
    listed = orpkit.facets(plain_instance(lives, WINDOW), "incremental").facets
    words = [word_of(facet)[1] for facet in listed if min(facet.terms.values()) > 0]
    arcs = graph_of(words, Potentials(plain_instance(lives, 1), UNLIMITED)).arcs
    found, paths = [], [(0, (), 0)]
    for _ in range(longest):
        paths = [
            (arc.before, (arc.letter, *word), rhs + arc.gain)
            for node, word, rhs in paths
            for arc in arcs
            if arc.after == node and any(arc.letter)
        ]
        found += [(word, rhs) for _, word, rhs in paths]
        paths = [path for path in paths if path[0]]
    return found


def all_cuts(instance):
    for a, b in itertools.combinations(sorted(instance.components, key=lambda part: part.life), 2):
        gate = "m[fan,{}]" if a.module and b.module else "z[{}]"
        first = 1 + any(part.first_due > part.life for part in (a, b))
        names = (f"x[{a.name},{{}}]", f"x[{b.name},{{}}]", gate)
        for word, rhs in words_of((a.life, b.life), instance.horizon):
            for start in range(first, instance.horizon - len(word) + 2):
                steps = enumerate(word, start)
                yield Inequality(
                    {n.format(t): c for t, row in steps for n, c in zip(names, row, strict=True)}, rhs
                )


@st.composite
def cases(draw):
    lives = draw(st.sampled_from([(2, 3), (3, 2), (3, 4), (4, 2, 3)]))
    parts = [
        Component(
            life,
            1,
            module=draw(st.sampled_from([None, "fan"])),
            remaining_life=life + draw(st.integers(-1, 1)),
        )
        for life in lives
    ]
    instance = Instance(draw(st.integers(WINDOW, 8)), 1, parts, modules=[Module("fan")])
    formulation = Formulation(instance)
    # Near the boundary, where single long words decide.
    sixths = st.lists(
        st.sampled_from([2, 3, 3, 4, 4, 6]), min_size=formulation.size, max_size=formulation.size
    )
    return formulation, [Fraction(k, 6) for k in draw(sixths)]


@settings(max_examples=60)
@given(cases())
def test_the_shortest_path_finds_a_cut_exactly_if_some_word_is_violated(case):
    formulation, point = case
    values = dict(zip(formulation.column_names, point, strict=True))
    violated = {cut for cut in all_cuts(formulation.instance) if cut.slack(values) < 0}
    separator = Automaton(WINDOW)
    found = separator.separate(Point(formulation, np.array(point, float)))
    assert bool(found) == bool(violated) != separator.accepts(formulation, point, UNLIMITED)
    assert set(found) <= violated
    for cut in found[:3]:
        assert Verifier(formulation).fault(cut, UNLIMITED) is None
        assert least_by_ages(formulation, formulation.vector(cut.terms, object), UNLIMITED) >= cut.rhs


@pytest.mark.parametrize("lives", [(2, 3), (3, 4), (2, 3, 4)])
def test_the_closure_is_the_lp_with_every_word(lives):
    instance = Instance(9, 10, [Component(life, life + 2) for life in lives])
    result = orpkit.cuts(instance, Automaton(WINDOW))
    assert result.closure_proved and result.statistics["rejected"] == 0
    assert result.bound == pytest.approx(orpkit.relax(instance, cuts=list(set(all_cuts(instance)))).bound)
    assert "closure_proved" not in orpkit.check(instance, result).unverified


@given(st.lists(st.integers(1, 4), min_size=1, max_size=3), st.data())
def test_the_verifiers_two_dynamic_programs_agree(lives, data):
    column = st.tuples(*[st.integers(-3, 3)] * (len(lives) + 1))
    columns = data.draw(st.lists(column, min_size=1, max_size=7))
    formulation = Formulation(plain_instance(lives, len(columns)))
    least = least_by_ages(formulation, np.array(columns).T.ravel(), UNLIMITED)
    assert least_over_lives(tuple(lives), columns) == least


def test_words_reach_beyond_their_window():
    instance = orpkit.load("soltani-7", horizon=20)
    result = orpkit.shares(instance, window=7, periodic=False, picks=0, automaton=True)
    bounds = {group.name: group.bound for group in result.groups}
    assert bounds["automaton"] > bounds["all shapes"] + 1
    assert bounds["automaton"] == pytest.approx(orpkit.cuts(instance, "automaton", window=7).bound)
    verdict = orpkit.check(instance, result)
    assert verdict and "groups.bound" not in verdict.unverified


@pytest.mark.parametrize("method", ["branch-and-cut", "branch-and-price"])
def test_both_trees_take_the_family(method):
    instance = orpkit.load("soltani-7", horizon=14)
    result = orpkit.solve(instance, method, family="automaton", window=7)
    assert (result.status, result.objective) == ("optimal", orpkit.solve(instance).objective)
    without = orpkit.solve(instance, method, family="automaton", window=4)
    assert result.statistics["root_bound"] > without.statistics["root_bound"] + 0.1


def test_lives_beyond_the_window_get_a_note():
    [note] = orpkit.cuts(orpkit.load("course", horizon=20), "automaton").notes
    assert note.startswith("The family automaton can find no cut")
