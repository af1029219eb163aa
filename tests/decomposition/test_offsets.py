"""Nonconvex problems keep their proof, and a true tolerance, under offsets that cancel."""

import math

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import orpkit
from decomposition.nonconvex import discretisation
from orpkit import NonconvexProblem, ScenarioProblem, ScipBlock, Variables
from tests.support.strategies import examples

METHODS = ("tables", "no tables", "mip")
OFFSETS = st.sampled_from([1e10, -1e10, 1e4, -1e6, 3.3e8])


def assert_proved(problem, optimum, method, tolerance=3e-4):
    with pytest.MonkeyPatch.context() as patch:
        if method == "no tables":
            patch.setattr(discretisation, "_LARGEST_GRID", 0)
        result = orpkit.solve(problem, "mip" if method == "mip" else "branch-and-price", threads=1)
    assert result.status == "optimal"
    assert abs(result.objective - optimum) <= result.tolerance <= tolerance
    master = 0 if getattr(problem, "master", None) is None else problem.master.cost @ result.selection.master
    stated = math.fsum([master, *(column.cost for used in result.selection.columns for column in used)])
    assert stated == pytest.approx(result.objective, abs=result.tolerance)


def constant(_, size):
    return size


def fixed(scip, size):
    return size * scip.addVar(lb=1, ub=1)


def in_a_row(scip, size):
    scip.addCons((paid := scip.addVar(lb=None)) >= size)
    return paid


def in_every_choice(scip, size):
    first, second = (scip.addVar(vtype="B") for _ in range(2))
    scip.addCons(first + second == 1)
    return size * first + (size + 0.5) * second


def plant(target, offset=0.0, stated=constant):
    def build(scip):
        y, x = scip.addVar(vtype="I", ub=5), scip.addVar(ub=6)
        scip.addCons(x * (y + 1) >= 3)
        return [y], 2 * (((y - target) ** 2 + x**0.5 + stated(scip, offset)) / 2)

    return build


def least(pairs):
    return min(
        (a - 2.3) ** 2 + (b - 1.2) ** 2 + (3 / (a + 1)) ** 0.5 + (3 / (b + 1)) ** 0.5 for a, b in pairs
    )


LINKED = least((a, b) for a in range(6) for b in range(5 - a, 6))


@pytest.mark.parametrize("method", METHODS)
@examples(0.2)
@given(OFFSETS, st.sampled_from([constant, fixed, in_a_row, in_every_choice]))
@example(1e10, constant)
def test_between_blocks_and_scenarios(method, offset, stated):
    builders = [plant(2.3, offset, stated), plant(1.2, -offset, stated)]
    assert_proved(
        NonconvexProblem([ScipBlock(build, [[1]]) for build in builders], [5]), LINKED, method, 1e-3
    )
    assert_proved(ScenarioProblem(builders), least((a, a) for a in range(6)), method, 1e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("offset", [1e10, -1e6])
def test_through_the_masters_variables(method, offset):
    blocks = [ScipBlock(build, [[1], [0]]) for build in (plant(2.3, offset), plant(1.2))]
    for side, master in (
        (0, Variables([[0], [0]], 1, 1, cost=-offset)),
        (0, Variables([[0], [0]], math.inf, -offset, integer=False, cost=1)),
        (-offset, Variables([[0], [1]], math.inf, -math.inf, integer=False, cost=1)),
    ):
        assert_proved(NonconvexProblem(blocks, [5, side], master), LINKED, method, 1e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("centre", [100, -(10**4), 10**5])
def test_within_a_block(method, centre):
    def square(scip):
        y = scip.addVar(vtype="I", lb=centre, ub=centre + 5)
        return [y], (y - centre - 2.3) ** 2

    def product(scip):
        y, x = scip.addVar(vtype="I", ub=5), scip.addVar(lb=-2e5, ub=2e5)
        return [y], (x - centre - 0.3) ** 2 + (x - centre - y) ** 2

    assert_proved(NonconvexProblem([ScipBlock(square, [[1]], 2)], [2 * centre + 5]), 0.58, method)
    assert_proved(NonconvexProblem([ScipBlock(product, [[1]])], [1]), 0.245, method)


@pytest.mark.parametrize("method", METHODS)
def test_the_tolerance_covers_what_the_stated_costs_have_lost(method):
    builders = [plant(2.3, 1e13), plant(1.2, -1e13)]
    assert_proved(NonconvexProblem([ScipBlock(build, [[1]]) for build in builders], [5]), LINKED, method, 0.1)


@pytest.mark.parametrize("method", METHODS)
def test_a_stationary_point_far_from_all_solutions_is_no_centre(method):
    def build(scip):
        y, x = scip.addVar(vtype="I", ub=5), scip.addVar()
        scip.addCons(x <= 2 * y)
        return [y], 1e-8 * x * x - x + (y - 1) ** 2

    assert_proved(NonconvexProblem([ScipBlock(build, [[1]])], [1]), -3 + 16e-8, method, 4e-5)
