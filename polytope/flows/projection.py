"""From prices on a subsystem's variables to an inequality: no schedule costs less than the shortest walk."""

import math
from fractions import Fraction

import numpy as np

from polytope.flows.automaton import Automaton
from polytope.model.inequality import Inequality
from polytope.runtime.arrays import Floats
from polytope.solvers.weakening import LARGEST_IN_LP

_SAME_FRACTION = 1e-11
"""Of the right-hand side. It is above the noise in a basic solution, and a hundred such errors spoil no proof."""
_FINE_SCALE = 2**40
"""For prices without a small denominator. It rounds by 5e-13 of the right-hand side, and keeps sums exact."""
_LEAST_FRACTION = 2e-8
"""Of the largest price. An LP's row would lose a smaller one."""


def priced_inequality(automaton: Automaton, prices: Floats) -> Inequality | None:
    """The prices in whole numbers, with the exact least cost of a schedule. None if that is 0."""
    least = automaton.least_cost(prices)
    if least <= 0:
        return None
    shares = np.minimum(prices, least) / least  # No coefficient need exceed the right-hand side.
    shares[shares < _LEAST_FRACTION * shares.max()] = 0
    normal = np.rint(shares * (_common_denominator(shares) or _FINE_SCALE))
    rhs = int(automaton.least_cost(normal))
    return automaton.formulation.inequality(normal.astype(np.int64), rhs) if rhs else None


def _common_denominator(shares: Floats) -> int | None:
    denominator = 1
    while denominator <= LARGEST_IN_LP:
        errors = np.abs(shares - np.rint(shares * denominator) / denominator)
        if errors.max() <= _SAME_FRACTION:
            return denominator
        needed = Fraction(shares[errors.argmax()]).limit_denominator(LARGEST_IN_LP).denominator
        if denominator % needed == 0:
            return None
        denominator = math.lcm(denominator, needed)
    return None
