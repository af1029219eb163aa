"""Ranks, derivations and zero-half cuts, against known counts, brute force and SciPy's LP solver."""

import itertools
import math
import os
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st
from scipy.optimize import linprog

import orpkit
from orpkit import Clock, Formulation, Inequality
from orpkit.features.explanations.check import _has_halving
from polytope.explanation import exact_lp, zero_half
from polytope.explanation.exact_lp import ExactLp
from tests.support import brute
from tests.support.strategies import examples, plain, tiny

long_only = pytest.mark.skipif(os.environ.get("HYPOTHESIS_PROFILE") != "long", reason="a long enumeration")


@cache
def explained(*lives, horizon):
    return orpkit.facets(plain(*lives, horizon=horizon), explain=True, threads=1)


def assert_rounds(derivation, instance, derived=()):
    """Each premise is a row, a bound or one of `derived`, and their sum rounds to the inequality."""
    allowed = {*orpkit.family(instance, "model"), *derived}
    for step in (*derivation.lemmas, derivation):
        assert all(row in allowed and u > 0 for _, row, u in step.premises)
        for name in Formulation(instance).column_names:
            total = sum(u * row.terms.get(name, 0) for _, row, u in step.premises)
            assert total <= step.inequality.terms.get(name, 0)
        assert math.ceil(sum(u * row.rhs for _, row, u in step.premises)) >= step.inequality.rhs
        allowed.add(step.inequality)


def lp_minimum(instance, inequality):
    model = Formulation(instance)
    return linprog(model.vector(inequality.terms), -model.matrix, -model.rhs, bounds=(0, 1)).fun


@cache
def sums_of_rows(instance):
    model = Formulation(instance)
    taken = np.array(list(itertools.product((0, 1), repeat=len(model.rhs))), dtype=np.int8)
    return taken @ model.matrix.toarray().astype(np.int8), taken @ model.rhs


def halvings(instance, inequality):
    """Each k for which a set of rows and upper bounds adds up to at most 2k a and at least 2k b - 1."""
    model = Formulation(instance)
    sums, sides = sums_of_rows(instance)
    found = []
    for k in range(1, 5):
        bounds = np.maximum(0, sums - 2 * k * model.vector(inequality.terms, np.int16))
        if ((bounds.max(axis=1) <= 1) & (sides - bounds.sum(axis=1) >= 2 * k * inequality.rhs - 1)).any():
            found.append(k)
    return found


@st.composite
def valid_inequalities(draw, instances, coefficients=(-1, 3)):
    instance = draw(instances)
    model = Formulation(instance)
    form = draw(st.lists(st.integers(*coefficients), min_size=model.size, max_size=model.size))
    least = (brute.all_points(instance) @ np.array(form)).min()
    return instance, model.inequality(form, int(least) - draw(st.sampled_from([0, 0, 0, 1])))


@st.composite
def cutting_inequalities(draw):
    """Sums of facets, of which one cuts the LP, so that most do. Drawn coefficients hardly ever do."""
    listing = explained(*draw(st.sampled_from([(2, 3), (2, 4), (3, 4), (2, 2)])), horizon=4)
    cutting = [facet for facet in listing.facets if facet.rank]
    assume(cutting)
    parts = [draw(st.sampled_from(cutting)), *draw(st.lists(st.sampled_from(listing.facets), max_size=3))]
    model = Formulation(listing.instance)
    form = sum(model.vector(part.terms, int) for part in parts)
    return listing.instance, model.inequality(form, sum(part.rhs for part in parts))


@pytest.mark.parametrize(
    ("lives", "horizon", "counts"),
    [
        ((2, 3), 10, [57, 67, 30]),
        ((3, 4), 8, [51, 166, 14]),
        pytest.param((3, 4), 10, [65, 735, 614], marks=long_only),
    ],
)
def test_the_known_counts_of_ranks(lives, horizon, counts):
    listing = explained(*lives, horizon=horizon)
    assert Counter(facet.rank for facet in listing.facets) == dict(enumerate(counts))
    assert listing.explained and all(facet.rank_is_exact for facet in listing.facets)
    assert max(facet.strength for facet in listing.facets) == Fraction(4, 3)
    assert all(facet.zero_half for facet in listing.groups("family")["(36)"])


@examples(0.3)
@given(tiny(15, horizon=(3, 5), lives=(1, 4)))
@example(plain(2, 3, horizon=7))
def test_every_derivation_rounds_to_its_facet(instance):
    listing = orpkit.facets(instance, explain=True, threads=1)
    for facet in listing.facets:
        least = lp_minimum(instance, facet)
        assert float(facet.relaxation.value) == pytest.approx(least, abs=1e-7)
        assert (facet.rank == 0) == (least > facet.rhs - 1e-7)
        if not listing.equations:
            assert (facet.rank_at_least == 2) == (least < facet.rhs - 1 + 1e-7)
        if facet.rank is not None:
            lower = [other for other in listing.facets if other.rank is not None and other.rank < facet.rank]
            assert facet.certificate.inequality == facet
            assert_rounds(facet.certificate, instance, lower)
    assert orpkit.check(instance, listing)


