"""`front` against the convex hull of all schedules, and at its limits."""

import csv
import itertools
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import orpkit
from orpkit import Component, InputError, Instance, IntervalTable, Module, Weibull
from polytope.oracle.oracle import PointOracle
from tests.support import brute, brute_intervals
from tests.support.interrupts import ctrl_c_when
from tests.support.strategies import DECIMAL, SMALL, examples, interval_instances

WEARING = Instance(12, 5, [Component(cost=2, interval_cost=Weibull(s, 2.5, 30)) for s in (4, 7)])
LISTED = {"horizon": (1, 4), "components": (1, 2), "lives": (2, 6), "modular": False}
MODULAR = {"horizon": (1, 2), "components": (1, 2), "lives": (2, 4), "modular": True}


def all_pairs(instance):
    costs = [Fraction(repr(cost)) for cost in brute_intervals.costs_of(instance).tolist()]
    grid = len(brute.costs_of(instance))
    return {
        tuple(sum(itertools.compress(costs[part], point[part])) for part in (slice(grid), slice(grid, None)))
        for point in brute_intervals.all_points(instance).tolist()
    }


def corners(pairs):
    """The pairs that no other dominates, and that lie strictly below every segment that passes over them."""
    best = []
    for pair in sorted(pairs):
        if not best or pair[1] < best[-1][1]:
            best.append(pair)
    return [
        (x, y)
        for k, (x, y) in enumerate(best)
        if all((y - b) * (c - a) < (d - b) * (x - a) for a, b in best[:k] for c, d in best[k + 1 :])
    ]


def pairs_of(front):
    return [(point.cost, point.risk) for point in front.points]


@st.composite
def rising(draw):
    """Small whole costs that rise with the length give many corners, many ties and dominated ends."""
    horizon = draw(st.integers(3, 4))
    lengths = st.lists(st.integers(0, 4), min_size=horizon + 1, max_size=horizon + 1)
    parts = [
        Component(
            cost=draw(st.integers(0, 2)), interval_cost=list(itertools.accumulate(sorted(draw(lengths))))
        )
        for _ in range(2)
    ]
    return Instance(horizon, draw(st.lists(st.integers(0, 3), min_size=horizon, max_size=horizon)), parts)


@examples(1.4)
@given(
    rising()
    | interval_instances(("list", "table"), (SMALL, DECIMAL), **LISTED)
    | interval_instances(("list", "table"), (SMALL,), **MODULAR)
)
def test_with_decimal_costs_the_points_are_exactly_the_corners(instance):
    front, pairs = orpkit.front(instance), all_pairs(instance)
    assert pairs_of(front) == [(float(x), float(y)) for x, y in corners(pairs)]
    assert (front.complete, front.tolerance) == (True, 0)
    if pairs:
        assert sum(pairs_of(front)[front.chosen]) == pytest.approx(float(min(map(sum, pairs))))
    verdict = orpkit.check(instance, front)
    assert verdict and not {"complete", "chosen", "points"} & set(verdict.unverified)


@given(interval_instances(**LISTED))
@example(Instance(3, 1e9, [Component(2, 0, interval_cost=(0, 1e-6)), Component(2, 1e-6)]))
def test_with_any_costs_each_weight_has_its_minimum_among_the_points(instance):
    front, expected = orpkit.front(instance), corners(all_pairs(instance))
    assert front.complete and bool(front.points) == bool(expected)
    edges = [(b - d, c - a) for (a, b), (c, d) in itertools.pairwise(expected)]
    for on_cost, on_risk in [(1, 0), (0, 1), *edges] if expected else ():
        least = [min(on_cost * x + on_risk * y for x, y in pairs) for pairs in (pairs_of(front), expected)]
        assert least[0] == pytest.approx(float(least[1]), rel=1e-9, abs=0)
    assert orpkit.check(instance, front)


def test_rounding_makes_no_corner():
    """Under a constant hazard, every schedule has the same risk."""
    constant = Component(cost=1, interval_cost=Weibull(7, 1, 3.3))
    assert pairs_of(orpkit.front(Instance(20, 1, [constant]))) == [(0, pytest.approx(9.9))]
    mixed = orpkit.front(replace(WEARING, components=[*WEARING.components, replace(constant, name="c3")]))
    assert [point.cost for point in mixed.points] == [point.cost for point in orpkit.front(WEARING).points]


def test_the_marked_point_is_that_of_solve():
    front = orpkit.front(WEARING)
    result = orpkit.solve(WEARING, "labelling")
    assert pairs_of(front)[front.chosen] == pytest.approx((result.maintenance_cost, result.interval_cost))
    assert ["optimum of solve" in line for line in str(front).splitlines()].index(True) == 1 + front.chosen


