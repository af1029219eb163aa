"""The tree over patterns, without the heuristic that would hide its faults, against enumeration and the MILP."""

import itertools
import math
import threading
import time
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import orpkit
from decomposition.certificates.plans import check_plan
from decomposition.fleet import annealing, method, proof
from decomposition.fleet.balancing import balanced_outputs
from decomposition.fleet.columns import ColumnMaker
from decomposition.fleet.construction import first_plan
from decomposition.fleet.machine import complete_pattern
from decomposition.fleet.objective import objective_of
from decomposition.fleet.outputs import first_basis, most_revenue
from decomposition.fleet.pattern_tree import PatternTree
from decomposition.fleet.pricing import MachinePricer
from decomposition.fleet.relaxed import Effort, output_lp
from decomposition.fleet.responses import FINE, Market, PatternPool
from decomposition.fleet.tangents import TangentModel
from orpkit import Exponential, Fleet, Linear, MachineGroup, MachinePart, MachinePlan, Power, PricingRequest
from polytope.runtime.clock import Clock
from polytope.runtime.stops import Stopped
from polytope.solvers.relaxation import Relaxation
from tests.support.strategies import examples

WEAR = [Linear(0), Linear(0.6), Linear(1.3), Power(0.7, [0.5, 0.5], [1.5, 2]), Exponential(1.1, 0.6)]
LIMITS = [Linear(0.8), Linear(1.1), Linear(4), Power(1, [1], [0.6]), Exponential(1, -2)]
SEEDS = st.integers(0, 2**32)


def drawn_machine(random, components, horizon):
    """Hypothesis's own numbers are too often equal to leave the first bound a gap."""
    names = "abcd"[:components]
    parts = [
        MachinePart(
            name,
            max_condition=random.uniform(3, 12),
            capacity=random.uniform(1.5, 2),
            cost=random.choice([0, 0.3, 1, 2]),
            duration=int(random.choice([1, 1, 2, 3])),
            decay=random.uniform(0.75, 1),
            load_wear=random.choice(WEAR),
            cross_wear={other: random.choice(WEAR) for other in names if random.random() < 0.3},
            limit=random.choice(LIMITS),
            implies=[other for other in names if random.random() < 0.2],
        )
        for name in names
    ]
    return Fleet(random.uniform(0.8, 4, horizon).tolist(), [MachineGroup(1, parts)])


def drawn_request(random, own):
    """With the prices that branches put on single periods, on starts and on boxes. Some are Farkas prices."""
    size, integers = len(own.lower), np.flatnonzero(own.integer)
    on_integers = random.normal(0, 2, size) * (random.random(size) < random.choice([0, 0.3, 1]))
    on_outputs = -random.uniform(0, 12, size) * (random.random(size) < 0.85)
    boxes = tuple(
        (((int(j), 1, math.inf), (int(k), -math.inf, int(own.upper[k] > 1))), random.normal(0, 3))
        for j, k in random.choice(integers, (random.integers(4), 2))
    )
    if random.random() < 0.3:  # Rewards for starts, which make components lend their prices.
        on_integers[own.priority > 0] = -random.uniform(0, 6, np.count_nonzero(own.priority))
    prices, weight = np.where(own.integer, on_integers, on_outputs), float(random.random() < 0.8)
    return PricingRequest(prices, weight, own.lower, own.upper, boxes, threshold=-math.inf)


def least_by_tree(fleet, request, threads):
    """A few pivots at a time, so that the search is often taken up again, and its nodes shared."""
    maker = ColumnMaker(fleet, 1)
    objective = objective_of(request, maker.costs, maker.wanted)
    tree = PatternTree(maker.machine, output_lp(maker.machine, fleet.horizon), objective, 1e3, Clock())
    while not tree.is_finished:
        tree.advance(0.0, Effort(1e-9, 2 * fleet.horizon, 50), 100, threads)
    return tree.cutoff


