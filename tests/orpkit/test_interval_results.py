"""What `solve` says of an instance with interval costs, and what `check` makes of that."""

import csv
import math
import re
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given

import orpkit
from orpkit import Component, Instance, IntervalTable, Weibull
from orpkit.checking.audit import Audit
from orpkit.checking.optimum import least_schedule_cost
from polytope.model import interval_costs
from polytope.runtime.clock import Clock
from tests.support import brute_intervals
from tests.support.strategies import examples, interval_instances

# Alone, the pump is replaced at 2 and 4, the seal at 3, and the fan at 2 and 4.
WEARING = Instance(
    5,
    4,
    [
        Component(cost=1, name="pump", interval_cost=[0, 1, 9]),
        Component(cost=2, name="seal", interval_cost=[0, 1, 2, 9]),
        Component(2, 3, "fan"),
    ],
)
BLOCKED = Instance(
    2, 1, [Component(2, 1), Component(name="vane", interval_cost=IntervalTable([[1], [], [1]]))]
)


def test_the_text_gives_the_parts_and_the_saving_against_the_better_rule():
    result = orpkit.solve(WEARING, "labelling")
    assert (result.cost_alone, result.cost_alone_shared, result.baseline) == (37, 29, 49)
    assert str(result).splitlines()[-2:] == [
        "Maintenance costs 20, and the intervals 6.",
        "Planning each part alone, and sharing the visits that coincide, costs 29: a saving of 3 (10.3%).",
    ]
    constrained = orpkit.solve(replace(WEARING, constraints=["z[1] = 0"]), "labelling")
    assert str(constrained).endswith(
        "Replacing each part only when it is due costs 49: a saving of 23 (46.9%)."
    )


@pytest.mark.parametrize("repair", ["minimal", "renewal"])
def test_failures_before_step_1_are_shown_apart_and_leave_the_saving_alone(repair):
    """With a shape of 1, a part fails once in 2 steps at any age. So its age adds 30 / 2 failures, and nothing else."""

    def solved(age):
        lamp = Component(cost=1, age=age, interval_cost=Weibull(2, 1, 4, repair))
        return orpkit.solve(replace(WEARING, components=[*WEARING.components, lamp]), "labelling")

    new, used = solved(0), solved(30)
    assert (new.objective, new.past_failure_cost, used.objective, used.past_failure_cost) == (38, 0, 98, 60)
    assert str(new).endswith("costs 41: a saving of 3 (7.3%).")
    assert str(used).splitlines()[-3:] == [
        "The cost includes 60 for failures expected before step 1, which no plan changes.",
        "Without those it is 38: maintenance costs 20, and the intervals 18.",
        "Planning each part alone, and sharing the visits that coincide, costs 41 without them: a saving of 3 (7.3%).",
    ]
    saved = orpkit.to_json(used)
    assert saved["past_failure_cost"] == 60 and "past_failure_cost" not in orpkit.to_json(new)
    verdict = orpkit.check(used.instance, saved)
    assert verdict and "past_failure_cost" not in verdict.unverified
    [fault] = orpkit.check(used.instance, saved | {"past_failure_cost": 59}).violations
    assert fault.startswith("past_failure_cost is given as 59")


def test_failures_before_step_1_are_those_of_a_new_part_over_its_age():
    wear = Weibull(3, 2.5, 7, "renewal")
    result = orpkit.solve(Instance(4, 1, [Component(cost=1, age=5, interval_cost=wear)]), "labelling")
    never_replaced = orpkit.check(Instance(4, 1, [Component(cost=1, interval_cost=wear)]), {"c1": []})
    assert result.past_failure_cost == pytest.approx(never_replaced.cost)


def test_a_part_without_a_life_is_never_due():
    result = orpkit.solve(Instance(9, 1, [Component(interval_cost=Weibull(3, 3, 5))]), "labelling")
    assert result.baseline is None and "due" not in str(result)
    assert "1000000000" not in repr(result.instance) and "life=3" in repr(WEARING.components[0])


def test_an_ordinary_result_has_no_new_key():
    result = orpkit.solve(orpkit.load("soltani-1"), "labelling")
    assert (result.maintenance_cost, result.interval_cost) == (7, 0)
    assert not [key for key in orpkit.to_json(result) if "cost" in key or "alone" in key]


@examples(0.6)
@given(interval_instances())
def test_the_figures_agree_with_brute_force_and_are_verified(instance):
    result, optimum = orpkit.solve(instance, "labelling"), brute_intervals.optimum(instance)
    own = {c.name: brute_intervals.optimum(replace(instance, components=[c])) for c in instance.components}
    assert list(result.infeasible_components) == [name for name, cost in own.items() if cost == math.inf]
    if optimum < math.inf:
        assert result.maintenance_cost + result.interval_cost == pytest.approx(optimum)
        assert result.cost_alone == pytest.approx(sum(own.values()))
        assert optimum * (1 - 1e-9) <= result.cost_alone_shared <= result.cost_alone * (1 + 1e-9)
    verdict = orpkit.check(instance, result)
    assert verdict, verdict
    assert not [key for key in verdict.unverified if re.search("status|cost|alone|components", key)]


