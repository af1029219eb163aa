"""The schedules of an instance with interval costs, as the laboratory and its checks see them."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit import Component, Formulation, InputError, Instance
from polytope.certificates import validity as recheck
from polytope.certificates.paths import without_a_plan
from polytope.facets.vertices import all_vertices, relaxation
from polytope.runtime.clock import UNLIMITED
from tests.support import brute_intervals
from tests.support.strategies import SMALL, examples, interval_instances


@examples(2)
@given(interval_instances(horizon=(1, 7), components=(1, 3), prices=(SMALL,)), st.integers(0, 2**32 - 1))
def test_the_least_value_of_a_form_with_y(instance, seed):
    formulation = Formulation(instance)
    form = np.random.default_rng(seed).integers(-4, 9, formulation.size)
    least = brute_intervals.optimum(instance, form)
    assert bool(without_a_plan(instance, UNLIMITED)) == (least == math.inf)
    for factor in (1, 10**30 + 1):
        found = recheck.least_by_ages(formulation, form.astype(object) * factor, UNLIMITED)
        assert found == (None if least == math.inf else int(least) * factor)

    form[: formulation.size // 2] = 0
    least = min(brute_intervals.optimum(instance, form), 1000)
    assert recheck.is_valid(formulation, formulation.inequality(form, least), UNLIMITED)
    assert recheck.is_valid(formulation, formulation.inequality(form, least + 1), UNLIMITED) == (
        least == 1000
    )


@given(interval_instances(horizon=(1, 3), components=(1, 2), prices=(SMALL,)))
def test_the_vertices_are_the_schedules(instance):
    points = brute_intervals.all_points(instance)
    assert orpkit.count_vertices(instance) == len(points)
    assert sorted(all_vertices(Formulation(instance)).tolist()) == sorted(points.tolist())


def test_the_relaxation_has_the_flow_as_equations():
    form = relaxation(Formulation(Instance(2, 1, [Component(interval_cost=[0, 1])])))
    assert (form.dimension, len(form.equations), len(form.inequalities)) == (9, 6, 2 + 2 * 9)


def test_intervals_in_a_grid_and_in_latex():
    text = "z[2] - y[c_1,0,2] + 2 y[c_1,0,3] + y[c_1,1,4] >= 0"
    assert [line.split() for line in orpkit.grid(text).splitlines()] == [
        ["t", "0", "1", "2"],
        ["y", "c_1", "t,t+2", "-1", ".", "."],
        ["y", "c_1", "t,t+3", "2", "1", "."],
        ["z", ".", ".", "1", ">=", "0"],
    ]
    assert orpkit.latex(text).startswith(r"z_{2} - y_{\text{c\_1},0,2} + 2y_{\text{c\_1},0,3}")


def test_periodic_families_refuse_interval_costs():
    instance = Instance(6, 1, [Component(interval_cost=[0, 1])])
    with pytest.raises(InputError, match="interval costs"):
        orpkit.prove(instance, "z[1] + z[2] >= 1", (1, 2), 1)
    proof = orpkit.to_json(orpkit.prove(Instance(6, 1, [Component(2, 0)]), "z[1] + z[2] >= 1", (1, 2), 1))
    assert "another set of parts" in orpkit.check(instance, proof).violations[0]
    with pytest.raises(InputError, match="interval costs"):
        orpkit.check(instance, proof | {"instance": None})
