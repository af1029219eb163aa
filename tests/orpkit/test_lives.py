"""`prove --lives` and `generalize` as a user meets them: output, files, checks, limits and refusals."""

import json
import signal
import sys
from dataclasses import replace
from pathlib import Path

import pytest
import z3

import orpkit
from orpkit import Component, Instance
from tests.support.strategies import plain

PAIR = plain(3, 4, horizon=6)
LINK = "z[1] + x[*,2..L] + z[L+1] >= 2"
HARD = " + ".join(f"{k % 3 + 1} x[*,{k}L+a..{k + 1}L+b]" for k in range(40)) + " >= 90"


@pytest.fixture
def prove(cli):
    orpkit.save(PAIR, "pair.json")
    return lambda row, *flags: cli("prove", "pair.json", row, *flags)


@pytest.mark.parametrize(("lives", "answer"), [("L,L+1", z3.unsat), ("L,L+2", z3.sat)])
def test_the_written_formula_stands_alone(prove, lives, answer):
    status, out, _ = prove(LINK, "--lives", lives, "--where", "L >= 2", "--json", "-o", "formula.smt2")
    document = json.loads(out)
    assert (status, document["valid"]) == (0, answer == z3.unsat)
    assert document["fails_for"] == (None if document["valid"] else {"L": 2})
    solver = z3.Solver()
    solver.from_file("formula.smt2")
    assert solver.check() == answer


def test_a_conjecture_is_made_only_if_the_tests_fail_to_refute_it(prove):
    def theorem(row, *flags):
        out = prove(row, "--lives", "L,L+1", "--where", "L >= 2", "-o", "theorem.tex", *flags)[1]
        tex = Path("theorem.tex").read_text()
        assert ("Conjecture" in out) == ("Conjecture" in tex)
        return tex

    tex = theorem(LINK)
    assert (
        tex.index("Theorem")
        < tex.index(r"$L \ge 2$")
        < tex.index(r"\sum_{t=2}^{L}")
        < tex.index("Conjecture")
    )
    assert "Conjecture" not in theorem(LINK, "--facet-tests", 2)
    weak = theorem("z[1..L] >= 1")
    assert "Theorem" in weak and "Conjecture" not in weak and "a facet at no horizon" in weak
    for unproved in (theorem("x[c2,1..L] >= 1"), theorem(LINK, "--time-limit", 0)):
        assert "Theorem" not in unproved and "Conjecture" not in unproved


@pytest.mark.parametrize(
    ("row", "lives", "where", "exception"),
    [
        ("x[c1,1..14-a] >= 1", "14-a,3", "a >= 0", "a = 13"),
        ("x[c1,1..L] >= 1", "L,M", "L+M >= 26", "L = 1, M = 25"),
    ],
)
def test_an_exception_with_a_short_life_is_found_though_its_parameters_are_large(
    prove, row, lives, where, exception
):
    out = prove(row, "--lives", lives, "--where", where)[1]
    assert f"The member for {exception} is a facet at no horizon" in out and "Conjecture" not in out


def test_lives_are_named_unless_the_names_show_their_order():
    family = orpkit.ParametricFamily("x[pump,1..L] >= 1", {"pump": "L", "belt": "L+1"})
    assert str(family).endswith("for lives L (pump), L+1 (belt)")
    instance = orpkit.Instance(4, 1, [orpkit.Component(2, 1, "pump"), orpkit.Component(3, 1, "belt")])
    assert "for lives 2 (pump), 3 (belt)," in str(orpkit.prove(instance, "z[1..2] >= 1", (1, 2), 1))


def test_names_stay_text(tmp_path):
    instance = Instance(1, 1, [Component(2, 1, r"\end{x} $a_%)")])
    proof = orpkit.prove(instance, "x[*,t+1..t+let_1] >= 1", lives="let_1", facet_tests=1)
    orpkit.save(proof, tmp_path / "theorem.tex")
    tex = (tmp_path / "theorem.tex").read_text()
    assert proof.valid and r"\end{x}" not in tex and r"\sum_{s=t+1}^{\mathit{let\_1}+t}" in tex


