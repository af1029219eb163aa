"""Every tolerance of the project."""

from fractions import Fraction

OPTIMALITY = 1e-9
"""`optimal` means that no solution is cheaper by more than this share of the objective."""

NONLINEAR_OPTIMALITY = 1e-5
"""The same for nonlinear models and users' decompositions, whose solvers are no more precise."""

FEASIBILITY = 1e-6
"""By how much a plan may miss a nonlinear constraint."""

ROUNDING = 1e-13
"""The relative error that we allow for in a floating-point sum of costs."""

INTEGRALITY = 1e-6
"""A solver's value this near a whole number counts as that number."""

VIOLATION = 1e-6
"""A cut counts as violated if it is so by this share of its size."""

REDUCED_COST = 1e-7
"""The LP solver's own tolerance on reduced costs."""


def rationalised(value: float) -> Fraction:
    """The simple fraction that a solver's value stands for. It is a guess, to be checked exactly."""
    return Fraction(value).limit_denominator(1_000_000)