@examples(0.5)
@given(SEEDS, st.sampled_from([(1, 7), (2, 4), (3, 2)]), st.integers(1, 3))
def test_the_tree_equals_enumeration(seed, shape, threads):
    random = np.random.default_rng(seed)
    fleet = drawn_machine(random, *shape)
    maker, parts = ColumnMaker(fleet, 1), fleet.groups[0].components
    request, nothing_needed = drawn_request(random, maker.variables), replace(fleet, demand=[0] * shape[1])
    lp, values = maker.tangents(Clock()), [1e3]
    for entries in itertools.product((0, 1), repeat=math.prod(shape)):
        pattern = np.reshape(entries, shape)
        periods = {p.name: tuple(np.flatnonzero(row) + 1) for p, row in zip(parts, pattern, strict=True)}
        if pattern.any() and not check_plan(nothing_needed, [MachinePlan(1, (0,) * shape[1], periods)]):
            continue
        if (output := lp.best_outputs(pattern, request.prices[-shape[1] :], Clock())) is not None:
            values.append(request.value(maker.column(pattern, output)))
    assert least_by_tree(fleet, request, threads) == pytest.approx(min(values), abs=1e-3)


@examples(0.2)
@given(SEEDS, st.sampled_from([(1, 12), (2, 7), (3, 6), (4, 5)]))
def test_the_tree_equals_the_milp(seed, shape):
    random = np.random.default_rng(seed)
    fleet = drawn_machine(random, *shape)
    request = drawn_request(random, ColumnMaker(fleet, 1).variables)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(proof, "_MOST_STACK_BYTES", 0)
        by_milp = MachinePricer(fleet, 1)(request)
    least = min(0, least_by_tree(fleet, request, threads=2))
    assert by_milp.bound - 1e-3 <= least <= min([0, *map(request.value, by_milp.columns)]) + 1e-9


@examples(0.15)
@given(SEEDS, st.sampled_from([(2, 6), (3, 5)]), st.sampled_from(["tree", "MILP", None]))
def test_a_race_gives_the_bound_whichever_side_ends_it(seed, shape, stuck):
    random = np.random.default_rng(seed)
    fleet = drawn_machine(random, *shape)
    request = replace(drawn_request(random, ColumnMaker(fleet, 1).variables), clock=Clock(threads=2))
    least = min(0, least_by_tree(fleet, request, threads=1))

    solve_milp = TangentModel.solve_milp

    def never_solved(model, request, prices, cutoff, most_points, clock):
        while threading.current_thread() is not threading.main_thread():
            clock.raise_if_stopped()
            time.sleep(0.001)
        return solve_milp(model, request, prices, cutoff, most_points, clock)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(proof, "_CALLS_BEFORE_RACE", 0)
        if stuck == "tree":
            patch.setattr(PatternTree, "advance", lambda *_: time.sleep(0.001))
        if stuck == "MILP":
            patch.setattr(TangentModel, "solve_milp", never_solved)
        answer = MachinePricer(fleet, 1)(replace(request, gap=1e-4))
    assert answer.bound - 1e-3 <= least <= answer.bound + 0.05


def test_the_tree_goes_on_if_the_milp_beside_it_fails(monkeypatch):
    def failing(*_):
        raise Stopped("precision")

    advance = PatternTree.advance
    monkeypatch.setattr(proof, "_CALLS_BEFORE_RACE", 0)
    monkeypatch.setattr(TangentModel, "solve_milp", failing)
    monkeypatch.setattr(
        PatternTree, "advance", lambda tree, gap, effort, _, n: advance(tree, gap, effort, 20, n)
    )
    result = orpkit.solve(orpkit.load("production-tiny"), "branch-and-price", threads=2)
    assert (result.status, result.objective) == ("optimal", 9)


@pytest.mark.parametrize("stack_bytes", [0, 2**26])
def test_a_demand_far_below_the_capacity_is_met(monkeypatch, stack_bytes):
    monkeypatch.setattr(proof, "_MOST_STACK_BYTES", stack_bytes)
    monkeypatch.setattr(method, "first_plan", lambda *_: None)
    result = orpkit.solve(Fleet([50], [MachineGroup(1, [MachinePart("a", 4, 1e9, 3)])]), "branch-and-price")
    assert (result.status, result.objective) == ("optimal", 0)


