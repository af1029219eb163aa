"""An integer variable takes the whole values between its bounds, whatever those are."""

import itertools
import math

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import orpkit
from orpkit import (
    Block,
    Column,
    Decomposition,
    NonconvexProblem,
    Priced,
    ScenarioProblem,
    ScipBlock,
    Variables,
)
from tests.support.strategies import examples

ENDS = st.sampled_from([-2.5, -1.2, -0.4, 0, 0.2, 0.8, 1.5, 2.5, 3])
BOUNDS = st.tuples(ENDS, ENDS).map(sorted)


def whole(bounds):
    return [value for value in range(-3, 4) if bounds[0] <= value <= bounds[1]]


def cost(y):
    return y * y + 2 * y


def assert_optimum(result, costs):
    optimum = min(costs, default=None)
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert result.objective == pytest.approx(optimum, abs=1e-4)


def price(request):
    allowed = [column for y in range(-3, 4) if request.allows(column := Column([y], cost(y)))]
    best = sorted(allowed, key=request.value)[:1]
    return Priced(best, min(map(request.value, best), default=math.inf))


def builder(bounds):
    def build(scip):
        y = scip.addVar(lb=bounds[0], ub=bounds[1])
        scip.chgVarType(y, "I")
        return [y], cost(y)

    return build


@examples(2)
@given(BOUNDS, BOUNDS, st.sampled_from([1, -1]), st.integers(-3, 4), st.integers(1, 2), st.booleans())
@example([0, 2], [0, 2.5], 1, 4, 1, False)
@example([0, 2], [0.2, 0.8], 1, 0, 1, False)
@example([0.2, 0.8], [0, 2.5], 1, 1, 2, True)
def test_a_decomposition_equals_brute_force(own, bought, paid, demand, count, optional):
    block = Block(price, Variables([[1]], own[1], own[0]), count, optional)
    problem = Decomposition([block], [demand], Variables([[1]], bought[1], bought[0], cost=paid))
    picks = itertools.product(whole(bought), *[whole(own) + [0] * optional] * count)
    costs = (paid * x + sum(map(cost, ys)) for x, *ys in picks if x + sum(ys) >= demand)
    assert_optimum(orpkit.branch_and_price(problem), costs)


@pytest.mark.parametrize("method", ["branch-and-price", "mip"])
@examples(0.6)
@given(BOUNDS, BOUNDS, st.sampled_from([1, -1]), st.integers(-3, 4))
def test_nonconvex_problems_equal_brute_force(method, own, bought, paid, demand):
    master = Variables([[1]], bought[1], bought[0], cost=paid)
    problem = NonconvexProblem([ScipBlock(builder(own), [[1]])], [demand], master)
    costs = (paid * x + cost(y) for x in whole(bought) for y in whole(own) if x + y >= demand)
    assert_optimum(orpkit.solve(problem, method, threads=1), costs)
    scenarios = ScenarioProblem([builder(own)] * 2)
    assert_optimum(orpkit.solve(scenarios, method, threads=1), (2 * cost(y) for y in whole(own)))


def test_only_integers_are_rounded_and_not_for_a_last_digit():
    variables = Variables([[1, 1, 1]], [2.5, 2.5, 0.3 / 0.1], [-math.inf, -0.5, 0.5], integer=[1, 0, 1])
    assert (variables.lower.tolist(), variables.upper.tolist()) == ([-math.inf, -0.5, 1], [2, 2.5, 3])
