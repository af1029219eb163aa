"""Splits of the costs, against brute force and against the closures that the hull separator reaches."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit import Activity, Hull, Module
from polytope.model.formulation import Formulation
from polytope.model.lives import components_to_replace
from polytope.runtime.clock import UNLIMITED
from separation.loop.root import tree_separators
from separation.splitting.diving import dive
from separation.splitting.groups import Groups
from separation.splitting.growth import promising_groups, with_groups
from separation.splitting.search import can_split
from separation.splitting.split import Split
from tests.support import brute
from tests.support.interrupts import ctrl_c_when
from tests.support.strategies import DECIMAL, SMALL, examples, instances, plain


def with_one_way_into_each_module(instance):
    return replace(instance, modules=[replace(m, activities=m.activities[:1]) for m in instance.modules])


splittable = (
    instances(horizon=(3, 8), components=(3, 4), lives=(2, 5), prices=(SMALL, DECIMAL))
    .map(with_one_way_into_each_module)
    .filter(lambda instance: can_split(instance, 2))
)


def among(instance, size):
    """The split among all groups of a size."""
    formulation = Formulation(instance)
    singles = Split.among_components(Groups(formulation, formulation.cost))
    return with_groups(singles, list(itertools.combinations(range(len(singles.groups)), size)))


def annealed(split):
    for temperature in np.geomspace(1, 1e-4, 20):
        split.improve(temperature, 30, UNLIMITED)
    return split


@given(splittable)
def test_one_group_of_all_components_finds_the_optimum(instance):
    split = among(instance, len(components_to_replace(instance)))
    whole = Split(split.system, split.groups[-1:])
    for number in range(len(split.groups)):
        whole.inherit(0, split, number)
    assert whole.least_costs().sum() == pytest.approx(brute.optimum(instance))


@given(splittable, st.sampled_from([0.0, 0.01, 1.0]))
def test_shares_add_up_to_the_costs_and_give_valid_cuts_a_bound_and_a_schedule(instance, temperature):
    split = among(instance, 2)
    split.improve(temperature, 3, UNLIMITED)
    formulation, tables = split.system.formulation, split.tables
    assert split.shares.min(initial=0) >= 0
    for line in set(tables.slot_lines):
        assert split.shares[:, tables.slot_lines == line].sum(axis=1) == pytest.approx(tables.costs[:, line])
    assert split.least_costs().sum() <= brute.optimum(instance) + 1e-9
    for cut, _ in itertools.islice(split.inequalities(), 2):
        assert brute.optimum(instance, formulation.vector(cut.terms)) >= cut.rhs
    assert orpkit.check(instance, formulation.schedule(dive(split, temperature, UNLIMITED)))


@examples(0.5)
@given(splittable)
def test_the_best_split_among_pairs_has_the_bound_of_the_pair_closure(instance):
    closure = orpkit.cuts(instance, Hull(2)).bound
    assert closure * (1 - 1e-3) - 1e-3 <= annealed(among(instance, 2)).least_costs().sum() <= closure + 1e-6


def test_the_pairs_of_soltani_7_reach_their_closure_of_350_and_lead_to_a_schedule_near_it():
    split = annealed(among(orpkit.load("soltani-7"), 2))
    assert split.least_costs().sum() == pytest.approx(350, abs=0.05)
    assert split.system.formulation.cost @ dive(split, 0.01, UNLIMITED) <= 353


def test_a_pair_whose_lives_fit_together_is_not_promising():
    instance = plain(4, 8, 3, horizon=23)
    split = annealed(among(instance, 1))
    assert promising_groups(split, 2, 1, np.inf, UNLIMITED) == [(0, 2)]
    assert promising_groups(split, 2, 1, 10, UNLIMITED) == []


@pytest.mark.parametrize(
    ("lives", "size", "expected"),
    [((3, 4, 5), 2, True), ((3, 4, 5), 3, False), ((1, 4, 5), 2, False), ((3, 4, 99), 2, False)],
)
def test_no_group_holds_all_that_must_be_replaced_and_no_life_is_1(lives, size, expected):
    assert can_split(plain(*lives, horizon=20), size) is expected


def test_branch_and_cut_closes_a_gap_by_the_cuts_of_a_split_alone():
    instance = orpkit.load("short-lives-100", horizon=30)
    result = orpkit.solve(instance, "branch-and-cut")
    assert (result.status, result.objective) == ("optimal", orpkit.solve(instance).objective)
    assert result.statistics["root_bound"] > result.objective - 1 > orpkit.cuts(instance, []).lp_bound
    assert result.statistics["generated"] < 20 and not result.statistics["rejected"]


@pytest.mark.parametrize("blocks", ["modules", "components", "core"])
def test_the_first_pricing_has_the_bound_of_the_split(blocks):
    instance = orpkit.load("engine-a", horizon=20)
    instance = replace(instance, components=[part for part in instance.components if part.life < 15])
    result = orpkit.solve(instance, "branch-and-price", blocks=blocks, family="hull", size=3)
    assert (result.status, result.objective) == ("optimal", orpkit.solve(instance).objective)
    assert result.statistics["root_bound"] > result.objective - 1 > orpkit.cuts(instance, []).lp_bound
    assert result.statistics["exact pricings"] == result.statistics["blocks"]


@pytest.mark.parametrize(
    ("family", "options", "expected"),
    [
        ("hull", {}, Hull(3)),
        ("hull", {"size": 2}, Hull(2)),
        ("hull", {"route": "oracle"}, Hull(2, route="oracle")),
        ("hull", {"window": 9}, Hull(2, 9)),
        (Hull(), {}, Hull(2)),
    ],
)
def test_only_a_hull_that_is_named_without_a_size_gets_larger_groups(family, options, expected):
    assert tree_separators(orpkit.load("short-lives-100"), family, options) == [expected]


@pytest.mark.parametrize("method", ["branch-and-cut", "branch-and-price"])
def test_ctrl_c_during_a_split_returns_its_bound(method):
    reports = []
    progress = ctrl_c_when(lambda report: reports.append(report) or report.stage == "splitting costs")
    result = orpkit.solve(orpkit.load("short-lives-100"), method, family="hull", progress=progress)
    [split_bound] = {report.bound for report in reports if report.stage == "splitting costs"}
    assert result.stopped_by == "interrupt" and 0 < split_bound <= result.bound < 1035


def behind(activities, ways):
    instance = orpkit.load("soltani-7", horizon=12)
    parts = [replace(part, module="m") for part in instance.components]
    return replace(instance, components=parts, modules=[Module("m", ways)], activities=activities)


def test_a_choice_of_activities_or_more_than_the_verifier_takes_is_left_to_the_rounds():
    chain = [Activity(f"a{k}", 1, [f"a{k - 1}"] if k else []) for k in range(16)]
    assert can_split(behind(chain, ["a3"]), 2)
    assert not can_split(behind(chain, ["a15"]), 2)
    assert not can_split(behind([Activity("a", 1), Activity("b", 1)], ["a", "b"]), 2)


def test_a_subclass_of_hull_separates_in_its_own_way():
    points = []

    class Own(Hull):
        def separate(self, point):
            points.append(point)
            return []

    orpkit.solve(orpkit.load("soltani-7", horizon=12), "branch-and-cut", family=Own())
    assert points


def test_a_dive_beyond_its_look_ahead_stays_near_the_optimum():
    instance = orpkit.load("soltani-7", horizon=150)
    split = among(instance, 2)
    for temperature in (1, 0.4, 0.15):
        split.improve(temperature, 30, UNLIMITED)
    point = dive(split, 0.15, UNLIMITED)
    assert orpkit.check(instance, split.system.formulation.schedule(point))
    assert split.system.formulation.cost @ point <= 1.02 * orpkit.solve(instance).objective
