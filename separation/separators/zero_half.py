"""Cuts with multipliers 0 and 1/2."""

import math

from separation.certificates.cut import Cut
from separation.separators.congruences import congruence_cuts
from separation.separators.interface import CLEAR_VIOLATION, Point, clock_of, useful_rows
from separation.separators.multipliers import System, by_denominator
from separation.separators.rounding import Rows


def zero_half_cuts(point: Point, family: str, exact: bool) -> list[Cut]:
    rows = Rows(point.formulation)
    cuts = congruence_cuts(rows, point, (2,), family)
    if cuts or not (exact and point.thorough):
        return cuts
    system = System(rows, useful_rows(rows, point, 1.0), point.array)
    # CP-SAT gets the point rounded to 1e-6.
    found = by_denominator(system, 2, family, clock_of(point), math.inf, CLEAR_VIOLATION)
    return list(filter(point.violates, found))
