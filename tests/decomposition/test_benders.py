import itertools

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import linprog

import orpkit
from orpkit import BendersSubproblem, Component, InputError
from tests.support import brute
from tests.support.strategies import DECIMAL, SMALL, examples, instances

SWITCHES = ("lazy", "multi_cut", "root_phase", "stabilise", "pareto", "heuristic", "counts")


def subproblem_lp(runs, costs, z):
    rows = [[-float(a <= t <= b) for t in range(1, len(z) + 1)] for a, b in runs]
    return linprog(costs, rows or None, [-1] * len(rows) or None, bounds=[(0, open_) for open_ in z]).fun


@pytest.mark.parametrize("rule", ["greedy", "path", "lp"])
@examples(3)
@given(instances(horizon=(1, 9), components=(1, 1), prices=(SMALL, DECIMAL), modular=False), st.data())
def test_duals_are_feasible_and_equal_the_primal_and_the_lp_and_their_cuts_are_valid(rule, instance, data):
    part, horizon = instance.components[0], instance.horizon
    costs, runs = np.broadcast_to(part.cost, horizon), brute.runs(part, horizon)
    assume(rule != "greedy" or (np.diff(costs) >= 0).all() or (np.diff(costs) <= 0).all())
    every = np.array(
        [z for z in itertools.product((0, 1), repeat=horizon) if all(any(z[a - 1 : b]) for a, b in runs)]
    )
    z = every[data.draw(st.integers(0, len(every) - 1))]
    subproblem, occasions = BendersSubproblem(part, horizon, rule), np.flatnonzero(z) + 1
    dual, steps = subproblem.dual(occasions), subproblem.primal(occasions)

    assert set(steps) <= set(occasions) and all(any(a <= t <= b for t in steps) for a, b in runs)
    assert (dual.v >= 0).all() and (dual.u >= 0).all()
    for t in instance.steps:
        around = sum(v for v, (a, b) in zip(dual.v, subproblem.windows, strict=True) if a <= t <= b)
        assert around - dual.u[t - 1] <= costs[t - 1] + 1e-9
    value = pytest.approx(subproblem_lp(runs, costs, z), abs=1e-7)
    assert sum(costs[t - 1] for t in steps) == value and dual.bound(z) == value
    # Any z costs what its cheapest feasible subset x costs, and the cut is no higher at z than at x.
    assert (dual.v.sum() - every @ dual.u <= every @ costs + 1e-9).all()


def test_the_subproblem_refuses_what_it_cannot_do():
    with pytest.raises(InputError, match="rise and fall"):
        BendersSubproblem(Component(2, [1, 2, 1]), 3, "greedy")
    with pytest.raises(InputError, match=r"steps 2\.\.3 need a replacement"):
        BendersSubproblem(Component(2, 1), 3).dual([1])


def options_of(switches, rule):
    options = dict(zip(SWITCHES, switches, strict=True))
    return options | {"stabilise": options["stabilise"] and options["root_phase"], "subproblem": rule}


def assert_solves(instance, optimum, options):
    result = orpkit.solve(instance, "benders", **options)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-9, abs=0))
    bounds = [entry.bound for entry in result.history]
    objectives = [entry.objective for entry in result.history if entry.objective is not None]
    assert bounds == sorted(bounds) and objectives == pytest.approx(sorted(objectives, reverse=True))


@examples(6)
@given(instances(), st.tuples(*[st.booleans()] * len(SWITCHES)), st.sampled_from(["auto", "path", "lp"]))
def test_any_options_reach_the_optimum_with_monotone_bounds(instance, switches, rule):
    assert_solves(instance, brute.optimum(instance), options_of(switches, rule))


def test_every_combination_of_switches_on_an_instance_with_a_gap():
    instance = orpkit.load("soltani-8", horizon=9)
    for switches in itertools.product((False, True), repeat=len(SWITCHES)):
        assert_solves(instance, brute.optimum(instance), options_of(switches, "auto"))


def test_the_root_phase_reaches_the_compact_lp():
    result = orpkit.solve(orpkit.load("soltani-4"), "benders")
    assert result.statistics["root_bound"] == pytest.approx(110, abs=0.01)


@pytest.mark.parametrize("classic", [True, False])
@pytest.mark.parametrize("seconds", [0, 0.05, 1])
def test_a_limit_leaves_a_schedule_and_a_valid_bound(classic, seconds):
    result = orpkit.solve(orpkit.load("short-lives-100"), "benders", classic=classic, time_limit=seconds)
    assert (result.status, result.stopped_by) == (
        "feasible",
        "time_limit",
    ) and result.bound <= 1035 <= result.objective


def test_the_command_line_and_the_convergence_plot(cli):
    assert (
        "Cost 120, proved"
        in cli("solve", "soltani-8", "--method", "benders", "--classic", "--pareto", "-o", "r.json")[1]
    )
    assert orpkit.load_result("r.json").history[-1].bound == 120
    assert cli("plot", "r.json", "--view", "convergence")[0] == 0
    assert "is for benders" in cli("solve", "soltani-8", "--no-pareto")[2]
