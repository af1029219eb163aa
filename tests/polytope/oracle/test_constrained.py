"""The oracle with side constraints equals brute force, whichever of its parts has to do the work."""

import contextlib
import math
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit import Formulation
from polytope.certificates.ages import is_within_reach, least_by_ages
from polytope.oracle.constrained import search
from polytope.oracle.oracle import PointOracle
from polytope.oracle.reduction import FREE
from polytope.runtime.clock import UNLIMITED, Clock
from tests.support.constraints import any_variants, constrained, variants
from tests.support.strategies import SMALL, examples, instances, spread_interval_instances


@contextlib.contextmanager
def the_long_way(is_on=True):
    """No first sweep and no bound from the bare instance, so the ascent, the cores and narrow beams all run."""
    with contextlib.ExitStack() as patches:
        if is_on:
            patches.enter_context(
                mock.patch.multiple(search, _FEW_STATES=0, _STAGES=((20, 1), (60, 3)), _GROWTH=3)
            )
            patches.enter_context(mock.patch.object(search._Search, "_relax_to_bare", lambda *_: None))
        yield


@examples(5)
@given(variants())
def test_the_rows_allow_exactly_the_schedules_that_the_constraints_do(variant):
    formulation, bare = Formulation(variant.instance), variant._replace(rows=[]).points()
    allowed = {point.tobytes() for point in variant.points()}
    by_rows = (formulation.matrix @ bare.T >= formulation.rhs[:, None]).all(axis=0)
    assert by_rows.tolist() == [point.tobytes() in allowed for point in bare]
    for point in bare[:: 1 + len(bare) // 20]:
        assert orpkit.check(variant.instance, formulation.schedule(point)).valid == (
            point.tobytes() in allowed
        )


@examples(8)
@given(variants(), st.integers(0, 2**32), st.booleans())
def test_any_objective_is_minimised_under_fixings(variant, seed, is_long):
    formulation, random = Formulation(variant.instance), np.random.default_rng(seed)
    objective = random.integers(-4, 10, formulation.size) * random.choice([1.0, 0.1, math.pi])
    fixed = np.full(formulation.size, FREE, dtype=np.int8)
    fixed[random.integers(0, formulation.size, seed % 3)] = random.integers(0, 2, seed % 3)
    points = variant.points()
    points = points[(points != 1 - fixed).all(axis=1)]
    with the_long_way(is_long):
        found = PointOracle(formulation).minimize(objective, Clock(), fixed=fixed, count=3)
    assert found.proved and found.value == pytest.approx((points @ objective).min(initial=math.inf), abs=1e-9)
    assert all((points == point).all(axis=1).any() for point in found.points)


@examples(5)
@given(any_variants(), st.booleans())
def test_labelling_equals_brute_force_at_costs_of_any_size(variant, is_long):
    with the_long_way(is_long):
        result = orpkit.solve(variant.instance, "labelling")
    optimum = variant.optimum()
    assert result.status == ("infeasible" if optimum == math.inf else "optimal")
    assert optimum == math.inf or result.objective == pytest.approx(optimum, rel=1e-9)


@examples(4)
@given(variants(), st.integers(0, 2**32), st.sampled_from([1, 10**30]))
def test_the_checkers_program_equals_brute_force(variant, seed, scale):
    formulation = Formulation(variant.instance)
    if is_within_reach(formulation):
        form = np.random.default_rng(seed).integers(-4, 10, formulation.size).astype(object) * scale
        assert least_by_ages(formulation, form, UNLIMITED) == min(variant.points() @ form, default=None)


LARGER = instances(horizon=(10, 14), components=(3, 4), lives=(3, 7), prices=(SMALL,))


@examples(2)
@given(constrained(LARGER | spread_interval_instances(("whole",))), st.booleans())
def test_larger_variants_agree_with_a_mip_solver(variant, is_long):
    with the_long_way(is_long):
        ours = orpkit.solve(variant.instance, "labelling")
    theirs = orpkit.solve(variant.instance, "mip", threads=1)
    assert (ours.status, ours.objective) == (theirs.status, pytest.approx(theirs.objective))


@pytest.mark.parametrize(
    ("name", "horizon", "rows", "optimum"),
    [
        ("soltani-7", None, ["x[*,t] <= 2"], 376),
        ("soltani-7", None, ["x[*,t] <= 2", "z[t..t+1] <= 1"], 408),
        ("short-lives-100", None, ["x[*,t] <= 2"], 1129),
        ("short-lives-100", None, ["x[*,t] <= 1"], None),
        ("course", 100, ["x[*,t] <= 3"], 615),
        ("course", None, ["z[t..t+7] <= 1"], 762),
        ("course", None, ["z[t..t+10] <= 1"], 811),
    ],
)
def test_known_optima(name, horizon, rows, optimum):
    result = orpkit.solve(orpkit.load(name, horizon=horizon, constraints=rows), "labelling")
    assert (result.status, result.objective) == ("infeasible" if optimum is None else "optimal", optimum)


def test_a_search_that_is_cut_short_claims_no_infeasibility():
    instance = replace(orpkit.load("course"), constraints=["x[*,t] <= 2"])
    result = orpkit.solve(instance, "labelling", time_limit=0)
    assert (result.status, result.stopped_by) == ("unknown", "time_limit") and result.bound <= 817
