import importlib
import itertools
import math
from pathlib import Path

import numpy as np
import pyscipopt
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit import InputError, NonconvexProblem, ScenarioProblem, ScipBlock
from tests.support.costs import HARD_PRICES
from tests.support.strategies import examples


def case_study(name):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).parents[2] / "scripts" / "case_studies")
        return importlib.import_module(name)


CASES = [("circles", (3, 2)), ("circles", (4, 1)), ("capacity", (2, 1, 2))]


@pytest.mark.parametrize(
    ("name", "size", "seed"),
    [(*case, seed) for case in CASES for seed in (0, 1)] + [("water", (1, 2), 0), ("batch", (2, 4), 0)],
)
def test_each_case_study_equals_its_full_space_model(name, size, seed):
    problem = case_study(name).problem(*size, seed)
    ours, full = (orpkit.solve(problem, method, threads=1) for method in ("branch-and-price", "mip"))
    assert ours.status == full.status and full.status in ("optimal", "infeasible")
    assert ours.objective == (full.objective and pytest.approx(full.objective, rel=1e-4))


@examples(5)
@given(st.lists(st.tuples(st.floats(0.3, 1.5), st.floats(0, 1.5)), min_size=1, max_size=5))
def test_circles_that_lie_in_a_rectangle_hold_no_cover(drawn):
    """Each circle, at its height, is pushed in from the right until it touches."""
    placed = []
    for r, lift in drawn:
        y = r + lift
        touching = [u + math.sqrt((r + s) ** 2 - (y - v) ** 2) for s, u, v in placed if abs(y - v) < r + s]
        placed.append((r, max([r, *touching]), y))
    width, height = max(r + x for r, x, _ in placed), max(r + y for r, _, y in placed)
    assert case_study("circles").covers(tuple(r for r, _ in drawn), width, height) == []


def test_three_circles_in_a_strip_that_is_too_short_are_a_cover():
    assert case_study("circles").covers((1, 1, 1), 5.9, 2) == [{0, 1, 2}]


def ring(inner, slope):
    """The points of 0..3 squared that lie outside a circle. Their hull holds others."""

    def build(scip):
        y = [scip.addVar(vtype="I", ub=3) for _ in range(2)]
        scip.addCons((y[0] - 1.5) ** 2 + (y[1] - 1) ** 2 >= inner)
        return y, y[0] * y[1] + slope * y[0]

    points = [
        p for p in itertools.product(range(4), repeat=2) if (p[0] - 1.5) ** 2 + (p[1] - 1) ** 2 >= inner
    ]
    return build, {p: p[0] * p[1] + slope * p[0] for p in points}


rings = st.builds(ring, st.sampled_from([0.5, 1.5, 2.5, 4.5, 7]), st.integers(-3, 2))


@examples(0.6)
@given(rings, st.integers(1, 3), st.tuples(st.integers(0, 5), st.integers(0, 5)))
def test_blocks_with_holes_equal_brute_force(block, count, sums):
    build, costs = block
    problem = NonconvexProblem(
        [ScipBlock(build, np.vstack((np.eye(2), -np.eye(2))), count)], [*sums, *(-s for s in sums)]
    )
    picks = (pick for pick in itertools.product(costs, repeat=count) if tuple(np.sum(pick, axis=0)) == sums)
    optimum = min((sum(costs[p] for p in pick) for pick in picks), default=None)
    for method in ("branch-and-price", "mip"):
        result = orpkit.solve(problem, method, threads=1)
        assert (result.status, result.objective) == (
            "infeasible" if optimum is None else "optimal",
            pytest.approx(optimum, abs=1e-4),
        )


@examples(0.6)
@given(st.lists(rings, min_size=1, max_size=3))
def test_scenarios_equal_brute_force(scenarios):
    common = set.intersection(*(set(costs) for _, costs in scenarios))
    optimum = min((sum(costs[p] for _, costs in scenarios) for p in common), default=None)
    result = orpkit.solve(ScenarioProblem([build for build, _ in scenarios]), threads=1)
    assert (result.status, result.objective) == (
        "infeasible" if optimum is None else "optimal",
        pytest.approx(optimum, abs=1e-4),
    )


def priced_points(costs, curved):
    """A block whose linking variable picks one of the costs. If `curved`, the cost is no polynomial."""

    def build(scip):
        picks, y = [scip.addVar(vtype="B") for _ in costs], scip.addVar(vtype="I", ub=len(costs) - 1)
        scip.addCons(sum(picks) == 1)
        scip.addCons(sum(k * pick for k, pick in enumerate(picks)) == y)
        size = scip.addVar(lb=1, ub=4) ** 0.5 if curved else 1
        return [y], sum(cost * pick * size for cost, pick in zip(costs, picks, strict=True))

    return build


