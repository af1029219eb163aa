import itertools
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import linprog

import orpkit
from decomposition.benders import kernels, loops
from decomposition.benders.division import Division
from decomposition.benders.master import Master
from orpkit import Benders, BendersSubproblem, Component, InputError
from polytope.runtime.clock import Clock
from polytope.runtime.options import options_of
from polytope.runtime.tolerances import BENDERS_OPTIMALITY
from tests.support import brute, brute_intervals
from tests.support.constraints import FORMS, constrained, valid_cuts, variants
from tests.support.strategies import DECIMAL, SMALL, examples, instances, interval_instances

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


def switched(switches, rule):
    options = dict(zip(SWITCHES, switches, strict=True))
    return options | {"stabilise": options["stabilise"] and options["root_phase"], "subproblem": rule}


def assert_solves(instance, optimum, options, precision=1e-9):
    result = orpkit.solve(instance, "benders", **options)
    if optimum == np.inf:
        assert result.status == "infeasible"
        return
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=precision, abs=0))
    bounds = [entry.bound for entry in result.history]
    objectives = [entry.objective for entry in result.history if entry.objective is not None]
    assert bounds == sorted(bounds) and objectives == pytest.approx(sorted(objectives, reverse=True))


@examples(6)
@given(instances(), st.tuples(*[st.booleans()] * len(SWITCHES)), st.sampled_from(["auto", "path", "lp"]))
def test_any_options_reach_the_optimum_with_monotone_bounds(instance, switches, rule):
    assert_solves(instance, brute.optimum(instance), switched(switches, rule))


ANY_SWITCHES = st.tuples(*[st.booleans()] * len(SWITCHES))


def separable(drawn):
    return drawn.filter(lambda variant: orpkit.Trait.SEPARABLE in orpkit.traits(variant.instance))


@examples(2)
@given(interval_instances(), ANY_SWITCHES, st.sampled_from(["auto", "path", "lp"]))
def test_any_options_reach_the_optimum_with_interval_costs(instance, switches, rule):
    assert_solves(instance, brute_intervals.optimum(instance), switched(switches, rule), BENDERS_OPTIMALITY)


@examples(3)
@given(separable(variants()), ANY_SWITCHES, st.sampled_from(["auto", "lp"]), st.data())
def test_any_options_decide_a_separable_variant_also_with_valid_cuts(variant, switches, rule, data):
    cuts = data.draw(valid_cuts(variant))
    assert_solves(variant.instance, variant.optimum(), switched(switches, rule) | {"cuts": cuts})


ONE_PART = {"horizon": (2, 5), "components": (1, 1), "lives": (2, 4), "prices": (SMALL,), "modular": False}


@examples(3)
@given(
    separable(constrained(instances(**ONE_PART) | interval_instances(**ONE_PART), FORMS[1:])),
    st.sampled_from(["auto", "lp"]),
)
def test_at_every_whole_z_a_subproblem_is_exact_and_its_cut_is_tight_and_valid(variant, rule):
    assume(brute_intervals.optimum(variant.bare) < np.inf)
    formulation, points = orpkit.Formulation(variant.instance), variant.points()
    division = Division(formulation, (), Clock())
    [subproblem], [own] = division.subproblems(formulation.cost, rule), division.columns
    occasions, costs = points[:, division.binaries], points[:, own] @ formulation.cost[own]
    (rows, rhs), runs = division.master_rows(), brute.runs(variant.bare.components[0], variant.bare.horizon)
    for z in map(np.array, itertools.product((0.0, 1.0), repeat=variant.bare.horizon)):
        if (rows @ z < rhs).any() or not all(z[a - 1 : b].any() for a, b in runs):
            continue
        least = costs[(occasions == z).all(axis=1)].min(initial=np.inf)
        taken, cut = subproblem.solve(z), subproblem.integer_cut(z)
        assert (taken is None) == cut.is_feasibility_cut == (least == np.inf)
        if taken is None:
            assert cut.bound(z) > 1e-3
        else:
            assert formulation.cost[own] @ taken == pytest.approx(least) == cut.bound(z)
        for plane in (cut, subproblem.fractional_cut((z + 1) / 2)):
            bounds = plane.rhs - occasions[:, plane.columns] @ plane.slopes
            assert (bounds <= costs * (not plane.is_feasibility_cut) + 1e-9).all()


MIXED = orpkit.Instance(5, 4, [Component(3, 1, "seal"), Component(name="pump", interval_cost=[0, 1, 9])])


@pytest.mark.parametrize(
    ("row", "options", "message"),
    [
        ("x[*,t] <= 1", {}, "'r1', which links several components.* the methods auto, .*branch-and-price do"),
        ("x[pump,1..2] >= 1", {}, "variables of a component with an interval cost"),
        ("x[seal,1] <= x[seal,2]", {}, "other coefficients"),
        ("2 x[seal,1] <= z[1] + z[2]", {}, "other coefficients"),
        ("x[seal,1] + x[seal,3] >= 1", {}, "not consecutive"),
        ("x[seal,1..2] >= 1", {"subproblem": "path"}, "'r1' is a row of a subproblem"),
        ("z[1..T] <= 3", {"subproblem": "greedy"}, "'pump' has an interval cost"),
    ],
)
def test_what_a_subproblem_cannot_keep_is_refused_with_the_reason(row, options, message):
    with pytest.raises(InputError, match=message):
        orpkit.solve(replace(MIXED, constraints=[row]), "benders", **options)


def test_a_row_that_fixes_its_variables_may_name_any():
    instance = replace(MIXED, constraints=["x[*,2..3] = 0"])
    assert_solves(instance, orpkit.solve(instance, "labelling").objective, {})


