import subprocess
import sys

import cvxpy
import pytest
from hypothesis import given

import orpkit
from orpkit import Component, CvxpyModel, InputError, Instance, check
from tests.support import brute
from tests.support.strategies import SMALL, examples, instances

SOLVERS = ["highs", "scip", "cp-sat"]


@pytest.mark.parametrize("solver", SOLVERS)
@examples(2)
@given(instances())
def test_the_mip_equals_brute_force(solver, instance):
    result = orpkit.solve(instance, "mip", solver=solver)
    assert (result.status, result.method, result.statistics["solver"]) == ("optimal", "mip", solver)
    assert result.objective == pytest.approx(brute.optimum(instance), rel=1e-9, abs=0)


@pytest.mark.parametrize("solver", SOLVERS)
def test_tiny_costs_count_beside_a_huge_one(solver):
    instance = Instance(6, [1e-6, 3e-6, 1e9, 1e-6, 2e-6, 1e9], [Component(3, 1e-6), Component(4, 2e-6)])
    assert orpkit.solve(instance, "mip", solver=solver).objective == 6e-6


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seconds", [0, 0.5])
def test_a_time_limit_leaves_a_schedule_and_a_valid_bound(solver, seconds):
    result = orpkit.solve(orpkit.load("short-lives-100"), "mip", solver=solver, time_limit=seconds)
    assert (result.status, result.stopped_by) == ("feasible", "time_limit")
    assert result.bound <= 1035 <= result.objective


@pytest.mark.parametrize("order", [("highs", "cp-sat"), ("cp-sat", "highs")])
def test_the_solvers_share_a_process(order):
    script = "import orpkit\n"
    script += f"for s in {order}: print(orpkit.solve(orpkit.load('soltani-2'), 'mip', solver=s).objective)"
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split()
        == ["12.0"] * 2
    )


@examples(0.5)
@given(instances(prices=(SMALL,)))
def test_the_cvxpy_model_equals_brute_force(instance):
    assert check(instance, CvxpyModel(instance).solve()).cost == brute.optimum(instance)


def test_the_cvxpy_model_can_be_extended():
    model = CvxpyModel(orpkit.load("soltani-4"))
    schedule = model.solve([model["z[3]"] == 0, model.x[1, 0] == 1], objective=cvxpy.sum(model.z))
    assert 3 not in schedule.occasions and schedule["c2"][0] == 1 and len(schedule.occasions) == 6
    with pytest.raises(InputError, match="infeasible"):
        model.solve([cvxpy.sum(model.z) <= 1])


def test_the_course_inequality_lifts_the_relaxation():
    model = CvxpyModel(orpkit.load("course-small"), relaxed=True)
    assert model.problem().solve(solver="HIGHS") == pytest.approx(13.5)
    with pytest.raises(InputError, match="fractional"):
        model.schedule()
    cut = model.constraint("z[1] + x[c1,2] + x[c2,2] + x[c1,3] + x[c2,3] + z[4] >= 2")
    assert model.problem([cut]).solve(solver="HIGHS") == pytest.approx(14)