@pytest.mark.parametrize("kind", HARD_PRICES)
@pytest.mark.parametrize("method", ["branch-and-price", "mip"])
@examples(0.12)
@given(st.data(), st.booleans(), st.integers(0, 6))
def test_costs_of_any_size(method, kind, data, curved, demand):
    costs = data.draw(HARD_PRICES[kind].flatmap(lambda prices: st.lists(prices, min_size=8, max_size=8)))
    first, second = costs[:4], costs[4:]
    problem = NonconvexProblem(
        [ScipBlock(priced_points(c, curved), [[1]]) for c in (first, second)], [demand]
    )
    optimum = min(a + b for j, a in enumerate(first) for k, b in enumerate(second) if j + k >= demand)
    result = orpkit.solve(problem, method, threads=1)
    assert result.bound - result.tolerance <= optimum <= result.objective * (1 + 1e-12)
    # Within a nonlinear row, SCIP's tolerance times a forbidden mark can exceed the whole objective.
    assert result.status == "optimal" or (curved and kind == "forbidden" and result.stopped_by == "precision")
    assert sum(used[0].cost for used in result.selection.columns) == pytest.approx(
        result.objective, rel=1e-12
    )


@pytest.mark.parametrize("method", ["branch-and-price", "mip"])
@pytest.mark.parametrize("first", [[1e9, 2, 1, 1], [1e9, 1, 1, 2]])
def test_a_forbidden_choice_that_presolve_substitutes_hides_no_optimum(method, first):
    blocks = [ScipBlock(priced_points(costs, curved=False), [[1]]) for costs in (first, [1, 1, 1, 1])]
    result = orpkit.solve(NonconvexProblem(blocks, [1]), method, threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(2))


def test_pricing_on_threads_and_cuts_against_infeasible_designs():
    result = orpkit.solve(ScenarioProblem([ring(0.5, 1)[0], ring(4.5, 1)[0]]), threads=2)
    assert result.objective == pytest.approx(0, abs=1e-5) and result.selection.columns[0][
        0
    ].values.tolist() == [0, 3]
    assert result.statistics["infeasible_designs"] > 0


def test_linking_variables_must_be_bounded_integers():
    with pytest.raises(InputError, match="integer with bounds"):
        orpkit.solve(NonconvexProblem([ScipBlock(lambda scip: ([scip.addVar("y")], 0), [[1]])], [1]))


@pytest.mark.parametrize(
    "build", [lambda scip: None, lambda scip: (scip.addVar(vtype="B"), 0), lambda scip: (["y"], 0)]
)
def test_a_function_that_returns_something_else_is_refused(build):
    with pytest.raises(InputError, match="linking variable"):
        orpkit.solve(NonconvexProblem([ScipBlock(build, [[1]])], [1]))


def from_a_dictionary(scip):
    y = {name: scip.addVar(vtype="I", ub=3) for name in "ab"}
    return y.values(), y["a"] ** 2 + y["b"] ** 2


def with_fractions_for_bounds(scip):
    y = [scip.addVar(lb=0.5, ub=3.7) for _ in range(2)]
    for variable in y:
        scip.chgVarType(variable, "I")
    return y, y[0] ** 2 + y[1] ** 2


@pytest.mark.parametrize("build", [from_a_dictionary, with_fractions_for_bounds])
def test_other_ways_to_state_linking_variables(build):
    result = orpkit.solve(NonconvexProblem([ScipBlock(build, [[1, 1]])], [3]), threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(5))


@pytest.mark.parametrize("most", [34, 60])
def test_a_cost_that_grows_past_the_infinity_of_scip(most):
    def build(scip):
        y, speed = scip.addVar(vtype="I", ub=most), scip.addVar(lb=0.1, ub=5)
        scip.addCons(y * speed >= 4)
        return [y], pyscipopt.exp(y) + 3 * speed

    result = orpkit.solve(NonconvexProblem([ScipBlock(build, [[1]], n) for n in (1, 2)], [7]), threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(2 * math.e**2 + math.e**3 + 16))


@pytest.mark.parametrize("method", ["branch-and-price", "mip"])
def test_a_run_that_is_out_of_time_does_not_build_every_block(method):
    calls = []

    def build(scip):
        calls.append(1)
        return [scip.addVar(vtype="B")], 0

    result = orpkit.solve(ScenarioProblem([build] * 500), method, time_limit=0, threads=1)
    assert (result.status, result.stopped_by) == ("unknown", "time_limit") and len(calls) < 50
