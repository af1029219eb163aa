"""Whether all members are facets: `prove` against the oracle's `face`, and its certificates against `check`."""

import json
from dataclasses import replace

from hypothesis import assume, given
from hypothesis import strategies as st

import orpkit
from orpkit import Activity, Component, Inequality, Instance, Module, PeriodicFamily
from orpkit.certificates import FacetFailure
from orpkit.dispatch.store import from_json
from polytope.model.transforms import with_horizon
from polytope.periodic import facet_search
from polytope.periodic.proving import prove_family
from polytope.runtime.clock import Clock, halt
from polytope.runtime.progress import Reporter
from polytope.words.equations import second_equation
from polytope.words.potentials import Potentials
from polytope.words.sweep import Sweep
from polytope.words.word import spelled, word_of
from tests.support.strategies import examples, plain
from tests.support.words import few_ages, known_families, words

KNOWN = list(known_families())
PAIR, THEOREM, _ = KNOWN[0]
SLACK = PeriodicFamily(Inequality.parse("z[1] + x[c1,2] + x[c2,2] + z[3] >= 2"), (2, 2), 0)


def prove(instance, family, facet_tests=0):
    return orpkit.prove(instance, family, facet_tests=facet_tests)


def face_at(proof, k, start, horizon):
    member = proof.family.member(k).shifted(start - proof.family.steps().start)
    return orpkit.face(with_horizon(proof.instance, horizon), member, method="oracle", threads=1)


@st.composite
def lifted_families(draw):
    """Member 0 is a facet at one place, and the gain makes member 1 tight or nearly so."""
    instance = draw(few_ages(horizon=(2, 4), components=(1, 2), lives=(2, 4)))
    left = spelled(draw(words(instance, 1, instance.horizon)), 0)
    tight = Inequality(left.terms, orpkit.face(instance, left, method="sweep").minimum or 0)
    lowest = orpkit.face(instance, tight, method="sweep")
    assume(lowest.dimension < lowest.polytope_dimension)
    facet = orpkit.lift(instance, tight)
    first = draw(st.integers(1, instance.horizon + 1))
    family = PeriodicFamily(facet, (first, first + draw(st.integers(0, 1))), 0)
    longer = orpkit.face(with_horizon(instance, instance.horizon + 5), family.member(1), method="sweep")
    gain = (longer.minimum or 0) - facet.rhs + draw(st.sampled_from([0, 0, 0, 0, 1, -0.5]))
    return instance, replace(family, gain=gain)


@st.composite
def known_families_in_other_instances(draw):
    instance, family, _ = draw(st.sampled_from([each for each in KNOWN if len(each[1].steps()) < 8]))
    parts = [
        replace(
            part,
            remaining_life=draw(st.sampled_from([None, None, part.life - 1, part.life + 1])),
            final_life=draw(st.sampled_from([1, 1, 1, 2])),
        )
        for part in instance.components
    ]
    parts += draw(st.sampled_from([[], [Component(5, 1, "c3")]]))
    rows = draw(st.sampled_from([[], [], [], ["x[*,t] <= 2"], ["x[c2,t] <= x[c1,t]"], ["x[c1,t] = z[t]"]]))
    shift, (first, last) = draw(st.integers(0, 1)), family.repeat
    moved = PeriodicFamily(family.inequality.shifted(shift), (first + shift, last + shift), family.gain)
    return Instance(1, 1, parts, constraints=rows), moved


@examples(0.6)
@given(lifted_families() | known_families_in_other_instances(), st.data())
def test_the_decision_agrees_with_the_oracle_on_members_at_small_horizons_and_shifts(drawn, data):
    proof = prove(*drawn)
    assert proof.facet == (proof.facet_fails_at is None)
    for k in range(3 if proof.facet else min(proof.facet_fails_at, 3)):
        for before, after in ((0, 0), data.draw(st.tuples(st.integers(0, 4), st.integers(0, 4)))):
            start = proof.from_step + before
            assert face_at(proof, k, start, start + len(proof.family.steps(k)) - 1 + after).is_facet
    document = json.loads(json.dumps(orpkit.to_json(proof)))
    verdict = orpkit.check(proof.instance, document)
    assert verdict and verdict.unverified == ("stopped_by", "seconds") and from_json(document) == proof
    if not proof.facet:
        horizon, start, dimension, whole, equation = proof.facet_failure
        face = face_at(proof, proof.facet_fails_at, start, horizon)
        assert (face.is_facet, face.dimension, face.polytope_dimension) == (False, dimension, whole)
        assert start >= proof.from_step
        if equation is not None:
            assert not any(equation.slack(orpkit.variables_of(schedule)) for schedule in face.witness)


def test_each_known_family_is_decided():
    decisions = [(proof.facet, proof.facet_fails_at) for proof in (prove(*each[:2]) for each in KNOWN)]
    assert decisions == [(fails_at is None, fails_at) for _, _, fails_at in KNOWN]
    assert (decisions.count((True, None)), decisions.count((False, 2))) == (61, 19)


def test_a_member_may_be_a_facet_only_away_from_the_ends():
    used = Instance(8, 1, [Component(2, 1), Component(3, 1, final_life=3)])
    proof = prove(used, THEOREM, facet_tests=2)
    assert [test.is_facet for test in proof.facet_tests] == [True, True]
    assert (proof.valid, proof.facet, proof.facet_fails_at) == (True, False, 0)
    assert not face_at(proof, 0, proof.facet_failure.start, proof.facet_failure.horizon).is_facet