@pytest.mark.parametrize("is_quick", [True, False])
@examples(0.4)
@given(instance=interval_instances())
def test_both_searches_of_check_find_the_optimum(is_quick, instance):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("orpkit.checking.optimum.is_quick", lambda _: is_quick)
        patch.setattr("orpkit.checking.audit.SEARCH_SECONDS", 300.0)
        evidence = least_schedule_cost(instance, Audit({}, Clock()))
    assert evidence.lower == pytest.approx(brute_intervals.optimum(instance)) == evidence.upper


def test_plans_that_are_not_the_cheapest_alone_are_refuted():
    saved = orpkit.to_json(orpkit.solve(WEARING, "labelling"))
    forged = saved | {"schedule_alone": saved["schedule"], "cost_alone": 42, "cost_alone_shared": 26}
    assert orpkit.check(WEARING, forged).violations == (
        "schedule_alone: the plan of 'seal' costs 15, but one costs 10",
    )


def test_a_false_claim_of_infeasibility_is_refuted():
    verdict = orpkit.check(WEARING, {"status": "infeasible", "schedule": None})
    assert verdict.violations == ("the status is infeasible, but there is a schedule that costs 26",)


@pytest.mark.parametrize(("repair", "noise"), [("minimal", 1e-15), ("renewal", 1e-11)])
def test_a_result_passes_where_the_last_bits_differ(repair, noise, monkeypatch):
    parts = [Component(cost=2, interval_cost=Weibull(scale, 3, 30, repair)) for scale in (3, 5)]
    instance = Instance(10, 1, parts)
    saved = [
        orpkit.to_json(result) for result in (orpkit.solve(instance, "labelling"), orpkit.front(instance))
    ]
    ours = interval_costs._failures
    for error, is_valid in ((noise, True), (-noise, True), (1e-8, False)):
        monkeypatch.setattr(
            interval_costs, "_failures", lambda *given, error=error: ours(*given) * (1 + error)
        )
        for document in saved:
            verdict = orpkit.check(instance, document)
            assert verdict.valid == is_valid
            assert not is_valid or not {"status", "complete"} & set(verdict.unverified)


def test_the_sheet_adds_up_and_the_plot_gives_each_intervals_cost(cli):
    result = orpkit.solve(WEARING, "labelling")
    orpkit.save(result, "plan.csv")
    rows = list(csv.DictReader(Path("plan.csv").read_text().splitlines()))
    assert sum(float(row["cost"]) for row in rows) == 26
    seal = [
        (r["since"], r["step"], r["cost"]) for r in rows if (r["action"], r["name"]) == ("interval", "seal")
    ]
    assert seal == [("0", "2", "1"), ("2", "4", "1"), ("4", "6", "1")]
    assert orpkit.check(WEARING, "plan.csv").cost == 26
    assert [text.get_text() for text in orpkit.plot(result).axes[0].texts] == ["1"] * 6


@pytest.mark.parametrize("name", ["result.json", "result.csv", "result.xlsx"])
def test_an_infeasible_instance_names_its_component(cli, name):
    orpkit.save(BLOCKED, "blocked.json")
    status, out, _ = cli("solve", "blocked.json", "--method", "labelling", "--output", name)
    assert status == 0 and "from step 0 to step 3 for 'vane'." in out
    status, out, _ = cli("check", "blocked.json", name)
    assert status == 0 and "None exists, by following the allowed intervals." in out
    assert not orpkit.check(WEARING, name)
    if name == "result.json":
        assert orpkit.plot(name).axes[0].get_title("left") == "Infeasible"


def test_a_study_tabulates_the_parts_and_the_points(cli, one_lasting_worker):
    orpkit.save(WEARING, "wearing.json")
    Path("study.toml").write_text(
        'instances = ["wearing.json"]\n[[runs]]\ncommand = "solve"\n[[runs]]\ncommand = "front"\n'
    )
    orpkit.study("study.toml", "out")
    solved, front = csv.DictReader(Path("out/results.csv").read_text().splitlines())
    keys = ("maintenance_cost", "interval_cost", "cost_alone", "cost_alone_shared")
    assert [solved[key] for key in keys] == ["20", "6", "37", "29"]
    assert int(front["points"]) == len(orpkit.front(WEARING).points) > 1
    assert "cost alone shared" in Path("out/results.md").read_text()


def test_a_study_says_that_an_lp_is_infeasible(cli, one_lasting_worker):
    orpkit.save(BLOCKED, "blocked.json")
    Path("study.toml").write_text('instances = ["blocked.json"]\n[[runs]]\ncommand = "relax"\n')
    orpkit.study("study.toml", "out")
    assert "| infeasible (" in Path("out/results.md").read_text()
