"""The sweep's minimum and dimension against the oracle's."""

from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit import Formulation, Inequality, InputError
from polytope.faces.exact_polytope import ExactPolytope
from polytope.runtime.clock import Clock
from polytope.words import sweep as sweeping
from polytope.words.potentials import Potentials
from polytope.words.sweep import Sweep, Sweeps
from polytope.words.word import BLANK, padded, spelled, word_of
from tests.support.strategies import examples, plain
from tests.support.words import few_ages, words

THEOREM = Inequality.parse("z[1] + x[c1,2] + x[c2,2] + x[c2,3] + z[3] + x[c1,4] + x[c2,4] + z[5] >= 4")


def sweep_of(instance):
    return Sweep(Potentials(instance, Clock()))


@examples(2)
@given(few_ages(), st.data())
def test_the_sweep_gives_the_oracles_minimum_and_dimensions(instance, data):
    word, sweep = data.draw(words(instance, instance.horizon, instance.horizon)), sweep_of(instance)
    minimum, dimension = sweep.face(word)
    face = ExactPolytope(Formulation(instance)).face(spelled(word, minimum or 0), Clock())
    assert (face.valid, face.minimum is None) == (True, minimum is None)
    assert (dimension, sweep.polytope_dimension(instance.horizon)) == (
        face.dimension,
        face.polytope_dimension,
    )


def test_a_word_is_its_inequality_at_any_place():
    start, word = word_of(THEOREM.shifted(3))
    assert (start, len(word), spelled(word, 4)) == (4, 5, THEOREM)
    assert spelled(padded(word, 3, 9), 4) == THEOREM.shifted(2) and len(padded(word, 3, 9)) == 9


def test_a_facet_over_thousands_of_steps_meets_few_frontiers():
    sweep, (_, word) = sweep_of(plain(2, 3, horizon=1)), word_of(THEOREM)
    long = padded(word[:2] + word[2:3] * 2000 + word[3:], 500, 3000)
    assert sweep.face(long) == (2003, 8999)
    assert len({frontier for frontier, _ in sweep.steps(long, sweep.potentials.along(long)[0])}) < 20


def test_functions_past_64_bits_give_the_same_dimension(monkeypatch):
    monkeypatch.setattr(sweeping, "_MOST_IN_64_BITS", 0)
    assert sweep_of(plain(2, 3, horizon=1)).face(padded(word_of(THEOREM)[1], 2, 8)) == (4, 23)


def test_blank_letters_keep_the_last_potential_of_plain_lives():
    potentials = Potentials(plain(2, 3, horizon=1), Clock())
    assert potentials.before(BLANK, potentials.end) == (potentials.potential([0] * 6), 0)


@pytest.mark.parametrize(
    ("lives", "coefficient", "message"),
    [((10**9, 10**9), 1, "over 100,000"), ((2,) * 17, 1, "17 components"), ((2,), 2**56, "too large")],
)
def test_what_is_too_large_is_refused(lives, coefficient, message):
    with pytest.raises(InputError, match=message):
        sweep_of(plain(*lives, horizon=1)).face([frozenset({(("z", None), coefficient)})])


@examples(1)
@given(few_ages(), st.data())
def test_both_methods_of_face_agree_and_the_check_refutes_any_other_answer(instance, data):
    word = data.draw(words(instance, instance.horizon, instance.horizon))
    inequality = spelled(
        word, (sweep_of(instance).face(word).minimum or 0) + data.draw(st.sampled_from([0, 0, 1, -1]))
    )
    swept, other = (orpkit.to_json(orpkit.face(instance, inequality, method=m)) for m in ("sweep", "oracle"))
    answers = ("valid", "is_facet", "minimum", "dimension", "polytope_dimension")
    assert [swept[key] for key in answers] == [other[key] for key in answers]
    assert orpkit.check(instance, swept).unverified == ("stopped_by", "seconds") and orpkit.check(
        instance, swept
    )
    for key in answers:
        wrong = not swept[key] if isinstance(swept[key], bool) else (swept[key] or 0) + 1
        assert not orpkit.check(instance, swept | {key: wrong})


def test_the_command_sweeps_a_long_horizon_and_the_result_is_checked(cli):
    orpkit.save(plain(2, 3, horizon=3000), "long.json")
    _, out, _ = cli("face", "long.json", str(THEOREM), "--shift", 2000, "-o", "face.json")
    assert "a facet: its face has dimension 8999" in out and "sweep" in out
    assert (
        orpkit.load_result("face.json").method == "sweep" and cli("check", "long.json", "face.json")[0] == 0
    )


def test_a_stopped_sweep_claims_nothing():
    face = orpkit.face(plain(2, 3, horizon=9), THEOREM, method="sweep", time_limit=0)
    assert (face.valid, face.dimension, face.stopped_by) == (None, None, "time_limit")
    assert orpkit.check(face.instance, face)


def test_only_the_automatic_choice_falls_back_on_the_oracle(monkeypatch):
    monkeypatch.setattr("polytope.faces.swept.MAX_VARIABLES", 0)
    spaced = replace(plain(2, 3, horizon=5), constraints=["z[t..t+1] <= 1"])
    for instance, message in (
        (plain(200, 300, horizon=5), "over 100,000"),
        (spaced, "the method oracle does"),
    ):
        assert orpkit.face(instance, THEOREM).method == "oracle"
        with pytest.raises(InputError, match=message):
            orpkit.face(instance, THEOREM, method="sweep")


@pytest.mark.parametrize("lives", [(2, 3), (3, 4), (2, 2, 3), (1, 3)])
def test_is_facet_accepts_the_listed_facets_and_no_sum_of_two(lives):
    instance = plain(*lives, horizon=9 - len(lives) - (len(lives) > 2))
    sweep = Sweeps(Clock()).of(instance)

    def is_facet(inequality, margin=0, change=0):
        start, word = word_of(inequality)
        return sweep.is_facet(
            padded(word, start + margin, instance.horizon + 2 * margin), inequality.rhs + change
        )

    facets = [facet for facet in orpkit.facets(instance, threads=1).facets if facet.rhs > 0]
    assert facets and all(map(is_facet, facets))
    for facet, other in zip(facets[::2], facets[1::2], strict=False):
        assert not is_facet(facet, change=-1) and not is_facet(facet, change=1)
        assert not is_facet(Inequality(Counter(facet.terms) + Counter(other.terms), facet.rhs + other.rhs))
    for facet in facets[::-5]:  # One more step on each side decides all longer horizons.
        far = orpkit.face(plain(*lives, horizon=instance.horizon + 6), facet.shifted(3))
        assert is_facet(facet, margin=1) == far.is_facet
