"""The expected number of failures of a part whose time to failure has a Weibull distribution.

Times are in units of the scale, except in the public functions.
"""

import functools
import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from polytope.model.collocation import by_collocation
from polytope.runtime.arrays import Floats
from polytope.runtime.loading import load

_SERIES_TERMS = 24
"""Up to the time 1, term k of the series is at most about 1 / k!."""
_GROWTH = 4
"""Each grid reaches this many times as far as the one before, and serves only the times beyond that one."""
_CELLS = 2**12
"""On the coarsest of three grids, which then take some hundredths of a second together."""
_MOST_SOLUTIONS = 16
"""Those of one shape fit in, and the parts of an instance are taken shape by shape."""


def failures_with_minimal_repair(scale: float, shape: float, lengths: range) -> Floats:
    """A repair leaves the part as old as it was, so this is the cumulative hazard."""
    with np.errstate(over="ignore"):
        return (np.arange(lengths.start, lengths.stop) / scale) ** shape


def failures_with_renewal(scale: float, shape: float, lengths: range) -> Floats:
    """A failed part is replaced by a new one, so this is the renewal function.

    It has no closed form, unless the shape is 1. Short times take a series, long ones the asymptote, and
    those between a numerical solution of the renewal equation. No value depends on the other lengths.
    The relative error is below 1e-7 for shapes from 0.5, and below 1e-4 for smaller ones.
    """
    times = np.arange(lengths.start, lengths.stop) / scale
    return times if shape == 1 else _renewal_function(times, shape)


def most_renewals(scale: float, shape: float, length: int) -> float:
    """The bound of Lorden (1970) on the renewal function, which takes no work."""
    mean, second_moment = _moments(shape)
    return length / scale / mean + second_moment / mean**2 - 1


def _moments(shape: float) -> tuple[float, float]:
    return math.gamma(1 + 1 / shape), math.gamma(1 + 2 / shape)


def _renewal_function(times: Floats, shape: float) -> Floats:
    (mean, second_moment), series = _moments(shape), _series(shape)
    failures = times / mean + second_moment / (2 * mean**2) - 1
    failures[times <= 1] = series(times[times <= 1])
    between = (times > 1) & (times <= _settling_time(shape))
    if between.any():
        # A falling hazard takes so long to settle that panels of one width would be too many.
        solve = _on_growing_grids if shape < 1 else functools.partial(by_collocation, up_to_one=series)
        failures[between] = solve(times[between], shape)
    # Under a large shape the function is nearly flat between failures, where rounding could make it fall.
    return np.maximum.accumulate(failures)


def _settling_time(shape: float) -> float:
    """From here on the asymptote is within 1e-9 of the function, as a share of it.

    The first term lets the chance of no failure fall to e^-30. The second lets the waves die down that a
    narrow density causes: they shrink by the factor e in about shape^2 / 32 units of time.
    """
    return max(30 ** (1 / min(shape, 1)), shape**2 / 2 + 20)


def _series(shape: float) -> Callable[[Floats], Floats]:
    """The power series in the cumulative hazard, of Smith and Leadbetter (1963).

    Its coefficients follow from m = F + m * dF, since convolving two powers of the time gives another.
    """
    log_gamma = [math.lgamma(1 + k * shape) for k in range(_SERIES_TERMS + 1)]
    first_failure = [0.0] + [-((-1) ** k) / math.factorial(k) for k in range(1, _SERIES_TERMS + 1)]
    coefficients = [0.0]
    for n in range(1, _SERIES_TERMS + 1):
        later_failures = (
            first_failure[k] * coefficients[n - k] * math.exp(log_gamma[k] + log_gamma[n - k] - log_gamma[n])
            for k in range(1, n)
        )
        coefficients.append(first_failure[n] + math.fsum(later_failures))
    return lambda times: np.vander(times**shape, len(coefficients), increasing=True) @ coefficients


def _on_growing_grids(times: Floats, shape: float) -> Floats:
    failures, start = np.empty(len(times)), 1
    while start < times.max():
        end = _GROWTH * start
        served = (start < times) & (times <= end)
        if served.any():
            failures[served] = _solution(shape, end)(times[served])
        start = end
    return failures


@functools.lru_cache(maxsize=_MOST_SOLUTIONS)
def _solution(shape: float, end: int) -> Callable[[Floats], Floats]:
    """The function up to `end`, from three grids, extrapolated to cells of width 0 (Richardson)."""
    values = [_on_grid(shape, end, _CELLS * finer)[finer - 1 :: finer] for finer in (1, 2, 4)]
    for order in (2, 1 + shape):  # The two largest errors shrink with these powers of the width.
        values = [fine + (fine - coarse) / (2**order - 1) for coarse, fine in pairwise(values)]
    return load("scipy.interpolate").CubicSpline(np.arange(1, _CELLS + 1) * (end / _CELLS), values[0])


def _on_grid(shape: float, end: int, cells: int) -> Floats:
    """Solve F(t) = integral of (1 - F(t - u)) dm(u) for an m that is linear within each cell.

    F is then the convolution of m's increments with the cells' mean chances of survival.
    """
    width = end / cells
    times = np.arange(cells + 1) * width
    hazard = times**shape
    time_survived = math.gamma(1 + 1 / shape) * load("scipy.special").gammainc(1 / shape, hazard)
    return np.cumsum(_convolved(-np.expm1(-hazard[1:]), _reciprocal(np.diff(time_survived) / width)))


def _reciprocal(series: Floats) -> Floats:
    """1 / series, as a power series of as many terms. Each of Newton's steps doubles those that are right."""
    inverse = 1 / series[:1]
    while len(inverse) < len(series):
        residual = -_convolved(series[: 2 * len(inverse)], inverse)
        residual[0] += 2
        inverse = _convolved(residual, inverse)
    return inverse


def _convolved(first: Floats, second: Floats) -> Floats:
    """The product of two power series, with as many terms as the first has."""
    size = 1 << (len(first) + len(second) - 2).bit_length()
    return np.fft.irfft(np.fft.rfft(first, size) * np.fft.rfft(second, size), size)[: len(first)]
