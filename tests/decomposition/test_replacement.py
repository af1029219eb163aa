import json
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import orpkit
from decomposition.replacement import method
from decomposition.replacement.blocks import partition
from orpkit import Formulation
from polytope.runtime.clock import Clock
from tests.support import brute, brute_intervals
from tests.support.constraints import valid_cuts, variants
from tests.support.strategies import CHOICES, SMALL, examples, instances, interval_instances

SWITCHES = (
    "heuristic_pricing",
    "ordered_pricing",
    "ageing",
    "early_branching",
    "restricted_master",
    "diving",
)
OPTIONS = {key: list(values) for key, values in CHOICES.items()} | {key: [True, False] for key in SWITCHES}
OPTIONS |= {
    "blocks": ["components", "core", "modules", "whole"],
    "pricer": ["oracle", "mip"],
    "columns": [1, 5],
    "family": [[], "structured,hull"],
    "threads": [1, 2],
}
ANY_OPTIONS = st.fixed_dictionaries({k: st.sampled_from(v) for k, v in OPTIONS.items()})
ROOT = {"node_limit": 1, "early_branching": False, "diving": False, "restricted_master": False}


def solve(instance, **options):
    return orpkit.solve(instance, "branch-and-price", **options)


@examples(5)
@given(
    instances() | instances(horizon=(6, 12), components=(2, 4), lives=(2, 5)),
    ANY_OPTIONS,
)
def test_any_options_reach_the_brute_force_optimum(instance, options):
    result = solve(instance, **options)
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(brute.optimum(instance), rel=1e-9, abs=0),
    )


def assert_decides(instance, optimum, options):
    result = solve(instance, **options)
    if optimum == np.inf:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-9, abs=0))


@examples(2)
@given(interval_instances(), ANY_OPTIONS)
def test_any_options_reach_the_optimum_with_interval_costs(instance, options):
    assert_decides(instance, brute_intervals.optimum(instance), options)


@examples(4)
@given(variants(), ANY_OPTIONS, st.data())
def test_any_options_decide_any_variant_also_with_valid_cuts(variant, options, data):
    options |= {"cuts": data.draw(valid_cuts(variant))}
    assert_decides(variant.instance, variant.optimum(), options)


@pytest.mark.parametrize("blocks", OPTIONS["blocks"])
@pytest.mark.parametrize("pricer", OPTIONS["pricer"])
def test_farkas_pricing_proves_that_a_cap_leaves_no_schedule(blocks, pricer):
    parts = [orpkit.Component(2, 1), orpkit.Component(2, 1), orpkit.Component(3, 1)]
    result = solve(orpkit.Instance(6, 1, parts, constraints=["x[*,t] <= 1"]), blocks=blocks, pricer=pricer)
    assert (result.status, result.statistics["nodes"]) == ("infeasible", 1)


def test_one_block_gives_the_bound_over_the_hull_of_the_bare_instance():
    parts = [orpkit.Component(life, cost) for life, cost in ((2, 1.13), (3, 2.71), (3, 3.14))]
    bare = orpkit.Instance(5, 9.87, parts)
    points, whole = brute.all_points(bare).T, Formulation(bare)
    caps = points[whole.x].sum(axis=0) - 2 * points[whole.z]
    expected = linprog(whole.cost @ points, caps, np.zeros(5), np.ones((1, points.shape[1])), [1]).fun
    result = solve(replace(bare, constraints=["x[*,t] <= 2"]), blocks="whole", **ROOT)
    assert result.statistics["root_bound"] == pytest.approx(expected, abs=0.011)
    assert expected > brute.optimum(bare) + 0.1


def test_a_block_keeps_the_short_rows_that_concern_it():
    rows = ["x[*,t] <= 1", "z[t..t+1] <= 1", "z[1] >= 1", "x[c1,1..2] <= 1"]
    whole = Formulation(orpkit.Instance(2, 1, [orpkit.Component(2, 1)] * 2, constraints=rows))
    kept = [part.formulation.instance.constraints for part in partition(whole, "components", Clock())]
    assert [[orpkit.Inequality.parse(c.row) for c in own] for own in kept] == [
        [orpkit.Inequality.parse("z[1] + z[2] <= 1")]
    ] * 2


