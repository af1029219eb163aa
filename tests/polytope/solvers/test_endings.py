"""Whatever way a solver ends, the caller is told the truth."""

import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import highspy
import numpy as np
import pyscipopt
import pytest
from ortools.sat.python import cp_model
from scipy.sparse import csr_array

import orpkit
from orpkit import InputError, NonconvexProblem, ScipBlock, Stopped, Variables
from polytope.compact.mip import SOLVERS
from polytope.runtime.clock import Clock
from polytope.solvers import highs, scip_thread, warm_lp
from polytope.solvers.linear import LinearModel
from polytope.solvers.relaxation import Relaxation
from polytope.solvers.statuses import CPSAT_ENDINGS, HIGHS_ENDINGS, SCIP_ENDINGS, Ending


def model(cost, rows, rhs, upper=1.0):
    size = len(cost)
    arrays = (np.array(cost, dtype=float), csr_array(np.array(rows, dtype=float)), np.array(rhs, dtype=float))
    return LinearModel(*arrays, np.zeros(size), np.full(size, upper), np.ones(size, dtype=bool))


TRIANGLE = model([1, 1, 1], [[1, 1, 0], [0, 1, 1], [1, 0, 1]], [1, 1, 1])


def test_the_tables_cover_every_status_of_the_libraries():
    assert set(highspy.HighsModelStatus.__members__) <= set(HIGHS_ENDINGS)
    assert set(cp_model.CpSolverStatus.__members__) <= set(CPSAT_ENDINGS)
    assert {name.lower() for name in dir(pyscipopt.SCIP_STATUS) if name.isupper()} <= set(SCIP_ENDINGS)


@pytest.mark.parametrize("solve", SOLVERS.values())
def test_each_solver_says_why_it_ended(solve):
    solved = solve(TRIANGLE, Clock())
    assert (solved.bound, solved.point.sum(), solved.stopped_by) == (pytest.approx(2), 2, "completed")
    assert solve(model([1, 1], [[1, 1]], [3]), Clock()).bound == math.inf
    late = solve(TRIANGLE, Clock(0))
    assert (late.bound, late.stopped_by) == (-math.inf, "time_limit")


def test_cp_sat_takes_whole_costs_beyond_its_integers():
    outcome = SOLVERS["cp-sat"](model([3e30, 1e30], [[1, 1]], [1]), Clock())
    assert outcome.point.tolist() == [0, 1] and outcome.bound == pytest.approx(1e30)


def test_rows_that_highs_refuses_are_never_passed_over():
    huge = model([1, 1], [[2e15, 1], [1, 1]], [1, 1])
    with pytest.raises(InputError, match="too large"):
        Relaxation(huge)
    with pytest.raises(InputError, match="too large"):
        Relaxation(model([1, 1], [[1, 1]], [0])).add_rows(huge.matrix, huge.rhs)
    outcome = highs.solve_highs(huge, Clock())
    assert (outcome.point, outcome.bound, outcome.stopped_by) == (None, -math.inf, "precision")


def test_an_lp_without_columns_can_be_infeasible():
    assert Relaxation(model([], np.zeros((1, 0)), [1])).solve(Clock()).value == math.inf


@pytest.mark.parametrize("failures", range(1, 8))
def test_a_failed_lp_is_solved_from_scratch_and_can_be_changed_afterwards(monkeypatch, failures):
    instances = []

    def run(instance):
        instances.append(instance)
        return Ending.FAILED if len(instances) <= failures else highs.run_highs(instance)

    monkeypatch.setattr(warm_lp, "run_highs", run)
    lp = Relaxation(TRIANGLE)
    assert lp.solve(Clock()).duals == pytest.approx([0.5] * 3)
    assert len(set(map(id, instances))) == failures + 1
    lp.add_rows(csr_array(np.ones((1, 3))), np.array([2.0]))
    assert lp.solve(Clock()).value == pytest.approx(2)


def test_an_lp_that_always_fails_stops_for_precision(monkeypatch):
    monkeypatch.setattr(warm_lp, "run_highs", lambda _: Ending.FAILED)
    with pytest.raises(Stopped, match="precision"):
        Relaxation(TRIANGLE).solve(Clock())
    result = orpkit.solve(orpkit.load("soltani-4"), "branch-and-price")
    assert (result.status, result.stopped_by) == ("feasible", "precision")


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_mip_that_fails_gives_no_bound(monkeypatch, solver):
    monkeypatch.setattr(highs, "run_highs", lambda _: Ending.FAILED)
    monkeypatch.setattr("polytope.solvers.scip.optimize", lambda *_: Exception("SCIP: error in LP solver!"))
    result = orpkit.solve(orpkit.load("soltani-4"), "mip", solver=solver)
    assert (result.status, result.stopped_by, result.bound) == ("feasible", "precision", 0)