def test_on_one_thread_a_long_tree_leaves_the_proof_to_the_milp(monkeypatch):
    monkeypatch.setattr(proof, "_CALLS_ON_ONE_THREAD", 0)
    result = orpkit.solve(orpkit.load("production-tiny"), "branch-and-price", threads=1)
    assert (result.status, result.objective) == ("optimal", 9)


def test_a_milp_that_stops_ahead_of_the_time_limit_is_reported_as_that_limit(monkeypatch):
    monkeypatch.setattr(proof, "_MOST_STACK_BYTES", 0)
    for module in (proof, method):
        monkeypatch.setattr(module, "FRACTION_OF_TIME_LEFT", 0)
    fleet = Fleet([0.3, 0, 0.3], [MachineGroup(1, [MachinePart("a", 1, 1, 3, decay=0.5)])])
    result = orpkit.solve(fleet, "branch-and-price", threads=1, time_limit=100)
    assert (result.status, result.stopped_by, result.objective, result.bound) == (
        "feasible",
        "time_limit",
        3,
        0,
    )


def test_a_stop_while_the_milp_is_built_leaves_no_half_built_model():
    maker = ColumnMaker(orpkit.load("production-tiny"), 1)
    with pytest.raises(Stopped):
        maker.tangents(Clock(0))
    assert maker.tangents(Clock()) is maker.tangents(Clock(0))


@examples(0.3)
@given(SEEDS, st.sampled_from([(1, 9), (3, 6)]))
def test_the_outputs_at_falling_prices_are_feasible_and_the_best(seed, shape):
    """A concave objective is at most its tangent, so the LP at the marginal prices bounds what could be gained."""
    random = np.random.default_rng(seed)
    fleet = drawn_machine(random, *shape)
    maker, pattern = ColumnMaker(fleet, 1), (random.random(shape) < 0.15).astype(np.int64)
    market = Market(random.uniform(-1, 9, shape[1]), random.uniform(0.5, 12, shape[1]))
    pool = PatternPool(maker)
    assume(complete_pattern(maker.machine, pattern) and (place := pool.add(pattern, market)))
    earned, output = pool.respond(place, market, effort=FINE)
    assert check_plan(replace(fleet, demand=[0] * shape[1]), [maker.plan(maker.column(pattern, output))])
    assert earned == pytest.approx((market.prices - market.falls * output / 2) @ output)
    marginal = market.prices - market.falls * output
    assert marginal @ (maker.tangents(Clock()).best_outputs(pattern, -marginal, Clock()) - output) <= 0.05


@examples(0.2)
@given(SEEDS, st.sampled_from([(1, 8), (2, 6)]), st.sampled_from([0.99, 1.01]))
def test_balancing_meets_a_demand_that_the_patterns_allow_and_no_more(seed, shape, factor):
    """The machines' best outputs at common prices add up to a point on the boundary of what they can make."""
    random = np.random.default_rng(seed)
    fleet = drawn_machine(random, *shape)
    maker, prices = ColumnMaker(fleet, 1), random.uniform(1, 9, shape[1])
    pool, market = PatternPool(maker), Market(prices, np.ones(shape[1]))
    patterns = (random.random((3, *shape)) < 0.15).astype(np.int64)[[0, 0, 1, 2]]
    assume(all(complete_pattern(maker.machine, pattern) for pattern in patterns))
    machines = [(pool, pool.add(pattern, market)) for pattern in patterns]
    assume(all(place for _, place in machines))
    most = maker.group.capacity * sum(
        maker.tangents(Clock()).best_outputs(p, -prices, Clock()) for p in patterns
    )
    assume(most.max() > 0.1)
    demand = factor * np.where(most > 1e-3, most, 0.0)
    first = np.array(
        [pool.respond(place, Market(market.falls, 2 * market.falls))[1] for _, place in machines]
    )
    outputs = balanced_outputs(demand, machines, first, Clock())
    assert (outputs is not None) == (factor < 1)
    if outputs is not None:
        plan = [maker.plan(maker.column(*pair)) for pair in zip(patterns, outputs, strict=True)]
        assert check_plan(Fleet(demand, [replace(fleet.groups[0], count=4)]), plan)


