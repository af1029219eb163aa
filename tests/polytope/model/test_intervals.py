"""The model with interval costs: its flow formulation, its checker, and what it refuses."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit import Component, Formulation, Inequality, InputError, Instance, IntervalTable, Weibull
from polytope.certificates.schedules import check_schedule
from polytope.model.transforms import without_intervals
from polytope.solutions.alone import plan_each_alone
from tests.support import brute, brute_intervals
from tests.support.strategies import SMALL, interval_instances

LISTED = interval_instances(horizon=(1, 3), components=(1, 2), lives=(1, 4), modular=False)


@given(interval_instances())
def test_the_columns_are_the_allowed_intervals(instance):
    formulation = Formulation(instance)
    names = brute_intervals.names_of(instance)
    assert [formulation.column(name) for name in names] == list(range(formulation.size))
    assert formulation.column_names == names
    assert formulation.cost == pytest.approx(brute_intervals.costs_of(instance))
    assert formulation.matrix.shape == (len(formulation.row_names), formulation.size)
    assert formulation.matrix.has_sorted_indices


@given(LISTED.filter(lambda instance: Formulation(instance).size <= 16))
def test_the_binary_points_of_the_flow_formulation_are_the_schedules(instance):
    formulation = Formulation(instance)
    cube = (np.arange(2**formulation.size)[:, None] >> np.arange(formulation.size)) & 1
    slacks = cube @ formulation.matrix.T - formulation.rhs
    feasible = (slacks >= 0).all(axis=1)
    assert sorted(cube[feasible].tolist()) == sorted(brute_intervals.all_points(instance).tolist())
    assert not slacks[feasible][:, formulation.equations].any()


@given(LISTED)
def test_the_checker_accepts_and_prices_the_schedules_and_no_others(instance):
    formulation, costs = Formulation(instance), brute_intervals.costs_of(instance)
    points = {tuple(point[: formulation.grid.size]): point for point in brute_intervals.all_points(instance)}
    for bits in itertools.product((0, 1), repeat=formulation.grid.size):
        schedule = formulation.schedule(np.array(bits))
        verdict = check_schedule(instance, schedule)
        assert verdict.valid == (bits in points)
        if verdict:
            assert verdict.cost == pytest.approx(costs @ points[bits])
            assert formulation.point(schedule).tolist() == points[bits].tolist()
            assert (
                formulation.vector(orpkit.variables_of(schedule, instance)).tolist() == points[bits].tolist()
            )


@given(LISTED)
def test_the_ordinary_instance_allows_every_schedule(instance):
    ordinary = brute.all_points(without_intervals(instance, tighten=False))
    points = brute_intervals.all_points(instance)[:, : ordinary.shape[1]]
    assert set(map(tuple, points)) <= set(map(tuple, ordinary))


@given(interval_instances(prices=(SMALL,)))
def test_a_component_planned_alone_takes_its_own_optimum(instance):
    alone = plan_each_alone(instance)
    assert (alone is None) == (brute_intervals.optimum(instance) == math.inf)
    for component in instance.components if alone else ():
        single = replace(instance, components=[component])
        cost = check_schedule(single, {component.name: alone[component.name]}).cost
        assert cost == pytest.approx(brute_intervals.optimum(single))


@given(interval_instances())
def test_an_instance_is_read_as_it_was_saved(tmp_path_factory, instance):
    path = tmp_path_factory.getbasetemp() / "intervals.json"
    orpkit.save(instance, path)
    assert orpkit.load(path) == instance


def test_the_age_at_the_start_counts_toward_the_first_interval():
    instance = Instance(3, 0, [Component(remaining_life=2, interval_cost=[1, 10, 100, 1000])])
    assert check_schedule(instance, {"c1": [1]}).cost == 100 + 100
    assert check_schedule(instance, {"c1": [2]}).cost == 1000 + 10


def test_a_forbidden_interval_is_named():
    instance = Instance(2, 0, [Component(interval_cost=IntervalTable([[1, None, 5], [1, 2], []]))])
    assert check_schedule(instance, {"c1": [2]}).violations == (
        "'c1' has the interval from 0 to 2, which its table forbids",
        "'c1' has the interval from 2 to 3, which its table forbids",
    )
    with pytest.raises(InputError, match="forbid this interval"):
        Formulation(instance).column("y[c1,0,2]")


@pytest.mark.parametrize(
    ("component", "message"),
    [
        (Component(interval_cost=IntervalTable([[1]] * 3)), "has 3 rows, but a horizon of 3 needs 4"),
        (Component(interval_cost=IntervalTable([[1], [-1], [1], [1]])), "row 1 of the table, entry 1"),
        (Component(interval_cost=IntervalTable([1, 2, 3, 4])), "row 0 of the table must be a list"),
        (Component(interval_cost=[]), "interval_cost is empty"),
        (Component(interval_cost=[1, None]), "only a table can forbid"),
        (Component(interval_cost=5), "must be a list of costs by length"),
        (Component(3, interval_cost=[1, 2]), "life is 3, but interval_cost ends at the length 2"),
        (Component(remaining_life=3, interval_cost=[1, 2]), "remaining_life must be at most the life"),
        (Component(remaining_life=3, interval_cost=Weibull(5, 2, 1)), "give the life too"),
        (Component(final_life=2, interval_cost=Weibull(5, 2, 1)), "give the life too"),
        (Component(10**6, remaining_life=1, interval_cost=Weibull(5, 2, 1)), "over 100,000, the limit"),
        (Component(interval_cost=Weibull(0, 2, 1)), "scale must be at least"),
        (Component(interval_cost=Weibull(5, 2, 1, "perfect")), "repair must be 'minimal' or 'renewal'"),
        (Component(interval_cost=Weibull(1, 40, 1)), "failures in 3 steps cost over 1e\\+15"),
        (Component(cost=1), "life is missing"),
        (Component(3), "cost is missing"),
    ],
)
def test_a_wrong_component_is_refused_by_name(component, message):
    with pytest.raises(InputError, match=f"component 'pump'.*{message}"):
        Instance(3, 1, [replace(component, name="pump")])


def test_too_many_intervals_are_refused():
    with pytest.raises(InputError, match="the limit is 20,000,000; a life limits the lengths"):
        Instance(10_000, 1, [Component(interval_cost=Weibull(50, 2, 1))])


@given(st.text(st.sampled_from('ab 1,[]"\\'), min_size=1).map(str.strip).filter(bool))
def test_an_inequality_on_intervals_is_read_as_it_was_printed(name):
    inequality = Inequality({f"y[{name},0,3]": 2, f"x[{name},3]": -1}, 0)
    assert Inequality.parse(str(inequality)) == inequality
    assert inequality.shifted(2).terms == {f"y[{name},2,5]": 2, f"x[{name},5]": -1}
