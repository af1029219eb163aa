"""`prove` against the model's definition and the oracle, and its certificates against `check`."""

import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit import Activity, Component, Formulation, Inequality, InputError, Instance, Module, PeriodicFamily
from orpkit.dispatch.store import from_json
from polytope.faces.exact_polytope import ExactPolytope
from polytope.model.transforms import with_horizon
from polytope.periodic import counterexample, decision
from polytope.periodic.proving import prove_family
from polytope.runtime.clock import Clock, halt
from polytope.runtime.progress import Reporter
from tests.support import brute
from tests.support.strategies import SMALL, examples, instances, plain

THEOREM = "z[1] + x[c1,2] + x[c2,2] + x[c2,3] + z[3] + x[c1,4] + x[c2,4] + z[5] >= 4"
FALSE_GUESS = "z[1] + x[c1,2] + x[c2,2] + z[3] >= 2"
PAIR = plain(2, 3, horizon=6)


def prove(*arguments, **options):
    return orpkit.prove(*arguments, **{"facet_tests": 0} | options)


def least(instance, terms, horizon):
    longer = with_horizon(instance, horizon)
    return int(brute.optimum(longer, Formulation(longer).vector(terms)))


def stretched(cells, first, last, k, shift=0):
    """The terms of member k, from {(the text before the step, step): coefficient}."""
    terms = {}
    for (owner, t), a in cells.items():
        for copy in [0] if t < first else [k] if t > last else range(k + 1):
            terms[f"{owner}{t + shift + copy * (last - first + 1)}]"] = a
    return terms


@st.composite
def families(draw):
    """The right-hand side and the gain lie near the least values of two members, so that both answers occur."""
    instance = draw(instances(horizon=(1, 3), lives=(1, 4), prices=(SMALL,)))
    owners = [name[:-2] for name in Formulation(with_horizon(instance, 1)).column_names]
    values = st.integers(draw(st.sampled_from([1, -2])), 3)
    cells = draw(st.dictionaries(st.tuples(st.sampled_from(owners), st.integers(1, 4)), values, max_size=12))
    cells = {cell: a for cell, a in cells.items() if a}
    first = draw(st.integers(1, 4))
    last = draw(st.integers(first, first + 2))
    span = [t for _, t in cells] + [first, last]
    minima = [least(instance, stretched(cells, first, last, k, 1), 8 + 3 * k) for k in (0, 2)]
    rhs = minima[0] - draw(st.sampled_from([0, 0, 0, 1, 3, -1]))
    gain = Fraction(minima[1] - minima[0] + draw(st.integers(-1, 1)), 2)
    return instance, cells, (first, last), (min(span), max(span)), rhs, gain


@examples(1)
@given(families())
def test_the_decision_agrees_with_every_member_at_every_position(drawn):
    instance, cells, (first, last), (start, end), rhs, gain = drawn
    text = " ".join(f"{a:+} {name}" for name, a in stretched(cells, first, last, 0).items()) or "0"
    proof = prove(instance, f"{text} >= {rhs}", (first, last), gain)
    assert proof.from_step == 1 or (start > 1 and any(c.first_due > c.life for c in instance.components))

    def holds(k, begin, after):
        horizon = begin + end - start + k * (last - first + 1) + after
        return least(instance, stretched(cells, first, last, k, begin - start), horizon) >= rhs + k * gain

    for k in range(4 if proof.valid else min(proof.fails_at, 4)):
        assert all(holds(k, begin, after) for begin in range(proof.from_step, 4) for after in (0, 1))
    if proof.valid:
        member = proof.family.member(12).shifted(proof.from_step - start)
        polytope = ExactPolytope(Formulation(with_horizon(instance, 45)))
        assert polytope.minimum(polytope.formulation.vector(member.terms, object), Clock())[1] >= member.rhs
    else:
        k, (horizon, begin, schedule) = proof.fails_at, proof.counterexample
        member = Inequality(stretched(cells, first, last, k, begin - start), rhs + k * gain)
        longer = with_horizon(instance, horizon)
        assert begin >= proof.from_step and orpkit.check(longer, schedule)
        assert member.slack(orpkit.variables_of(schedule)) < 0
        assert orpkit.face(longer, member).valid is False
        assert k == 0 or holds(k - 1, 2, 1)
    document = json.loads(json.dumps(orpkit.to_json(proof)))
    assert orpkit.check(instance, document).unverified == ("stopped_by", "seconds")
    assert orpkit.check(instance, document) and from_json(document) == proof
    if not proof.valid:
        assert orpkit.check(instance, document | {"counterexample": None})
        for wrong in (proof.fails_at + 1, abs(proof.fails_at - 1)):
            assert not orpkit.check(instance, document | {"counterexample": None, "fails_at": wrong})


