"""`decide`, `solve --best` and the front against occasions, beside brute force."""

import itertools
import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit import Component, InputError, Instance, Module, Weibull
from polytope.planning import next_best
from tests.support import brute_intervals
from tests.support.constraints import Variant, variants
from tests.support.strategies import SMALL, examples, instances, interval_instances

BARE = (
    instances(horizon=(4, 7), components=(1, 1), prices=(SMALL,), modular=False)
    | instances(horizon=(1, 5), components=(1, 3), prices=(SMALL,))
    | interval_instances(horizon=(1, 5), components=(1, 2), prices=(SMALL,))
).filter(lambda instance: orpkit.Formulation(instance).grid.size <= 15)
ANY = variants() | BARE.map(lambda instance: Variant(instance, []))


def priced(variant):
    points = variant.points()
    return (
        orpkit.Formulation(variant.instance),
        points,
        points @ np.array(brute_intervals.costs_of(variant.bare), float),
    )


def assert_passes(result):
    document = json.loads(json.dumps(orpkit.to_json(result)))
    verdict = orpkit.check(result.instance, document)
    assert verdict.violations == () and orpkit.to_json(orpkit.dispatch.store.from_json(document)) == document
    assert str(result)
    return verdict


@examples(4)
@given(ANY, st.data())
def test_decide_equals_brute_force(variant, data):
    (formulation, points, costs), names = priced(variant), [part.name for part in variant.instance.components]
    failed = data.draw(st.lists(st.sampled_from(names), max_size=1))
    first = dict(zip(names, points[:, formulation.x[:, 0]].T, strict=True))
    costs = np.where(first[failed[0]] == 1, costs, np.inf) if failed else costs
    decision, best = orpkit.decide(variant.instance, failed), costs.min(initial=math.inf)
    for name, each in decision.components.items():
        now, later = (costs[first[name] == value].min(initial=math.inf) for value in (1, 0))
        assert [math.inf if cost is None else cost for cost in (each.now, each.later)] == pytest.approx(
            [now, later]
        )
        expected = "either" if now == pytest.approx(later, rel=1e-11) else "wait" if later < now else "should"
        assert each.advice == (None if best == math.inf else "must" if later == math.inf else expected)
    assert decision.complete and "components" not in assert_passes(decision).unverified
    if best < math.inf:
        replaced = np.array([1 in decision.schedule[name] for name in names])
        others = points[costs <= best * (1 + 1e-12)][:, formulation.x[:, 0]]
        assert not ((others <= replaced).all(axis=1) & (others.sum(axis=1) < replaced.sum())).any()


def sets_worth_listing(variant):
    formulation, points, costs = priced(variant)
    least = {}
    for point, cost in zip(points, costs.tolist(), strict=True):
        steps = frozenset((np.flatnonzero(point[formulation.z]) + 1).tolist())
        least[steps] = min(cost, least.get(steps, math.inf))
    return {s: c for s, c in least.items() if all(least.get(s - {t}, math.inf) > c * (1 + 1e-11) for t in s)}


@examples(6)
@given(ANY, st.sampled_from([1, 3, 200]))
def test_the_best_plans_equal_brute_force(variant, count):
    expected, result = sets_worth_listing(variant), orpkit.solve(variant.instance, "labelling", best=count)
    assert [each.objective for each in result.alternatives] == pytest.approx(
        sorted(expected.values())[:count]
    )
    for each in result.alternatives:
        assert each.objective == pytest.approx(expected[frozenset(each.schedule.occasions)])
    assert_passes(result)


LONGER = {"horizon": (7, 9), "components": (2, 4), "lives": (3, 7), "prices": (SMALL,), "modular": False}


@examples(0.6)
@given(instances(**LONGER) | interval_instances(**LONGER), st.sampled_from([5, 40]))
def test_the_best_plans_equal_a_trial_of_every_set_of_occasions(instance, count):
    oracle, least = orpkit.Oracle(instance), {}
    for chosen in itertools.product((0, 1), repeat=instance.horizon):
        cost = oracle.minimize(fixed={f"z[{t}]": z for t, z in enumerate(chosen, 1)}, threads=1).objective
        least[frozenset(itertools.compress(instance.steps, chosen))] = math.inf if cost is None else cost
    expected = [
        c for s, c in least.items() if c < math.inf and all(least[s - {t}] > c * (1 + 1e-11) for t in s)
    ]
    found = orpkit.solve(instance, best=count, threads=1).alternatives
    assert [each.objective for each in found] == pytest.approx(sorted(expected)[:count])


@examples(4)
@given(ANY)
def test_the_front_against_occasions_equals_brute_force(variant):
    formulation, points, costs = priced(variant._replace(instance=replace(variant.instance, occasion_cost=0)))
    counts, front = points[:, formulation.z].sum(axis=1), orpkit.front(variant.instance, against="occasions")
    assert front.complete and bool(front.points) == bool(len(points))
    for point, (least, greatest) in zip(front.points, front.ranges, strict=True):
        assert least < greatest
        for price in (least, min(greatest, 1e6)):
            assert point.cost + price * point.occasions == pytest.approx((costs + price * counts).min())
    if front.points and not isinstance(variant.instance.occasion_cost, tuple):
        chosen = front.points[front.chosen]
        assert chosen.cost + variant.instance.occasion_cost * chosen.occasions == pytest.approx(
            variant.optimum()
        )
    assert "complete" not in assert_passes(front).unverified


