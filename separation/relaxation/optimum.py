"""An optimum of the LP relaxation, for costs of any size.

The solver's tolerances are absolute, so the costs are scaled to the size of the optimum, which a first solve shows.
Costs far above that size are capped. That can only lower the LP's value, so the duals still give a bound.
A point is returned only if it is feasible and its true cost meets that bound.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock
from polytope.runtime.stops import Stopped
from polytope.runtime.tolerances import OPTIMALITY, VIOLATION
from polytope.solvers.linear import LinearModel, compact_model
from polytope.solvers.relaxation import Relaxation
from polytope.solvers.working_costs import LARGEST
from separation.relaxation.emptiness import lp_is_empty

_MOST_OVERESTIMATE = 1e3
"""If the optimum is this many times below the size that the costs were scaled for, they are scaled again."""
_CAPS = (1e2, 1e5, 1e8)
"""In multiples of the optimum. A variable that costs more is 0, unless a cut asks for a tiny share of it."""
_NOISE = 1e-9
"""A solver's value this near a simple fraction stands for that fraction."""
_LARGEST_DENOMINATOR = 1000
"""With larger ones, most numbers would be within the noise of some fraction."""


def simple_fraction(value: float) -> Fraction | None:
    """The fraction that a solver's value stands for, if there is one."""
    fraction = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
    return fraction if abs(fraction - value) <= _NOISE else None


def without_noise(values: Floats) -> Floats:
    """Each value that stands for a simple fraction becomes the float nearest to it."""
    distinct, places = np.unique(values, return_inverse=True)
    tidy = [value if (near := simple_fraction(value)) is None else float(near) for value in distinct.tolist()]
    return np.array(tidy, dtype=float)[places]


def lp_optimum(formulation: Formulation, cuts: Sequence[Inequality], clock: Clock) -> tuple[float, Floats]:
    """The LP's value and an optimal vertex. The value is infinite if the LP is proved to have no point.

    Raises `Stopped` at a limit, or if floating point cannot settle them.
    """
    model = compact_model(formulation, cuts, clock)
    lp = Relaxation(model)
    size = float(model.cost.sum()) or 1.0
    caps = list(_CAPS)
    while caps:
        working_cost = np.minimum(model.cost, caps[0] * size) / size * LARGEST
        lp.set_cost(working_cost)
        solution = lp.solve(clock)
        if solution.value == math.inf:
            if lp_is_empty(formulation, cuts, clock):
                return math.inf, solution.point
            break
        point = without_noise(solution.point.clip(0, 1))
        value = math.fsum(model.cost * point)
        if 0 < value < size / _MOST_OVERESTIMATE:
            size = value
            continue
        bound = max(0.0, _dual_bound(model, working_cost, solution.duals))
        if _is_feasible(model, point) and value / size * LARGEST <= bound * (1 + OPTIMALITY):
            return float(f"{value:.15g}"), point  # Three times a third is 1 again.
        caps.pop(0)
        size = min(size, value) or size
    raise Stopped("precision")


def _dual_bound(model: LinearModel, cost: Floats, duals: Floats) -> float:
    """The Lagrangian bound over the unit cube. It holds for any weights that are not negative on the inequalities."""
    weights = np.where(model.is_equation, duals, np.maximum(duals, 0))
    reduced_costs = cost - weights @ model.matrix
    return math.fsum(weights * model.rhs) + math.fsum(np.minimum(reduced_costs, 0))


def _is_feasible(model: LinearModel, point: Floats) -> bool:
    shortfall = model.rhs - model.matrix @ point
    if (point == np.rint(point)).all() and (shortfall >= 1).any():
        return False  # It would pass for a schedule, within the tolerance of a row with large coefficients.
    doubtful = np.flatnonzero(shortfall > VIOLATION)
    largest_coefficients = abs(model.matrix[doubtful]).max(axis=1).toarray().ravel()
    return bool((shortfall[doubtful] <= VIOLATION * largest_coefficients).all())
