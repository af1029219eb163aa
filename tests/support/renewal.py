"""Independent values of the Weibull renewal function, with the time in units of the scale."""

import math

import numpy as np
from flint import arb, ctx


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
