import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orpkit import Activity, Component, Formulation, InputError, Instance, Module, check
from polytope.model.schedule import complete_schedule, replace_when_due
from tests.support import brute
from tests.support.strategies import SMALL, instances, plain

tiny = instances(horizon=(1, 3), components=(1, 2), lives=(1, 4), prices=(SMALL,))


@given(tiny, st.data())
def test_rows_and_checker_accept_exactly_the_schedules(instance, data):
    formulation, points = Formulation(instance), brute.all_points(instance)
    feasible = {tuple(point) for point in points.tolist()}
    assert (formulation.matrix @ points.T >= formulation.rhs[:, None]).all()
    for _ in range(10):
        point = points[data.draw(st.integers(0, len(points) - 1))].copy()
        point[data.draw(st.lists(st.integers(0, len(point) - 1), max_size=2))] ^= 1
        verdict = check(instance, formulation.schedule(point))
        assert (
            verdict.valid
            == (tuple(point) in feasible)
            == (formulation.matrix @ point >= formulation.rhs).all()
        )
        assert verdict.cost == brute.costs_of(instance) @ point
        assert (formulation.point(formulation.schedule(point)) == point).all()


@given(instances(prices=(SMALL,)))
def test_completion_is_the_cheapest_for_its_replacements(instance):
    formulation, schedule = Formulation(instance), replace_when_due(instance)
    point = formulation.point(complete_schedule(instance, dict(schedule)))
    fixed = {int(j): point[j] for j in formulation.x.ravel()}
    assert check(instance, schedule).cost == brute.optimum(instance, fixed=fixed)


def test_rows_and_columns_have_names():
    formulation = Formulation(plain(3, 4, horizon=4))
    assert formulation.row_names[:4] == ["life[c1,1,3]", "life[c1,2,4]", "life[c2,1,4]", "link[c1,1]"]
    assert str(formulation.row(1)) == "x[c1,2] + x[c1,3] + x[c1,4] >= 1"
    assert [formulation.column(name) for name in formulation.column_names] == list(range(12))


@pytest.mark.parametrize(
    ("schedule", "fault"),
    [
        ({"c1": [4]}, "due at step 3, but is not replaced until step 4"),
        ({"c1": [1]}, "due at step 4, but is not replaced"),
        ({"c1": [3, 3]}, "listed 2 times"),
        ({"c1": [3, 9]}, "step 9 is not one of 1..4"),
        ({"c1": [3], "c9": []}, "no component 'c9'"),
    ],
)
def test_the_checker_names_the_fault(schedule, fault):
    assert any(fault in violation for violation in check(plain(3, horizon=4), schedule).violations)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"components": []}, "at least one"),
        ({"components": [Component(0, 1)]}, "'c1': life must be between 1"),
        ({"components": [Component(True, 1)]}, "whole number"),
        ({"components": [Component(2.5, 1)]}, "whole number"),
        ({"components": [Component(2, math.nan)]}, "NaN"),
        ({"components": [Component(2, 10**400)]}, "finite"),
        ({"components": [Component(2, -1)]}, "must not be negative"),
        ({"components": [Component(2, np.ones(3))]}, "lists 3 numbers, but the horizon is 4"),
        ({"components": [Component(2, 1, "c2"), Component(2, 1)]}, "duplicate name"),
        ({"components": [Component(2, 1, "a\x1b[2J")]}, "control character"),
        ({"components": [Component(2, 1, remaining_life=4)]}, "remaining_life must be between 1 and 3"),
        ({"components": [Component(2, 1, module="fan")]}, "unknown module 'fan'"),
        ({"modules": [Module("fan", ["open"])]}, "unknown activity 'open'"),
        ({"activities": [Activity("a", 1, ["b"]), Activity("b", 1, ["a"])]}, "cycle"),
        ({"horizon": 10**9}, "horizon must be between"),
    ],
)
def test_bad_instances_are_refused_by_name(parts, message):
    with pytest.raises(InputError, match=message):
        Instance(**{"horizon": 4, "occasion_cost": 1, "components": [Component(2, 1)]} | parts)