def test_the_master_sees_only_the_intervals_that_a_row_or_a_cut_names(spy):
    trees, part = spy(method, "Tree"), orpkit.Component(cost=1, interval_cost=[0, 1, 9])
    instance = orpkit.Instance(5, 4, [part], constraints=["y[c1,0,2] <= 0"])
    assert_decides(
        instance, orpkit.solve(instance).objective, {"blocks": "whole", "cuts": ["y[c1,0,1] <= 1"]}
    )
    assert len(trees[0].args[0].joined("lower")) == 2 * 5 + 2


def test_a_start_is_the_first_solution_of_the_tree():
    instance = replace(orpkit.load("soltani-7"), constraints=["x[*,t] <= 2"])
    result = solve(instance, start=orpkit.solve(instance, "labelling"), **ROOT)
    assert result.history[0].objective == result.objective == 376


def bound_over_all_columns(instance, how):
    """The LP in which each block is a convex combination of all its schedules."""
    whole = Formulation(instance)
    parts = partition(whole, how, Clock())
    hulls = [brute.all_points(part.formulation.instance).T for part in parts]
    weights = sum(hull.shape[1] for hull in hulls)
    ties = np.hstack(
        (-np.eye(whole.size)[np.concatenate([p.columns for p in parts])], scipy.linalg.block_diag(*hulls))
    )
    sums = np.hstack(
        (np.zeros((len(hulls), whole.size)), scipy.linalg.block_diag(*(np.ones(h.shape[1]) for h in hulls)))
    )
    rows = np.hstack((-whole.matrix.toarray(), np.zeros((len(whole.rhs), weights))))
    sides = np.append(np.zeros(len(ties)), np.ones(len(sums)))
    return linprog(
        np.append(whole.cost, np.zeros(weights)), rows, -whole.rhs, np.vstack((ties, sums)), sides, (0, 1)
    ).fun


@examples(1.5)
@given(
    instances(horizon=(4, 5), components=(3, 3), lives=(2, 4), prices=(st.integers(1, 9),)),
    st.sampled_from(["modules", "components"]),
)
def test_the_root_bound_is_the_lp_over_all_columns_whatever_the_smoothing_and_cuts_never_lower_it(
    instance, how
):
    if len(instance.components) == sum(
        c.module == instance.components[0].module for c in instance.components
    ):
        instance = replace(
            instance, components=[replace(instance.components[0], module=None), *instance.components[1:]]
        )
    instance = orpkit.vary_costs(instance, "random")  # Without a coarse unit of cost, nothing is rounded.
    expected = bound_over_all_columns(instance, how)
    assert expected >= orpkit.cuts(instance, []).lp_bound - 1e-6
    for smoothing in CHOICES["smoothing"]:
        assert solve(instance, blocks=how, smoothing=smoothing, **ROOT).statistics[
            "root_bound"
        ] == pytest.approx(expected, abs=1e-4)
    assert solve(instance, blocks=how, family="hull", **ROOT).statistics["root_bound"] >= expected - 1e-4


def test_one_seed_gives_one_result():
    runs = [
        solve(orpkit.load("soltani-8"), blocks="components", branching="basic", threads=1, seed=3)
        for _ in range(2)
    ]
    assert runs[0].schedule == runs[1].schedule and runs[0].statistics["tree"] == runs[1].statistics["tree"]


@pytest.mark.parametrize("share", [0, 0.1, 0.3, 0.6])
def test_a_limit_leaves_a_schedule_and_a_valid_bound(cut_short, share):
    result = cut_short(partial(solve, orpkit.load("soltani-8"), blocks="components", threads=1), share)
    assert (result.status, result.stopped_by) == ("feasible", "time_limit")
    assert result.bound <= 120 <= result.objective


@examples(0.3)
@given(instances(horizon=(8, 12), components=(3, 4), lives=(2, 5), prices=(SMALL,)), st.integers(1, 4))
def test_a_node_limit_leaves_a_valid_bound(instance, nodes):
    result = solve(instance, blocks="components", node_limit=nodes, node_order="depth-first")
    assert result.bound <= brute.optimum(instance) <= result.objective


def test_an_engine_and_its_plots(cli):
    assert (
        "Cost 4587, proved optimal by branch-and-price"
        in cli("solve", "engine-a", "--method", "branch-and-price")[1]
    )
    out = cli(
        "solve",
        "soltani-8",
        "--method",
        "branch-and-price",
        "--blocks",
        "components",
        "-o",
        "r.json",
        "--json",
    )[1]
    assert json.loads(out)["statistics"]["seconds"]["master"] > 0
    assert [
        cli("plot", "r.json", "--view", view)[0] for view in ("tree", "column-generation", "convergence")
    ] == [0] * 3
