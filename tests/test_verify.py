"""Certificates of optimality: honest ones pass both checkers, and no false claim passes either."""

import ast
import copy
import json
import math
import runpy
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit import Component, InputError, Instance, Module, Weibull
from orpkit.features.solving.catalogue import METHODS
from polytope.certifying import certify
from polytope.solutions.result import verified_result
from tests.support import brute_intervals
from tests.support.constraints import any_variants, variants
from tests.support.strategies import SMALL, examples, instances, interval_instances, spread_interval_instances

SCRIPT = Path(__file__).parents[1] / "scripts" / "verify.py"
script = runpy.run_path(str(SCRIPT))["verify"].__globals__


def verified(document):
    """The script's exit status."""
    try:
        return script["verify"](json.loads(json.dumps(document), parse_float=Fraction))[0]
    except script["FalseClaim"]:
        return 1
    except (script["Unreadable"], ArithmeticError, LookupError, TypeError, ValueError):
        return 2


def certified(instance, method="labelling", **options):
    return orpkit.to_json(orpkit.solve(instance, method, certify=True, **options))


def passes_check(instance, document):
    """Whether `check` accepts the certificate itself, whatever it thinks of the rest."""
    bare = {"kind": "schedule", "status": "unknown", "certificate": document["certificate"]}
    try:
        verdict = orpkit.check(instance, bare)
    except InputError:
        return False
    return verdict.valid and "certificate" not in verdict.unverified


def lower_bound(document):
    bound, unit = (document["certificate"][key] for key in ("bound", "unit"))
    return math.inf if bound is None else float(bound * Fraction(unit))


def assert_certifies(instance, optimum, is_complete=True):
    document = certified(instance)
    assert orpkit.check(instance, document).violations == () and passes_check(instance, document)
    assert lower_bound(document) <= optimum * (1 + 1e-9) + 1e-12
    if is_complete:
        assert lower_bound(document) == pytest.approx(optimum, rel=1e-9, abs=1e-9)
        assert document["statistics"]["certified"] == ("infeasible" if optimum == math.inf else "optimal")
    assert verified(document) == (0 if document["statistics"]["certified"] == "optimal" else 3)


@examples(3)
@given(instances(horizon=(1, 9), components=(1, 4)) | interval_instances() | spread_interval_instances())
def test_the_certified_optimum_equals_brute_force(instance):
    assert_certifies(instance, brute_intervals.optimum(instance))


@examples(3)
@given(any_variants())
def test_a_variant_is_certified_unless_a_constraint_has_an_interval(variant):
    has_y = any("y[" in constraint.row for constraint in variant.instance.constraints)
    assert_certifies(variant.instance, variant.optimum(), is_complete=not has_y)


def places(value, path=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*path, key)
            yield from places(value[key], (*path, key))


def altered(certificate, data):
    certificate = copy.deepcopy(certificate)
    for _ in range(data.draw(st.integers(0, 3))):
        *above, key = data.draw(st.sampled_from(list(places(certificate))))
        holder = certificate
        for step in above:
            holder = holder[step]
        value = holder[key]
        if isinstance(value, list):
            holder[key] = data.draw(st.sampled_from([value[:-1], value[::-1], value + value[:1], []]))
        elif isinstance(value, int):
            holder[key] = data.draw(st.sampled_from([0, 1, value + 1, value - 1, -value, 2 * value, None]))
        elif isinstance(value, str):
            holder[key] = data.draw(st.sampled_from(["c1", "c2", "r1", "2", "1/2"]))
    return certificate


SHORT = {"horizon": (4, 7), "components": (2, 3), "lives": (2, 4), "prices": (SMALL,)}


