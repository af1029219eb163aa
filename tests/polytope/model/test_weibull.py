"""The renewal function against independent values, over the shapes and times that an instance may have."""

import gc
import math
import signal
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit import Component, InputError, Instance, Weibull
from polytope.model import interval_costs, weibull
from polytope.model.weibull import _renewal_function, failures_with_renewal, most_renewals
from polytope.solutions.alone import plan_each_alone
from tests.support import renewal

LONGEST_TIME = 1.05e7
"""The greatest age and horizon, over the least scale."""


@pytest.mark.parametrize("shape", [0.1, 0.5, 0.99, 1.01, 2, 3.5, 20])
def test_short_times_agree_with_the_series_in_ball_arithmetic(shape):
    last = 2 if shape < 1 else 20 ** (1 / shape)
    times = np.concatenate((np.geomspace(1e-9, 1, 6), np.linspace(1.0001, last, 12)))
    expected = renewal.by_series(shape, times)
    assert _renewal_function(times, shape) == pytest.approx(
        expected, rel=1e-6 if shape < 0.5 else 1e-8, abs=0
    )


@pytest.mark.parametrize(("shape", "error"), [(0.2, 1e-4), (0.5, 1e-7), (0.9, 1e-8)])
def test_a_falling_hazard_agrees_with_its_laplace_transform(shape, error):
    times = np.geomspace(1.0001, LONGEST_TIME, 25)
    assert _renewal_function(times, shape) == pytest.approx(
        renewal.by_euler_inversion(shape, times), rel=error
    )


@pytest.mark.parametrize(("shape", "last"), [(3, 35), (20, 6)])
def test_a_rising_hazard_agrees_with_its_laplace_transform(shape, last):
    times = np.geomspace(1.0001, last, 40)
    assert _renewal_function(times, shape) == pytest.approx(renewal.by_transform(shape, times), rel=1e-8)


@pytest.mark.parametrize("shape", [0.7, 1.2, 2, 4])
def test_the_numerical_solution_meets_the_asymptote(shape):
    mean = math.gamma(1 + 1 / shape)
    variance = math.gamma(1 + 2 / shape) - mean**2
    time = 25 ** (1 / min(shape, 1))
    asymptote = time / mean + (variance / mean**2 - 1) / 2
    assert _renewal_function(np.array([time]), shape)[0] == pytest.approx(asymptote, rel=1e-7)


def test_a_constant_hazard_has_failures_in_proportion_to_time():
    expected = np.arange(1, 301) / 7
    assert failures_with_renewal(7, 1, range(1, 301)) == pytest.approx(expected, rel=1e-15)
    assert _renewal_function(expected, 1) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("scale", [0.01, 3.7, 1e9])
def test_a_length_costs_the_same_under_every_horizon(scale):
    long = failures_with_renewal(scale, 2.5, range(1, 104_001))
    assert failures_with_renewal(scale, 2.5, range(1, 10)) == pytest.approx(long[:9], rel=1e-13, abs=0)
    assert long[0] > 0 and (np.diff(long) > 0).all()


@pytest.mark.parametrize("repair", ["minimal", "renewal"])
@pytest.mark.parametrize("shape", [0.1, 0.6, 0.99])
def test_a_falling_hazard_is_never_met_by_a_replacement_though_that_is_free(repair, shape):
    instance = Instance(60, 0, [Component(interval_cost=Weibull(2, shape, 100, repair))])
    assert plan_each_alone(instance) == {"c1": ()}


def test_renewal_limits_the_shape():
    with pytest.raises(InputError, match="with renewal the shape must be at most 20, but is 21"):
        Instance(5, 0, [Component(interval_cost=Weibull(9, 21, 1, "renewal"))])


@given(st.floats(1.001, 20), st.floats(1.01, 20))
def test_collocation_agrees_with_the_series_at_any_shape(shape, hazard):
    times = np.array([1 + 1e-12, hazard ** (1 / shape)])
    assert _renewal_function(times, shape) == pytest.approx(renewal.by_series(shape, times), rel=1e-11)


