"""Labelling with interval costs, through `solve` and `Oracle`."""

import itertools
import math
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit import Component, Instance, IntervalTable, Module, Oracle, Weibull
from polytope.oracle import labelling, search, table
from polytope.oracle.intervals import search as interval_search
from polytope.oracle.intervals.profiles import IntervalRule
from polytope.runtime.clock import Clock
from tests.support import brute, brute_intervals
from tests.support.signed import assert_minimises_any_objective
from tests.support.strategies import (
    SMALL,
    examples,
    instances,
    interval_instances,
    rising_and_falling,
    spread_interval_instances,
)

PATHS = ["usual", "every round", "table in stretches"]


@contextmanager
def forced(path):
    """Small instances would be proved by a table or in the first round, or go to the ordinary search."""
    with pytest.MonkeyPatch.context() as patch:
        if path != "usual":
            patch.setattr("polytope.oracle.oracle.as_ordinary", lambda _: None)
        if path == "table in stretches":
            patch.setattr(table, "_MOST_ENTRIES", 0)
        if path == "every round":
            patch.setattr(interval_search._Search, "_try_table", lambda _: None)
            patch.setattr(interval_search, "_PASSES", 1)
            patch.setattr(interval_search, "_FIRST_WIDTH", 1)
            patch.setattr(interval_search, "_MOST_ROUNDS_UNSWEPT", 0)
            patch.setattr(interval_search, "_ROUNDS_BEFORE_REFINING", 0)
            patch.setattr(labelling, "_PARALLEL_FROM", 3)
            patch.setattr(IntervalRule, "dominators_per_batch", 2)
        yield


@pytest.mark.parametrize("path", PATHS)
@examples(2)
@given(interval_instances(horizon=(1, 10), lives=(1, 6)) | spread_interval_instances())
def test_the_instance_costs_are_minimised(path, instance):
    with forced(path):
        result = orpkit.solve(instance, "labelling", threads=2)
    expected = brute_intervals.optimum(instance)
    assert result.status == ("optimal" if expected < math.inf else "infeasible")
    assert result.objective == (pytest.approx(expected, rel=1e-10, abs=0) if expected < math.inf else None)


@pytest.mark.parametrize("path", PATHS)
@examples(2)
@given(interval_instances(horizon=(1, 8), lives=(1, 5), prices=(SMALL,)), st.data())
def test_any_objective_is_minimised_under_fixings(path, instance, data):
    with forced(path):
        assert_minimises_any_objective(instance, data, brute_intervals.optimum, most_fixed=4)


@examples(2)
@given(interval_instances(horizon=(1, 6), components=(2, 4), lives=(1, 5), modular=True), st.booleans())
def test_growing_cores_reach_the_optimum(instance, by_tables):
    with forced("usual" if by_tables else "every round"), pytest.MonkeyPatch.context() as patch:
        patch.setattr("polytope.oracle.oracle.as_ordinary", lambda _: None)
        patch.setattr(interval_search._Search, "_gains_from_cores", lambda _: True)
        patch.setattr(interval_search._Search, "_search_splits", without_a_first_round)
        patch.setattr(
            interval_search._Search, "_try_table", tables_for_cores if by_tables else lambda _: None
        )
        result = orpkit.solve(instance, "labelling", threads=1)
    expected = brute_intervals.optimum(instance)
    assert result.status == ("optimal" if expected < math.inf else "infeasible")
    assert result.objective == (pytest.approx(expected, rel=1e-10, abs=0) if expected < math.inf else None)


def without_a_first_round(run, quick, search_splits=interval_search._Search._search_splits):
    if not quick:
        search_splits(run, quick)


def tables_for_cores(run, try_table=interval_search._Search._try_table):
    if isinstance(run, interval_search._CoreSearch):
        try_table(run)


def test_a_core_proves_an_ageing_engine_and_reports_only_valid_bounds():
    engine, reports = orpkit.load("engine-b", horizon=24), []
    parts = [replace(p, interval_cost=Weibull(p.life, 3, 0.4 * p.cost)) for p in engine.components]
    instance = replace(engine, components=parts)
    result = orpkit.solve(instance, "labelling", progress=reports.append)
    with mock.patch.object(interval_search, "_MOST_COMPONENTS_WITHOUT_CORES", len(parts)):
        without = orpkit.solve(instance, "labelling")
    assert (result.status, result.objective) == ("optimal", pytest.approx(without.objective, rel=1e-10))
    assert result.statistics["core"] < len(parts) and "core" not in without.statistics
    assert all(
        (report.bound or 0) <= result.objective + 1e-6 <= (report.objective or math.inf) + 2e-6
        for report in reports
    )


