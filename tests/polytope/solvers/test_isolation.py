"""Large models, which are solved in a child process, and solves on both sides of a fork."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import psutil
import pytest

import orpkit
from orpkit import Component, Formulation, Instance, Stopped
from polytope.compact.mip import SOLVERS
from polytope.runtime.clock import Clock, halt
from polytope.runtime.progress import Reporter
from polytope.solvers import relaxation, tracking
from polytope.solvers.isolation import call_isolated
from polytope.solvers.linear import compact_model


@pytest.fixture
def all_are_large(monkeypatch):
    monkeypatch.setattr(tracking, "ISOLATED_NONZEROS", 0)
    monkeypatch.setattr(relaxation, "ISOLATED_LP_NONZEROS", 0)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_child_process_finds_the_optimum(all_are_large, solver):
    result = orpkit.solve(orpkit.load("soltani-4"), "mip", solver=solver)
    assert (result.status, result.objective) == ("optimal", 114)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_killed_solver_leaves_its_solution_and_its_bound(all_are_large, solver):
    def progress(report):
        if report.bound and report.objective:
            halt(clock, "interrupt")

    clock, model = Clock(), compact_model(Formulation(orpkit.load("short-lives-100")))
    outcome = SOLVERS[solver](model, clock, Reporter(progress, clock))
    assert outcome.stopped_by == "interrupt"
    assert (model.matrix @ np.rint(outcome.point) >= model.rhs).all()
    assert 0 < outcome.bound <= 1035 <= model.cost @ np.rint(outcome.point)


def test_a_call_that_never_ends_is_killed_and_a_lost_process_is_reported():
    pid = call_isolated(os.getpid, (), Clock())
    with pytest.raises(Stopped, match="time limit"):
        call_isolated(sum, (range(10**18),), Clock(0.1))
    assert call_isolated(os.getpid, (), Clock()) != pid
    assert not psutil.pid_exists(pid)
    with pytest.raises(Stopped, match="loss of a worker"):
        call_isolated(os._exit, (1,), Clock())


def test_a_large_lp_outlives_its_process(all_are_large):
    model = compact_model(Formulation(orpkit.load("course-small")))
    lp = relaxation.Relaxation(replace(model, cost=2 * model.cost))
    assert lp.solve(Clock()).value == pytest.approx(27)
    lp.set_cost(model.cost)
    assert lp.solve(Clock()).value == pytest.approx(13.5)
    lp._lp._child.kill()
    assert lp.solve(Clock()).value == pytest.approx(13.5)


def test_an_lp_that_needs_watching_goes_on_to_its_optimum(monkeypatch):
    model = compact_model(Formulation(orpkit.load("short-lives-100")))
    expected = relaxation.Relaxation(model).solve(Clock()).value
    monkeypatch.setattr("polytope.solvers.warm_lp._FIRST_SECONDS", 1e-9)
    assert relaxation.Relaxation(model).solve(Clock()).value == pytest.approx(expected)


@pytest.mark.parametrize("method", ["mip", "branch-and-cut", "benders", "branch-and-price"])
def test_a_model_beyond_the_memory_limit_is_not_built(method):
    instance = Instance(12_000, 1, [Component(6_000, 1), Component(6_001, 1)])
    limit = psutil.Process().memory_info().rss / 2**30 + 0.5
    result = orpkit.solve(instance, method, memory_limit=limit)
    assert (result.status, result.stopped_by) == ("feasible", "memory_limit")
    assert "memory limit" in str(result)


FORK = """
import multiprocessing
import orpkit
from polytope.solvers import tracking

def build(scip):
    n, s = scip.addVar(vtype="I", ub=3), scip.addVar(ub=2)
    return [n], n - s * s

def everything(threads):
    instance = orpkit.load("soltani-4")
    found = [orpkit.solve(instance, "mip", solver=s, threads=threads) for s in ("highs", "scip", "cp-sat")]
    found += [orpkit.solve(instance, m, threads=threads) for m in ("benders", "branch-and-price")]
    tracking.ISOLATED_NONZEROS, usual = 0, tracking.ISOLATED_NONZEROS
    found.append(orpkit.solve(instance, "mip"))
    tracking.ISOLATED_NONZEROS = usual
    assert [result.objective for result in found] == [114] * 6
    problem = orpkit.NonconvexProblem([orpkit.ScipBlock(build, [[1]])], [1])
    assert round(orpkit.solve(problem, "mip").objective) == -3
    if multiprocessing.parent_process():
        assert round(orpkit.solve(problem, threads=threads).objective) == -3
    return len(orpkit.facets(orpkit.load("soltani-2"), engine="normaliz").facets)

before = everything(4)
with multiprocessing.get_context("fork").Pool(1) as pool:
    assert pool.apply(everything, (3,)) == before
assert everything(2) == before
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks by default")
def test_every_solver_works_on_both_sides_of_a_fork(monkeypatch):
    monkeypatch.delenv(
        "OPENBLAS_NUM_THREADS", raising=False
    )  # Its threads are among those that a fork loses.
    subprocess.run([sys.executable, "-c", FORK], check=True, timeout=300)
