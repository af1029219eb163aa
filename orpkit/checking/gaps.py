"""Stated bounds as shares of the gap. Beside a large cost, a bound can be right to nine digits and its share false."""

import math

from orpkit.checking.audit import Audit, as_json
from polytope.model.formulation import Formulation
from polytope.runtime.tolerances import ROUNDING
from separation.loop.gap import Gap

_SAME_SHARE = 1e-6
"""Of the gap. A share that is this near is verified."""
_OTHER_SHARE = 1e-3
"""One that is further off is refuted, since shares are printed to 0.1%."""
PRINTED_DIGITS = 1e-11
"""A bound that is stated to 12 digits may have been rounded by this share, also past an end of the gap."""


class GapAudit:
    """The `gap` starts at the value of a new solve of the LP.

    An honest run may be off by the share `error` of the optimum, which therefore refutes nothing.
    """

    def __init__(self, gap: Gap, formulation: Formulation, error: float, audit: Audit) -> None:
        self._gap, self._error, self._audit = gap, error, audit
        self._is_absent = gap.is_absent(formulation)
        self.is_verified = self._is_absent or gap.is_resolved
        """Whether the bounds that were compared so far give the right shares."""

    def compare(self, what: str, stated: float, actual: float) -> None:
        gap, difference = self._gap, abs(stated - actual)
        if difference > max(_OTHER_SHARE * gap.width, self._error * gap.optimum):
            self._audit.refute(f"{what} is given as {as_json(stated)}, but the LP gives {actual:.14g}")
        if self._is_absent:
            self.is_verified &= stated == gap.optimum
        else:
            self.is_verified &= difference <= max(_SAME_SHARE * gap.width, ROUNDING * gap.optimum)


def check_within_gap(
    what: str, bound: float | None, lp_bound: float | None, optimum: float | None, audit: Audit
) -> None:
    """All three are as stated. Cuts neither lower the LP's bound nor raise it past the optimum."""

    def is_below(low: float | None, high: float | None) -> bool:
        if low is None or high is None:
            return False
        return low < high and not math.isclose(low, high, rel_tol=PRINTED_DIGITS)

    if is_below(bound, lp_bound):
        audit.refute(f"{what} is given as {as_json(bound)}, which is below lp_bound")
    elif is_below(optimum, bound):
        audit.refute(f"{what} is given as {as_json(bound)}, which is above optimum")
