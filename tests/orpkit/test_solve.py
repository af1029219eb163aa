from dataclasses import replace
from unittest import mock

import pytest
from hypothesis import given

import orpkit
from orpkit import Component, InputError, Instance, Module, VerificationError
from orpkit.features.instances.recipes import COST_PATTERNS, RECIPES
from polytope.oracle import classical
from polytope.oracle.search import _Search
from polytope.racing import auto
from polytope.runtime.clock import Clock
from polytope.solutions.result import verified_result
from tests.support import brute
from tests.support.strategies import instances, plain

KNOWN = {
    "soltani-1": 7,
    "soltani-2": 12,
    "soltani-4": 114,
    "soltani-7": 352,
    "soltani-8": 120,
    "course-small": 14,
    "course": 762,
    "short-lives-100": 1035,
    "two-parts-500": 36.0598,
    "two-parts-1000": 73.6098,
    "random-50x60": 74.1324,
    "hpt-like-100": 52.8286,
    "hpt-like-150": 85.1727,
    "lpt-like-150": 33.2610,
    "random-10x200": 135.4452,
    "random-20x120": 113.0477,
    "random-100x100": 178.2923,
    "engine-a": 4587,
    "engine-b": 7444,
    "engine-c": 15545,
}


@pytest.mark.parametrize(("name", "optimum"), KNOWN.items())
def test_known_optima(name, optimum):
    result = orpkit.solve(orpkit.load(name))
    assert (result.status, result.objective, result.bound) == ("optimal", optimum, optimum)


@pytest.mark.parametrize(("horizon", "optimum"), [(100, 615), (150, 937), (200, 1292), (400, 2675)])
def test_the_course_at_other_horizons(horizon, optimum):
    assert orpkit.solve(orpkit.load("course", horizon=horizon)).objective == optimum


def test_the_final_life_series_of_the_course():
    course = orpkit.load("course", horizon=100)
    series = [
        replace(course, components=[replace(c, final_life=f) for c in course.components])
        for f in range(1, 12)
    ]
    assert [orpkit.solve(i).objective for i in series] == [
        615,
        615,
        635,
        635,
        635,
        645,
        645,
        645,
        660,
        670,
        670,
    ]


@given(instances())
def test_auto_equals_brute_force(instance):
    assert orpkit.solve(instance).objective == pytest.approx(brute.optimum(instance), rel=1e-9, abs=0)


def test_auto_changes_to_the_mip_when_labelling_stalls(monkeypatch):
    def stall(search, *_):
        while not search.clock.stopped():
            pass
        threads_left.append(search.clock.threads)

    monkeypatch.setattr(classical, "_MOST_COMPONENTS", 0)
    threads_left = []
    monkeypatch.setattr(_Search, "_beam", stall)
    monkeypatch.setattr(auto, "HEAD_START", 0.05)
    result = orpkit.solve(orpkit.load("soltani-4"), threads=2, time_limit=60)
    assert (result.status, result.method, result.objective) == ("optimal", "mip", 114)
    assert result.statistics["tried"] == ["labelling", "mip"]
    assert set(threads_left) == {1}


def test_auto_starts_no_thread_for_a_short_solve(monkeypatch):
    monkeypatch.setattr(auto, "HEAD_START", 1e6)
    with mock.patch("threading.Thread.start") as start:
        result = orpkit.solve(orpkit.load("course"), threads=2)
    assert (result.objective, result.statistics["tried"], start.called) == (762, ["labelling"], False)


def test_auto_changes_to_the_mip_when_labelling_has_no_room(monkeypatch):
    monkeypatch.setattr(classical, "_MOST_COMPONENTS", 0)
    with mock.patch.object(_Search, "_beam"), mock.patch.object(_Search, "_relax", return_value=None):
        result = orpkit.solve(orpkit.load("soltani-4"), threads=1)
    assert (result.status, result.method, result.objective) == ("optimal", "mip", 114)


def test_many_modules_go_to_the_mip_but_labelling_refuses_them():
    modules = [Module(f"m{k}", cost=1) for k in range(20)]
    instance = Instance(3, 1, [Component(2, 1, module=m.name) for m in modules], modules)
    result = orpkit.solve(instance)
    assert (result.method, result.objective) == ("mip", 41)
    with pytest.raises(InputError, match="over 14 modules"):
        orpkit.solve(instance, "labelling")


def test_wrong_answers_are_withheld():
    instance = plain(3, horizon=4)
    with pytest.raises(VerificationError, match="fails the check"):
        verified_result(instance, orpkit.Schedule({"c1": (4,)}, (4,)), 0, 0, "mip", Clock(), "completed", {})
    with pytest.raises(VerificationError, match="bound"):
        verified_result(instance, orpkit.Schedule({"c1": (3,)}, (3,)), 3, 0, "mip", Clock(), "completed", {})


@pytest.mark.parametrize("family", [family for family in RECIPES if "fleet" not in family])
@pytest.mark.parametrize("costs", COST_PATTERNS)
def test_families_are_seeded(family, costs):
    drawn = [orpkit.generate(family, seed=seed, horizon=20, costs=costs) for seed in (1, 1, 2)]
    assert drawn[0] == drawn[1] != drawn[2]


def test_the_weibull_family_keeps_its_ranges():
    instance = orpkit.generate("weibull", components=200, horizon=10)
    assert (len(instance.components), instance.horizon, instance.occasion_cost) == (200, 10, 20)
    for part in instance.components:
        failures = part.interval_cost
        assert 30 <= failures.scale <= 150 and 2 <= failures.shape <= 4 and 10 <= part.cost <= 50
        assert 2.99 <= failures.failure_cost / part.cost <= 6.01
    assert {part.interval_cost.scale for part in orpkit.generate("weibull", lives=(7, 7)).components} == {7}
    assert orpkit.load("weibull-4x60") == orpkit.generate("weibull", components=4, horizon=60, lives=(15, 75))


def test_varying_the_costs_keeps_interval_costs():
    constant, seasonal = (orpkit.generate("weibull", costs=costs) for costs in ("constant", "seasonal"))
    assert seasonal != constant
    assert [c.interval_cost for c in seasonal.components] == [c.interval_cost for c in constant.components]


def test_a_family_keeps_its_ranges():
    parts = orpkit.generate("hpt", seed=3).components
    assert (len(parts), parts[0].life, parts[-1].life) == (9, 15, 80)
    assert all(0.3613 <= part.cost <= 4.0255 for part in parts)


def test_results_print_as_the_command_line_shows_them():
    instance = orpkit.load("soltani-1")
    result = orpkit.solve(instance)
    assert "Cost 7, proved optimal" in str(result) and str(result).startswith(str(result.schedule))
    assert "24 facets" in str(orpkit.facets(instance)) and "gap is closed" in str(orpkit.cuts(instance))
    printer = mock.Mock()
    result._repr_pretty_(printer, False)
    printer.text.assert_called_once_with(str(result))


@pytest.mark.parametrize("method", ["mip", "branch-and-cut", "benders", "branch-and-price"])
def test_progress_is_reported_on_the_run_s_own_clock(method):
    reports = []
    result = orpkit.solve(orpkit.load("soltani-7", horizon=22), method, progress=reports.append)
    seconds = [report.seconds for report in reports]
    assert seconds and seconds == sorted(seconds) and seconds[-1] <= result.seconds
    assert all(report.bound is None or report.bound <= result.objective + 1e-6 for report in reports)
