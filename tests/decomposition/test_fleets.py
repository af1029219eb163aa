import itertools
import json
import time
from dataclasses import replace
from pathlib import Path

import cvxpy
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import orpkit
from decomposition.fleet import annealing, auto
from decomposition.fleet.conditioning import FleetAttempt, solve_fleet_conditioned
from decomposition.fleet.pricing import MachinePricer
from orpkit import (
    Exponential,
    Fleet,
    InputError,
    Linear,
    MachineGroup,
    MachinePart,
    MachinePlan,
    Power,
    PricingRequest,
)
from polytope.runtime.clock import Clock
from tests.support.costs import HARD_PRICES, assert_proves
from tests.support.fleets import fleets
from tests.support.strategies import examples


@examples(1.5)
@given(fleets(), st.booleans())
def test_branch_and_price_equals_the_compact_model(fleet, heuristics):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(annealing, "_WORK_BEFORE_SEARCH", -0.1 if heuristics else 1e9)
        ours = orpkit.solve(
            fleet, heuristic_pricing=heuristics, restricted_master=heuristics, diving=heuristics, threads=1
        )
    compact = orpkit.solve(fleet, "mip")
    assert compact.status in ("optimal", "infeasible")
    assert (ours.status, ours.objective) == (compact.status, compact.objective)
    assert ours.plan is None or (
        orpkit.check(fleet, ours) and len(ours.plan) == sum(g.count for g in fleet.groups)
    )


@examples(0.15)
@given(fleets(), st.sampled_from(["branch-and-price", "mip"]))
def test_auto_takes_the_proof_of_whichever_method_ends(fleet, winner):
    expected = orpkit.solve(fleet, "branch-and-price", threads=1)
    assume(expected.objective != 0)  # The first plan settles those before any pricing.

    def wait_for(clock):
        while not clock.stopped():
            time.sleep(0.001)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(auto, "_HEAD_START", 0)
        if winner == "mip":
            patch.setattr(MachinePricer, "__call__", lambda _, request: wait_for(request.clock))
        else:
            solve = auto.solve_fleet_compact
            patch.setattr(auto, "solve_fleet_compact", lambda f, clock: wait_for(clock) or solve(f, clock))
        result = orpkit.solve(fleet, threads=2, time_limit=100)
    assert (result.status, result.objective, result.stopped_by) == (
        expected.status,
        expected.objective,
        "completed",
    )
    assert result.method == winner and result.statistics["tried"] == ["branch-and-price", "mip"]
    assert result.plan is None or orpkit.check(fleet, result)


def test_auto_turns_to_the_compact_model_if_branch_and_price_gives_up():
    """The shortfall is too large for the master, and too small for a Farkas proof."""
    fleet = Fleet([2.00000021], [MachineGroup(1, [MachinePart("a", 4, 2, 3)])])
    assert orpkit.solve(fleet, threads=2).statistics["tried"] == ["branch-and-price", "mip"]


def test_with_an_option_of_the_engine_or_a_steep_curve_auto_is_branch_and_price_alone(monkeypatch):
    monkeypatch.setattr(auto, "_HEAD_START", 0)
    steep = Fleet(
        [0.99, 0, 0.99],
        [MachineGroup(1, [MachinePart("a", 0.5, 1, 3, load_wear=Exponential(1, 100), limit=Linear(9))])],
    )
    result = orpkit.solve(steep, threads=2)
    assert result.objective == 3 and "tried" not in result.statistics
    assert "tried" not in orpkit.solve(orpkit.load("production-tiny"), columns=3, threads=2).statistics


