"""Farley's bound and the ageing of columns, on the master itself."""

import math
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from decomposition.branch_and_price import bounds
from decomposition.branch_and_price.master import Master
from orpkit import Block, Column, Decomposition, Priced, Variables, branch_and_price
from polytope.runtime.clock import Clock
from tests.decomposition.listed import cutting_patterns, listed, problems
from tests.support.strategies import examples


def solved_master(problem, columns):
    master = Master(problem, "mixed", 1e-9)
    master.add_columns((0, column) for column in columns)
    return master, master.solve(Clock())


def bounds_at(problem, columns):
    """The value of the master over these columns, and Farley's and the Lagrangian bound at its duals."""
    master, solution = solved_master(problem, columns)
    [request] = master.requests(solution.duals, 1.0, Clock())
    answer = problem.blocks[0].price(replace(request, threshold=solution.convexity[0]))
    farley = bounds.farley_bound(master, solution, [answer], margin=0.0)
    return solution.value, farley, bounds.lagrangian_bound(master, solution.duals, 1.0, [answer.bound])


def covering(columns, demand, count):
    block = Block(listed(columns), Variables(np.eye(len(demand)), upper=7), count, optional=True)
    return Decomposition([block], demand)


def test_farleys_bound_beats_the_lagrangian_when_there_are_many_copies():
    """With one piece to a roll, every dual is 1, and the best pattern holds 7 pieces."""
    patterns = [Column(pattern, 1) for pattern in cutting_patterns()]
    singles = [column for column in patterns if column.values.sum() == 1]
    value, farley, lagrangian = bounds_at(covering(patterns, [4, 6, 5, 3], count=20), singles)
    assert (value, farley, lagrangian) == pytest.approx((18, 18 / 7, 18 + 20 * (1 - 7)))


@examples(1)
@given(
    st.lists(st.tuples(st.tuples(st.integers(0, 3), st.integers(0, 3)), st.integers(1, 9)), max_size=6),
    st.tuples(st.integers(1, 4), st.integers(1, 4)),
    st.integers(0, 6),
    st.integers(0, 3),
)
def test_farleys_bound_is_below_the_lp_over_all_columns(drawn, demand, known, spare):
    columns = [Column((1, 0), 9), Column((0, 1), 9), *(Column(*pair) for pair in drawn)]
    count = sum(demand) + spare
    rows = np.array([[*-column.values, 1] for column in columns]).T
    full = linprog([column.cost for column in columns], rows, [-demand[0], -demand[1], count]).fun
    value, farley, _ = bounds_at(covering(columns, demand, count), columns[: 2 + known])
    assert 0 < farley <= full + 1e-7
    assert known < len(drawn) or farley == pytest.approx(value)


@examples(1)
@given(problems())
def test_farleys_bound_at_the_root_is_below_the_brute_force_optimum(drawn):
    problem, optimum = drawn
    farley_bound, found = bounds.farley_bound, [-math.inf]

    def recorded(*args):
        found.append(farley_bound(*args))
        return found[-1]

    with mock.patch.object(bounds, "farley_bound", recorded):
        branch_and_price(problem, node_limit=1, diving=False, restricted_master=False, smoothing="none")
    assert optimum is None or max(found) <= optimum + 1e-7


def test_a_least_cost_gives_the_root_farleys_bound():
    patterns = [Column(pattern, 1) for pattern in cutting_patterns()]

    def root_bounds(least_cost):
        def price(request):
            best = min(patterns, key=request.value)
            return Priced([best], request.value(best), least_cost)

        block = Block(price, Variables(np.eye(4), upper=7), count=1000, optional=True)
        options = {"node_limit": 1, "smoothing": "none", "heuristic_pricing": False}
        rounds = branch_and_price(Decomposition([block], [4, 6, 5, 3]), **options).statistics["root_rounds"]
        return [entry["bound"] for entry in rounds]

    with_farley, without = root_bounds(1.0), root_bounds(0.0)
    assert max(a - b for a, b in zip(with_farley, without, strict=False)) > 1


def aged_master(expensive_columns, solves):
    """Its optimum uses only the column that was added last."""
    columns = [*(Column([1], 2 + k) for k in range(expensive_columns)), Column([1], 1)]
    master, _ = solved_master(covering(columns, [3], count=5), columns)
    for _ in range(solves - 1):
        master.solve(Clock())
    master.drop_old_columns()
    return master, columns


def test_old_columns_leave_the_optimum_stays_and_a_dropped_column_can_return():
    master, columns = aged_master(expensive_columns=500, solves=31)
    kept = [column for _, column in master.columns]
    solution = master.solve(Clock())
    assert len(kept) == 251
    assert solution.value == pytest.approx(3) and solution.used == [[(columns[-1], pytest.approx(3))]]
    dropped = next(column for column in columns if column not in kept)
    assert master.add_columns([(0, kept[0])]) == 0
    assert master.add_columns([(0, dropped)]) == 1 and master.columns[-1] == (0, dropped)
    assert master.solve(Clock()).value == pytest.approx(3)


@pytest.mark.parametrize(("expensive_columns", "solves"), [(500, 30), (400, 31)])
def test_columns_stay_while_they_are_young_or_few(expensive_columns, solves):
    master, columns = aged_master(expensive_columns, solves)
    assert len(master.columns) == len(columns)
