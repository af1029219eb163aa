from dataclasses import replace

import pytest

import orpkit
from orpkit import Hull, InputError, ProjectedChvatalGomory, Structured
from orpkit.dispatch.store import from_json

INSTANCE = orpkit.load("soltani-4")


@pytest.fixture(scope="module")
def narrow():
    return orpkit.cuts(INSTANCE, "hull", window=5)


def test_the_closure_is_judged_by_the_recorded_options(narrow):
    assert narrow.options == {"hull": {"window": 5}}
    verdict = orpkit.check(INSTANCE, narrow)
    assert verdict and "closure_proved" not in verdict.unverified
    verdict = orpkit.check(INSTANCE, replace(narrow, options={"hull": {}}))
    assert "further cuts raise the bound" in verdict.violations[0]


def test_wider_cuts_that_a_run_was_given_do_not_refute_its_closure():
    wide = orpkit.cuts(INSTANCE, Hull(route="oracle"), rounds=1).cuts[:1]
    result = orpkit.cuts(INSTANCE, "hull", window=2, cuts=wide)
    assert result.closure_proved and result.cuts and result.gap_closed < 1
    assert orpkit.check(INSTANCE, result)
    assert not orpkit.check(INSTANCE, replace(result, options=None))


def test_each_built_in_separator_is_recorded_and_comes_back():
    class Own(Structured):
        pass

    result = orpkit.cuts(INSTANCE, [Hull(), Hull(3, 6), ProjectedChvatalGomory("c1"), Own()], rounds=0)
    document = orpkit.to_json(result)
    assert document["options"] == {"hull": [{}, {"size": 3, "window": 6}], "projected-cg": {"keep": ["c1"]}}
    assert from_json(document).options == result.options
    del document["options"]
    assert orpkit.to_json(from_json(document)) == document


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "options: expected an object"),
        ({"hul": {}}, "options: unknown key"),
        ({"hull": {"rank": 2}}, "options: hull: unknown key"),
        ({"hull": {"size": 0}}, "options: hull: size"),
    ],
)
def test_bad_options_are_refused(narrow, options, message):
    with pytest.raises(InputError, match=message):
        orpkit.check(INSTANCE, orpkit.to_json(narrow) | {"options": options})


def test_options_of_a_family_that_did_not_run_are_refuted(narrow):
    assert "more entries for" in orpkit.check(INSTANCE, replace(narrow, options={"cg": {}})).violations[0]
