import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit import Formulation
from polytope.certificates import validity as recheck
from polytope.model.transforms import Subsystem
from polytope.oracle.oracle import PointOracle
from polytope.runtime.clock import UNLIMITED, Clock
from tests.support import brute
from tests.support.strategies import SMALL, examples, instances


@examples(3)
@given(instances(horizon=(1, 9), components=(1, 4), prices=(SMALL,)), st.integers(0, 2**32 - 1))
def test_the_least_value_of_a_form_of_any_sign_and_size(instance, seed):
    formulation = Formulation(instance)
    form = np.random.default_rng(seed).integers(-4, 9, formulation.size)
    least = int(brute.optimum(instance, form))
    for factor in (1, 2**50 + 1, 10**30 + 1):
        assert recheck.least_by_ages(formulation, form.astype(object) * factor, UNLIMITED) == least * factor


@pytest.mark.parametrize("name", ["short-lives-100", "engine-b"])
def test_a_dense_cut_on_five_components_needs_no_solver(name, monkeypatch):
    instance = orpkit.load(name)
    shortest = sorted(instance.components, key=lambda part: part.life)[:5]
    part = Formulation(Subsystem(tuple(c.name for c in shortest), 1, instance.horizon).of(instance))
    form = np.random.default_rng(0).integers(1, 1000, part.size)
    least = int(form @ PointOracle(part).minimize(form.astype(float), Clock()).points[0])
    monkeypatch.delattr(recheck, "solve_cpsat")
    assert recheck.holds(part, part.inequality(form, least), UNLIMITED)
    assert not recheck.holds(part, part.inequality(form, least + 1), UNLIMITED)