def test_a_master_on_the_edge_of_feasibility():
    fleet = orpkit.load(Path(__file__).with_name("fleet-lp-error.json"))
    assert orpkit.solve(fleet).status == "infeasible"


def block(cost, lower=None):
    def build(scip):
        n, s = scip.addVar(vtype="I", ub=3), scip.addVar("s", lb=lower)
        return [n], cost(n, s)

    return ScipBlock(build, [[1]])


METHODS = ["mip", "branch-and-price"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "unbounded",
    [block(lambda n, s: n - s * s), block(lambda n, s: n - s), block(lambda n, s: n - pyscipopt.log(s), 1)],
)
def test_an_unbounded_block_is_the_users_error(method, unbounded):
    with pytest.raises(InputError, match="the model is unbounded"):
        orpkit.solve(NonconvexProblem([unbounded], [1]), method, threads=1)


@pytest.mark.parametrize("method", METHODS)
def test_an_unbounded_master_is_told_from_an_infeasible_one(method):
    blocks, master = [block(lambda n, s: n + s * s)], Variables([[0]], upper=math.inf, cost=-1)
    with pytest.raises(InputError, match="the model is unbounded"):
        orpkit.solve(NonconvexProblem(blocks, [1], master), method, threads=1)
    assert orpkit.solve(NonconvexProblem(blocks, [5], master), method, threads=1).status == "infeasible"


@pytest.mark.parametrize("method", METHODS)
def test_an_infeasible_block_with_a_ray_is_infeasible(method):
    def build(scip):
        a, b, c = (scip.addVar(vtype="I", ub=9) for _ in range(3))
        scip.addCons(7 * a + 11 * b + 13 * c == 30)
        return [a], -scip.addVar()

    assert (
        orpkit.solve(NonconvexProblem([ScipBlock(build, [[1]])], [0]), method, threads=1).status
        == "infeasible"
    )


class Complaint(Exception):
    pass


RUNS = [
    *({"method": "mip", "solver": solver} for solver in SOLVERS),
    *({"method": method} for method in ("benders", "branch-and-price")),
    {"method": "branch-and-cut", "family": "structured"},
    {"method": "benders", "root_phase": False},
]


@pytest.mark.parametrize("error", [Complaint(), KeyboardInterrupt()], ids=repr)
@pytest.mark.parametrize("options", RUNS, ids=str)
def test_an_exception_in_progress_reaches_the_user(options, error):
    def progress(report):
        if report.stage != "root cuts":
            raise error

    with pytest.raises(type(error)) as caught:
        orpkit.solve(orpkit.load("soltani-4"), progress=progress, **options)
    assert caught.value is error


@pytest.mark.parametrize("error", [Complaint(), KeyboardInterrupt()], ids=repr)
def test_an_exception_in_a_separator_inside_scip_reaches_the_user(error):
    class Late:
        name, calls = "late", 0

        def separate(self, point):
            self.calls += 1
            if self.calls > 2:  # The root's loop asks twice.
                raise error
            return []

    with pytest.raises(type(error)) as caught:
        orpkit.solve(orpkit.load("short-lives-100"), "branch-and-cut", family=[Late()])
    assert caught.value is error


@pytest.mark.parametrize("error", [Complaint(), KeyboardInterrupt()], ids=repr)
@pytest.mark.parametrize("method", METHODS)
def test_an_exception_in_a_builder_reaches_the_user(method, error):
    calls = []

    def cost(n, s):
        calls.append(n)
        if len(calls) > 1:  # The first call only finds the bounds.
            raise error
        return n + s * s

    with pytest.raises(type(error)) as caught:
        orpkit.solve(NonconvexProblem([block(cost)], [1]), method, threads=1)
    assert caught.value is error


@pytest.mark.parametrize("error", [Complaint(), KeyboardInterrupt()], ids=repr)
@pytest.mark.parametrize("hook", ["price", "cuts", "complete", "share"])
def test_an_exception_in_a_pricer_or_a_hook_reaches_the_user(hook, error):
    def fail(*_):
        raise error

    def price(request):
        columns = [orpkit.Column([v], v * v) for v in range(int(request.lower[0]), int(request.upper[0]) + 1)]
        return orpkit.Priced(columns, min(map(request.value, columns)))

    blocks = [orpkit.Block(fail if hook == "price" else price, Variables([[2]], upper=3))] * 2
    problem = orpkit.Decomposition(blocks, [3], **({} if hook == "price" else {hook: fail}))
    with pytest.raises(type(error)) as caught:
        orpkit.branch_and_price(problem)
    assert caught.value is error


def test_scip_keeps_to_one_thread_for_callers_that_come_in_turn():
    SOLVERS["scip"](TRIANGLE, Clock())
    before = list(scip_thread._IDLE)
    for _ in range(3):
        with ThreadPoolExecutor(1) as caller:
            caller.submit(SOLVERS["scip"], TRIANGLE, Clock()).result()
    assert before == scip_thread._IDLE
