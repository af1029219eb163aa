"""Cuts with multipliers 0 and 1/2."""

import math
from dataclasses import dataclass
from typing import ClassVar

from polytope.runtime.tolerances import VIOLATION
from separation.cuts.cut import Cut
from separation.cuts.rounding import Rows
from separation.separators.congruences import congruence_cuts
from separation.separators.interface import Point, clock_of, useful_rows
from separation.separators.multipliers import System, by_denominator


@dataclass(frozen=True)
class ZeroHalf:
    """Gaussian elimination modulo 2, over windows of time. With `exact`, CP-SAT decides where that fails."""

    exact: bool = False
    name: ClassVar[str] = "zero-half"

    def separate(self, point: Point) -> list[Cut]:
        rows = Rows(point.formulation)
        cuts = congruence_cuts(rows, point, (2,), self.name, 12 if point.thorough else 1)
        if cuts or not (self.exact and point.thorough):
            return cuts
        system = System(rows, useful_rows(rows, point, 1.0), point.array)
        return list(
            filter(
                point.violates,
                by_denominator(system, 2, self.name, clock_of(point), math.inf, 100 * VIOLATION),
            )
        )
