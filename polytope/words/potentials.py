"""The potentials of words, from the last letter to the first, and the arcs that they make tight.

The ages of all components form a graph, with an arc for each setting of x, z, m and v that a state allows. A schedule
is a path. The *potential* before a letter gives the least cost of the rest of the word from each state, less the least
of these costs. What a letter adds to that least cost is its *gain*.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from polytope.ages.min_plus import step_back
from polytope.ages.space import MAX_LINES_WITH_ROWS, AgeSpace, TooLargeToProve, settings_with_rows
from polytope.model.access import Line, line_costs
from polytope.model.instance import Instance
from polytope.model.lives import life_from, waits_at_the_ends
from polytope.model.selection import select
from polytope.model.traits import Shortcut, Trait
from polytope.runtime.arrays import Flags, Ints
from polytope.runtime.clock import Clock, paced
from polytope.words.word import Letter

BY_WORDS = Shortcut("the sweep over the ages", (Trait.NO_INTERVAL_COSTS, Trait.STEPWISE))

MAX_ARCS = 100_000
"""States times settings of one step. A letter then takes some hundredths of a second, and its check a second."""
MAX_COST = 2**55
"""For a potential, and for the sum of a letter's coefficients. Sums of them stay far below `_IMPOSSIBLE`."""
_IMPOSSIBLE = 2**61

Arcs = int
"""A set of arcs. The bit state * (number of settings) + setting stands for the one that leaves that state so."""


@dataclass(frozen=True, eq=False)
class Potential:
    """`Potentials` makes one object for each, so they compare and hash by identity."""

    table: Ints = field(repr=False)
    """By the states' numbers."""

    def at(self, state: int) -> int | None:
        """None if no schedule reaches the state, or if none goes on from it to the end."""
        return None if self.table[state] == _IMPOSSIBLE else int(self.table[state])

    @property
    def values(self) -> tuple[int | None, ...]:
        return tuple(None if cost == _IMPOSSIBLE else cost for cost in self.table.tolist())


