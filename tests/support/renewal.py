"""Independent values of the Weibull renewal function, with the time in units of the scale."""

import math

import numpy as np
from flint import arb, ctx

from polytope.model.weibull import _renewal_function, _settling_time


def by_series(shape, times):
    """The series of Smith and Leadbetter in ball arithmetic. Its terms grow to about e^hazard, and cancel."""
    hazard = max(times) ** shape
    terms, before = int(4 * hazard) + 100, ctx.prec
    ctx.prec = 200 + 3 * terms
    try:
        gammas = [(1 + k * arb(shape)).gamma() for k in range(terms)]
        moments = [gamma / math.factorial(k) for k, gamma in enumerate(gammas)]
        weights = [arb(0)]
        for n in range(1, terms):
            weights.append(moments[n] - sum(moments[k] * weights[n - k] for k in range(1, n)))
        values = []
        for time in times:
            power = -(arb(float(time)) ** arb(shape))
            parts = [-weights[k] / gammas[k] * power**k for k in range(1, terms)]
            total = sum(parts)
            assert total.rad() + abs(parts[-1]) < 1e-18 * total
            values.append(float(total))
        return np.array(values)
    finally:
        ctx.prec = before


def by_transform(shape, times):
    """The Bromwich integral of the failures after the first, by the trapezoidal rule. For shapes from 3."""
    period = 5 * max(times)
    damping = 28 / period  # What the later periods add is then below e^-28.
    frequencies = np.arange(0, 14 * shape + 120, 2 * math.pi / period)
    nodes, weights = np.polynomial.legendre.leggauss(600)
    low, high = 1e-15 ** (1 / shape), 36 ** (1 / shape)
    ages = low + (high - low) * (nodes + 1) / 2
    chances = weights * (high - low) / 2 * shape * ages ** (shape - 1) * np.exp(-(ages**shape))
    s = damping + 1j * frequencies
    density = np.concatenate([np.exp(-np.outer(part, ages)) @ chances for part in np.array_split(s, 50)])
    transform = density**2 / (s * (1 - density))
    transform[0] /= 2
    later = [2 / period * (transform @ np.exp(s * time)).real for time in times]
    return -np.expm1(-(np.asarray(times) ** shape)) + later


def by_euler_inversion(shape, times):
    """Abate and Whitt's summation of the Bromwich integral. For shapes below 1, whose function is smooth."""
    damping, count, averaged = 24, 40, 14
    radii = np.exp(np.arange(-60, 4, 0.05))
    values = []
    for time in times:
        s = (damping / 2 + 1j * math.pi * np.arange(count + averaged + 1)) / time
        # Along the ray on which s * age is real, the integrand does not oscillate.
        hazards, chances = (radii / s[:, None]) ** shape, 0.05 * radii * np.exp(-radii)
        transform = (-np.expm1(-hazards) @ chances) / (s * (np.exp(-hazards) @ chances))
        terms = transform.real * (-1.0) ** np.arange(len(s))
        sums = (np.cumsum(terms) - terms[0] / 2)[count:]
        binomial = np.array([math.comb(averaged, k) for k in range(averaged + 1)]) / 2**averaged
        values.append(math.exp(damping / 2) / time * (binomial @ sums))
    return np.array(values)


def _largest_error(shape):
    """From 1e-9 on, and past the start of the asymptote where the longest length and the references reach it."""
    last = min(1.1e7, 1.5 * _settling_time(shape), 110 ** (1 / shape) if 1 < shape < 3 else math.inf)
    short, long = np.geomspace(1e-9, 1, 8), np.geomspace(1.0001, last, 60)
    reference = by_euler_inversion if shape < 1 else by_series if shape < 3 else by_transform
    expected = np.concatenate((by_series(shape, short), reference(shape, long)))
    return abs(_renewal_function(np.concatenate((short, long)), shape) / expected - 1).max()


if __name__ == "__main__":
    falling = (0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7, 0.9, 0.99)
    for tried in (*falling, 1.01, 1.1, 1.3, 1.5, 2, 2.5, 3, 3.5, 5, 7, 10, 14, 20):
        print(f"shape {tried}: {_largest_error(tried):.1e}")
