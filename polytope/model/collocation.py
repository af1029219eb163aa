"""The renewal function of a Weibull distribution with a rising hazard, beyond the time 1.

It solves m(t) = F(t) + the integral of m(u) f(t - u) over 0..t. The time after 1 is cut into panels of one width,
and on each m is the polynomial that meets the equation at the panel's nodes. Times are in units of the scale.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from polytope.runtime.arrays import Floats

_DEGREE = 15
_PANELS_PER_SHAPE = 0.75
"""In each unit of time. The density is about 1 / shape wide. With this degree, the error is then about 1e-13."""
_LAST_HAZARD = 40
"""The chance that a part lasts any longer is below the precision of a double."""


def _tanh_sinh(step: float) -> tuple[Floats, Floats]:
    """The points and weights of a rule on 0..1, which stays precise where the integrand is not smooth at an end."""
    reach = math.ceil(3.2 / step)  # Further weights are below 1e-16.
    steps = step * np.arange(-reach, reach + 1)
    stretched = np.pi * np.sinh(steps)
    return 1 / (1 + np.exp(-stretched)), step * np.pi * np.cosh(steps) / (2 + 2 * np.cosh(stretched))


def _basis(places: Floats) -> Floats:
    """The Chebyshev polynomials of a panel, along a new last axis. Its places run from 0 to 1."""
    return np.asarray(chebyshev.chebvander(2 * places - 1, _DEGREE), dtype=float)


_NODES = (1 + chebyshev.chebpts1(_DEGREE + 1)) / 2
_POINTS, _WEIGHTS = _tanh_sinh(1 / 12)
_AT_NODES = _basis(_NODES)
_OVER_PANEL = _WEIGHTS[:, None] * _basis(_POINTS)
_UP_TO_NODES = np.outer(_NODES, _WEIGHTS)[..., None] * _basis(np.outer(_NODES, 1 - _POINTS))
"""The last two integrate a function times each polynomial: over a whole panel, and from each node back to its start."""


def by_collocation(times: Floats, shape: float, up_to_one: Callable[[Floats], Floats]) -> Floats:
    """At times above 1, for a shape of at least 1. `up_to_one` is the renewal function on 0..1."""

    def density(ages: Floats) -> Floats:
        hazard = ages**shape
        return shape * hazard / ages * np.exp(-hazard)

    per_unit = math.ceil(_PANELS_PER_SHAPE * shape)
    panels, places = np.divmod((times - 1) * per_unit, 1)
    count = int(panels.max()) + 1
    memory = min(count, math.ceil(_LAST_HAZARD ** (1 / shape) * per_unit))
    """How many earlier panels have a say in a panel."""

    # [j]: what the coefficients of a panel add at the nodes of the panel that comes j + 1 later.
    ages = (np.arange(memory)[:, None, None] + _NODES[:, None] + (1 - _POINTS)) / per_unit
    influence = density(ages) @ _OVER_PANEL / per_unit
    on_itself = (
        np.einsum("np,npd->nd", density(np.outer(_NODES, _POINTS) / per_unit), _UP_TO_NODES) / per_unit
    )
    inverse = np.linalg.inv(_AT_NODES - on_itself)

    # [k]: what is known of m at the nodes of panel k. At first that is F, and what the time up to 1 adds.
    known = -np.expm1(-((1 + (np.arange(count + memory)[:, None] + _NODES) / per_unit) ** shape))
    for back in range(per_unit):
        weighted = _WEIGHTS * up_to_one((per_unit - 1 - back + _POINTS) / per_unit) / per_unit
        known[:memory] += density(ages + back / per_unit) @ weighted

    coefficients = np.empty((count, _DEGREE + 1))
    for k in range(count):
        coefficients[k] = inverse @ known[k]
        known[k + 1 : k + 1 + memory] += influence @ coefficients[k]
    return np.asarray((_basis(places) * coefficients[panels.astype(int)]).sum(axis=1))
