"""The certificate of a decision on a periodic family, and its checks. They raise `FalseClaim`."""

import math
from typing import NamedTuple

import numpy as np

from polytope.certificates.claims import FalseClaim
from polytope.certificates.periodic_blocks import PeriodicBlocks
from polytope.runtime.arrays import Ints
from polytope.runtime.progress import Reporter


class Leap(NamedTuple):
    """A stretch of members over which the potential falls by the same vector again and again.

    Attributes:
        at: The member at which it starts.
        period: The number of members after which the fall repeats.
        times: How often it does.
    """

    at: int
    period: int
    times: int


class PeriodicCertificate(NamedTuple):
    """The proof of a decision on a periodic family.

    Attributes:
        components: Those whose ages make up a state. The others have no terms, and leaving them out only relaxes.
            With side constraints, all are there.
        potential: Of a valid family: for each state, a lower bound on any number of blocks, less their gains, and
            the tail. With side constraints it is None, for infinity, where no schedule has such steps.
        leaps: Of any other: where a check of the members in turn may skip ahead.
    """

    components: tuple[str, ...]
    potential: tuple[int | None, ...] | None = None
    leaps: tuple[Leap, ...] = ()


def check_potential(certificate: PeriodicCertificate, blocks: PeriodicBlocks) -> None:
    """By induction on k, the first two conditions put the potential below k blocks, less k gains, and the tail."""
    values = certificate.potential
    if values is None or len(values) != math.prod(blocks.shape):
        raise FalseClaim("the certificate does not give a potential for each state")
    potential = np.array([math.inf if value is None else value for value in values], object).reshape(
        blocks.shape
    )
    with_block = blocks.block(potential)
    if (potential > blocks.tail()).any():
        raise FalseClaim("the potential exceeds the cost of the steps after the block")
    if (potential > with_block - blocks.gain).any():
        raise FalseClaim("the potential falls by more than a block costs beyond its gain")
    if not blocks.holds(with_block):
        raise FalseClaim("the potential does not reach the right-hand side")


def check_members_below(
    end: int, certificate: PeriodicCertificate, blocks: PeriodicBlocks, report: Reporter
) -> bool:
    """Check that the members below `end` hold, and say whether member `end` does.

    `least` is the least cost of at most k blocks, less their gains, and the tail. So it never rises.
    """
    leaps = list(reversed(certificate.leaps))
    k, least = 0, blocks.tail()
    while k < end:
        report("checking the members", members=k)
        if leaps and leaps[-1].at == k:
            leap = leaps.pop()
            k, least = k + leap.period * leap.times, _leap(blocks, least, leap, end)
            continue
        following = _next_round(blocks, least, end)
        k = end if np.array_equal(following, least) else k + 1
        least = following
    if leaps:
        raise FalseClaim(f"the leap at k = {leaps[-1].at} is never reached")
    return blocks.holds(blocks.block(least))


def _next_round(blocks: PeriodicBlocks, least: Ints, end: int) -> Ints:
    with_block = blocks.block(least)
    if not blocks.holds(with_block):
        raise FalseClaim(f"a member below k = {end} fails")
    return np.minimum(least, with_block - blocks.gain)


def _leap(blocks: PeriodicBlocks, least: Ints, leap: Leap, end: int) -> Ints:
    """Rounds are concave, so those that keep to a line at its first, second and last point do so throughout."""
    if leap.at + leap.period * leap.times > end:
        raise FalseClaim(f"the leap at k = {leap.at} goes beyond k = {end}")

    def one_period(vector: Ints) -> Ints:
        for _ in range(leap.period):
            vector = _next_round(blocks, vector, end)
        return vector

    later, change, is_finite = one_period(least), np.zeros_like(least), least != math.inf
    if (is_finite != (later != math.inf)).any():
        raise FalseClaim(f"the leap at k = {leap.at} does not keep its rate")
    change[is_finite] = later[is_finite] - least[is_finite]
    for done in {min(1, leap.times - 1), leap.times - 1}:
        if not np.array_equal(one_period(least + done * change), least + (done + 1) * change):
            raise FalseClaim(f"the leap at k = {leap.at} does not keep its rate")
    return least + leap.times * change