def staggered_fleet():
    """Six machines that each need one or two stops, of which only a few can be at the same time."""
    rotor = MachinePart("rotor", 6, 2, 3, decay=0.93, load_wear=Power(0.5, [1], [1.5]), limit=Linear(2))
    seal = MachinePart(
        "seal", 9, 2, 2, duration=2, decay=0.9, cross_wear={"rotor": Linear(1)}, limit=Linear(2)
    )
    return Fleet([6.175, 6.65, 5.7, 7.125, 6.65, 6.175, 6.65, 5.7], [MachineGroup(6, [rotor, seal])])


def test_the_local_search_alone_finds_the_optimum_at_the_root_and_repeats_itself(monkeypatch):
    fleet = staggered_fleet()
    optimum = orpkit.solve(fleet, threads=1).objective

    def at_the_root():
        return orpkit.solve(fleet, node_limit=1, diving=False, restricted_master=False, threads=1)

    assert (at_the_root().objective or math.inf) > optimum
    monkeypatch.setattr(annealing.PlanSearch, "_is_due", lambda search: search._runs < 6)
    found = at_the_root()
    assert found.objective == optimum and found.plan == at_the_root().plan


def test_a_node_below_the_root_proves_a_bound_before_it_is_branched(monkeypatch):
    def bounds_of_branched_nodes():
        result = orpkit.solve(
            staggered_fleet(), node_limit=6, diving=False, restricted_master=False, threads=1
        )
        return {node["bound"] for node in result.statistics["tree"] if node["outcome"] == "branched"}

    assert len(bounds_of_branched_nodes()) > 1
    monkeypatch.setattr(method, "_AT_BRANCHING", None)
    assert len(bounds_of_branched_nodes()) == 1


@pytest.mark.parametrize(("demand", "needs_maintenance"), [(0.5, False), (5, True)])
def test_the_first_plan_needs_no_pricing(demand, needs_maintenance):
    part = MachinePart("a", 6, 2, 3, duration=2, decay=0.95, load_wear=Linear(0.5), limit=Linear(3))
    fleet = Fleet([demand] * 20, [MachineGroup(4, [part]), MachineGroup(2, [replace(part, duration=1)])])
    makers = [ColumnMaker(fleet, 1), ColumnMaker(fleet, 2)]
    columns = first_plan(fleet, makers, Clock()).columns
    verdict = check_plan(fleet, [p.plan(c) for p, used in zip(makers, columns, strict=True) for c in used])
    assert verdict and (verdict.cost > 0) == needs_maintenance


@examples(0.5)
@given(SEEDS, st.sampled_from([(1, 9), (3, 6)]))
def test_the_barrier_method_meets_the_lp_and_bounds_it_at_every_step(seed, shape):
    random = np.random.default_rng(seed)
    maker, horizon = ColumnMaker(drawn_machine(random, *shape), 1), shape[1]
    pattern = (random.random(shape) < 0.1).astype(np.int64)
    complete_pattern(maker.machine, pattern)
    prices = random.uniform(0, 9, horizon) * (random.random(horizon) < 0.85)
    best = maker.tangents(Clock()).best_outputs(pattern, -prices, Clock())
    lp = output_lp(maker.machine, horizon)
    bounds = [
        most_revenue(
            lp,
            pattern,
            prices,
            maker.wanted,
            first_basis(prices, maker.wanted),
            -math.inf,
            Effort(1e-9, 0, steps),
        )
        for steps in (1, 3, 6, 50)
    ]
    if best is None:
        assert max(bounds) == -math.inf
    else:
        assert min(bounds) == bounds[-1] == pytest.approx(prices @ best, abs=1e-3)


def test_a_master_that_highs_cannot_prove_infeasible_is_refuted_by_its_violation(monkeypatch):
    solve, failures = Relaxation.solve, []

    def failing_if_infeasible(lp, clock):
        solution = solve(lp, clock)
        if solution.value == math.inf:
            failures.append(solution)
            raise Stopped("precision")
        return solution

    monkeypatch.setattr(Relaxation, "solve", failing_if_infeasible)
    result = orpkit.solve(Fleet([3, 3], [MachineGroup(1, [MachinePart("a", 4, 2, 3)])]), "branch-and-price")
    assert failures and result.status == "infeasible"
