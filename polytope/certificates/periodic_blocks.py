"""The members of a periodic family by plain dynamic programming. It shares no logic with the prover.

A state gives, for each component, how many steps it can go without a replacement. Every set of components is tried
as the replacements of each step. With side constraints, a cost is infinite from a state that no schedule reaches, or
that no schedule leaves by such steps.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from polytope.model.inequality import Inequality
from polytope.model.instance import Component, Instance, templates_of
from polytope.model.periodic_family import PeriodicFamily
from polytope.model.variables import parse_variable, variable_name
from polytope.runtime.arrays import Flags, Ints
from polytope.runtime.clock import Clock, paced
from polytope.runtime.errors import InputError

_MOST_STATES = 50_000_000
_MOST_COMPONENTS = 32
_MOST_SWITCHES = 17
"""These are the prover's limits, so that a file cannot ask for more."""

Owner = tuple[str, str | None]


def span_of(family: PeriodicFamily) -> tuple[int, int]:
    steps = [parse_variable(name)[2] for name in family.inequality.terms] + list(family.repeat)
    return min(steps), max(steps)


def written_out(family: PeriodicFamily, k: int, start: int) -> Inequality:
    """Member k, moved so that it begins at `start`."""
    first, last = family.repeat
    shift, terms = start - span_of(family)[0], {}
    for name, a in family.inequality.terms.items():
        letter, owner, step = parse_variable(name)
        copies = [0] if step < first else [k] if step > last else range(k + 1)
        for copy in copies:
            terms[variable_name(letter, owner, step + shift + copy * (last - first + 1))] = a
    return Inequality(terms, family.inequality.rhs + k * family.gain)


def switch_settings(instance: Instance, clock: Clock) -> Iterator[set[Owner]]:
    """Each allowed set of the z, m and v that are 1 at a step."""
    switches: list[Owner] = [("z", None), *(("m", module.name) for module in instance.modules)]
    switches += [("v", activity.name) for activity in instance.activities]
    if len(switches) > _MOST_SWITCHES:
        raise InputError("the instance has more modules and activities than any proof")
    for bits in paced(clock, itertools.product((False, True), repeat=len(switches))):
        on = set(itertools.compress(switches, bits))
        opened = [module for module in instance.modules if ("m", module.name) in on]
        done = [activity for activity in instance.activities if ("v", activity.name) in on]
        names = {activity.name for activity in done}
        if opened and ("z", None) not in on:
            continue
        if any(module.activities and names.isdisjoint(module.activities) for module in opened):
            continue
        if all(names.issuperset(activity.requires) for activity in done):
            yield on


def meets_constraints(instance: Instance, on: set[Owner]) -> bool:
    """Whether a step at which these are 1 does. Each constraint must lie within one step."""
    for template in templates_of(instance):
        row = template.row
        left = sum(term.coefficient for term in row.terms if (term.letter, term.owner) in on)
        if left < row.rhs or (row.is_equation and left > row.rhs):
            return False
    return True


class _Move(NamedTuple):
    """One set of replacements: the states that allow it, and those that follow."""

    replaced: list[Owner]
    key: frozenset[Owner]
    """It decides which z, m and v may go with it."""
    sources: tuple[slice, ...]
    targets: tuple[slice, ...]