@examples(0.4)
@given(families(), st.integers(10, 60))
def test_leaps_change_no_decision(drawn, slack):
    instance, cells, (first, last), _, rhs, gain = drawn
    family = PeriodicFamily(Inequality(stretched(cells, first, last, 0), rhs - slack), (first, last), gain)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(decision, "_FIRST_LOOK", 2)
        patch.setattr(counterexample, "_STORED_ENTRIES", 20)
        leaping = prove(instance, family)
        patch.setattr(decision, "_FIRST_LOOK", 10**9)
        plodding = prove(instance, family)
    assert (leaping.valid, leaping.fails_at) == (plodding.valid, plodding.fails_at)
    assert orpkit.check(instance, leaping)


def test_a_theorem_and_a_false_guess():
    proof = orpkit.prove(PAIR, THEOREM, (3, 3), 1, facet_tests=3)
    assert (proof.valid, proof.fails_at) == (True, None)
    assert [(test.horizon, test.is_facet) for test in proof.facet_tests] == [(6, True), (7, True), (8, True)]
    assert ">= 4 + k" in str(proof) and "Proved: every member is a facet" in str(proof)
    assert prove(PAIR, FALSE_GUESS, (2, 2), 1).fails_at == 2


def test_a_valid_family_need_not_be_one_of_facets():
    proof = orpkit.prove(PAIR, FALSE_GUESS, (2, 2), 0, facet_tests=2)
    assert proof.valid and [test.is_facet for test in proof.facet_tests] == [True, False]
    assert "the first that fails is k = 1" in str(proof)


def test_a_member_that_is_no_facet_is_in_the_latex_and_in_the_picture(tmp_path):
    proof = orpkit.prove(PAIR, FALSE_GUESS, (2, 2), 0, facet_tests=3)
    orpkit.save(proof, tmp_path / "proof.tex")
    assert "Started at step 1 of a horizon of 4, member 1" in (tmp_path / "proof.tex").read_text()
    assert "Member 1 is not a facet from step 1 of 4" in orpkit.plot(proof).axes[0].get_title("left")


