"""The expected number of failures of a part whose time to failure has a Weibull distribution."""

import functools
import math

import numpy as np

from polytope.runtime.arrays import Floats
from polytope.runtime.loading import load

_CELLS_PER_SCALE = 100
"""For each unit of shape, since the density narrows as the shape grows."""
_LEAST_CELLS_PER_STEP = 32
"""Under a falling hazard the density is unbounded at 0, so the first steps need cells of their own."""
_MOST_CELLS = 2**18
"""On the coarser grid. Both grids then take under a second."""


def failures_with_minimal_repair(scale: float, shape: float, longest: int) -> Floats:
    """For the lengths 1..longest. A repair leaves the part as old as it was, so this is the cumulative hazard."""
    with np.errstate(over="ignore"):
        return (np.arange(1, longest + 1) / scale) ** shape


@functools.lru_cache(maxsize=256)
def failures_with_renewal(scale: float, shape: float, longest: int) -> Floats:
    """For the lengths 1..longest. A failed part is replaced by a new one, so this is the renewal function.

    It has no closed form. It is computed on two grids, and extrapolated to cells of width 0 (Richardson).
    """
    wanted = max(_LEAST_CELLS_PER_STEP, math.ceil(_CELLS_PER_SCALE * max(1.0, shape) / scale))
    cells = max(1, min(wanted, _MOST_CELLS // longest))
    coarse, fine = (_renewal_on_grid(scale, shape, longest, per_step) for per_step in (cells, 2 * cells))
    order = 1 + min(1.0, shape)  # The error shrinks with this power of the cells' width.
    failures = fine + (fine - coarse) / (2**order - 1)
    # Rounding can push a tiny value below the chance of a first failure, which is a lower bound.
    failures = np.maximum(failures, -np.expm1(-failures_with_minimal_repair(scale, shape, longest)))
    failures.flags.writeable = False
    return failures


def _renewal_on_grid(scale: float, shape: float, longest: int, cells_per_step: int) -> Floats:
    """Solve F(t) = integral of (1 - F(t - u)) dm(u) for an m that is linear within each cell.

    F is then the convolution of m's increments with the cells' mean chances of survival.
    """
    width = 1 / (cells_per_step * scale)
    with np.errstate(over="ignore"):
        hazard = (np.arange(longest * cells_per_step + 1) * width) ** shape
    time_survived = math.gamma(1 + 1 / shape) * load("scipy.special").gammainc(1 / shape, hazard)
    # Where the hazard underflows, the part is sure to have survived.
    time_survived = np.where(hazard > 1e-300, time_survived, np.arange(len(hazard)) * width)
    increments = _convolved(-np.expm1(-hazard[1:]), _reciprocal(np.diff(time_survived) / width))
    return np.cumsum(increments)[cells_per_step - 1 :: cells_per_step]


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
    size = 1 << (len(first) + len(second)).bit_length()
    return np.fft.irfft(np.fft.rfft(first, size) * np.fft.rfft(second, size), size)[: len(first)]