@given(st.sampled_from([0.8, 1.0]) | st.floats(1, 20), st.floats(0.5, 50), st.integers(1, 300))
def test_lordens_bound_holds(shape, scale, length):
    [failures] = failures_with_renewal(scale, shape, range(length, length + 1))
    assert failures <= most_renewals(scale, shape, length)


@pytest.mark.parametrize(
    ("scale", "shape", "length", "released"),
    [
        (10, 0.6, 25, 2.423786313298687),
        (10, 1.5, 40, 4.161428602481279),
        (15.2, 3.28, 41, 2.5633354457188666),
        (25, 20, 26, 0.888208879365835),
    ],
)
def test_the_values_in_stored_results_pass_the_check(scale, shape, length, released):
    instance = Instance(length - 1, 0, [Component(interval_cost=Weibull(scale, shape, 1, "renewal"))])
    assert orpkit.check(instance, {"schedule": {"c1": []}, "objective": released})


def test_renewals_that_cost_too_much_are_refused():
    with pytest.raises(InputError, match="the failures in 3 steps cost over 1e"):
        Instance(9, 0, [Component(interval_cost=Weibull(2, 2, 1e15, "renewal"))])


@pytest.fixture
def computed(monkeypatch):
    """The arguments of each renewal function that is computed."""
    calls = []

    def counted(*arguments):
        calls.append(arguments)
        return failures_with_renewal(*arguments)

    monkeypatch.setattr(interval_costs, "failures_with_renewal", counted)
    return calls


def renewing(shapes, **lives):
    forms = (Weibull(2 + k / 1000, shape, 9, "renewal") for k, shape in enumerate(shapes))
    return Instance(3, 5, [Component(cost=4, interval_cost=form, **lives) for form in forms])


def test_each_function_is_computed_once_and_kept_no_longer_than_its_instance(computed):
    gc.collect()
    kept = len(interval_costs._RENEWALS)
    instance = renewing(np.linspace(2, 3, 300).tolist())
    result = orpkit.solve(replace(instance, occasion_cost=6), "labelling")
    assert result.status == "optimal" and orpkit.check(result.instance, orpkit.to_json(result))
    assert len(computed) == 300
    del instance, result
    gc.collect()
    assert len(interval_costs._RENEWALS) == kept


def test_parts_of_one_shape_share_their_grids_in_any_order(monkeypatch):
    grids = []
    monkeypatch.setattr(weibull, "_on_grid", lambda *given: grids.append(given) or np.zeros(given[2]))
    renewing(np.linspace(0.51, 0.52, 70).tolist() * 2)
    weibull._solution.cache_clear()
    assert len(grids) == len(set(grids)) > 3 * weibull._MOST_SOLUTIONS


def test_an_old_part_needs_only_the_lengths_that_it_can_reach(computed):
    orpkit.solve(renewing([2.2], life=90_000, remaining_life=10), "labelling")
    assert [lengths for *_, lengths in computed] == [range(1, 5), range(89_991, 89_995)]


@pytest.mark.parametrize("reason", ["time_limit", "interrupt"])
def test_a_run_stops_between_the_functions_that_were_left_to_it(reason, computed, monkeypatch):
    monkeypatch.setattr("polytope.model.instance._RENEWAL_SECONDS", 0)
    instance = renewing([2.31, 2.32, 2.33], life=4)
    if reason == "interrupt":
        counted = interval_costs.failures_with_renewal
        monkeypatch.setattr(
            interval_costs,
            "failures_with_renewal",
            lambda *given: signal.raise_signal(signal.SIGINT) or counted(*given),
        )
    limit = 0 if reason == "time_limit" else None
    result, front = orpkit.solve(instance, time_limit=limit), orpkit.front(instance, time_limit=limit)
    assert (result.status, result.stopped_by, front.complete, front.stopped_by) == (
        "unknown",
        reason,
        False,
        reason,
    )
    assert "No solution found" in str(result) and "No point was found" in str(front)
    assert orpkit.check(instance, orpkit.to_json(result))
    assert len(computed) == (2 if reason == "interrupt" else 0)
