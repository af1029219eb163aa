"""The states of an instance's components, and the least cost of an inequality's terms from each."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from polytope.ages.min_plus import Access, State, StepCosts, step_back
from polytope.model.access import access_lines, gate_of, settings_of
from polytope.model.instance import Component, Instance
from polytope.model.lives import longest_life, waits_at_the_ends
from polytope.model.periodic_family import Column
from polytope.model.selection import select
from polytope.model.traits import LIVES_ALONE, Shortcut
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import Clock, paced
from polytope.runtime.errors import InputError

BY_AGES = Shortcut("a proof for every horizon", LIVES_ALONE)

MAX_STATES = 50_000_000
MAX_AXES = 32
MAX_ACCESS = 16
"""Modules and activities together. All their settings at one step are listed."""
_BYTES_PER_STATE = 200
"""About ten vectors at a time, and then the certificate in Python's integers and as text."""


class TooLargeToProve(InputError):
    """The instance is past one of the limits above."""


def leaders(instance: Instance, with_terms: Collection[str | None]) -> dict[str, Component]:
    """For each component, the one whose replacements it copies. Most often that is itself.

    One without terms can copy another at no cost, if the other is never due later and gives it access.
    It then changes no minimum, and needs no axis.
    """
    leading = [part for part in instance.components if part.name in with_terms]
    found = {part.name: part for part in leading}
    for part in sorted(
        instance.components, key=lambda part: (longest_life(part), waits_at_the_ends(part)[0])
    ):
        if part.name not in found:
            found[part.name] = next((other for other in leading if _can_copy(part, other)), part)
            if found[part.name] is part:
                leading.append(part)
            if len(leading) > MAX_AXES:
                break
    if len(leading) > MAX_AXES:
        raise TooLargeToProve(f"the ages of over {MAX_AXES} components would have to be followed, the limit")
    return found


def _can_copy(part: Component, other: Component) -> bool:
    is_due_as_soon = waits_at_the_ends(other)[0] <= waits_at_the_ends(part)[0]
    return (
        part.module in (None, other.module) and longest_life(other) <= longest_life(part) and is_due_as_soon
    )


class AgeSpace:
    """For inequalities whose x belong to `with_terms`, and which start at `from_step` or later.

    Their coefficients are multiplied by `scale`.
    """

    def __init__(
        self, instance: Instance, with_terms: Collection[str | None], from_step: int, scale: int, clock: Clock
    ) -> None:
        select(instance, BY_AGES)
        self.instance, self.scale, self.clock = instance, scale, clock
        self.leaders = leaders(instance, with_terms)
        self.parts = [part for part in instance.components if self.leaders[part.name] is part]
        # Replacing everything just before a member leaves the most freedom, and any later start allows it.
        self.renewed: State = tuple(longest_life(part) - 1 for part in self.parts)
        self.starts = [self.renewed]
        if from_step == 1:
            self.starts.append(tuple(waits_at_the_ends(part)[0] for part in self.parts))
        self.shape = tuple(max(entries) + 1 for entries in zip(*self.starts, strict=True))
        _require_room(math.prod(self.shape), clock)

        self.lines = access_lines(instance)
        if len(self.lines) - 1 > MAX_ACCESS:
            raise TooLargeToProve(
                f"there are {len(self.lines) - 1} modules and activities; a proof takes up to {MAX_ACCESS}"
            )
        self.settings = settings_of(instance, self.lines)
        gates = [self.lines.index(gate_of(part)) for part in self.parts]
        self._reaches = [tuple(row) for row in self.settings[:, gates].tolist()]
        self._steps: dict[Column, StepCosts] = {}

    def step(self, column: Column) -> StepCosts:
        if column not in self._steps:
            self.clock.raise_if_stopped()
            cost = {line: a * self.scale for line, a in column}
            totals = self.settings @ np.array([cost.get(line, 0) for line in self.lines], object)
            cheapest: dict[tuple[bool, ...], Access] = {}
            for setting, (reaches, total) in enumerate(zip(self._reaches, totals, strict=True)):
                if reaches not in cheapest or total < cheapest[reaches].cost:
                    cheapest[reaches] = Access(reaches, total, setting)
            replacing = tuple(cost.get(("x", part.name), 0) for part in self.parts)
            self._steps[column] = StepCosts(replacing, tuple(sorted(cheapest.values(), reverse=True)))
        return self._steps[column]

    def sweep(self, columns: Sequence[Column], after: Ints) -> Ints:
        """The least cost from each state through the columns, where `after` is paid at their end."""
        for column in paced(self.clock, reversed(columns)):
            after = step_back(after, self.step(column), self.renewed)
        return after


def _require_room(states: int, clock: Clock) -> None:
    most = min(MAX_STATES, int(clock.memory / _BYTES_PER_STATE))
    if states > most:
        cause = "the limit is" if most == MAX_STATES else "the memory limit allows"
        count = f"{states:,}" if states < 10**15 else "over 1e15"
        raise TooLargeToProve(f"the components' ages have {count} combinations; {cause} {most:,}")
