"""False claims that can be decided are caught, and true results pass, at any scale of costs."""

import json
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit import Component, Fleet, Instance, MachineGroup, MachinePart
from orpkit.checking.limits import on_time
from polytope.certificates.echelon import affine_dimension
from polytope.facets.listing import Facet
from polytope.model.schedule import replace_when_due
from polytope.runtime.clock import Clock
from polytope.runtime.stops import Stopped
from separation.certificates.cut import Cut
from tests.support import brute
from tests.support.interrupts import ctrl_c_when
from tests.support.strategies import examples, instances, plain, tiny

STORED = Path(__file__).parents[2] / "stored" / "1"


def stored(name):
    return orpkit.load_result(STORED / f"{name}.json")


def faults(result, instance=None, **changes):
    """What `check` says of a result, with these keys of its JSON changed."""
    altered = orpkit.to_json(result) | changes if changes else result
    return "\n".join(orpkit.check(instance or result.instance, altered).violations)


def scaled(instance, factor):
    parts = [replace(part, cost=part.cost * factor) for part in instance.components]
    return replace(instance, occasion_cost=instance.occasion_cost * factor, components=parts)


def when_due(instance, **claims):
    schedule = replace_when_due(instance)
    cost = orpkit.check(instance, schedule).cost
    return {"schedule": {k: list(v) for k, v in schedule.items()}, "objective": cost, "bound": cost} | claims


@given(instances())
def test_optimality_is_decided_as_brute_force_decides_it(instance):
    verdict = orpkit.check(instance, orpkit.solve(instance, "labelling"))
    assert verdict and not {"status", "bound", "gap", "baseline"} & set(verdict.unverified)
    claim, least = when_due(instance, status="optimal"), brute.optimum(instance)
    if not 0.5e-9 < (claim["objective"] - least) / (claim["objective"] or 1) < 2e-9:
        assert orpkit.check(instance, claim).valid == (claim["objective"] <= least * (1 + 1e-9))


@pytest.mark.parametrize("factor", [1e-9, 1, 1e13])
def test_claims_are_judged_alike_at_any_scale(factor):
    instance = scaled(orpkit.load("soltani-4", horizon=13), factor)
    assert "there is a schedule that costs" in orpkit.check(instance, when_due(instance)).violations[0]
    result = orpkit.cuts(instance, "structured")
    verdict = orpkit.check(instance, result)
    assert verdict and not {"lp_bound", "bound", "optimum", "closure_proved"} & set(verdict.unverified)
    for key in ("lp_bound", "bound", "optimum"):
        for share in (0, 0.999, 1.001, 1e20):
            assert f"{key} is given as" in faults(replace(result, **{key: getattr(result, key) * share}))


def test_the_oracle_decides_a_larger_instance_and_a_limit_leaves_it_open():
    instance = orpkit.load("course")
    result = orpkit.solve(instance)
    assert "optimal, by a new certificate" in orpkit.check(instance, result).scope
    assert "costs 762" in orpkit.check(instance, when_due(instance, status="optimal")).violations[0]
    verdict = orpkit.check(instance, result, time_limit=0)
    assert verdict and {"status", "bound"} <= set(verdict.unverified) and "not proved again" in verdict.scope


def test_a_tolerance_excuses_a_small_excess_only():
    instance = Instance(2, 0, [Component(2, [1e9, 1e9 + 3])])
    assert not orpkit.check(instance, when_due(instance, status="optimal"))
    assert "within 4" in orpkit.check(instance, when_due(instance, status="optimal", tolerance=4)).scope
    instance = Instance(2, 0, [Component(2, [1, 4])])
    assert not orpkit.check(instance, when_due(instance, status="optimal", tolerance=4))