@st.composite
def ageing_fleets(draw, prices):
    """Machines that wear with time alone, so that a pattern of maintenance gives the most output outright."""
    periods, groups, sums = draw(st.integers(4, 5)), [], [(np.zeros(1), 0.0)]
    for count in draw(st.sampled_from([(1, 1, 1), (2, 1)])):
        decay, cost = draw(st.sampled_from([0.4, 0.55, 0.7])), draw(prices)
        groups.append(MachineGroup(count, [MachinePart("a", 1, 1, cost, decay=decay)]))
        patterns = []
        for stops in itertools.product((0, 1), repeat=periods):
            ages = itertools.accumulate(stops, lambda age, stop: 0 if stop else age + 1, initial=0)
            patterns.append(
                (np.array([decay**age if age else 0 for age in list(ages)[1:]]), cost * sum(stops))
            )
        for _ in range(count):
            sums = [(a + b, c + d) for a, c in sums for b, d in patterns]
    demand = draw(st.lists(st.sampled_from([0.51731, 0.31337, 0.73313]), min_size=periods, max_size=periods))
    return Fleet(demand, groups), min((cost for most, cost in sums if (most >= demand).all()), default=None)


@pytest.mark.parametrize("kind", HARD_PRICES)
@pytest.mark.parametrize("method", ["branch-and-price", "mip"])
@examples(0.12)
@given(st.data())
def test_costs_of_any_size(method, kind, data):
    fleet, optimum = data.draw(HARD_PRICES[kind].flatmap(ageing_fleets))
    result = orpkit.solve(fleet, method, threads=1)
    if optimum is None:
        assert result.status == "infeasible"
    else:
        assert_proves(result, optimum)
        assert result.objective == pytest.approx(optimum, rel=1e-14, abs=0)


def test_a_master_whose_rows_can_only_just_be_met_does_not_stall():
    """One machine has to make a whole period's demand, so Farkas pricing closes in on it and never passes it."""
    fleet = orpkit.load(Path(__file__).with_name("fleet-only-just-feasible.json"))
    result = orpkit.solve(fleet, "branch-and-price", threads=1)
    assert (result.status, result.objective) == ("optimal", 32)


def test_a_bound_above_the_plan_is_withheld():
    fleet = Fleet([1], [MachineGroup(1, [MachinePart("a", 4, 2, 3)])])
    found = FleetAttempt([MachinePlan(1, (1.0,), {})], 50.0, "completed")
    with pytest.raises(orpkit.VerificationError, match="above a solution"):
        solve_fleet_conditioned(fleet, "mip", lambda *_: found, Clock())


@examples(0.5)
@given(fleets(), st.integers(0, 1000))
def test_the_pricing_bound_holds_and_is_met_under_indicators(fleet, seed):
    pricer, random = MachinePricer(fleet, 1), np.random.default_rng(seed)
    own = pricer.maker.variables
    prices = np.where(own.integer, random.normal(0, 1, len(own.lower)), -random.uniform(0, 6, len(own.lower)))
    boxes = [((j, 1, np.inf), (k, -np.inf, 0)) for j, k in random.choice(np.flatnonzero(own.integer), (2, 2))]
    request = PricingRequest(
        prices, 1.0, own.lower, own.upper, ((boxes[0], 2.0), (boxes[1], -3.0)), threshold=-np.inf
    )
    answer = pricer(request)
    nothing_needed = replace(fleet, demand=[0] * fleet.horizon)
    assert all(orpkit.check(nothing_needed, [pricer.maker.plan(column)]) for column in answer.columns)
    assert answer.bound == pytest.approx(min([0, *map(request.value, answer.columns)]), abs=1e-3)


def test_the_tiny_fleet_from_the_command_line(cli):
    assert "Cost 9, proved optimal" in cli("solve", "production-tiny", "-o", "p.json")[1]
    assert (
        cli("check", "production-tiny", "p.json")[0]
        == cli("plot", "p.json")[0]
        == cli("convert", "p.json", "p.csv")[0]
        == 0
    )
    saved = json.loads(Path("p.json").read_text())
    assert orpkit.to_json(orpkit.load_result("p.json")) == saved
    saved["plan"][0]["output"][-1] += 0.5
    Path("p.json").write_text(json.dumps(saved))
    assert cli("check", "production-tiny", "p.json")[0] == 1
    for command in (
        ["solve", "--method", "benders"],
        ["facets"],
        ["cuts"],
        ["vertices"],
        ["solve", "--horizon", "3"],
    ):
        assert cli(command[0], "production-tiny", *command[1:])[0] == 2


