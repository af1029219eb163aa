"""Groups of components, as the arrays that the sweeps work on."""

import itertools
import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from polytope.certificates.ages import is_within_reach
from polytope.model.access import lines_needed
from polytope.model.formulation import Formulation
from polytope.model.instance import Component, Instance
from polytope.model.lives import components_to_replace, longest_life, starts_late, waits_at_the_ends
from polytope.model.transforms import Subsystem
from polytope.runtime.arrays import Flags, Floats, Ints
from separation.splitting.steps import BARRED
from separation.splitting.sweeps import Tables

Group = tuple[int, ...]
"""Places in `Groups.components`, in rising order."""


class Parts(NamedTuple):
    """The components that take part in a split."""

    lives: Ints
    first_waits: Ints
    """How many steps each can wait before step 1."""
    last_waits: Ints
    """How many steps each must still be able to wait after the last step."""
    needs: Flags
    """[0 for step 1 and else 1, component, line]: whether a replacement needs the variable."""


def subsystem_of(instance: Instance, parts: Iterable[Component]) -> Subsystem:
    return Subsystem(tuple(part.name for part in parts), 1, instance.horizon)


def can_be_verified(instance: Instance, parts: Iterable[Component]) -> bool:
    """A group's cut is dense, and too hard for the integer solver to which the verifier turns on many activities."""
    return is_within_reach(Formulation(subsystem_of(instance, parts).of(instance)))


class Groups:
    """What all groups of one instance have in common."""

    def __init__(self, formulation: Formulation, cost: Floats) -> None:
        self.formulation = formulation
        self.components = components_to_replace(formulation.instance)
        self._costs = np.ascontiguousarray(cost.reshape(formulation.grid.shape).T)
        self._lives = [longest_life(part) for part in self.components]
        needed = lines_needed(formulation.instance)
        used = [{("x", part.name), *needed[part.module]} for part in self.components]
        needs = np.array([[line in own for line in formulation.owners] for own in used]) & self._costs.any(
            axis=0
        )
        # A remaining life beyond the life amounts to a replacement at step 1 that needs nothing.
        self.starts_free = np.array(list(map(starts_late, self.components)))
        first_waits, last_waits = np.array(list(map(waits_at_the_ends, self.components))).T
        self.parts = Parts(
            lives=np.array(self._lives),
            first_waits=first_waits - self.starts_free,
            last_waits=np.ascontiguousarray(last_waits),
            needs=np.array([needs & ~self.starts_free[:, None], needs]),
        )

    def members(self, group: Group) -> list[Component]:
        return [self.components[i] for i in group]

    def states(self, group: Group) -> int:
        return math.prod(self._lives[i] for i in group)

    def tables(self, groups: Sequence[Group]) -> Tables:
        members = np.array([i for group in groups for i in group])
        patterns, first_values, last_values = zip(*map(self._states_of, groups), strict=True)
        lines, users = zip(*map(self._slots_of, groups), strict=True)
        slot_lines = np.concatenate(lines)
        return Tables(
            member_start=_starts(groups),
            lives=self.parts.lives[members],
            state_start=_starts(patterns),
            patterns=np.concatenate(patterns),
            first_values=np.concatenate(first_values),
            last_values=np.concatenate(last_values),
            slot_start=_starts(lines),
            slot_groups=np.repeat(np.arange(len(groups)), list(map(len, lines))),
            slot_lines=slot_lines,
            users=np.ascontiguousarray(np.concatenate(users, axis=1)),
            line_start=np.cumsum([0, *np.bincount(slot_lines, minlength=self._costs.shape[1])]),
            line_slots=np.argsort(slot_lines, kind="stable"),
            costs=self._costs,
        )

    def _states_of(self, group: Group) -> tuple[Ints, Floats, Floats]:
        """Each state's pattern, and its value before the first step and after the last."""
        members = list(group)
        waits, patterns = _all_states(tuple(self._lives[i] for i in group))
        is_first = (waits == self.parts.first_waits[members]).all(axis=1)
        may_be_last = (waits >= self.parts.last_waits[members]).all(axis=1)
        return patterns, np.where(is_first, 0.0, BARRED), np.where(may_be_last, 0.0, BARRED)

    def _slots_of(self, group: Group) -> tuple[Ints, Ints]:
        """The lines that the group needs, and which of its members need each."""
        users = _bits(len(group)) @ self.parts.needs[:, list(group)]
        lines = np.flatnonzero(users[1])
        return lines, users[:, lines]


def _starts(parts: Sequence[Sequence[int] | Ints]) -> Ints:
    return np.array([0, *itertools.accumulate(map(len, parts))])


def _bits(count: int) -> Ints:
    return 1 << np.arange(count)[::-1]


@lru_cache(maxsize=256)
def _all_states(lives: tuple[int, ...]) -> tuple[Ints, Ints]:
    """For each state: how long each component can wait, and the pattern."""
    waits = np.indices(lives).reshape(len(lives), -1).T
    return waits, (waits == np.subtract(lives, 1)) @ _bits(len(lives))