class Potentials:
    """Those of one instance, whose horizon and costs play no part. Every step is computed once.

    A state's number is its place in a flat table of `shape`, which has an axis for each component's wait.
    Raises `TooLargeToProve` past the limits above.
    """

    def __init__(self, instance: Instance, clock: Clock) -> None:
        select(instance, BY_WORDS)
        self.instance, self.clock = instance, clock
        self.lines: list[Line] = list(line_costs(instance))
        self.shape = tuple(life_from(part, 1) for part in instance.components)
        self.settings: Ints = _few_settings(instance, self.lines, math.prod(self.shape)).astype(np.int64)
        """[setting, line]: 0 or 1."""
        self._space = AgeSpace(instance, [part.name for part in instance.components], 1, 1, clock)
        first, last = zip(*map(waits_at_the_ends, instance.components), strict=True)
        self.first = int(np.ravel_multi_index(first, self.shape))
        """The state before step 1."""

        waits = np.indices(self.shape).reshape(len(self.shape), -1, 1)
        is_replaced = self.settings.T[: len(self.shape), None, :] == 1
        following = np.where(is_replaced, np.reshape(self._space.renewed, (-1, 1, 1)), waits - 1)
        numbers = np.ravel_multi_index(tuple(following), self.shape, mode="clip")
        self.targets: Ints = np.where((following >= 0).all(axis=0), numbers, -1)
        """[state, setting]: the next state, or -1 if a component that is due is not replaced."""

        self._is_reached = self._reached()
        self._known: dict[bytes, Potential] = {}
        self._steps: dict[tuple[Letter, Potential], tuple[Potential, int]] = {}
        self._tight: dict[tuple[Letter, Potential], Arcs] = {}
        has_final_lives = (last <= waits[:, :, 0].T).all(axis=1)
        self.end = self._normalised(np.where(has_final_lives, 0, _IMPOSSIBLE))[0]
        """The potential after the last step. Without final lives and side constraints, blank letters keep it."""

    def _reached(self) -> Flags:
        is_reached, found = np.zeros(len(self.targets), bool), np.array([self.first])
        while len(found):
            is_reached[found] = True
            found = np.unique(self.targets[found])
            found = found[(found >= 0) & ~is_reached[found]]
        return is_reached

    def _normalised(self, costs: Ints) -> tuple[Potential, int]:
        is_finite = self._is_reached & (costs != _IMPOSSIBLE)
        least = int(costs[is_finite].min()) if is_finite.any() else 0
        table = np.where(is_finite, costs - least, _IMPOSSIBLE)
        _require_small(table[is_finite].max(initial=0))
        return self._known.setdefault(table.tobytes(), Potential(table)), least

    def potential(self, values: Sequence[int | None]) -> Potential:
        """The one with these `Potential.values`."""
        return self._normalised(np.array([_IMPOSSIBLE if cost is None else cost for cost in values]))[0]

    def before(self, letter: Letter, after: Potential) -> tuple[Potential, int]:
        """The potential before a letter, and the letter's gain."""
        if (letter, after) not in self._steps:
            _require_small(sum(abs(a) for _, a in letter))
            table, space = after.table.reshape(self.shape), self._space
            costs = step_back(table, space.step(letter), space.renewed, _IMPOSSIBLE)
            self._steps[letter, after] = self._normalised(costs.ravel())
        return self._steps[letter, after]

    def along(self, word: Sequence[Letter]) -> tuple[list[Potential], int | None]:
        """For a word of the whole horizon: the potential before each letter and `end`, and its least value or None."""
        potentials, total = [self.end], 0
        for letter in paced(self.clock, reversed(word)):
            potential, gain = self.before(letter, potentials[-1])
            potentials.append(potential)
            total += gain
        rest = potentials[-1].at(self.first)
        return potentials[::-1], None if rest is None else total + rest

    def tight_arcs(self, letter: Letter, after: Potential) -> Arcs:
        """Those by which a cheapest path leaves its state."""
        if (letter, after) not in self._tight:
            coefficients = dict(letter)
            prices = self.settings @ np.array([coefficients.get(line, 0) for line in self.lines])
            rest = np.append(after.table, _IMPOSSIBLE)[self.targets]
            totals = rest + prices
            is_tight = (totals == totals.min(axis=1, keepdims=True)) & (rest != _IMPOSSIBLE)
            self._tight[letter, after] = _as_bits(is_tight)
        return self._tight[letter, after]

    def cheapest_path(self, word: Sequence[Letter]) -> Ints:
        """[step - 1, line]: a schedule at which a word of the whole horizon is least. There must be one."""
        state, chosen = self.first, []
        for letter, after in paced(self.clock, zip(word, self.along(word)[0][1:], strict=True)):
            arcs = self.tight_arcs(letter, after) >> state * len(self.settings)
            chosen.append((arcs & -arcs).bit_length() - 1)
            state = int(self.targets[state, chosen[-1]])
        return self.settings[chosen]

    def arcs_from(self, states: Sequence[int]) -> Arcs:
        is_chosen = np.zeros(self.targets.shape, bool)
        is_chosen[list(states)] = True
        return _as_bits(is_chosen)

    def listed(self, arcs: Arcs) -> tuple[Ints, Ints]:
        """The state that each arc leaves, and the number of its setting."""
        packed = np.frombuffer(arcs.to_bytes(arcs.bit_length() // 8 + 1, "little"), np.uint8)
        return np.divmod(np.flatnonzero(np.unpackbits(packed, bitorder="little")), len(self.settings))


def _as_bits(flags: Flags) -> Arcs:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def _few_settings(instance: Instance, lines: Sequence[Line], states: int) -> Flags:
    if len(lines) > MAX_LINES_WITH_ROWS:
        raise TooLargeToProve(
            f"there are {len(lines) - 1:,} components, modules and activities; the sweep takes up to "
            f"{MAX_LINES_WITH_ROWS - 1}"
        )
    settings = settings_with_rows(instance, lines)
    if states * max(len(settings), 1) > MAX_ARCS:
        raise TooLargeToProve(
            f"the combinations of ages, times the {len(settings):,} settings of one step, are over {MAX_ARCS:,}, "
            "the sweep's limit"
        )
    return settings


def _require_small(cost: int) -> None:
    if cost > MAX_COST:
        raise TooLargeToProve("the coefficients are too large for the sweep, whose costs end at 2^55")