@pytest.mark.parametrize(
    ("output", "maintenance", "fault"),
    [
        ((2, 2, 2, 1), {}, "worn out in period 3"),
        ((2, 1.5, 0.5, 0), {}, "output in period 3 is 0.5, outside"),
        ((1, 0, 1, 1), {"a": (2,), "b": (2,)}, "shorter than 2"),
        ((1, 0, 0, 1), {"a": (2, 3)}, "without 'b'"),
        ((1, 1, 0, 1), {"b": (2,)}, "output in period 2 is 1, outside 0..0"),
        ((0.5, 0, 0, 0), {}, "the demand is 1"),
    ],
)
def test_the_checker_names_the_fault(output, maintenance, fault):
    parts = [
        MachinePart("a", 4, 2, 1, duration=2, load_wear=Linear(1), limit=Linear(9), implies=["b"]),
        MachinePart("b", 9, 2, 1),
    ]
    verdict = orpkit.check(
        Fleet([1, 0, 0, 0], [MachineGroup(1, parts)]), [MachinePlan(1, output, maintenance)]
    )
    assert any(fault in violation for violation in verdict.violations)


@pytest.mark.parametrize("method", ["branch-and-price", "mip"])
def test_cvxpy_expressions_give_what_the_same_functions_do(method):
    def fleet(wear, limit):
        return Fleet(
            [2, 2, 2, 2.5],
            [MachineGroup(3, [MachinePart("a", 6, 2, 3, decay=0.9, load_wear=wear, limit=limit)])],
        )

    built_in = orpkit.solve(fleet(Power(1, [1, 1], [1, 2]), Power(1, [1], [0.5])), method)
    assert built_in.objective > 0
    assert (
        orpkit.solve(fleet(lambda y: y + cvxpy.square(y), cvxpy.sqrt), method).objective == built_in.objective
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"load_wear": cvxpy.sqrt}, "'a': load_wear: it must be convex"),
        ({"limit": cvxpy.square}, "'a': limit: it must be concave"),
        ({"cross_wear": {"a": Exponential(1, -1)}}, "cross_wear of 'a': it must be convex"),
        ({"load_wear": lambda y: 5 - y}, "not fall"),
        ({"load_wear": lambda y: (y - 2) ** 3 + 8}, r"convex on all of 0\.\.2"),
        ({"limit": lambda r: 1 - (0.5 - r) ** 3}, r"concave on all of 0\.\.1"),
        ({"load_wear": lambda y: (y - 0.01) ** 2}, "not fall"),
        ({"limit": lambda r: 1 - (r - 0.995) ** 2}, "not fall"),
        ({"implies": ["z"]}, "unknown component 'z'"),
        ({"decay": 1.5}, "decay"),
    ],
)
def test_functions_that_curve_the_wrong_way_are_refused_by_name(change, message):
    with pytest.raises(InputError, match=message):
        Fleet([1], [MachineGroup(1, [replace(MachinePart("a", 4, 2, 3), **change)])])


@pytest.mark.parametrize("family", ["fleet-low", "fleet-high"])
def test_drawn_fleets_are_seeded_and_read_back(cli, family):
    cli("generate", family, "--groups", 2, "--machines", 5, "--seed", 1, "-o", "f.json")
    assert (
        orpkit.load("f.json")
        == orpkit.generate(family, groups=2, machines=5, seed=1)
        != orpkit.generate(family, groups=2, machines=5)
    )


@pytest.mark.parametrize("method", ["branch-and-price", "mip"])
def test_a_limit_claims_nothing_false(method):
    result = orpkit.solve(orpkit.generate("fleet-high", horizon=20, seed=2), method, time_limit=0)
    assert (result.status, result.stopped_by, result.plan) == ("unknown", "time_limit", None)