@pytest.mark.parametrize("name", ["schedule", "plan"])
def test_the_status_must_fit_the_rest(name):
    part = MachinePart("a", 5, 2, 3, load_wear=orpkit.Linear(2), limit=orpkit.Linear(9))
    result = (
        stored(name)
        if name == "schedule"
        else orpkit.solve(Fleet([2, 0, 2], [MachineGroup(1, [part])]), "mip")
    )
    nothing = replace(result, objective=None, bound=None, history=(), **{name: None})
    assert "but there is a" in faults(replace(result, status="infeasible"))
    assert "but there is a" in faults(replace(result, status="unknown", stopped_by="time_limit"))
    assert "stopped_by is completed" in faults(replace(result, status="feasible", bound=1))
    assert "stopped_by is 'time_limit'" in faults(replace(result, stopped_by="time_limit"))
    assert "objective is given as 1," in faults(replace(result, objective=1, bound=1))
    assert "but there is no" in faults(nothing)
    assert "that costs" in faults(replace(nothing, status="infeasible"))
    stopped = replace(nothing, status="unknown", stopped_by="time_limit")
    assert orpkit.check(result.instance, replace(stopped, bound=1))
    assert "that costs" in faults(replace(stopped, bound=1000))
    assert "history, no. 1" in faults(result, history=[{"iteration": 1, "seconds": 0, "bound": 1000}])


def test_fleets_that_are_infeasible_or_cannot_be_saved():
    part = MachinePart("a", 4, 2, 1, load_wear=lambda u: u)
    fleet = Fleet([2, 2, 2], [MachineGroup(2, [part])])
    result = orpkit.solve(fleet, "mip")
    assert orpkit.check(fleet, result) and "objective is given" in faults(replace(result, objective=7))
    impossible = replace(fleet, demand=[2, 2, 5])
    assert "demand, no. 3 is 2 in the result, but 5 here" in faults(result, impossible)
    verdict = orpkit.check(impossible, orpkit.solve(impossible, "mip"))
    assert verdict and "status" not in verdict.unverified


@pytest.mark.parametrize("name", ["schedule", "cuts", "face", "facets"])
def test_another_instance_is_refused_and_costs_are_no_part_of_a_polytope(name):
    result = stored(name)
    first, second = result.instance.components
    longer = replace(result.instance, components=[first, replace(second, life=5)])
    assert "'c2': life is 4 in the result, but 5 here" in faults(result, longer)
    assert "horizon is" in faults(result, replace(result.instance, horizon=20))
    dearer = replace(result.instance, occasion_cost=10)
    assert ("occasion_cost is 9 in the result" in faults(result, dearer)) == (name in ("schedule", "cuts"))
    assert orpkit.check(dearer, result).valid == (name in ("face", "facets"))
    same = replace(result.instance, components=[second, first], occasion_cost=[9] * result.instance.horizon)
    assert orpkit.check(same, result)
    assert orpkit.check(result.instance, orpkit.to_json(result) | {"instance": None})


@pytest.mark.parametrize("family", ["structured", "hull", "zero-half"])
def test_a_false_closure_is_caught(family):
    options = {"route": "oracle"} if family == "hull" else {}  # One cut of a flow would give the closure.
    result = orpkit.cuts(orpkit.load("soltani-4", horizon=13), family, rounds=1, **options)
    assert orpkit.check(result.instance, result)
    assert "did not complete" in faults(replace(result, closure_proved=True, stopped_by="iteration_limit"))
    kept = result.cuts[:1] if family == "hull" else ()  # A hull cut shows how wide the family is.
    fewer = replace(result, cuts=kept, rounds=(), closure_proved=True, stopped_by="completed")
    bound = orpkit.cuts(result.instance, [], cuts=fewer).bound
    assert "closure_proved is true, but" in faults(replace(fewer, bound=bound))


def test_the_closure_of_a_narrowed_family_is_not_refuted_by_the_wider_one():
    instance = orpkit.load("soltani-4")
    narrow = orpkit.cuts(instance, "hull", window=5)
    assert narrow.closure_proved and narrow.bound < orpkit.cuts(instance, "hull").bound
    verdict = orpkit.check(instance, replace(narrow, options=None))
    assert verdict and "closure_proved" in verdict.unverified


def test_labels_of_cuts():
    result = stored("cuts")
    for number, label in [(0, "cg"), (0, "(36)"), (2, "(37)"), (2, "hull"), (2, "mine"), (5, "life")]:
        cuts = list(result.cuts)
        cuts[number] = Cut(cuts[number], label, cuts[number].certificate)
        assert f"cut {number + 1}: neither" in faults(replace(result, cuts=tuple(cuts)))
    instance = orpkit.load("soltani-2")
    assert orpkit.check(instance, orpkit.cuts(instance, [], cuts=orpkit.facets(instance)))