class PeriodicBlocks:
    """A family over the ages of `parts`, with all its numbers multiplied by the gain's denominator."""

    def __init__(
        self,
        instance: Instance,
        parts: Sequence[Component],
        family: PeriodicFamily,
        from_step: int,
        clock: Clock,
    ) -> None:
        self._parts, self._clock = parts, clock
        self._instance, self._at_step_one = instance, from_step == 1
        has_first_state = self._at_step_one or instance.constraints
        self.shape = tuple(max(p.life, p.first_due) if has_first_state else p.life for p in parts)
        if len(parts) > _MOST_COMPONENTS or math.prod(self.shape) > _MOST_STATES:
            raise InputError("certificate: its components have more combinations of ages than any proof")
        lines = len(parts) + 1 + len(instance.modules) + len(instance.activities)
        if instance.constraints and lines > _MOST_SWITCHES:
            raise InputError(
                "the instance has more components, modules and activities than any proof with constraints"
            )
        self._settings = list(switch_settings(instance, clock))
        self._serving: dict[frozenset[Owner], list[set[Owner]]] = {}
        self.gain = family.gain.numerator
        self._rhs = family.inequality.rhs * family.gain.denominator
        self._prices: dict[int, dict[Owner, int]] = defaultdict(dict)
        for name, a in family.inequality.terms.items():
            letter, owner, step = parse_variable(name)
            self._prices[step][letter, owner] = a * family.gain.denominator
        self._size = sum(abs(a) for prices in self._prices.values() for a in prices.values())
        (self._start, self._end), (self._first, self._last) = span_of(family), family.repeat
        self._access: dict[tuple[int, frozenset[Owner]], int] = {}
        self._is_reached = self._reached() if instance.constraints else np.ones(self.shape, bool)

    def _moves(self) -> Iterator[_Move]:
        parts, instance = self._parts, self._instance
        for flags in paced(self._clock, itertools.product((True, False), repeat=len(parts))):
            chosen = list(itertools.compress(parts, flags))
            replaced: list[Owner] = [("x", part.name) for part in chosen]
            needed = {("z", None) if p.module is None else ("m", p.module) for p in chosen}
            key = frozenset[Owner](replaced if instance.constraints else needed)
            if key not in self._serving:
                serving = (on for on in self._settings if needed <= on)
                self._serving[key] = [on for on in serving if meets_constraints(instance, on | key)]
            sources = tuple(slice(None) if is_new else slice(1, None) for is_new in flags)
            targets = tuple(
                slice(part.life - 1, part.life) if is_new else slice(-1)
                for part, is_new in zip(parts, flags, strict=True)
            )
            if self._serving[key]:
                yield _Move(replaced, key, sources, targets)

    def _reached(self) -> Flags:
        """The states in which a member may start."""
        first = np.zeros(self.shape, bool)
        first[tuple(part.first_due - 1 for part in self._parts)] = True
        reached = first & self._at_step_one
        while True:
            more, known = reached.copy(), reached | first
            for move in self._moves():
                renewed = tuple(axis for axis, source in enumerate(move.sources) if source.start is None)
                more[move.targets] |= known[move.sources].any(axis=renewed, keepdims=True)
            if np.array_equal(more, reached):
                return reached
            reached = more

    def _can_finish(self) -> Flags:
        """The states from which some number of steps leaves each component its final life."""
        finishing = np.zeros(self.shape, bool)
        finishing[tuple(slice(part.final_life - 1, None) for part in self._parts)] = True
        while True:
            count = finishing.sum()
            for move in self._moves():
                finishing[move.sources] |= finishing[move.targets]
            if finishing.sum() == count:
                return finishing

    def tail(self) -> Ints:
        after = np.zeros(self.shape, object)
        if self._instance.constraints:
            after[~self._can_finish()] = math.inf
        return self._cost_to_go(self._last + 1, self._end, after)

    def block(self, after: Ints) -> Ints:
        return self._cost_to_go(self._first, self._last, after)

    def holds(self, after_head: Ints) -> bool:
        """Whether the head and then `after_head` reach the right-hand side, wherever the member may start."""
        costs = self._cost_to_go(self._start, self._first - 1, after_head)
        if self._instance.constraints:
            return bool(costs.min() >= self._rhs)
        least = costs[tuple(slice(part.life) for part in self._parts)].min()
        if self._at_step_one:
            least = min(least, costs[tuple(part.first_due - 1 for part in self._parts)])
        return bool(least >= self._rhs)

    def _cost_to_go(self, first: int, last: int, after: Ints) -> Ints:
        """It takes and returns Python's integers or infinity, and works in 64 bits where no sum can overflow."""
        is_finite = after != math.inf
        largest = np.abs(after[is_finite]).max(initial=0) + self._size + 1
        ceiling = 3 * largest  # Whatever the steps add to it, it stays above every true cost.
        costs = np.full(self.shape, ceiling, np.int64 if ceiling < 2**62 else object)
        costs[is_finite] = after[is_finite]
        for step in range(last, first - 1, -1):
            earlier = np.full(self.shape, ceiling, costs.dtype)
            for move in self._moves():
                paid = costs[move.targets] + self._price(step, move)
                earlier[move.sources] = np.minimum(earlier[move.sources], paid)
            costs = earlier
        exact = costs.astype(object)
        exact[(costs > largest) | ~self._is_reached] = math.inf
        return exact

    def _price(self, step: int, move: _Move) -> int:
        prices = self._prices[step]
        if (step, move.key) not in self._access:
            totals = (sum(prices.get(owner, 0) for owner in on) for on in self._serving[move.key])
            self._access[step, move.key] = min(totals)
        return self._access[step, move.key] + sum(prices.get(owner, 0) for owner in move.replaced)
