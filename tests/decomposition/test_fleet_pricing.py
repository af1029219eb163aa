"""The tree over patterns, without the heuristic that would hide its faults, against enumeration and the MILP."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from decomposition.fleet import pricing
from decomposition.fleet.checker import check_plan
from decomposition.fleet.construction import first_plan
from decomposition.fleet.machine import complete_pattern
from decomposition.fleet.objective import objective_of
from decomposition.fleet.outer import OuterApproximation
from decomposition.fleet.outputs import first_basis, most_revenue
from decomposition.fleet.pattern_tree import PatternTree
from decomposition.fleet.pricing import MachinePricer
from decomposition.fleet.relaxed import Effort, output_lp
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
    prices, weight = np.where(own.integer, on_integers, on_outputs), float(random.random() < 0.8)
    return PricingRequest(prices, weight, own.lower, own.upper, boxes, threshold=-math.inf)


def least_by_tree(fleet, request, threads):
    """A few pivots at a time, so that the search is often taken up again, and its nodes shared."""
    pricer = MachinePricer(fleet, 1)
    costs = np.zeros(len(request.prices))
    pattern_costs = np.repeat([part.cost for part in fleet.groups[0].components], fleet.horizon)
    costs[: len(pattern_costs)] = pattern_costs
    objective = objective_of(request, costs, pricer.wanted)
    tree = PatternTree(pricer.machine, output_lp(pricer.machine, fleet.horizon), objective, 1e3, Clock())
    while not tree.is_finished:
        tree.advance(0.0, Effort(1e-9, 2 * fleet.horizon, 50), 100, threads)
    return tree.cutoff


@examples(0.5)
@given(SEEDS, st.sampled_from([(1, 7), (2, 4), (3, 2)]), st.integers(1, 3))
def test_the_tree_equals_enumeration(seed, shape, threads):
    random = np.random.default_rng(seed)
    fleet = drawn_machine(random, *shape)
    pricer, parts = MachinePricer(fleet, 1), fleet.groups[0].components
    request, nothing_needed = drawn_request(random, pricer.variables), replace(fleet, demand=[0] * shape[1])
    lp, values = TangentModel(OuterApproximation(pricer.machine, pricer.wanted)), [1e3]
    for entries in itertools.product((0, 1), repeat=math.prod(shape)):
        pattern = np.reshape(entries, shape)
        periods = {p.name: tuple(np.flatnonzero(row) + 1) for p, row in zip(parts, pattern, strict=True)}
        if pattern.any() and not check_plan(nothing_needed, [MachinePlan(1, (0,) * shape[1], periods)]):
            continue
        if (output := lp.best_outputs(pattern, request.prices[-shape[1] :], Clock())) is not None:
            values.append(request.value(pricer.column(pattern, output)))
    assert least_by_tree(fleet, request, threads) == pytest.approx(min(values), abs=1e-3)


@examples(0.2)
@given(SEEDS, st.sampled_from([(1, 12), (2, 7), (3, 6), (4, 5)]))
def test_the_tree_equals_the_milp(seed, shape):
    random = np.random.default_rng(seed)
    fleet = drawn_machine(random, *shape)
    request = drawn_request(random, MachinePricer(fleet, 1).variables)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pricing, "_MOST_STACK_BYTES", 0)
        by_milp = MachinePricer(fleet, 1)(request)
    least = min(0, least_by_tree(fleet, request, threads=2))
    assert by_milp.bound - 1e-3 <= least <= min([0, *map(request.value, by_milp.columns)]) + 1e-9


def test_a_tree_that_is_cut_short_leaves_the_proof_to_the_milp(monkeypatch):
    fleet = orpkit.load("production-tiny")
    monkeypatch.setattr(pricing, "_MOST_TREE_CALLS", 0)
    result = orpkit.solve(fleet, "branch-and-price")
    assert (result.status, result.objective) == ("optimal", 9)


@pytest.mark.parametrize(("demand", "needs_maintenance"), [(0.5, False), (5, True)])
def test_the_first_plan_needs_no_pricing(demand, needs_maintenance):
    part = MachinePart("a", 6, 2, 3, duration=2, decay=0.95, load_wear=Linear(0.5), limit=Linear(3))
    fleet = Fleet([demand] * 20, [MachineGroup(4, [part]), MachineGroup(2, [replace(part, duration=1)])])
    pricers = [MachinePricer(fleet, 1), MachinePricer(fleet, 2)]
    columns = first_plan(fleet, pricers, Clock()).columns
    verdict = check_plan(fleet, [p.plan(c) for p, used in zip(pricers, columns, strict=True) for c in used])
    assert verdict and (verdict.cost > 0) == needs_maintenance


@examples(0.5)
@given(SEEDS, st.sampled_from([(1, 9), (3, 6)]))
def test_the_barrier_method_meets_the_lp_and_bounds_it_at_every_step(seed, shape):
    random = np.random.default_rng(seed)
    pricer, horizon = MachinePricer(drawn_machine(random, *shape), 1), shape[1]
    pattern = (random.random(shape) < 0.1).astype(np.int64)
    complete_pattern(pricer.machine, pattern)
    prices = random.uniform(0, 9, horizon) * (random.random(horizon) < 0.85)
    best = TangentModel(OuterApproximation(pricer.machine, pricer.wanted)).best_outputs(
        pattern, -prices, Clock()
    )
    lp = output_lp(pricer.machine, horizon)
    bounds = [
        most_revenue(
            lp,
            pattern,
            prices,
            pricer.wanted,
            first_basis(prices, pricer.wanted),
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
    result = orpkit.solve(Fleet([3, 3], [MachineGroup(1, [MachinePart("a", 4, 2, 3)])]))
    assert failures and result.status == "infeasible"
