"""The one place that decides what a run has proved, for every method and every kind of problem."""

import math
from typing import Literal, NamedTuple

from polytope.runtime.errors import VerificationError
from polytope.runtime.progress import finite
from polytope.runtime.stops import StoppedBy

Status = Literal["optimal", "feasible", "infeasible", "unknown"]

_LAST_DIGITS = 2e-15
"""Two ways of summing the same decimal costs in floating point can differ by this fraction of the sum."""


class Claim(NamedTuple):
    """The best solution costs `objective`, and none costs less than `bound` - `tolerance`."""

    status: Status
    stopped_by: StoppedBy
    objective: float | None
    bound: float | None
    tolerance: float


def decide(
    objective: float | None, bound: float, tolerance: float, stopped_by: StoppedBy, method: str
) -> Claim:
    """What a solution and a bound prove together.

    `objective` is the cost of a solution that has passed its check, or None without one. `bound` is infinite
    for a proof of infeasibility. `tolerance` is the gap, in units of cost, that the method cannot resolve.

    A bound above the solution shows that one of the two is wrong, so `VerificationError` withholds both.
    """
    if math.isnan(bound):
        raise VerificationError(f"{method} returned a bound that is not a number")
    # A method that ran to its end, and yet left a gap, was stopped by its own arithmetic.
    why_open: StoppedBy = "precision" if stopped_by == "completed" else stopped_by
    if objective is None:
        if bound == math.inf:
            return Claim("infeasible", "completed", None, None, 0.0)
        return Claim("unknown", why_open, None, finite(bound), tolerance)

    slack = tolerance + _LAST_DIGITS * abs(objective)
    if bound > objective + slack:
        raise VerificationError(
            f"{method} returned a bound of {bound} above a solution that costs {objective}"
        )
    if bound >= objective - slack:
        return Claim("optimal", "completed", objective, objective, tolerance)
    return Claim("feasible", why_open, objective, finite(bound), tolerance)