@given(valid_inequalities(tiny()) | cutting_inequalities())
def test_a_valid_inequality_is_derived_and_its_rank_is_not_overstated(case):
    instance, inequality = case
    face = orpkit.face(instance, inequality, explain=True)
    assert (face.rank == 0) == (lp_minimum(instance, inequality) > inequality.rhs - 1e-7)
    assert face.is_facet or face.rank_at_least <= 1
    if face.polytope_dimension == Formulation(instance).size:
        assert_rounds(face.certificate, instance)
    assert orpkit.check(instance, face)


def test_a_sum_of_cuts_has_rank_one_though_one_rounding_does_not_give_it():
    instance = plain(2, 3, horizon=7)
    text = "z[1] + x[c1,2] + x[c2,2] + z[3] + z[5] + x[c1,6] + x[c2,6] + z[7] >= 4"
    face = orpkit.face(instance, text, explain=True)
    assert face.relaxation.value == 3 and not face.is_facet
    assert (face.rank, face.rank_is_exact, face.zero_half, len(face.certificate.lemmas)) == (1, True, None, 2)


@given(cutting_inequalities())
def test_zero_half_against_brute_force(case):
    instance, inequality = case
    model = Formulation(instance)
    relaxation = ExactLp(model, Clock()).minimum(inequality)
    assume(relaxation.value < inequality.rhs)
    expected = halvings(instance, inequality)
    # Duals of 1/2 would spare it the search.
    hidden = replace(relaxation, premises=(exact_lp.upper_bound("z[1]", Fraction(1)),))
    found = zero_half.zero_half_derivation(model, inequality, hidden, Clock())
    assert (found is not None) == bool(expected)
    if expected:
        assert set(found.multipliers.values()) == {Fraction(1, 2 * expected[0])}
        assert_rounds(found, instance)
    assert _has_halving(model, inequality, 1, Clock()) == (1 in expected)


@pytest.mark.parametrize("lives", [(2, 3), (3, 4)])
def test_zero_half_facets_against_brute_force(lives):
    listing = explained(*lives, horizon=5)
    cuts = [facet for facet in listing.facets if facet.rank]
    assert [facet.zero_half for facet in cuts] == [bool(halvings(listing.instance, facet)) for facet in cuts]
    assert {facet.zero_half for facet in cuts} == {True, False}


def test_a_search_that_grows_too_large_decides_nothing(monkeypatch):
    instance, text = plain(2, 3, horizon=3), "z[1] + x[c1,2] + x[c2,2] + z[3] + 2 z[2] >= 2"
    model, inequality = Formulation(instance), Inequality.parse(text)
    relaxation = ExactLp(model, Clock()).minimum(inequality)
    hidden = replace(relaxation, value=Fraction(3, 2), premises=(exact_lp.upper_bound("z[1]", Fraction(1)),))
    monkeypatch.setattr(zero_half, "_MOST_STATES", 2)
    with pytest.raises(zero_half.Undecided):
        zero_half.zero_half_derivation(model, inequality, hidden, Clock())


@given(valid_inequalities(st.just(plain(2, 3, horizon=4)), (0, 10**9)))
def test_minima_are_exact_where_the_nearest_fractions_are_wrong(case):
    instance, inequality = case
    minimum = ExactLp(Formulation(instance), Clock()).minimum(inequality)
    assert float(minimum.value) == pytest.approx(lp_minimum(instance, inequality), rel=1e-7, abs=1e-4)
    assert sum(u * row.rhs for _, row, u in minimum.premises) == minimum.value
    assert all(row.slack(minimum.point) >= 0 for row in orpkit.family(instance, "model"))


def test_wrong_floats_prove_nothing(monkeypatch):
    solve = exact_lp.WarmLp.solve

    def halved(*arguments):
        solution = solve(*arguments)
        return replace(solution, duals=solution.duals / 8, point=solution.point * 2)

    monkeypatch.setattr(exact_lp.WarmLp, "solve", halved)
    face = orpkit.face(plain(2, 3, horizon=3), "z[1] + x[c1,2] + x[c2,2] + z[3] >= 2", explain=True)
    assert (face.rank, face.rank_at_least, face.strength, face.zero_half) == (None, 0, None, None)


def test_a_facet_of_rank_two_is_derived_alone_in_a_long_horizon():
    facet = explained(3, 4, horizon=8).groups("rank")[2][0]
    instance = plain(3, 4, horizon=14)
    face = orpkit.face(instance, facet.shifted(3), explain=True)
    assert (face.rank, face.rank_is_exact, face.strength) == (2, True, facet.strength)
    assert_rounds(face.certificate, instance)


def test_an_incomplete_list_keeps_its_lower_bounds():
    listing = explained(3, 4, horizon=8)
    part = orpkit.explain(replace(listing, facets=tuple(listing.groups("rank")[2]), complete=False))
    assert {(f.rank, f.rank_at_least, f.rank_is_exact) for f in part.facets} == {(None, 2, False)}
    assert "at least 2" in str(part) and "no derivation from this list" in str(part)


def test_without_full_dimension_no_rank_is_proved_to_be_two():
    facet = explained(2, 3, horizon=10).groups("rank")[2][0]
    parts = [orpkit.Component(2, 1), orpkit.Component(3, 1), orpkit.Component(20, 1, remaining_life=1)]
    face = orpkit.face(orpkit.Instance(14, 1, parts), facet.shifted(2), explain=True)
    assert face.is_facet and (face.rank, face.rank_at_least, face.zero_half) == (2, 1, None)
    assert "rank 1 to 2" in str(face) and "lacks full dimension" in str(face)
    assert orpkit.check(face.instance, face)