@examples(0.5)
@given(tiny())
def test_lists_of_facets_pass_whole_and_fail_with_one_missing_or_repeated(instance):
    result = orpkit.facets(instance, "incremental")
    assert orpkit.check(instance, result).unverified == ("engine", "seconds", "statistics")
    if result.facets:
        assert "is missing" in faults(replace(result, facets=result.facets[:-1]))
        assert "the same facet" in faults(replace(result, facets=result.facets + result.facets[:1]))
    if result.equations:
        assert "equations lists" in faults(replace(result, equations=result.equations[1:]))
        assert "follows from" in faults(replace(result, equations=result.equations * 2))


def test_a_facet_is_the_same_with_an_equation_added():
    result = orpkit.facets(plain(1, 2, horizon=3))
    facet = result.facets[0]
    twin = Facet(
        orpkit.Inequality(facet.terms | {"z[1]": facet.terms.get("z[1]", 0) + 1}, facet.rhs + 1),
        facet.family,
        facet.orbit,
        facet.shape,
    )
    assert orpkit.check(result.instance, replace(result, facets=(twin, *result.facets[1:])))
    assert "the same facet" in faults(replace(result, facets=(*result.facets, twin)))


def test_a_sample_is_not_complete():
    sample = orpkit.sample_facets(orpkit.load("soltani-4"), 2)
    assert orpkit.check(sample.instance, sample) and "is missing" in faults(sample, complete=True)


def test_a_face_is_bounded_from_above_too():
    for face in (stored("face"), orpkit.face(plain(3, 4, horizon=4), "z[1] + z[2] + z[3] >= 1")):
        lower = replace(face, witness=face.witness[:-1], dimension=face.dimension - 1)
        assert f"dimension is given as {face.dimension - 1}, but is {face.dimension}" in faults(lower)
        assert orpkit.check(face.instance, replace(lower, dimension=None, stopped_by="time_limit"))
    unanswered = orpkit.face(face.instance, face.inequality, time_limit=0)
    assert "valid" in orpkit.check(face.instance, unanswered).unverified


@pytest.mark.parametrize("rhs", [-(10**20), 10**20])
def test_a_face_with_a_huge_right_hand_side(rhs):
    face = orpkit.face(plain(1, horizon=2), f"2 x[c1,1] - x[c1,2] >= {rhs}")
    assert orpkit.check(face.instance, face) and "minimum is given as 0" in faults(face, minimum=0)


@given(st.lists(st.lists(st.integers(0, 1), min_size=6, max_size=6), max_size=9))
def test_the_sparse_elimination_gives_the_rank(points):
    assert affine_dimension(list(map(np.array, points)), Clock()) == brute.affine_dimension(points)


def test_the_command_names_what_it_did_not_verify(cli):
    Path("r.json").write_text(json.dumps(orpkit.to_json(stored("schedule")) | {"a\nb": 1}))
    arguments = ("check", STORED / "instance.json", "r.json")
    assert cli(*arguments)[1].endswith("Not verified: method, seconds, statistics, history, 'a\\nb'.\n")
    verdict = json.loads(cli(*arguments, "--json")[1])
    assert verdict["unverified"][-1] == "a\nb" and "It is optimal" in verdict["scope"]


@pytest.mark.parametrize("name", ["cuts", "face", "facets"])
def test_the_time_limit_and_ctrl_c_end_a_check(name):
    result = stored(name)
    with pytest.raises(Stopped, match="time limit"):
        orpkit.check(result.instance, result, time_limit=0)
    with pytest.raises(Stopped, match="interrupted"):
        orpkit.check(result.instance, result, progress=ctrl_c_when(lambda _: True))


def test_work_that_never_looks_at_the_clock_is_left_behind():
    released = threading.Event()
    with pytest.raises(Stopped, match="time limit"):
        on_time(released.wait, Clock(0))
    released.set()
