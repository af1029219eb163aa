"""Cuts with multipliers 0 and 1/2."""

import math

from separation.cuts.cut import Cut
from separation.cuts.rounding import Rows
from separation.separators.catalogue import ZeroHalf
from separation.separators.congruences import congruence_cuts
from separation.separators.interface import CLEAR_VIOLATION, Point, clock_of, useful_rows, without_intervals
from separation.separators.multipliers import System, by_denominator


def zero_half_cuts(options: ZeroHalf, point: Point) -> list[Cut]:
    point = without_intervals(point)
    rows = Rows(point.formulation)
    cuts = congruence_cuts(rows, point, (2,), options.name)
    if cuts or not (options.exact and point.thorough):
        return cuts
    system = System(rows, useful_rows(rows, point, 1.0), point.array)
    # CP-SAT gets the point rounded to 1e-6.
    found = by_denominator(system, 2, options.name, clock_of(point), math.inf, CLEAR_VIOLATION)
    return list(filter(point.violates, found))
