"""The states of an instance's components, and the least cost of an inequality's terms from each."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from polytope.ages.margins import NEVER, Arrivals, steps_to_finish
from polytope.ages.min_plus import Access, State, StepCosts, step_back
from polytope.model.access import Line, access_lines, gate_of, settings_of
from polytope.model.instance import Component, Instance
from polytope.model.lives import longest_life, waits_at_the_ends
from polytope.model.periodic_family import Column
from polytope.model.selection import select
from polytope.model.side_rows import side_rows
from polytope.model.traits import Shortcut, Trait
from polytope.model.transforms import with_horizon
from polytope.runtime.arrays import Flags, Ints
from polytope.runtime.clock import Clock, paced
from polytope.runtime.errors import InputError

BY_AGES = Shortcut("a proof for every horizon", (Trait.NO_INTERVAL_COSTS, Trait.STEPWISE))

MAX_STATES = 50_000_000
MAX_AXES = 32
MAX_ACCESS = 16
"""Modules and activities together. All their settings at one step are listed."""
MAX_LINES_WITH_ROWS = 17
"""With side constraints, the settings of the components are listed with those of z, m and v."""
_IMPOSSIBLE = {np.dtype(np.int64): 2**61, np.dtype(object): 10**60}
"""By the type of a table. Past 64 bits, the limits on a family keep all true costs below 1e40."""
_BYTES_PER_STATE = 200
"""About ten vectors at a time, and then the certificate in Python's integers and as text."""


class TooLargeToProve(InputError):
    """The instance is past one of the limits above."""


def leaders(instance: Instance, with_terms: Collection[str | None]) -> dict[str, Component]:
    """For each component, the one whose replacements it copies. Most often that is itself.

    One without terms can copy another at no cost, if the other is never due later and gives it access.
    It then changes no minimum, and needs no axis. Under side constraints a copy may be forbidden, so all lead.
    """
    leading = [part for part in instance.components if part.name in with_terms or instance.constraints]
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

    Their coefficients are multiplied by `scale`. With side constraints, a state that is never reached or that leads
    to no end of a horizon has the cost `impossible`.
    """

    def __init__(
        self, instance: Instance, with_terms: Collection[str | None], from_step: int, scale: int, clock: Clock
    ) -> None:
        select(instance, BY_AGES)
        self.instance, self.scale, self.clock = instance, scale, clock
        self.leaders = leaders(instance, with_terms)
        self.parts = [part for part in instance.components if self.leaders[part.name] is part]
        self.renewed: State = tuple(longest_life(part) - 1 for part in self.parts)
        first, last = zip(*map(waits_at_the_ends, self.parts), strict=True)
        self.is_variant = bool(instance.constraints)
        # Without side constraints, replacing everything just before a member leaves the most freedom, and any later
        # start allows it.
        starts = [self.renewed, first] if from_step == 1 or self.is_variant else [self.renewed]
        self.shape = tuple(max(entries) + 1 for entries in zip(*starts, strict=True))
        _require_room(math.prod(self.shape), clock)

        self.lines = access_lines(instance)
        if len(self.lines) - 1 > MAX_ACCESS:
            raise TooLargeToProve(
                f"there are {len(self.lines) - 1} modules and activities; a proof takes up to {MAX_ACCESS}"
            )
        if self.is_variant:
            settings = settings_with_rows(instance, [*(("x", part.name) for part in self.parts), *self.lines])
            reaches, self.settings = np.hsplit(settings, [len(self.parts)])
        else:
            self.settings = settings_of(instance, self.lines)
            reaches = self.settings[:, [self.lines.index(gate_of(part)) for part in self.parts]]
        self._reaches = [tuple(row) for row in reaches.tolist()]
        self._steps: dict[Column, StepCosts] = {}

        self.starts = np.ravel_multi_index(np.transpose(starts), self.shape)
        """The states before a member that are worth trying, by their places in a flat table."""
        if self.is_variant:
            self.arrivals = Arrivals(self.shape, first, self.renewed, self.step(Column()), from_step, clock)
            self.to_finish = steps_to_finish(self.shape, last, self.renewed, self.step(Column()), clock)
            self.starts = self.arrivals.states

    def impossible(self, table: Ints) -> int | None:
        """The entry of such a table that stands for no schedule. None if there always is one."""
        return _IMPOSSIBLE[table.dtype] if self.is_variant else None

    def after_the_end(self, dtype: type) -> Ints:
        """The cost from each state after an inequality's last step."""
        table: Ints = np.zeros(self.shape, dtype)
        if self.is_variant:
            table[(self.to_finish == NEVER) | self.arrivals.is_unreached] = self.impossible(table)
        return table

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
            self._steps[column] = StepCosts(
                replacing, tuple(sorted(cheapest.values(), reverse=True)), self.is_variant
            )
        return self._steps[column]

    def sweep(self, columns: Sequence[Column], after: Ints) -> Ints:
        """The least cost from each state through the columns, where `after` is paid at their end."""
        for column in paced(self.clock, reversed(columns)):
            after = step_back(after, self.step(column), self.renewed, self.impossible(after))
            if self.is_variant:
                after[self.arrivals.is_unreached] = self.impossible(after)
        return after


def settings_with_rows(instance: Instance, lines: Sequence[Line]) -> Flags:
    """Those that also meet the side constraints, whose rows are the same at every step."""
    if len(lines) > MAX_LINES_WITH_ROWS:
        raise TooLargeToProve(
            f"there are {len(lines) - 1} components, modules and activities; with side constraints, a proof takes "
            f"up to {MAX_LINES_WITH_ROWS - 1}"
        )
    settings = settings_of(instance, lines)
    for row in side_rows(with_horizon(instance, 1)):
        by_line = {(variable.letter, variable.owner): a for variable, a in row.terms.items()}
        settings = settings[settings @ np.array([by_line.get(line, 0) for line in lines]) >= row.rhs]
    return settings


def _require_room(states: int, clock: Clock) -> None:
    most = min(MAX_STATES, int(clock.memory / _BYTES_PER_STATE))
    if states > most:
        cause = "the limit is" if most == MAX_STATES else "the memory limit allows"
        count = f"{states:,}" if states < 10**15 else "over 1e15"
        raise TooLargeToProve(f"the components' ages have {count} combinations; {cause} {most:,}")
