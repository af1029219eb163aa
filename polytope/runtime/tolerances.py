"""Every tolerance of the project."""

OPTIMALITY = 1e-9
"""`optimal` means that no solution is cheaper by more than this share of the objective."""

ROUNDING = 1e-13
"""The relative error that we allow for in a floating-point sum of costs."""

INTEGRALITY = 1e-6
"""A solver's value this near a whole number counts as that number."""
