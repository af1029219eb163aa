"""Occasions that do not pay for themselves, whatever is done later. No set with such an occasion is worth listing.

Given the occasions, each component is a shortest path. So the occasions up to some step leave each component a
*profile*: its least cost so far, for each later step at which it may next be replaced. An occasion is idle if the
profiles without it are so little higher that its cost makes up for the worst case of every component.
"""

import math
from collections.abc import Sequence

import numpy as np

from polytope.model.formulation import Formulation
from polytope.model.instance import Instance, longest_interval
from polytope.model.lives import interval_costs
from polytope.model.selection import suits
from polytope.model.traits import Shortcut, Trait
from polytope.runtime.arrays import Floats

_BY_PROFILES = Shortcut("the test for idle occasions", (Trait.NO_CONSTRAINTS, Trait.NO_MODULES))
_MOST_ENTRIES = 20_000_000
"""Components times starts times lengths. They then take 160 MB."""
_LAST_OCCASIONS = 3
"""Only these are tried. Earlier ones were tried when they were among the last, and seldom turn idle later."""


class IdleOccasions:
    """It finds none where it does not apply, which costs only time."""

    def __init__(self, formulation: Formulation) -> None:
        instance = formulation.instance
        self._intervals = _interval_tables(instance) if suits(instance, _BY_PROFILES) else None
        self._replacing, self._visiting = formulation.cost[formulation.x], formulation.cost[formulation.z]

    def are_among(self, occasions: Sequence[int], last: int) -> bool:
        """`occasions` are all those up to the step `last`, in order."""
        if self._intervals is None:
            return False
        tried = occasions[-_LAST_OCCASIONS:]
        # [0] has all occasions, and [k] lacks the k-th of those tried.
        profiles, at = np.repeat(self._intervals[None, :, 0], 1 + len(tried), axis=0), 0
        for t in occasions:
            arrived = _shifted(profiles, t - at - 1)[:, :, 0] + self._replacing[:, t - 1]
            if t in tried:
                arrived[1 + tried.index(t)] = np.inf
            profiles, at = (
                np.minimum(_shifted(profiles, t - at), arrived[:, :, None] + self._intervals[:, t]),
                t,
            )
        whole, *lacking = _shifted(profiles, last - at)
        is_finite = np.isfinite(whole)
        for t, profile in zip(tried, lacking, strict=True):
            excess = np.subtract(profile, whole, out=np.zeros(whole.shape), where=is_finite)
            if excess.max(axis=1).sum() <= self._visiting[t - 1]:
                return True
        return not is_finite.any(axis=1).all()


def _interval_tables(instance: Instance) -> Floats | None:
    """[i, s, k]: the cost of the interval from s to s + k + 1. None if there are too many."""
    parts, horizon = instance.components, instance.horizon
    shape = len(parts), horizon + 1, max(longest_interval(part, horizon) for part in parts)
    if math.prod(shape) > _MOST_ENTRIES:
        return None
    tables = np.full(shape, np.inf)
    for table, part in zip(tables, parts, strict=True):
        table[:, : longest_interval(part, horizon)] = interval_costs(part, horizon)
    return tables


def _shifted(profiles: Floats, steps: int) -> Floats:
    """So many steps later, without a replacement."""
    later = np.full(profiles.shape, np.inf)
    later[:, :, : max(profiles.shape[2] - steps, 0)] = profiles[:, :, steps:]
    return later
