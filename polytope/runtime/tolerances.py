"""Every tolerance of the project."""

from fractions import Fraction

OPTIMALITY = 1e-9
"""The fraction of the objective that a method can resolve if the costs stand only in a linear objective."""

BENDERS_OPTIMALITY = 1e-6
"""The same where costs stand in rows, which the MIP solvers keep only to this fraction of their size."""

NONLINEAR_OPTIMALITY = 1e-5
"""The same for nonlinear models, where such errors add up over many rows."""

SEARCH_GAP = 1e-11
"""Searches go on to this gap where they can, so that an answer is mostly exact though we promise less."""

FEASIBILITY = 1e-6
"""By how much a plan may miss a nonlinear constraint."""

ROUNDING = 1e-13
"""The relative error that we allow for in a floating-point sum of costs."""

RENEWAL_ROUNDING = 1e-9
"""The same where costs come from the renewal function. Results of earlier releases hold values that err by 4e-10."""

INTEGRALITY = 1e-6
"""A solver's value this near a whole number counts as that number."""

VIOLATION = 1e-6
"""A cut counts as violated if it is so by this fraction of its size."""

REDUCED_COST = 1e-7
"""The LP solver's own tolerance on reduced costs."""


def rationalised(value: float) -> Fraction:
    """The simple fraction that a solver's value stands for. It is a guess, to be checked exactly."""
    return Fraction(value).limit_denominator(1_000_000)