def restated(instance, paid_at):
    """Each replacement's cost goes to the interval that it ends, or starts."""
    horizon, parts = instance.horizon, []
    for part in instance.components:
        price = [0.0, *np.broadcast_to(part.cost, horizon).tolist(), 0.0]
        lengths = [min(part.life if s else part.first_due, horizon + 1 - s) for s in range(horizon + 1)]
        rows = [[price[s + k * (paid_at == "end")] for k in range(1, n + 1)] for s, n in enumerate(lengths)]
        parts.append(replace(part, cost=0, interval_cost=IntervalTable(rows)))
    return replace(instance, components=parts)


@pytest.mark.parametrize("path", PATHS)
@given(instances(horizon=(1, 12), components=(1, 4), lives=(1, 6)), st.sampled_from(["start", "end"]))
def test_an_ordinary_instance_restated_by_intervals_keeps_its_optimum(path, instance, paid_at):
    with forced(path):
        result = orpkit.solve(restated(instance, paid_at), "labelling")
    assert (result.status, result.objective) == ("optimal", pytest.approx(brute.optimum(instance), rel=1e-10))


@pytest.mark.parametrize("paid_at", ["start", "end"])
def test_a_restated_instance_is_solved_as_the_ordinary_one(paid_at):
    result = orpkit.solve(restated(orpkit.load("course"), paid_at), "labelling")
    assert (result.status, result.objective) == ("optimal", 762)
    assert "passes" not in result.statistics


@examples(0.05)
@given(st.integers(0, 10**6))
def test_larger_instances_agree_with_a_mip_solver(seed):
    instance = orpkit.generate("weibull", seed=seed, horizon=24, components=5, lives=(6, 22))
    with forced("every round"):
        ours = orpkit.solve(instance, "labelling")
    theirs = orpkit.solve(instance, "mip", threads=1)
    assert (theirs.status, theirs.objective) == ("optimal", pytest.approx(ours.objective, rel=1e-9))


def test_a_refined_graph_proves_the_same_optimum_with_far_fewer_labels():
    instance = orpkit.generate("weibull", components=10, horizon=150, lives=(20, 90))
    refined = orpkit.solve(instance, "labelling", threads=1)
    with mock.patch.object(interval_search, "_DIVIDED_FRACTION", 0):
        plain = orpkit.solve(instance, "labelling", threads=1)
    assert (refined.status, refined.objective) == (plain.status, pytest.approx(plain.objective, rel=1e-10))
    assert refined.statistics["nodes"] > 152 >= plain.statistics["nodes"]
    assert refined.statistics["labels"] < plain.statistics["labels"] / 2


def test_the_split_takes_over_where_prices_rise_and_fall():
    used = []

    @examples(1.5)
    @given(rising_and_falling(horizon=(12, 16)))
    def agrees(drawn):
        instance, fixed = drawn
        oracle = Oracle(instance)
        names = oracle.formulation.column_names
        early = {"_TABLE_WORK": 0, "_NARROW_BEAM": 1, "_WIDE_BEAM": 1, "_WIDTH_BEFORE_SPLITTING": 1}
        with (
            forced("every round"),
            mock.patch.multiple(search, _ASCENT_ROUNDS=5, **early),
            mock.patch.object(search, "search_intervals", wraps=search.search_intervals) as spy,
        ):
            found = oracle.minimize(fixed={names[j]: value for j, value in fixed.items()})
        used.append(spy.called)
        optimum = brute.optimum(instance, fixed=fixed)
        assert found.objective == (pytest.approx(optimum, rel=1e-10) if optimum < math.inf else None)
        assert found.status in ("optimal", "infeasible")

    agrees()
    assert np.mean(used) > 0.2


def test_the_split_proves_the_optimum_that_suffixes_prove():
    result = orpkit.solve(orpkit.vary_costs(orpkit.load("random-10x200"), "random"), "labelling", threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(110.620514, rel=1e-12))
    assert result.statistics["passes"] > 0


@given(spread_interval_instances(), st.integers(0, 80))
def test_a_stop_at_any_moment_leaves_a_valid_bound(instance, checks):
    calls = iter(range(checks))
    with (
        forced("every round"),
        mock.patch.object(Clock, "stopped", lambda _: None if next(calls, -1) >= 0 else "time_limit"),
    ):
        result = orpkit.solve(instance, "labelling")
    optimum = brute_intervals.optimum(instance)
    if optimum < math.inf:
        assert result.bound <= optimum * (1 + 1e-10)
        assert result.status == "feasible" or result.objective == pytest.approx(optimum, rel=1e-10)
    else:
        assert result.status == "infeasible"


