"""The flow model of interval costs, on each solver, in cvxpy and in model files."""

import math
import re
import shutil
import subprocess

import highspy
import pyscipopt
import pytest
from hypothesis import given

import orpkit
from orpkit import Component, InputError, Instance, IntervalTable, Weibull
from tests.support import brute_intervals
from tests.support.strategies import DECIMAL, SMALL, examples, interval_instances

SOLVERS = ("highs", "scip", "cp-sat")
# Step 2 can be neither reached nor left, so two rows hold only its x.
MIXED = Instance(
    6,
    4.5,
    [
        Component(cost=1, name="fan, left", interval_cost=Weibull(3, 2.5, 7.3), life=5, remaining_life=3),
        Component(
            interval_cost=IntervalTable([[1, None, 2], [None, 0, 3], [], [1, 5], [2, 1, 9], [1, 1], [0]])
        ),
        Component(3, 2),
    ],
)
# Nothing leaves step 0, so that row is empty.
INFEASIBLE = Instance(2, 1, [Component(interval_cost=IntervalTable([[], [1, 1], [1]])), Component(2, 1)])


@pytest.mark.parametrize("solver", SOLVERS)
@examples(0.5)
@given(instance=interval_instances(horizon=(1, 6)))
def test_mip_equals_brute_force(solver, instance):
    result, least = orpkit.solve(instance, "mip", solver=solver, threads=1), brute_intervals.optimum(instance)
    if least == math.inf:
        assert (result.status, result.schedule, result.bound) == ("infeasible", None, None)
    else:
        assert result.status == "optimal"
        assert result.objective == pytest.approx(least, rel=1e-12, abs=result.tolerance)


@pytest.mark.parametrize("solver", SOLVERS)
def test_dear_intervals_do_not_hide_small_differences(solver):
    steep = [Component(cost=0.01, interval_cost=Weibull(scale, 20, 1.7)) for scale in (2.1, 2.9)]
    instance = Instance(9, 0.3, steep)
    assert orpkit.Formulation(instance).cost.max() > 1e13
    result = orpkit.solve(instance, "mip", solver=solver, threads=1)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(brute_intervals.optimum(instance), rel=1e-9)


def test_a_stopped_run_has_a_schedule_and_a_bound():
    result = orpkit.solve(MIXED, "mip", time_limit=1e-9)
    assert (result.status, result.stopped_by) == ("feasible", "time_limit")
    assert result.bound <= brute_intervals.optimum(MIXED) <= orpkit.check(MIXED, result.schedule).cost + 1e-9


@examples(0.2)
@given(interval_instances(horizon=(1, 5)))
def test_cvxpy_equals_brute_force_and_finds_each_interval(instance):
    model, least = orpkit.CvxpyModel(instance), brute_intervals.optimum(instance)
    if least == math.inf:
        with pytest.raises(InputError, match="infeasible"):
            model.solve()
        return
    schedule = model.solve()
    assert orpkit.check(instance, schedule).cost == pytest.approx(least, rel=1e-7)
    taken = {
        f"y[{name},{s},{s + k + 1}]"
        for name, y in model.y.items()
        for s, k in zip(*(y.value > 0.5).nonzero(), strict=True)
    }
    assert taken == {name for name in orpkit.variables_of(schedule, instance) if name[0] == "y"}
    assert all(model[name].value == pytest.approx(1) for name in taken)


def by_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.readModel(str(path))
    highs.run()
    return math.inf if highs.getModelStatus().name == "kInfeasible" else highs.getObjectiveValue()


def by_scip(path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    return math.inf if scip.getStatus() == "infeasible" else scip.getObjVal()


def output_of(*command):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def by_cbc(path):
    text = output_of("cbc", path, "solve")
    found = re.search(r"Objective value: +(\S+)", text)
    assert found or "infeasible" in text
    return float(found[1]) if found else math.inf


def by_glpsol(path):
    text = output_of("glpsol", "--lp" if path.suffix == ".lp" else "--freemps", path, "-o", "/dev/stdout")
    return math.inf if "INTEGER EMPTY" in text else float(re.search(r"cost = (\S+)", text)[1])


@pytest.mark.parametrize("solve", [by_highs, by_scip, by_cbc, by_glpsol])
@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("instance", [MIXED, INFEASIBLE])
def test_each_solver_reads_the_model_files(instance, suffix, solve, tmp_path):
    orpkit.save(instance, path := tmp_path / f"model{suffix}")
    assert solve(path) == pytest.approx(brute_intervals.optimum(instance), rel=1e-7)


@examples(0.2)
@given(interval_instances(horizon=(1, 5), prices=(SMALL, DECIMAL)))
def test_model_files_equal_brute_force(tmp_path_factory, instance):
    folder, least = tmp_path_factory.mktemp("models"), brute_intervals.optimum(instance)
    for path in (folder / "model.lp", folder / "model.mps"):
        orpkit.save(instance, path)
        assert by_highs(path) == pytest.approx(least, abs=1e-5)


def test_the_flow_is_written_as_equations_over_continuous_intervals(tmp_path):
    orpkit.save(Instance(2, 1, [Component(interval_cost=[1, 2])]), path := tmp_path / "model.mps")
    text = path.read_text()
    assert " E leave_c1_0" in text and " E arrive_c1_3" in text and " G link_c1_1" in text
    assert text.index("z_2 cost") < text.index("INTEND") < text.index("y_c1_0_1 cost")


def test_the_subproblem_of_windows_refuses_interval_costs():
    with pytest.raises(InputError, match="BendersSubproblem does not take interval costs"):
        orpkit.BendersSubproblem(MIXED.components[0], 6)
