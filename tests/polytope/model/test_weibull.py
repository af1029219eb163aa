"""The renewal function against independent values, over the shapes and times that an instance may have."""

import math

import numpy as np
import pytest

from orpkit import Component, InputError, Instance, Weibull
from polytope.model.alone import plan_each_alone
from polytope.model.weibull import _renewal_function, failures_with_renewal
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
    assert failures_with_renewal(7, 1, 300) == pytest.approx(expected, rel=1e-15)
    assert _renewal_function(expected, 1) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("scale", [0.01, 3.7, 1e9])
def test_a_length_costs_the_same_under_every_horizon(scale):
    long = failures_with_renewal(scale, 2.5, 104_000)
    assert failures_with_renewal(scale, 2.5, 9) == pytest.approx(long[:9], rel=1e-13, abs=0)
    assert long[0] > 0 and (np.diff(long) > 0).all()


@pytest.mark.parametrize("repair", ["minimal", "renewal"])
@pytest.mark.parametrize("shape", [0.1, 0.6, 0.99])
def test_a_falling_hazard_is_never_met_by_a_replacement_though_that_is_free(repair, shape):
    instance = Instance(60, 0, [Component(interval_cost=Weibull(2, shape, 100, repair))])
    assert plan_each_alone(instance) == {"c1": ()}


def test_renewal_limits_the_shape():
    with pytest.raises(InputError, match="with renewal the shape must be at most 20, but is 21"):
        Instance(5, 0, [Component(interval_cost=Weibull(9, 21, 1, "renewal"))])