def test_a_saved_proof_is_checked_against_any_lives_and_names_z3(tmp_path):
    proof = orpkit.prove(PAIR, LINK, lives={"c2": "L+1", "c1": "L"}, where="L >= 2", facet_tests=3)
    orpkit.save(proof, tmp_path / "proof.json")
    assert orpkit.load_result(tmp_path / "proof.json") == proof
    verdict = orpkit.check(plain(7, 2, horizon=9), tmp_path / "proof.json")
    assert verdict and "takes the word of z3" in verdict.scope and "20 small members hold" in verdict.scope
    assert not orpkit.check(plain(3, 4, 5, horizon=6), proof)


def test_a_false_theorem_is_refuted_by_the_dynamic_program_or_else_by_z3():
    for row, cause in (("x[c1,1..5] >= 1", "but the member for L = 6"), ("x[c1,1..500] >= 1", "z3 finds")):
        false = orpkit.prove(PAIR, row, lives="L,2")
        forged = replace(false, valid=True, fails_for=None, counterexample=None)
        assert cause in orpkit.check(PAIR, forged).violations[0]


def test_without_z3_the_commands_say_so_and_check_leaves_validity_open(prove, cli, monkeypatch):
    prove(LINK, "--lives", "L,L+1", "--facet-tests", 1, "-o", "proof.json")
    monkeypatch.setitem(sys.modules, "z3", None)
    for status, _, err in (prove(LINK, "--lives", "L,L+1"), cli("generalize", "pair.json")):
        assert status == 2 and "pip install z3-solver" in err
    verdict = orpkit.check(PAIR, "proof.json")
    assert verdict and "valid" in verdict.unverified and "Every member holds" not in verdict.scope


def test_ctrl_c_stops_z3():
    stages = []

    def interrupt_once(progress):
        stages.append(progress.stage)
        if len(stages) == 1:
            signal.raise_signal(signal.SIGINT)

    proof = orpkit.prove(PAIR, HARD, lives="L,L+1", where="a < 0 < b", progress=interrupt_once)
    assert "z3" in stages[0]
    assert (proof.valid, proof.stopped_by) == (None, "interrupt")
    assert "Not decided (interrupted)" in str(proof) and orpkit.check(PAIR, proof)


@pytest.mark.parametrize(
    ("row", "flags", "message"),
    [
        (LINK, ["--lives", "L"], "expected one for each of 'c1', 'c2', but found 1"),
        (LINK, ["--lives", "L,L*L"], "lives: expected a sum"),
        (LINK, ["--where", "L >= 2"], "need the lives too"),
        (LINK, [], "Give --repeat and --gain, or --lives"),
        (LINK, ["--lives", "L,L", "--gain", "1"], "no repeat and no gain"),
        (LINK, ["--lives", "L,L", "--where", "L >= 3", "--where", "L < 3"], "no whole values meet"),
        (LINK, ["--lives", "L,-L"], "no whole values meet"),
        (LINK, ["--lives", "L,L", "--where", "L != 3"], "where: expected one comparison"),
        (LINK, ["--lives", "L,L", "--where", "L < 3 or L > 4"], "where: expected one comparison"),
        (LINK, ["--lives", "L,L", "--constraint", "x[*,t] <= 1"], "does not take side constraints"),
        ("z[1..L] >= L", ["--lives", "L,L"], "a parameter may stand only in a step"),
        ("z[1..T] >= 1", ["--lives", "L,L"], "T is the horizon"),
        ("z[L] - x[c1,L] >= 0", ["--lives", "L,L"], "character 8: in the form >="),
        ("m[c1,L] >= 0", ["--lives", "L,L"], "only x and z"),
        ("x[c3,L] >= 0", ["--lives", "L,L"], "no component 'c3'"),
        ("z[1..L] >= 500", ["--lives", "L,L"], "the limit is 100"),
        ("z[1..200000] >= 1", ["--lives", "L,L"], "over 100,000"),
    ],
)
def test_refusals(prove, row, flags, message):
    status, out, err = prove(row, *flags)
    assert (status, out) == (2, "") and message in err


@pytest.mark.parametrize(
    ("part", "cause"),
    [(Component(3, 1, remaining_life=4), "remaining or final lives"), (Component(1, 1), "forced")],
)
def test_generalize_takes_only_plain_lives(part, cause):
    with pytest.raises(orpkit.InputError, match=cause):
        orpkit.generalize(Instance(4, 1, [part]))
