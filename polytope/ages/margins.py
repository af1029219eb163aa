"""The steps before and after an inequality, under side constraints.

Without them, replacing everything leads from any state to the best one. With them, some states are never reached,
and from others no horizon can be finished.
"""

import math
from collections.abc import Sequence

import numpy as np

from polytope.ages.min_plus import State, StepCosts, step_back
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import Clock, paced

NEVER = 2**61
"""The number of steps that stands for no way at all."""
_UNREACHED, _START = -2, -1


class Arrivals:
    """The states before any step from `from_step` on, which is 1 or 2, by breadth-first search from the `first`."""

    def __init__(
        self,
        shape: Sequence[int],
        first: State,
        renewed: State,
        step: StepCosts,
        from_step: int,
        clock: Clock,
    ) -> None:
        self._shape = shape
        self._parent: Ints = np.full(math.prod(shape), _UNREACHED, dtype=np.int32)
        self._access: Ints = self._parent.copy()
        frontier = np.array([np.ravel_multi_index(first, shape)])
        found, parents = [frontier[:0]], np.array([_START])
        if from_step == 1:
            self._parent[frontier], found, parents = _START, [frontier], frontier
        while len(frontier):
            waits, level = np.array(np.unravel_index(frontier, shape)), len(found)
            for number, access in paced(clock, enumerate(step.accesses)):
                following = np.where(np.c_[list(access.reaches)], np.c_[list(renewed)], waits - 1)
                is_allowed = (following >= 0).all(axis=0)
                targets = np.asarray(np.ravel_multi_index(following[:, is_allowed], shape))
                is_new = self._parent[targets] == _UNREACHED
                self._parent[targets[is_new]] = parents[is_allowed][is_new]
                self._access[targets[is_new]] = number
                found.append(np.unique(targets[is_new]))
            frontier = parents = np.concatenate([frontier[:0], *found[level:]])
        self.states: Ints = np.concatenate(found)
        """Their places in a flat table, the soonest first."""
        self.is_unreached = (self._parent == _UNREACHED).reshape(shape)

    def path_to(self, state: State) -> list[int]:
        """For each step of a shortest way there, the number of its access."""
        place, path = int(np.ravel_multi_index(state, self._shape)), []
        while place != _START and self._access[place] != _UNREACHED:
            path.append(int(self._access[place]))
            place = int(self._parent[place])
        return path[::-1]


def steps_to_finish(shape: Sequence[int], last: State, renewed: State, step: StepCosts, clock: Clock) -> Ints:
    """For each state, the fewest steps to one in which no wait is below `last`, or `NEVER`. `step` costs nothing."""
    steps = np.full(shape, NEVER)
    steps[tuple(slice(wait, None) for wait in last)] = 0
    while True:
        clock.raise_if_stopped()
        fewer = np.minimum(steps, step_back(steps, step, renewed, NEVER) + 1)
        if np.array_equal(fewer, steps):
            return steps
        steps = fewer
