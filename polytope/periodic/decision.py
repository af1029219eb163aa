"""Whether every member of a family is valid, by Bellman and Ford's iteration over whole blocks.

The potential p(k) gives, for each state, the least cost of at most k blocks, less their gains, and then the tail.
So p(k + 1) = min(p(k), block(p(k)) - gain). The members up to k hold exactly if the head and one block, followed by
p(k), cost at least the right-hand side.

If no cycle of blocks costs less than its gains, p stops falling within as many rounds as there are states. Otherwise
some member fails, since every cycle can be entered and left. That member can be very late, so the iteration leaps
over the stretches in which p falls at a steady rate.

With side constraints, p is infinite in the states that no schedule reaches, and where no k blocks and a tail lead to
the end of a horizon. A cycle on which p is finite can still be left. It can be entered too: a schedule reaches it,
and can go round it for as many steps as the head has.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from polytope.ages.min_plus import saturated
from polytope.ages.space import AgeSpace
from polytope.certificates.periodic import Leap
from polytope.model.periodic_family import PeriodicFamily, grid_of
from polytope.runtime.arrays import Ints
from polytope.runtime.progress import Reporter
from polytope.runtime.stops import Stopped, StoppedBy

_MOST_IN_64_BITS = 2**54
"""For the sum of a family's numbers. Until a member fails, no potential exceeds a few dozen times that sum."""
_FIRST_LOOK = 16
"""Rounds before the first search for a steady rate. Nearly all families are decided by then."""


@dataclass
class Decision:
    valid: bool | None = None
    k: int = 0
    """The members below it hold. If `valid` is false, it fails."""
    potential: Ints | None = None
    leaps: list[Leap] = field(default_factory=list)
    stopped_by: StoppedBy = "completed"


class Iteration:
    """The rounds of one family, in whole numbers."""

    def __init__(self, space: AgeSpace, family: PeriodicFamily) -> None:
        self.space, self.grid = space, grid_of(family)
        self.rhs, self.gain = family.inequality.rhs * space.scale, int(family.gain * space.scale)
        size = sum(map(abs, family.inequality.terms.values())) * space.scale
        # With side constraints, the way from one state to another can take a block for each state.
        blocks = math.prod(space.shape) if space.is_variant else 1
        is_small = (size + abs(self.rhs) + abs(self.gain)) * blocks < _MOST_IN_64_BITS
        self.at_the_end = space.after_the_end(np.int64 if is_small else object)
        self.impossible = space.impossible(self.at_the_end)

    def first(self) -> Ints:
        return self.space.sweep(self.grid.tail, self.at_the_end)

    def following(self, potential: Ints) -> Ints | None:
        """p(k + 1) from p(k), or None if a member up to k fails."""
        with_block = self.space.sweep(self.grid.block, potential)
        whole = self.space.sweep(self.grid.head, with_block)
        if (whole.ravel()[self.space.starts] < self.rhs).any():
            return None
        return np.minimum(potential, saturated(with_block - self.gain, self.impossible))

    def after(self, potential: Ints, rounds: int) -> Ints | None:
        for _ in range(rounds):
            following = self.following(potential)
            if following is None:
                return None
            potential = following
        return potential

    def steady_fall(self, potential: Ints, period: int) -> tuple[Ints, int]:
        """By how much p falls in the next `period` rounds, and how often in a row it does so while all members hold.

        A round is a minimum of affine maps, and so is concave. Where `period` rounds agree with a line at
        three points, they agree with it in between. Hence bisection finds the end of the stretch.
        """
        later = self.after(potential, period)
        if later is None or np.array_equal(later, potential):
            return np.zeros_like(potential), 0
        if ((potential == self.impossible) != (later == self.impossible)).any():
            return np.zeros_like(potential), 0
        fall = potential - later

        def is_steady(times: int) -> bool:
            reached = self.after(potential - (times - 1) * fall, period)
            return reached is not None and np.array_equal(reached, potential - times * fall)

        steady, beyond = 1, 2
        while is_steady(beyond):
            steady, beyond = beyond, 2 * beyond
        while beyond - steady > 1:
            middle = (steady + beyond) // 2
            steady, beyond = (middle, beyond) if is_steady(middle) else (steady, middle)
        return fall, steady


def _period(falls: list[int]) -> int | None:
    """The least period of the later half of a sequence, if that half shows it twice."""
    recent = falls[len(falls) // 2 :]
    periods = (p for p in range(1, len(recent) // 2 + 1) if recent[p] == recent[0])
    return next((p for p in periods if recent[p:] == recent[:-p]), None)


def _fingerprint(vector: Ints) -> int:
    """Only a guess rests on it."""
    return hash(tuple(vector.flat) if vector.dtype == object else vector.tobytes())


def decide(iteration: Iteration, report: Reporter) -> Decision:
    decision = Decision()
    try:
        _iterate(iteration, decision, report)
    except Stopped as stop:
        decision.stopped_by = stop.reason
    return decision


def _iterate(iteration: Iteration, decision: Decision, report: Reporter) -> None:
    potential = iteration.first()
    falls: list[int] = []
    next_look = _FIRST_LOOK
    while (following := iteration.following(potential)) is not None:
        if np.array_equal(following, potential):
            decision.valid, decision.potential = True, potential
            return
        falls.append(_fingerprint(potential - following))
        potential = following
        decision.k += 1
        report("proving", members=decision.k)
        if len(falls) < next_look:
            continue
        next_look *= 2
        if (period := _period(falls)) is not None:
            fall, times = iteration.steady_fall(potential, period)
            # A shorter leap saves little, and starting afresh after it could hide a longer period for ever.
            if times * period > len(falls):
                decision.leaps.append(Leap(decision.k, period, times))
                decision.k += times * period
                potential = potential - times * fall
                falls, next_look = [], _FIRST_LOOK
    decision.valid = False