@pytest.mark.parametrize("slack", [10**6, 10**15, 10**22])
def test_a_very_late_failure_is_found_exactly(slack):
    """k + 1 steps need (k + 1) // 3 replacements, which falls behind k / 2 for good."""
    proof = prove(plain(3, horizon=4), f"x[c1,1] >= {-slack}", (1, 1), "1/2")
    near = range(6 * slack - 20, 6 * slack + 20)
    assert proof.fails_at == next(k for k in near if 2 * ((k + 1) // 3 + slack) < k)
    assert proof.counterexample is None and "no schedule is given" in str(proof)
    document = orpkit.to_json(proof)
    assert orpkit.check(proof.instance, document)
    assert not orpkit.check(proof.instance, document | {"fails_at": proof.fails_at + 1})
    document["certificate"]["leaps"][-1]["times"] += 2
    assert not orpkit.check(proof.instance, document | {"fails_at": proof.fails_at + 6})


@pytest.mark.parametrize(
    ("text", "gain"),
    [("2 z[1] >= 0", 1), ("z[1] >= 0", 0.5), ("-z[1] <= 0", "-1/2")],
)
def test_the_gain_belongs_to_the_right_side_as_written(text, gain):
    proof = prove(plain(2, horizon=3), text, (1, 1), gain)
    assert proof.valid and proof.family == PeriodicFamily(
        Inequality.parse("z[1] >= 0"), (1, 1), Fraction(1, 2)
    )


def test_a_late_first_replacement_matters_only_at_step_one():
    instance = Instance(5, 1, [Component(2, 1, remaining_life=3)])
    at_start = prove(instance, "x[c1,1] + x[c1,2] >= 1", (1, 2), 1)
    assert (at_start.fails_at, at_start.counterexample.start) == (0, 1)
    later = prove(instance, "x[c1,2] + x[c1,3] >= 1", (2, 3), 1)
    assert later.valid and "from step 2 on" in str(later)
    assert [member.rhs for member in later.members(5)] == [1, 1, 1, 2]
    assert not orpkit.check(instance, orpkit.to_json(later) | {"from_step": 1})


def test_a_member_that_holds_only_at_the_ends_is_refuted_between_them():
    instance = Instance(1, 1, [Component(3, 1, remaining_life=1, final_life=3)])
    proof = prove(instance, "x[c1,1] >= 1", (1, 1), 0)
    assert (proof.fails_at, *proof.counterexample[:2]) == (0, 3, 2)


def test_components_without_terms_count_but_need_no_states_if_they_can_follow():
    assert prove(plain(2, 9, horizon=4), "z[1] + z[2] + x[c2,2] >= 1", (1, 2), 1).valid
    many = plain(2, 3, *range(50, 150), horizon=6)
    assert prove(many, THEOREM, (3, 3), 1).certificate.components == ("c1", "c2")
    assert orpkit.check(many, prove(many, FALSE_GUESS, (2, 2), 1))


def test_the_members_are_all_shifts_that_fit():
    members = list(prove(PAIR, Inequality.parse(THEOREM).shifted(4), (7, 7), 1).members(7))
    assert [member.rhs for member in members] == [4, 4, 4, 5, 5, 6]
    points = brute.all_points(plain(2, 3, horizon=7))
    assert all(np.min(brute.slacks(plain(2, 3, horizon=7), member, points)) == 0 for member in members)
    assert {member.rhs for member in prove(PAIR, FALSE_GUESS, (2, 2), 1).members(9)} == {2, 3}


def test_a_proof_is_for_its_own_lives_at_any_horizon():
    proof = prove(plain(2, 9, horizon=3), "z[1] + z[2] >= 1", (1, 2), 1)
    assert orpkit.check(plain(2, 9, horizon=30), proof)
    assert "life is 9 in the result" in orpkit.check(plain(2, 10, horizon=3), proof).violations[0]


def test_no_potential_proves_a_false_family():
    false = orpkit.to_json(prove(PAIR, FALSE_GUESS, (2, 2), 0))
    false["family"]["gain"] = 1
    for potential in np.random.default_rng(0).integers(-1, 3, (50, 6)).tolist():
        false["certificate"]["potential"] = potential
        assert not orpkit.check(PAIR, false)


def test_a_stopped_run_keeps_the_members_that_it_proved():
    clock = Clock()
    report = Reporter(lambda progress: progress.counts["members"] == 5 and halt(clock, "interrupt"), clock)
    family = PeriodicFamily(Inequality.parse("z[1] >= -99"), (1, 1), 1)
    proof = prove_family(PAIR, family, 3, clock, report)
    assert (proof.valid, proof.holds_below, proof.stopped_by, proof.facet_tests) == (None, 5, "interrupt", ())
    assert "Not decided (interrupted)" in str(proof) and orpkit.check(PAIR, proof)
    assert not orpkit.check(PAIR, replace(proof, holds_below=500))


@pytest.mark.parametrize(
    ("instance", "arguments", "message"),
    [
        (PAIR, ("z[1] >= 0", (2, 1), 1), "the last step must be between 2"),
        (PAIR, ("z[0] >= 0", (1, 1), 1), "the step must be between 1"),
        (PAIR, ("z[1] >= 0", 1, 1), "first and last step"),
        (PAIR, ("z[1] >= 0", (1, 1), "much"), "the gain must be a finite number"),
        (PAIR, ("z[1] >= 0", (1, 1)), "needs the steps to repeat and the gain"),
        (PAIR, ("x[c3,99] >= 0", (1, 1), 1), "no component 'c3'"),
        (PAIR, ("z[1] >= 1e30", (1, 1), 1), "over 1e24"),
        (plain(10**9, 10**9, horizon=2), ("x[c1,1] + x[c2,1] >= 0", (1, 1), 0), "over 1e15 combinations"),
        (
            Instance(1, 1, [Component(2, 1)], [Module("m")], [Activity(f"a{k}") for k in range(16)]),
            ("z[1] >= 0", (1, 1), 0),
            "17 modules and activities",
        ),
    ],
)
def test_bad_input_is_refused(instance, arguments, message):
    with pytest.raises(InputError, match=message):
        prove(instance, *arguments)


def test_names_stay_text_in_latex(tmp_path):
    instance = Instance(3, 1, [Component(2, 1, r"a_b%\x")])
    orpkit.save(prove(instance, r"x[a_b%\x,1] + x[a_b%\x,2] + z[3] >= 1", (1, 2), 1), tmp_path / "family.tex")
    text = (tmp_path / "family.tex").read_text()
    assert r"\sum_{j=0}^{k} \bigl(x_{\text{a\_b\%\textbackslash{}x},1+2j}" in text
    assert r"z_{3+2k} \ge 1 + k && k \ge 0" in text


def test_the_command_saves_a_proof_that_is_checked_and_drawn(cli):
    orpkit.save(PAIR, "pair.json")
    flags = "--repeat", 2, 2, "--gain", 1, "--facet-tests", 0, "--json", "-o", "proof.json"
    status, out, _ = cli("prove", "pair.json", FALSE_GUESS, *flags)
    assert (status, json.loads(out)["valid"], json.loads(out)["fails_at"]) == (0, False, 2)
    assert cli("check", "pair.json", "proof.json")[0] == 0
    (ax,) = orpkit.plot("proof.json").axes
    assert "fails at k = 2" in ax.get_title("left") and ax.patches[-1].get_x() == 1.5


def test_a_rate_that_changes_takes_two_leaps(monkeypatch):
    lines = {"c1": (21, 23, 23, 90, 90, 300), "c2": (21, 23, 23, 90, 300)}
    terms = {f"x[{name},{t}]": a for name, line in lines.items() for t, a in enumerate(line, 1)}
    family = PeriodicFamily(Inequality(terms, -401), (1, 3), 55)
    proof = prove(PAIR, family)
    assert len(proof.certificate.leaps) == 2 and orpkit.check(PAIR, proof)
    monkeypatch.setattr(decision, "_FIRST_LOOK", 10**9)
    assert prove(PAIR, family).fails_at == proof.fails_at == 1139
