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
from decomposition.replacement.blocks import partition
from orpkit import Formulation
from polytope.runtime.clock import Clock
from tests.support import brute
from tests.support.strategies import CHOICES, SMALL, examples, instances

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
    "blocks": ["components", "core", "modules"],
    "columns": [1, 5],
    "family": [[], "structured,hull"],
    "threads": [1, 2],
}
ROOT = {"node_limit": 1, "early_branching": False, "diving": False, "restricted_master": False}


def solve(instance, **options):
    return orpkit.solve(instance, "branch-and-price", **options)


@examples(5)
@given(
    instances() | instances(horizon=(6, 12), components=(2, 4), lives=(2, 5)),
    st.fixed_dictionaries({k: st.sampled_from(v) for k, v in OPTIONS.items()}),
)
def test_any_options_reach_the_brute_force_optimum(instance, options):
    result = solve(instance, **options)
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(brute.optimum(instance), rel=1e-9, abs=0),
    )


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
