import math
from contextlib import contextmanager
from dataclasses import replace
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit import Component, Instance, Oracle
from polytope.model.formulation import Formulation
from polytope.model.lives import deadlines, windows
from polytope.oracle import beam, classical, labelling, search
from polytope.oracle.deadlines import DeadlineRule
from polytope.oracle.oracle import PointOracle
from polytope.oracle.profiles import ProfileRule
from polytope.runtime.clock import UNLIMITED, Clock
from polytope.runtime.loading import LOADING
from tests.support import brute
from tests.support.signed import assert_minimises_any_objective
from tests.support.strategies import SMALL, examples, instances

PATHS = ["usual", "labels", "narrow beams"]


@contextmanager
def forced(path):
    """Small instances would never get past the table, or past the first beam."""
    with pytest.MonkeyPatch.context() as patch:
        if path != "usual":
            patch.setattr(search, "_TABLE_WORK", 0)
            patch.setattr(classical, "_MOST_COMPONENTS", 0)
            patch.setattr(beam, "_ENTRIES_PER_CALL", 0)
        if path == "narrow beams":
            patch.setattr(search, "_NARROW_BEAM", 1)
            patch.setattr(search, "_NARROW_DEADLINE_BEAM", 1)
            patch.setattr(search, "_WIDE_BEAM", 1)
            patch.setattr(search, "_MOST_COMPONENTS_BEFORE_CORES", 3)
            patch.setattr(search, "_ASCENT_ROUNDS", 5)
            patch.setattr(labelling, "_PARALLEL_FROM", 3)
            patch.setattr(DeadlineRule, "dominators_per_batch", 2)
            patch.setattr(ProfileRule, "dominators_per_batch", 2)
        yield


@pytest.mark.parametrize("path", PATHS)
@examples(4)
@given(instances(horizon=(1, 14), components=(1, 4), lives=(1, 6)) | instances())
def test_the_instance_costs_are_minimised(path, instance):
    with forced(path):
        result = orpkit.solve(instance, "labelling", threads=2)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(brute.optimum(instance), rel=1e-11, abs=0)


@pytest.mark.parametrize("path", PATHS)
@examples(4)
@given(instances(horizon=(1, 9), lives=(1, 5), prices=(SMALL,)), st.data())
def test_any_objective_is_minimised_under_fixings(path, instance, data):
    with forced(path):
        assert_minimises_any_objective(instance, data, brute.optimum, most_fixed=5)


@pytest.mark.parametrize(
    ("costs", "solver"),
    [("constant", "cp-sat"), ("discounted", "highs"), ("seasonal", "cp-sat"), ("random", "cp-sat")],
)
@examples(0.1)
@given(st.integers(0, 10**6))
def test_larger_instances_agree_with_a_mip_solver(costs, solver, seed):
    instance = orpkit.generate(seed=seed, horizon=24, components=9, lives=(4, 14), costs=costs)
    with forced("narrow beams"):
        ours = orpkit.solve(instance, "labelling")
    assert ours.objective == orpkit.solve(instance, "labelling").objective
    theirs = orpkit.solve(instance, "mip", solver=solver, threads=1)
    assert (theirs.status, theirs.objective) == ("optimal", pytest.approx(ours.objective, rel=1e-9))


@examples(3)
@given(instances(horizon=(8, 14), components=(3, 4), lives=(2, 6), prices=(SMALL,)), st.integers(0, 120))
def test_a_stop_at_any_moment_leaves_a_valid_bound(instance, checks):
    calls = iter(range(checks))
    with (
        forced("narrow beams"),
        mock.patch.object(Clock, "stopped", lambda _: None if next(calls, -1) >= 0 else "time_limit"),
    ):
        result = orpkit.solve(instance, "labelling")
    optimum = brute.optimum(instance)
    assert result.bound <= optimum <= result.objective
    assert result.status == "feasible" or result.objective == optimum


def test_too_little_memory_leaves_a_valid_bound():
    with mock.patch.object(Clock, "free_memory", lambda _: 1000):
        result = orpkit.solve(orpkit.load("course", horizon=700), "labelling")
    assert (result.status, result.stopped_by) == ("feasible", "memory_limit")
    assert 4500 < result.bound <= 4748 <= result.objective


@pytest.mark.parametrize(("price", "exact"), [(3, True), (0.25, True), (math.pi, False), (1e15, False)])
def test_a_minimum_is_exact_if_its_costs_add_up_in_whole_units(price, exact):
    formulation = Formulation(orpkit.Instance(6, 1, [orpkit.Component(2, price)]))
    assert PointOracle(formulation).minimize(formulation.cost, UNLIMITED).exact == exact


def test_a_second_solve_spends_no_time_off_the_clock():
    """Naming the types of a kernel's arguments counts as loading it, which is fair only if it happens once."""
    problems = [orpkit.load("course"), orpkit.load("random-50x60"), orpkit.load("engine-a", horizon=20)]
    for instance in problems:
        orpkit.solve(instance, "labelling")
        with mock.patch.object(LOADING, "start") as start:
            orpkit.solve(instance, "labelling")
        assert not start.called


def test_several_schedules_are_returned():
    result = Oracle(orpkit.load("soltani-7")).minimize(count=5)
    assert len(result.schedules) == 5
    assert result.values[0] == 352
    assert list(result.values) == sorted(result.values)


def test_a_mirrored_instance_has_the_same_optimum():
    falling = orpkit.vary_costs(orpkit.load("course"), "discounted")
    parts = [replace(part, cost=part.cost[::-1]) for part in falling.components]
    rising = replace(falling, occasion_cost=falling.occasion_cost[::-1], components=parts)
    assert orpkit.solve(rising, "labelling").objective == orpkit.solve(falling, "labelling").objective


@given(instances(horizon=(1, 12), lives=(1, 14)))
def test_deadlines_are_the_ends_of_the_windows(instance):
    horizon = instance.horizon
    expected = [
        [
            min((b for a, b in windows(part, horizon) if a > s), default=horizon + 1)
            for s in range(horizon + 1)
        ]
        for part in instance.components
    ]
    assert deadlines(instance).tolist() == expected


@given(instances())
def test_kernels_on_a_thread_find_the_same_optimum(instance):
    with mock.patch("polytope.runtime.abandoning._LONG_WORK", 0):
        threaded = Oracle(instance).minimize(count=3)
    assert threaded == Oracle(instance).minimize(count=3)


def test_a_sweep_stops_before_its_label_numbers_overflow(monkeypatch):
    monkeypatch.setattr("polytope.oracle.labelling._MOST_LABELS", 20)
    with forced("narrow beams"):
        result = orpkit.solve(orpkit.load("course"), "labelling")
    assert (result.status, result.stopped_by) == ("feasible", "memory_limit") and result.bound < 762


@pytest.mark.parametrize("unit", [1e-280, 1e-300, 1e-310])
@pytest.mark.parametrize("highest", [0, 1e15])
def test_tiny_costs_are_not_rounded_to_nothing(unit, highest):
    """The second part is never due, and only widens the range of the costs."""
    prices = [unit * math.sqrt(k) for k in (2, 50, 3, 70, 5, 90)]
    instance = Instance(6, unit / 3, [Component(2, prices), Component(7, highest)])
    result = orpkit.solve(instance, "labelling")
    assert (result.status, result.schedule["c1"]) == ("optimal", (1, 3, 5))
