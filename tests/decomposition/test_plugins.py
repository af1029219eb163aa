"""Branching by the surplus and pricing along rays, on identical blocks whose columns are listed."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import linprog

from decomposition.branch_and_price import surplus
from decomposition.branch_and_price.candidates import candidates
from decomposition.branch_and_price.master import Master
from decomposition.branch_and_price.options import BranchAndPriceOptions
from decomposition.branch_and_price.plugins import Plugins
from decomposition.branch_and_price.pricer import Pricer
from decomposition.branch_and_price.state import Accuracy, State
from decomposition.branch_and_price.tree import Tree
from orpkit import Block, Clock, Column, Decomposition, Selection, Variables
from polytope.runtime.progress import SILENT
from polytope.runtime.stops import Stopped
from polytope.solvers.highs import Refused
from tests.decomposition.listed import listed
from tests.support.strategies import examples

SEEDS = st.integers(0, 2**32)
ACCURACY = Accuracy(1e-9, 1e-5)
COPIES, ROWS = 3, 3


def drawn(seed, lazy=False):
    """A column is a number of stops, which decides its cost, and what it gives to each row. Also every selection."""
    random = np.random.default_rng(seed)
    stops = random.integers(0, 3, 9)
    columns = [Column([n, *random.integers(0, 4 + n, ROWS)], 5 * n) for n in stops]
    variables = Variables(np.eye(ROWS + 1)[1:], upper=5, priority=[1] + [0] * ROWS)
    block = Block(listed(columns, lazy), variables, COPIES)
    problem = Decomposition([block], random.integers(4, 9, ROWS), unit=random.choice([None, 5]))
    selections = [
        Selection(np.zeros(0), [pick]) for pick in itertools.combinations_with_replacement(columns, COPIES)
    ]
    return problem, columns, sorted((s for s in selections if problem.shortfall(s) <= 0), key=problem.cost_of)


def solved(problem, plugins, start=None, diving=False):
    options = BranchAndPriceOptions(restricted_master=False, diving=diving)
    tree = Tree(problem, options, Clock(), SILENT, ACCURACY, plugins=plugins)
    if start is not None:
        tree.learn(-math.inf, start)
    return tree.solve()


@examples(3)
@given(SEEDS, st.sampled_from([False, True, "poor"]), st.booleans(), st.booleans())
def test_the_tree_equals_brute_force(seed, lazy, diving, has_start):
    problem, _, feasible = drawn(seed, lazy)
    plugins = Plugins(prices_along_rays=True, branches_by_surplus=True)
    result = solved(problem, plugins, feasible[-1] if feasible and has_start else None, diving)
    expected = ("optimal", problem.cost_of(feasible[0])) if feasible else ("infeasible", None)
    assert (result.status, result.objective) == expected


def test_with_a_solution_at_hand_no_pricing_goes_without_costs():
    def farkas_pricings(seed, plugins):
        problem, columns, feasible = drawn(seed)
        weights = []

        def price(request):
            weights.append(request.cost_weight)
            return listed(columns)(request)

        block = Block(price, problem.blocks[0].variables, COPIES)
        if feasible:
            solved(Decomposition([block], problem.rhs), plugins, feasible[-1])
        return weights.count(0)

    assert sum(farkas_pricings(seed, Plugins()) for seed in range(8)) > 0
    assert sum(farkas_pricings(seed, Plugins(prices_along_rays=True)) for seed in range(8)) == 0


@examples(1)
@given(SEEDS, st.sampled_from([10, 15, 20]))
def test_the_surplus_and_the_better_branch_are_those_of_the_full_lp(seed, most_cost):
    problem, columns, _ = drawn(seed)
    values, costs = np.array([column.values for column in columns]), np.array([c.cost for c in columns])
    assume(COPIES * costs.min() <= most_cost)

    def greatest(*branches):
        rows = [[*-values[:, 1 + i], problem.rhs[i] / problem.rhs.mean()] for i in range(ROWS)] + [
            [*costs, 0]
        ]
        rows += [[*-sum(a * values[:, j] for j, a in row.terms.items()), 0] for row in branches]
        sides = [*-problem.rhs, most_cost, *(-row.rhs for row in branches)]
        weights, bounds = [[1] * len(columns) + [0]], [(0, None)] * len(columns) + [(None, None)]
        found = linprog([0] * len(columns) + [-1], rows, sides, weights, [COPIES], bounds)
        return -found.fun if found.success else -math.inf

    master, clock = Master(problem, "mixed", 1e-9), Clock()
    pricer = Pricer(problem.blocks, State(problem, clock, SILENT, ACCURACY), clock, None)
    master.add_columns([(0, columns[costs.argmin()])])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(surplus, "_NEAR_ENOUGH", 0)
        assert surplus.SurplusLp(master, most_cost, clock).maximise(pricer).value == pytest.approx(
            greatest(), abs=1e-6
        )
    master.add_columns((0, column) for column in columns)
    lp = surplus.SurplusLp(master, most_cost, clock)
    point = lp.maximise(pricer)
    found = [each for each in candidates(problem, point.y, point.used) if each.up.terms]
    assume(found)
    chosen, prefers_up = lp.choose(found)
    better, worse = (chosen.up, chosen.down) if prefers_up else (chosen.down, chosen.up)
    assert greatest(better) >= greatest(worse) - 1e-6


@pytest.mark.parametrize("error", [Stopped("precision"), Refused("a cost is too large")])
def test_an_lp_of_the_surplus_that_fails_leaves_the_choice_to_the_usual_rule(monkeypatch, error):
    failures = []

    def failing(*_):
        failures.append(True)
        raise error

    monkeypatch.setattr(surplus.SurplusLp, "maximise", failing)
    for problem, _, feasible in map(drawn, range(8)):
        result = solved(problem, Plugins(branches_by_surplus=True))
        assert result.objective == (problem.cost_of(feasible[0]) if feasible else None)
    assert failures