@pytest.mark.parametrize("part", [Component(90, 1), Component(cost=5, interval_cost=Weibull(200, 2, 9))])
def test_where_nothing_needs_doing_no_other_plan_is_worth_listing(part):
    result = orpkit.solve(Instance(48, 10, [part]), best=5)
    assert [each.schedule.occasions for each in result.alternatives] == [()]
    assert result.statistics["alternatives_stopped_by"] == "completed" and "Every other set" in str(result)


def test_at_a_limit_what_is_open_is_said_to_be(monkeypatch):
    monkeypatch.setattr(next_best, "_MOST_SETS_PASSED_OVER", 20)
    result = orpkit.solve(Instance(48, 10, [Component(90, 1, module="m")], [Module("m", cost=1)]), best=2)
    assert len(result.alternatives) == 1 and "ended early" in str(result)
    decision = orpkit.decide(orpkit.load("course"), time_limit=0)
    assert (decision.complete, decision.stopped_by) == (False, "time_limit")
    assert {each.advice for each in decision.components.values()} == {None}
    assert "components" in assert_passes(decision).unverified


def test_a_planner_s_sheet(cli):
    Path("parts.csv").write_text(
        "Name,Life,Cost,Age,Module,Module cost (EUR),Module code\n$a$,6,5,5,fan,4,F\nb,7,1,5,fan,,F\nc,9,8,0,,,\n"
    )
    flags = ("parts.csv", "--horizon", "9", "--occasion-cost", "10")
    with pytest.warns(UserWarning, match="Module code"):
        instance = orpkit.load("parts.csv", horizon=9, occasion_cost=10)
    assert instance.modules == (Module("fan", (), 4.0),)
    orpkit.save(instance, "again.xlsx")
    assert orpkit.load("again.xlsx") == instance
    status, out, _ = cli("decide", *flags, "--failed", "c", "-o", "d.json")
    assert status == 0 and "Replace at step 1: $a$, b, c." in out
    assert cli("plot", "d.json")[0] == cli("convert", "d.json", "d.csv")[0] == 0
    assert "c,must," in Path("d.csv").read_text()
    assert cli("front", *flags, "--against", "occasions", "-o", "f.json")[0] == cli("plot", "f.json")[0] == 0
    assert "unknown failed component 'd'" in cli("decide", *flags, "--failed", "d")[2]
    assert "cannot hold several plans" in cli("solve", *flags, "--best", "2", "-o", "r.csv")[2]
    assert "does not go with the method mip" in cli("solve", *flags, "--best", "2", "--method", "mip")[2]
    for rows, message in (
        ("a,3,1,m,4\nb,3,1,m,5", "line 3: module 'm' costs 5 here"),
        ("a,3,1,,4", "no module"),
        ("a,3,1,m,4\nTotal,3,1,,4", "looks like a sum"),
    ):
        Path("bad.csv").write_text(f"name,life,cost,module,module_cost\n{rows}\n")
        with pytest.raises(InputError, match=message):
            orpkit.load("bad.csv", horizon=9, occasion_cost=10)


def test_the_pictures_show_every_plan_and_the_past_failures_apart():
    bearing = orpkit.Component(name="bearing", cost=12, age=10, interval_cost=orpkit.Weibull(20, 3, 400))
    instance = orpkit.Instance(30, 30, [bearing])
    assert "past failures 50" in orpkit.plot(orpkit.solve(instance)).axes[0].get_title("left")
    front = orpkit.front(instance, against="occasions")
    dots = [line.get_ydata()[0] for line in orpkit.plot(front).axes[0].lines if line.get_marker() == "o"]
    assert len(dots) > 1 and dots == [point.occasions for point in front.points]


def test_a_legend_covers_neither_the_title_nor_the_chart():
    parts = [Component(4, 1), Component(cost=2, interval_cost=Weibull(4, 3, 20))]
    instance = Instance(12, 3, parts, constraints=["z[6] = 0"])
    for result in (orpkit.solve(instance), orpkit.front(instance, against="occasions")):
        figure = orpkit.plot(result)
        figure.draw_without_rendering()
        [ax] = figure.axes
        legend = ax.get_legend().get_window_extent().padded(-1)
        title = next(
            text for text in ax.get_children() if getattr(text, "get_text", str)() == ax.get_title("left")
        )
        assert not legend.overlaps(title.get_window_extent()) and not legend.overlaps(ax.bbox)


def test_a_decision_says_what_is_impossible():
    closed = Instance(4, 1, [Component(3, 1)], constraints=["z[1] = 0"])
    waiting, impossible = orpkit.decide(closed), orpkit.decide(closed, failed=["c1"])
    assert "impossible now" in str(waiting) and "impossible now" in waiting._repr_html_()
    assert [text.get_text() for text in orpkit.plot(waiting).axes[0].texts] == ["impossible now"]
    assert orpkit.plot(impossible).axes[0].get_title("left").startswith("There is no schedule")


def test_a_sheet_has_the_regret_without_the_noise_of_subtracting(tmp_path):
    instance = Instance(2, [1000.3, 1000.2], [Component(2, 0)])
    orpkit.save(orpkit.decide(instance), tmp_path / "advice.csv")
    assert "c1,wait,1000.3,1000.2,0.1,1" in (tmp_path / "advice.csv").read_text()