def test_any_altered_number_of_the_certificate_is_refuted():
    document = orpkit.to_json(prove(PAIR, THEOREM))
    certificate = document["facet_certificate"]
    rows = [*certificate["potentials"], *certificate["states"]]
    rows += [each["states"] for each in certificate["frontiers"]]
    for number, row in enumerate(rows):
        row[number % len(row)] += 7
        assert not orpkit.check(PAIR, document)
        row[number % len(row)] -= 7
    for each in certificate["frontiers"]:
        if (
            0 < len(each["functions"]) < len(each["states"]) - 1
        ):  # Otherwise, any other basis has the same span.
            function, each["functions"][0] = each["functions"][0], [7**i for i in each["states"]]
            assert not orpkit.check(PAIR, document)
            each["functions"][0] = function
    assert orpkit.check(PAIR, document)


def test_no_certificate_proves_a_family_with_slack():
    true, false = (orpkit.to_json(prove(PAIR, family)) for family in (THEOREM, SLACK))
    claim = {"facet": True, "facet_fails_at": None, "facet_failure": None}
    assert not orpkit.check(PAIR, false | claim | {"facet_certificate": true["facet_certificate"]})


def test_a_failure_must_be_the_first_and_its_equation_a_second_one():
    instance, family, k = next(each for each in KNOWN if each[2])
    proof = prove(instance, family)
    assert "A second equation of that face" in str(proof)
    failure = proof.facet_failure
    for equation, fault in (
        (family.member(k), "follows from the member"),
        (Inequality({"z[1]": 1}, 0), "does not hold"),
    ):
        verdict = orpkit.check(instance, replace(proof, facet_failure=failure._replace(equation=equation)))
        assert fault in verdict.violations[0]
    word = word_of(family.member(k + 1))[1]
    face, equation = (
        face_at(proof, k + 1, 1, len(word)),
        second_equation(Sweep(Potentials(instance, Clock())), word),
    )
    later = FacetFailure(len(word), 1, face.dimension, face.polytope_dimension, equation)
    verdict = orpkit.check(instance, replace(proof, facet_fails_at=k + 1, facet_failure=later))
    assert f"a member below k = {k + 1} is not a facet" in verdict.violations[0]


def test_beyond_the_limits_it_is_undecided_and_at_most_a_conjecture(monkeypatch, tmp_path):
    many = prove(plain(2, 3, 200, 300, horizon=6), THEOREM, facet_tests=1)
    assert (many.valid, many.facet, many.facet_limit) == (True, None, "size")
    weak = orpkit.prove(many.instance, "z[1] >= 0", (1, 1), 0, facet_tests=1)
    assert weak.facet_limit == "size" and "Not every member is a facet: member 0 is not.\n" in str(weak)
    monkeypatch.setattr(facet_search, "MAX_STATES", 5)
    proof = prove(PAIR, THEOREM, facet_tests=2)
    assert (proof.facet, proof.facet_limit) == (None, "states") and "is not decided" in str(proof)
    assert orpkit.check(PAIR, proof) and not orpkit.check(PAIR, replace(proof, facet=False))
    orpkit.save(proof, tmp_path / "proof.tex")
    theorem, conjecture = (tmp_path / "proof.tex").read_text().split("Conjecture (not proved)")
    assert "Theorem" in theorem and "facet" not in theorem and "members 0 and 1 are facets" in conjecture
    assert "every shift" not in conjecture
    slack = prove(PAIR, SLACK, facet_tests=2)
    assert (slack.facet, slack.facet_fails_at) == (False, None) and orpkit.check(PAIR, slack)


def test_a_stopped_search_keeps_the_proof_of_validity():
    clock = Clock()
    report = Reporter(lambda progress: progress.counts.get("states") and halt(clock, "interrupt"), clock)
    proof = prove_family(PAIR, THEOREM, 0, clock, report)
    assert (proof.valid, proof.facet, proof.stopped_by) == (True, None, "interrupt")
    assert "not decided (interrupted)" in str(proof) and orpkit.check(PAIR, proof)


def test_the_theorem_states_its_hypotheses(tmp_path):
    parts = [Component(3, 1, "a_1", remaining_life=4, module="m"), Component(4, 1, final_life=2)]
    instance = Instance(4, 1, parts, [Module("m", ["v"])], [Activity("v", 1)], constraints=["x[*,t] <= 2"])
    orpkit.save(orpkit.prove(instance, "z[2] <= 1", (3, 3), 0), tmp_path / "proof.tex")
    text = (tmp_path / "proof.tex").read_text()
    for fact in (
        r"a\_1 (life 3, remaining life 4, in module m)",
        "final life 2",
        "module m need v",
        "the constraint",
    ):
        assert fact in text
    assert "from step 2 on" in text and "It defines a facet in each case" in text and "Conjecture" not in text


def test_the_theorem_says_that_steps_without_terms_must_fit_too(tmp_path):
    instance = replace(plain(2, 2, horizon=1), constraints=["x[*,t] <= 1"])
    proof = orpkit.prove(instance, "z[1] >= 1", (1, 2), 1)
    assert proof.valid and not orpkit.face(instance, "z[1] >= 1").valid
    orpkit.save(proof, tmp_path / "proof.tex")
    assert "spans the steps 1 to 2 + 2k" in (tmp_path / "proof.tex").read_text()
    assert "spans the steps 1 to 2 + 2k" in str(proof) and "spans" not in str(prove(PAIR, THEOREM))