@pytest.mark.parametrize("need", ["_BYTES_PER_INTERVAL", "_ROOM_TO_GROW"])
def test_too_little_memory_to_start_or_to_grow_leaves_a_valid_bound(need):
    instance = orpkit.generate("weibull", components=10, horizon=150, lives=(20, 90))
    with mock.patch.object(interval_search, need, 1e15):
        result = orpkit.solve(instance, "labelling")
    assert (result.status, result.stopped_by) == ("feasible", "memory_limit")
    assert 0 < result.bound < orpkit.solve(instance, "labelling").objective <= result.objective


@pytest.mark.parametrize("repair", ["minimal", "renewal"])
def test_a_part_with_a_falling_hazard_is_never_replaced(repair):
    parts = [Component(cost=0, interval_cost=Weibull(10, 0.6, 50, repair)), Component(7, 1)]
    result = orpkit.solve(Instance(40, 2, parts))
    assert (result.status, result.schedule["c1"], len(result.schedule["c2"])) == ("optimal", (), 5)


@pytest.mark.parametrize("threads", [1, 2])
def test_auto_reports_an_infeasible_instance(threads):
    instance = Instance(2, 1, [Component(interval_cost=IntervalTable([[1], [None], [1]]))])
    result = orpkit.solve(instance, threads=threads)
    assert (result.status, result.stopped_by, result.schedule) == ("infeasible", "completed", None)


def test_costs_that_lose_their_last_unit_to_rounding_are_proved_within_the_tolerance():
    parts = [Component(2, 0, interval_cost=(0, 1e15)), Component(3, 1, interval_cost=(0, 0, 7))]
    with forced("every round"):
        found = Oracle(Instance(3, 1e15, parts)).minimize()
    assert (found.status, found.objective) == ("optimal", pytest.approx(3e15, rel=1e-9))


def test_a_split_whose_masks_would_exceed_the_memory_is_not_built():
    modules = [Module(f"m{k}", cost=1) for k in range(10)]
    parts = [Component(cost=1, interval_cost=(0, 1, 9, 30), module=module.name) for module in modules]
    with (
        mock.patch.object(
            Clock, "free_memory", lambda _: 500_000
        ),  # The masks' prices alone take twice that.
        mock.patch.object(interval_search, "first_split", side_effect=AssertionError),
    ):
        result = orpkit.solve(Instance(12, 5, parts, modules=modules), "labelling")
    assert (result.status, result.stopped_by) == ("feasible", "memory_limit")


@pytest.mark.parametrize("factor", [1e-300, 1e-305])
def test_tiny_costs_are_resolved_as_finely_as_others(factor):
    def solved(unit):
        parts = [Component(cost=unit, interval_cost=Weibull(scale, 2.5, 4 * unit)) for scale in (5, 7, 11)]
        return orpkit.solve(Instance(30, 2 * unit, parts), "labelling")

    tiny = solved(factor)
    assert (tiny.status, tiny.objective / factor) == ("optimal", pytest.approx(solved(1).objective, rel=1e-9))


def test_a_slow_search_reports_before_its_first_pass_and_within_its_narrow_sweeps(monkeypatch):
    monkeypatch.setattr(interval_search, "_MOST_ROUNDS_UNSWEPT", 0)
    instance, seen = orpkit.generate("weibull", components=6, horizon=60, lives=(8, 30)), []
    ticks = itertools.count()
    with mock.patch.object(Clock, "seconds", property(lambda _: next(ticks))):
        result = orpkit.solve(instance, "labelling", progress=seen.append)
    free_visits = Instance(instance.horizon, 0, instance.components)
    assert seen[0].bound == pytest.approx(orpkit.solve(free_visits).objective)
    assert result.statistics["labels"] < labelling._PARALLEL_FROM
    assert {progress.counts.get("step") for progress in seen} >= set(instance.steps)


def test_few_short_lives_with_modules_are_proved_by_a_table():
    result = orpkit.solve(orpkit.load(Path(__file__).with_name("modules-and-intervals.json")), "labelling")
    assert (result.status, result.statistics["tables"]) == ("optimal", 1)
    assert result.objective == pytest.approx(1726.688, abs=5e-4)


def test_a_larger_table_takes_over_from_the_rounds(monkeypatch):
    monkeypatch.setattr(interval_search, "_TABLE_WORK_AT_ONCE", 0)
    result = orpkit.solve(orpkit.load(Path(__file__).with_name("modules-and-intervals.json")), "labelling")
    assert (result.status, result.statistics["tables"]) == ("optimal", 1) and result.statistics["sweeps"] > 0
    assert result.objective == pytest.approx(1726.688, abs=5e-4)


def test_further_schedules_with_interval_costs_are_near_the_best():
    found = Oracle(orpkit.generate("weibull", components=25, horizon=48)).minimize(count=5)
    assert len(found.values) == 5 and found.values[-1] < 1.02 * found.objective
