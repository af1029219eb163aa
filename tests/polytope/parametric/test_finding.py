"""`generalize`: its families hold the listed facets, and those of other lives that it never saw."""

from itertools import product

import pytest

import orpkit
from polytope.parametric import finding
from polytope.parametric.family import slacks, steps_of
from polytope.words.sweep import Sweep
from polytope.words.word import form_of
from tests.support.strategies import plain


@pytest.fixture(scope="module")
def listing():
    return orpkit.facets(plain(3, 4, horizon=6), threads=1)


def words(inequalities):
    found = {form_of(each) for each in inequalities if each.rhs > 0}
    return found | {word.mirrored() for word in found}


def members(result, life, horizon):
    for family in (proof.family for proof in result.families):
        for further in product(range(horizon), repeat=len(family.parameters) - 1):
            values = dict(zip(family.parameters, (life, *further), strict=True))
            if (
                all(slack.at(values) >= 0 for slack in slacks(family))
                and len(steps_of(family, values)) <= horizon
            ):
                yield family.member(values)


def test_merging_leaves_fewer_families_for_the_same_facets(listing):
    merged, apart = (orpkit.generalize(listing, parameters=count, facet_tests=4) for count in (3, 0))
    assert merged.shapes == 10 and merged.covered >= apart.covered == len(apart.families) >= 8
    assert len(merged.families) < len(apart.families) and {
        proof.family.parameters for proof in apart.families
    } == {("L",)}
    assert words(listing.facets) - words(members(merged, 3, 6)) == words(merged.left)
    for member in list(members(merged, 6, 12))[::3]:
        last = len(form_of(member).word)
        assert orpkit.face(plain(6, 7, horizon=last), member).is_facet
    verdict = orpkit.check(listing.instance, merged)
    assert verdict and verdict.unverified == ("stopped_by", "seconds")


def test_three_components_and_equal_lives():
    instance = plain(2, 2, 3, horizon=4)
    result = orpkit.generalize(instance, facet_tests=3, threads=1)
    assert result.covered > 2 and orpkit.check(instance, result)
    assert {life.text() for _, life in result.families[0].family.lives} == {"L", "L+1"}


def test_a_guess_that_passes_the_screen_is_still_refuted(listing, monkeypatch):
    monkeypatch.setattr(Sweep, "is_facet", lambda self, word, rhs: True)
    result = orpkit.generalize(listing, parameters=0, max_rhs=2, facet_tests=0)
    assert result.families and all(facet.rhs > 2 for facet in result.left[-1:])
    assert all(orpkit.face(plain(5, 6, horizon=12), member).valid for member in members(result, 5, 12))


def test_a_stop_keeps_the_families_so_far(listing):
    result = orpkit.generalize(listing, time_limit=0)
    assert (result.stopped_by, result.families, result.covered, len(result.left)) == ("time_limit", (), 0, 10)
    assert orpkit.check(listing.instance, result)


def test_a_family_found_without_a_margin_is_searched_for_exceptions(listing, monkeypatch):
    """Otherwise its few tested members could suggest that all are facets at every shift."""
    proved, asked = finding.prove_for_all_lives, []
    screen = finding._Search._is_facet
    monkeypatch.setattr(finding._Search, "_is_facet", lambda *given: not given[-1] and screen(*given))
    monkeypatch.setattr(
        finding, "prove_for_all_lives", lambda *given, **how: asked.append(how) or proved(*given, **how)
    )
    orpkit.generalize(listing, max_rhs=1, facet_tests=1)
    assert asked and all(how["seeks_exceptions"] for how in asked)