def test_an_instance_without_interval_costs_has_one_point():
    front = orpkit.front(orpkit.load("soltani-4"))
    assert (pairs_of(front), front.chosen, front.solves) == ([(114, 0)], 0, 1)
    assert "No component has an interval cost" in str(front)


def test_an_infeasible_instance_has_no_point():
    front = orpkit.front(Instance(1, 1, [Component(name="vane", interval_cost=IntervalTable([[1], []]))]))
    assert (front.points, front.complete, front.chosen) == ((), True, None)
    assert "for 'vane'" in str(front)
    assert orpkit.plot(front).axes[0].get_title("left") == "Infeasible"


@pytest.mark.parametrize("solves", [0, 1, 3, 6])
def test_ctrl_c_leaves_the_points_so_far(solves):
    whole = pairs_of(orpkit.front(WEARING))
    front = orpkit.front(WEARING, progress=ctrl_c_when(lambda report: report.counts["solves"] == solves))
    assert (front.complete, front.stopped_by) == (False, "interrupt")
    proved = [pair for pair, point in zip(pairs_of(front), front.points, strict=True) if point.proved]
    assert all(pytest.approx(pair) in whole for pair in proved)
    assert 0 < len(front.points) < len(whole) and (solves == 0 or (proved and front.chosen is not None))
    verdict = orpkit.check(WEARING, front)
    assert verdict and "points.proved" in verdict.unverified


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"memory_limit": 0.001}])
def test_a_limit_leaves_the_front_incomplete(limit, monkeypatch):
    monkeypatch.setattr("polytope.runtime.clock._MEMORY_POLL_SECONDS", -1)
    front = orpkit.front(WEARING, **limit)
    assert (front.complete, front.stopped_by) == (False, *limit)
    assert "not complete" in str(front) and orpkit.check(WEARING, front)


def test_edges_that_run_out_of_time_are_tried_again(monkeypatch):
    monkeypatch.setattr(
        "polytope.oracle.intervals.search._Search._try_table", lambda _: None
    )  # It needs no time.
    whole = orpkit.front(WEARING)
    monkeypatch.setattr("polytope.front.dichotomy._FIRST_PASS_SECONDS", 0)
    monkeypatch.setattr("polytope.front.dichotomy._FIRST_PASS_FACTOR", 0)
    front = orpkit.front(WEARING)
    assert front.complete and front.solves > whole.solves
    assert [point.cost for point in front.points] == [point.cost for point in whole.points]


def test_a_solve_without_proof_proves_no_point(monkeypatch):
    minimize = PointOracle.minimize

    def out_of_memory(*arguments):
        return replace(minimize(*arguments), bound=-1.0, stopped_by="memory_limit")

    monkeypatch.setattr(PointOracle, "minimize", out_of_memory)
    front = orpkit.front(WEARING)
    assert (front.complete, front.stopped_by, front.chosen) == (False, "memory_limit", None)
    assert len(front.points) > 2 and not any(point.proved for point in front.points)


@pytest.mark.parametrize("is_quick", [True, False])
def test_check_notices_each_missing_point(is_quick, monkeypatch):
    monkeypatch.setattr("orpkit.checking.optimum.is_quick", lambda _: is_quick)
    monkeypatch.setattr("orpkit.checking.audit.SEARCH_SECONDS", 300.0)
    instance = replace(WEARING, horizon=5)
    front = replace(orpkit.front(instance), chosen=None)
    assert "complete" not in orpkit.check(instance, front).unverified
    for k in range(len(front.points)):
        verdict = orpkit.check(instance, replace(front, points=front.points[:k] + front.points[k + 1 :]))
        assert "but a schedule has" in verdict.violations[0]


def test_too_many_modules_are_refused():
    modules = [Module(f"m{k}") for k in range(15)]
    with pytest.raises(InputError, match=r"too large for front.*over 14 modules$"):
        orpkit.front(replace(WEARING, modules=modules))


def test_the_command_writes_each_format(cli):
    orpkit.save(WEARING, "wearing.json")
    assert cli("front", "wearing.json", "--output", "front.json")[0] == 0
    front = orpkit.load_result("front.json", kind=orpkit.Front)
    assert front.points == orpkit.front(WEARING).points
    assert cli("convert", "front.json", "front.csv")[0] == 0
    rows = list(csv.DictReader(Path("front.csv").read_text().splitlines()))
    assert [(float(row["cost"]), float(row["risk"])) for row in rows] == pairs_of(front)
    assert [row["chosen"] for row in rows].index("1") == front.chosen
    drawn = orpkit.plot("front.json").axes[0].collections
    assert list(map(tuple, drawn[0].get_offsets())) == pairs_of(front)
    assert list(map(tuple, drawn[1].get_offsets())) == [pairs_of(front)[front.chosen]]