def test_a_start_is_the_first_schedule_of_the_master():
    instance = orpkit.load("soltani-4")
    assert solve_with(classic=True, start=orpkit.solve(instance)).history[0].objective == 114


def test_cuts_raise_the_root_to_the_bound_of_the_lp_with_them():
    saved = orpkit.cuts(orpkit.load("soltani-4"), "zero-half")
    assert saved.bound > 111 and any(name[0] == "x" for cut in saved.cuts for name in cut.terms)
    root_bound = solve_with(cuts=saved, counts=False).statistics["root_bound"]
    assert root_bound == pytest.approx(saved.bound, abs=0.01)
    with pytest.raises(InputError, match="not valid"):
        solve_with(cuts=["z[1] >= 1"])


def solve_with(**options):
    """On an instance whose LP bound is 110, and whose optimum is 114."""
    result = orpkit.solve(orpkit.load("soltani-4"), "benders", threads=1, **options)
    assert (result.status, result.objective) == ("optimal", 114)
    return result


on_and_off = pytest.mark.parametrize("on", [True, False])


def test_every_option_has_a_test_here():
    for key in options_of(Benders):
        assert any(name.startswith(f"test_{key}_") for name in globals())


@on_and_off
def test_classic_turns_off_every_switch_that_is_not_given(spy, on):
    masters = spy(loops, "Master")
    solve_with(classic=on, multi_cut=True)
    switched_on = {key for key in SWITCHES if getattr(masters[0].result.options, key)}
    assert switched_on == ({"multi_cut"} if on else set(SWITCHES))


@on_and_off
def test_lazy_solves_one_tree_in_place_of_a_mip_in_each_round(spy, on):
    trees, mips = spy(loops, "one_tree"), spy(loops, "solve_highs")
    solve_with(lazy=on, root_phase=False)
    assert (len(trees), len(mips)) == (1, 0) if on else not trees and len(mips) > 1


@on_and_off
def test_multi_cut_gives_a_cut_for_each_component(spy, on):
    separations = spy(Master, "fractional_cuts")
    components = len(solve_with(multi_cut=on).instance.components)
    assert {len(call.result) for call in separations} == {components if on else 1}


@on_and_off
def test_root_phase_separates_fractional_points_up_to_the_compact_lp(spy, on):
    separations = spy(Master, "fractional_cuts")
    assert solve_with(root_phase=on).statistics["root_bound"] == pytest.approx(110 if on else 0, abs=0.01)
    assert bool(separations) == on


@on_and_off
def test_stabilise_separates_an_inner_point_first(spy, on):
    separations = spy(Master, "fractional_cuts")
    solve_with(stabilise=on)
    first_point = separations[0].args[1]
    assert (first_point.min() > 0.1) == on


def test_pareto_gives_cuts_that_are_higher_at_the_core_point(spy):
    cuts, heights = spy(Master, "integer_cuts"), {}
    for on in (True, False):
        cuts.clear()
        solve_with(classic=True, pareto=on)  # Both runs start from the same master, and so at the same point.
        master, [(terms, rhs)] = cuts[0].args[0], cuts[0].result
        heights[on] = rhs - sum(a * master._core[j] for j, a in terms.items() if j < master.binaries)
    assert heights[True] > heights[False] + 0.1


@on_and_off
def test_heuristic_gives_a_schedule_before_the_first_lp(monkeypatch, on):
    root_phase, had_schedule = loops._root_phase, []

    def watched(master, clock):
        had_schedule.append(master.best is not None)
        return root_phase(master, clock)

    monkeypatch.setattr(loops, "_root_phase", watched)
    solve_with(heuristic=on)
    assert had_schedule == [on]


@on_and_off
def test_counts_adds_integers_for_the_occasions_and_each_component(spy, on):
    trees = spy(loops, "one_tree")
    components = len(solve_with(counts=on).instance.components)
    master, model, _ = trees[0].args
    assert model.integer.sum() - master.binaries == (1 + components if on else 0)


@pytest.mark.parametrize(
    ("rule", "used"), [("auto", "greedy"), ("greedy", "greedy"), ("path", "path"), ("lp", "lp")]
)
def test_subproblem_is_what_solves_a_component(spy, rule, used):
    calls = {
        "greedy": spy(kernels, "greedy_primal"),
        "path": spy(kernels, "shortest_path"),
        "lp": spy(BendersSubproblem, "_solve_lp"),
    }
    solve_with(subproblem=rule, root_phase=False, pareto=False)
    assert [name for name in calls if calls[name]] == [used]


@pytest.mark.parametrize("classic", [True, False])
@pytest.mark.parametrize("share", [0, 0.2, 0.5])
def test_a_limit_leaves_a_schedule_and_a_valid_bound(cut_short, classic, share):
    run = partial(orpkit.solve, orpkit.load("soltani-4"), "benders", classic=classic, threads=1)
    result = cut_short(run, share)
    assert (result.status, result.stopped_by) == ("feasible", "time_limit")
    assert result.bound <= 114 <= result.objective


def test_the_command_line_and_the_convergence_plot(cli):
    assert (
        "Cost 120, proved"
        in cli("solve", "soltani-8", "--method", "benders", "--classic", "--pareto", "-o", "r.json")[1]
    )
    assert orpkit.load_result("r.json").history[-1].bound == 120
    assert cli("plot", "r.json", "--view", "convergence")[0] == 0
    assert "is for benders" in cli("solve", "soltani-8", "--no-pareto")[2]
