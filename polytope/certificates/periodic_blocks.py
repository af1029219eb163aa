"""The members of a periodic family by plain dynamic programming. It shares no logic with the prover.

A state gives, for each component, how many steps it can go without a replacement. Every set of components is tried
as the replacements of each step.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from polytope.model.inequality import Inequality
from polytope.model.instance import Component, Instance
from polytope.model.periodic_family import PeriodicFamily
from polytope.model.variables import parse_variable, variable_name
from polytope.runtime.arrays import Ints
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


def _switch_settings(instance: Instance, clock: Clock) -> Iterator[set[Owner]]:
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
        self._at_step_one = from_step == 1
        self.shape = tuple(max(p.life, p.first_due) if self._at_step_one else p.life for p in parts)
        if len(parts) > _MOST_COMPONENTS or math.prod(self.shape) > _MOST_STATES:
            raise InputError("certificate: its components have more combinations of ages than any proof")
        self._settings = list(_switch_settings(instance, clock))
        self.gain = family.gain.numerator
        self._rhs = family.inequality.rhs * family.gain.denominator
        self._prices: dict[int, dict[Owner, int]] = defaultdict(dict)
        for name, a in family.inequality.terms.items():
            letter, owner, step = parse_variable(name)
            self._prices[step][letter, owner] = a * family.gain.denominator
        self._size = sum(abs(a) for prices in self._prices.values() for a in prices.values())
        (self._start, self._end), (self._first, self._last) = span_of(family), family.repeat
        self._access: dict[tuple[int, frozenset[Owner]], int] = {}

    def tail(self) -> Ints:
        return self._cost_to_go(self._last + 1, self._end, np.zeros(self.shape, object))

    def block(self, after: Ints) -> Ints:
        return self._cost_to_go(self._first, self._last, after)

    def holds(self, after_head: Ints) -> bool:
        """Whether the head and then `after_head` reach the right-hand side, wherever the member may start."""
        costs = self._cost_to_go(self._start, self._first - 1, after_head)
        least = costs[tuple(slice(part.life) for part in self._parts)].min()
        if self._at_step_one:
            least = min(least, costs[tuple(part.first_due - 1 for part in self._parts)])
        return bool(least >= self._rhs)

    def _cost_to_go(self, first: int, last: int, after: Ints) -> Ints:
        """It takes and returns Python's integers, and works in 64 bits where no sum can overflow."""
        ceiling = np.abs(after).max() + self._size + 1
        costs = after.astype(np.int64) if ceiling < 2**62 else after
        for step in range(last, first - 1, -1):
            earlier = np.full(self.shape, ceiling, costs.dtype)
            for replaced in paced(self._clock, itertools.product((True, False), repeat=len(self._parts))):
                sources = tuple(slice(None) if is_new else slice(1, None) for is_new in replaced)
                targets = tuple(
                    slice(part.life - 1, part.life) if is_new else slice(-1)
                    for part, is_new in zip(self._parts, replaced, strict=True)
                )
                price = self._price(step, list(itertools.compress(self._parts, replaced)))
                earlier[sources] = np.minimum(earlier[sources], costs[targets] + price)
            costs = earlier
        return costs.astype(object)

    def _price(self, step: int, replaced: list[Component]) -> int:
        prices = self._prices[step]
        needed = frozenset[Owner](("z", None) if p.module is None else ("m", p.module) for p in replaced)
        if (step, needed) not in self._access:
            serving = (on for on in self._settings if needed <= on)
            self._access[step, needed] = min(sum(prices.get(owner, 0) for owner in on) for on in serving)
        return self._access[step, needed] + sum(prices.get(("x", part.name), 0) for part in replaced)