@examples(6)
@given(instances(**SHORT) | interval_instances(**SHORT), st.integers(1, 3), st.data())
def test_no_altered_certificate_proves_a_bound_above_the_optimum(instance, excess, data):
    document, optimum = certified(instance), brute_intervals.optimum(instance)
    if optimum < math.inf:
        document["certificate"]["bound"] += excess * (1 + document["certificate"]["bound"] // 10**7)
        document["certificate"] = altered(document["certificate"], data)
        if passes_check(instance, document):
            assert lower_bound(document) <= optimum * (1 + 1e-8)
        if verified(document) in (0, 3) and not document["certificate"]["tables"]:
            assert lower_bound(document) <= optimum


@examples(5)
@given(variants(intervals=False), st.data())
def test_beside_another_instance_a_certificate_proves_nothing_false(variant, data):
    instance, document = variant.instance, certified(variant.instance)
    first, *others = instance.components
    changed = data.draw(
        st.sampled_from(
            [
                variant._replace(instance=replace(instance, occasion_cost=0)),
                variant._replace(instance=replace(instance, components=[replace(first, cost=0), *others])),
                variant._replace(instance=replace(instance, components=[replace(first, life=9), *others])),
                variant._replace(
                    instance=replace(instance, constraints=["z[1] >= 0"] * len(instance.constraints)), rows=[]
                ),
            ]
        )
    )
    moved = document | {"instance": orpkit.to_json(changed.instance), "schedule": None}
    assert (verified(moved) == 3) == passes_check(changed.instance, moved)
    assert verified(moved) != 3 or lower_bound(moved) <= changed.optimum()


# Each test of the script is removed in turn. A forger who knows that then proves a false optimum.

PAIR = Instance(7, 9, [Component(3, 5), Component(4, 6)])
EARLY = Instance(4, [0, 4, 1, 3], [Component(3, [4, 1, 2, 1]), Component(2, [3, 2, 0, 3])])
DEAR = Instance(4, [3, 2, 4, 3], [Component(2, [2, 4, 3, 2]), Component(2, [1, 1, 2, 4])])
WORN = Instance(3, 5, [Component(cost=0, interval_cost=Weibull(4, 2, 1))])
BUDGET = Instance(
    4, 0, [Component(3, [0, 0, 5, 0]), Component(3, [9, 1, 0, 9])], constraints=["z[1..T] <= 1"]
)
NEEDY = Instance(4, [4, 5, 5, 1], [Component(2, [2, 3, 4, 1])], constraints=["z[1] >= z[T]"])
SHORTEST = Instance(2, 4, [Component(2, [4, 0]), Component(3, 2)])
TWICE = Instance(3, [4, 3, 4], [Component(3, [0, 3, 2]), Component(2, [2, 3, 0])])


def claim(instance, replacements, objective=None, **certificate):
    """A result that calls this schedule optimal. Its certificate follows every component, and has no decisions."""
    document = certified(instance)
    occasions = sorted({t for steps in replacements.values() for t in steps})
    cost = orpkit.check(instance, orpkit.Schedule(replacements, tuple(occasions))).cost
    names = [part.name for part in instance.components]
    document["certificate"] |= {
        "bound": math.ceil(Fraction(cost or 0) / Fraction(document["certificate"]["unit"])),
        "subdivisions": 1,
        "core": names,
        "shares": [[0] * instance.horizon] * len(names),
        "constraints": [constraint.name for constraint in instance.constraints],
        "left_out": [],
        "decisions": [],
    } | certificate
    return document | {"schedule": replacements, "occasions": occasions, "objective": objective or cost}


def honest(instance, **changes):
    return certified(instance) | changes


def with_table(first):
    document = claim(WORN, {"c1": [2]})
    document["certificate"]["tables"]["c1"]["first"] = first(document["certificate"]["tables"]["c1"]["first"])
    return document


def forged_decisions(document):
    """Keep each child unless the script, as it stands, accepts an earlier one as its dominator."""
    require, decisions = script["require"], document["certificate"]["decisions"]

    class Born(Exception):
        pass

    def look(condition, fault):
        if "one decision for each child" in fault and len(sys._getframe(1).f_locals["stated"]) == 9999:
            raise Born(sys._getframe(1).f_locals["born"])
        require(condition, fault)

    def dominates(better, worse):
        try:
            script["check_dominance"](better, worse, 0)
        except script["FalseClaim"]:
            return False
        return True

    for _ in range(document["instance"]["horizon"]):
        decisions.append([0] * 9999)
        with mock.patch.dict(script, require=look), pytest.raises(Born) as caught:
            verified(document)
        [born], kept = caught.value.args, []
        for node in sorted(born, key=lambda node: node.loss):
            kept += [] if any(dominates(other, node) for other in kept) else [node]
        kept = [node for node in born if any(node is other for other in kept)]
        decisions[-1] = [
            0
            if any(node is other for other in kept)
            else 1 + [dominates(other, node) for other in kept].index(True)
            for node in born
        ]
    return document


def worse_schedules(instance):
    """Every schedule without a needless occasion that is not optimal, the cheapest first."""
    formulation, optimum = orpkit.Formulation(instance), orpkit.solve(instance).objective
    points = sorted(brute_intervals.all_points(replace(instance, constraints=())), key=formulation.cost.dot)
    for point in points:
        schedule = formulation.schedule(point)
        is_lean = (point[formulation.x].any(axis=0) == point[formulation.z]).all()
        if formulation.cost @ point > optimum and is_lean and orpkit.check(instance, schedule):
            yield {name: list(steps) for name, steps in schedule.items()}


def forged(instance, **certificate):
    return forged_decisions(claim(instance, next(worse_schedules(instance)), **certificate))


FORGERIES = {
    "has no cost": lambda: forged_decisions(with_table(lambda row: row[:3])),
    "is not its failures": lambda: forged_decisions(with_table(lambda row: [*row[:3], 100 * row[3]])),
    "does not exist": lambda: honest(Instance(2, 0, [Component(2, 1)]), occasions=[1, 2, 3]),
    "lacks access": lambda: honest(PAIR, occasions=[], objective=22),
    "may not go": lambda: honest(PAIR, schedule={"c1": [], "c2": []}, occasions=[], objective=0),
    "breaks the constraint": lambda: honest(
        BUDGET, schedule={"c1": [2], "c2": [3]}, occasions=[2, 3], objective=0
    ),
    "and not its objective": lambda: honest(PAIR, objective=1),
    "lacks a replacement": lambda: forged(EARLY),
    "loses more": lambda: forged(DEAR),
    "needs more": lambda: forged(NEEDY),
    "must be positive": lambda: forged(PAIR, subdivisions=-1, bound=999),
    "twice": lambda: forged(TWICE, core=["c1", "c2", "c2"], shares=[[0] * TWICE.horizon] * 3),
    "is negative": lambda: forged(SHORTEST, shares=[[20, 20], [0, -9]]),
    "one decision for each": lambda: claim(PAIR, next(worse_schedules(PAIR))),
    "survives": lambda: forged(PAIR),
}


def faults_in_the_script():
    calls = (node for node in ast.walk(ast.parse(SCRIPT.read_text())) if isinstance(node, ast.Call))
    return [ast.unparse(call.args[1]) for call in calls if getattr(call.func, "id", "") == "require"]


def test_there_is_a_forgery_for_each_test_of_the_script():
    assert sorted(key for text in faults_in_the_script() for key in FORGERIES if key in text) == sorted(
        FORGERIES
    )
    assert len(faults_in_the_script()) == len(FORGERIES)


@pytest.mark.parametrize("removed", FORGERIES)
def test_without_any_one_of_its_tests_the_script_accepts_a_false_claim(removed):
    require = script["require"]
    with mock.patch.dict(
        script, require=lambda condition, fault: require(condition or removed in fault, fault)
    ):
        document = FORGERIES[removed]()
        assert verified(document) == 0
    assert verified(document) == 1
    instance = orpkit.dispatch.store.from_json(document["instance"])
    is_of_the_schedule = document["certificate"] == certified(instance)["certificate"]
    assert not (orpkit.check(instance, document) if is_of_the_schedule else passes_check(instance, document))


@pytest.mark.parametrize(("repair", "status"), [("minimal", 1), ("renewal", 3)])
def test_a_table_that_understates_the_failures_proves_no_optimum(repair, status):
    instance = Instance(6, 1, [Component(cost=1, interval_cost=Weibull(3, 4, 9, repair))])
    document = claim(instance, {"c1": []}, bound=0) | {"objective": 0}
    for row in document["certificate"]["tables"]["c1"].values():
        row[:] = [0] * len(row)
    assert verified(document) == status


FAILURES = {"type": "weibull", "scale": 4, "shape": 2, "failure_cost": 1}


@pytest.mark.parametrize(
    "change",
    [
        {"final-life": 3},
        {"cost": [5] * 8},
        {"life": True},
        {"age": 2, "remaining_life": 3},
        {"interval_cost": [0, 0, 0], "remaining_life": 4},
        {"interval_cost": FAILURES | {"table": [[0] * 3] * 8}},
        {"interval_cost": FAILURES | {"repair": "Renewal"}},
        {"modules": [{"name": "m", "cost": 9}, {"name": "m"}]},
        {"modules": [{"name": "m", "costs": 9}]},
        {"constraints": [{"row": "z[t] <= 1", "steps": [1]}]},
        *(
            {"constraints": [row]}
            for row in ("z[1] <= 2*3", "z[1] z[2] <= 9", "z[t*2] <= 1", "z[1..2..3] <= 9", "z[1] >=")
        ),
    ],
    ids=str,
)
def test_the_script_refuses_an_instance_that_has_several_readings(change):
    document = certified(PAIR)
    given = document["instance"]
    (given if change.keys() & {"modules", "constraints"} else given["components"][0]).update(change)
    with pytest.raises(script["Unreadable"]):
        script["verify"](document)
    with pytest.raises(InputError):
        orpkit.dispatch.store.from_json(given)


def run_script(path):
    run = subprocess.run([sys.executable, "-I", "-S", SCRIPT, path], capture_output=True, text=True)
    assert run.stderr == ""
    return run.returncode, run.stdout


def test_the_script_runs_alone_and_refuses_what_it_cannot_verify(cli):
    assert "Certified optimal, by a proof of" in cli("solve", "course", "--certify", "-o", "r.json")[1]
    assert run_script("r.json")[0] == 0 and "by its certificate" in cli("check", "course", "r.json")[1]
    text = Path("r.json").read_text()
    assert orpkit.to_json(orpkit.load_result("r.json")) == json.loads(text)
    for damaged, message in {
        text[: len(text) // 2]: "it is damaged",
        "[" * 100_000: "it is damaged",
        text.replace('"certificate"', '"remark"'): "holds no certificate",
        text.replace('"horizon": 125', '"horizon": 999999999'): "too many intervals",
        text.replace('"horizon"', '"spares": 2, "horizon"'): "does not know",
        text.replace('"unit": "1"', '"unit": "1e-99999"'): "too long",
        text.replace('"objective"', '"objective": 1, "objective"'): "twice",
    }.items():
        Path("bad.json").write_text(damaged)
        status, out = run_script("bad.json")
        assert status == 2 and message in out
    Path("bad.json").write_text(text.replace('"cost": 34', '"cost": 33'))
    assert run_script("bad.json")[0] in (1, 3)
    assert "a sheet cannot hold a certificate" in cli("solve", "course", "--certify", "-o", "r.csv")[2]


@pytest.mark.parametrize("method", METHODS)
def test_it_serves_any_method(method):
    assert verified(certified(orpkit.load("soltani-4"), method)) == 0


def test_costs_of_many_digits_are_taken_as_written():
    """In floating point the two schedules tie, and the certificate's search has to find the better."""
    instance = Instance(2, [1e15, 1e15], [Component(2, [1e-9, 1e-300 + 2e-9])])
    for step in (1, 2):
        schedule = orpkit.Schedule({"c1": (step,)}, (step,))
        result = verified_result(
            instance, schedule, 1e15, 1.0, "mip", clock := orpkit.Clock(), "completed", {}
        )
        result = certify.certified(result, clock, certify.Reporter(None, clock))
        assert result.schedule["c1"] == (1,) and verified(orpkit.to_json(result)) == 0


def test_at_a_limit_the_best_bound_in_reach_is_certified(monkeypatch):
    instance = orpkit.load("course")
    monkeypatch.setattr(certify, "MOST_DECISIONS", 500)
    result = orpkit.solve(instance, certify=True)
    assert 724 <= result.certificate.lower_bound < 762 and result.status == "optimal"
    assert "Certified only that no schedule costs less than" in str(result) and "memory limit" in str(result)
    stopped = certified(instance, time_limit=0)
    for document in (orpkit.to_json(result), stopped):
        assert verified(document) == 3 and passes_check(instance, document)


def test_a_schedule_that_is_not_optimal_gets_the_true_optimum_as_its_bound():
    result = orpkit.solve(
        orpkit.load("soltani-7"), "branch-and-price", node_limit=1, diving=False, certify=True
    )
    assert result.certificate.lower_bound == 352 <= result.objective


def test_constraints_that_a_proof_cannot_keep_are_named():
    instance = Instance(4, 1, [Component(interval_cost=[0, 0, 0])], constraints=["y[c1,0,2..3] <= 0"])
    result = orpkit.solve(instance, certify=True)
    assert result.certificate.left_out == ("r1",) and result.objective == 2 > result.certificate.lower_bound
    assert "leaves out the constraints 'r1'" in str(result)
    with pytest.raises(InputError, match="at most 19 modules"):
        orpkit.solve(Instance(2, 1, [Component(2, 1)], [Module(f"m{k}") for k in range(20)]), certify=True)


def test_check_compares_a_table_of_renewals_with_the_instance():
    instance = Instance(6, 5, [Component(cost=1, interval_cost=Weibull(3, 2, 9, "renewal"))])
    document = certified(instance)
    assert passes_check(instance, document)
    document["certificate"]["tables"]["c1"]["later"][-1] += 10**6
    assert "is not its failures at the length 7" in orpkit.check(instance, document).violations[0]


@pytest.mark.usefixtures("one_lasting_worker")
def test_a_study_certifies_its_runs(tmp_path):
    (tmp_path / "s.toml").write_text(
        'instances = ["soltani-4"]\nruns = [{command = "solve", certify = true}]'
    )
    [row] = orpkit.study(tmp_path / "s.toml", tmp_path / "out").rows
    assert row["certified"] == "optimal" and run_script(tmp_path / "out" / row["file"])[0] == 0
