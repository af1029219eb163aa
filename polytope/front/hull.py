"""The lower left convex hull of points in the plane of cost and risk, in exact arithmetic."""

import bisect
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from polytope.front.criteria import Place
from polytope.model.schedule import Schedule


@dataclass(eq=False)
class Corner:
    """`cost` and `risk` are as the oracle counts them, and `place` has the checker's sums."""

    cost: Fraction
    risk: Fraction
    schedule: Schedule
    place: Place
    proved: bool = False


class Weights(NamedTuple):
    cost: Fraction
    risk: Fraction

    def value(self, corner: Corner) -> Fraction:
        return self.cost * corner.cost + self.risk * corner.risk


def normal(left: Corner, right: Corner) -> Weights:
    """The weights under which both have the same value."""
    return Weights(left.risk - right.risk, right.cost - left.cost)


def _is_corner(left: Corner, middle: Corner, right: Corner) -> bool:
    weights = normal(left, right)
    return weights.value(middle) < weights.value(left)


def with_corner(corners: list[Corner], new: Corner) -> list[Corner]:
    """The hull's corners by rising cost, after adding a point that beats them all under some weights."""
    kept = [corner for corner in corners if corner.cost < new.cost or corner.risk < new.risk]
    place = bisect.bisect(kept, new.cost, key=lambda corner: corner.cost)
    before, after = kept[:place], kept[place:]
    while len(before) > 1 and not _is_corner(before[-2], before[-1], new):
        del before[-1]
    while len(after) > 1 and not _is_corner(new, after[0], after[1]):
        del after[0]
    return [*before, new, *after]
