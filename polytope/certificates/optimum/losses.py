"""A schedule's cost as a root bound plus *losses*, none of which is negative.

Charge each component of the core its cost share for each replacement, and take the shares off the choice that opens
its gate. The root bound is the sum of the components' shortest paths and of each step's cheapest choice. A schedule
then loses what each of its intervals and choices costs above those, and the share at each open gate that it passes by.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from polytope.certificates.claims import FalseClaim
from polytope.certificates.optimum.certificate import OptimalityCertificate
from polytope.certificates.optimum.choices import CLOSED, Choices, RowsAt, Steps, used_rows
from polytope.certificates.optimum.whole_costs import WholeCosts
from polytope.model.instance import Component, Instance, longest_interval
from polytope.runtime.arrays import Flags, Ints
from polytope.runtime.clock import Clock, paced

MOST_INTERVALS = 20_000_000
"""Starts times lengths, over all components."""


class Intervals(NamedTuple):
    """[s, k]: whether the interval from s to s + k + 1 can be completed to a path, and what it loses."""

    is_usable: Flags
    loss: Ints


class Step(NamedTuple):
    choices: Choices
    rows: RowsAt
    loss: Ints
    """Of each choice."""


class Losses:
    """All numbers count in subdivisions of the unit. `root` is None if some component has no path."""

    def __init__(self, costs: WholeCosts, certificate: OptimalityCertificate, clock: Clock) -> None:
        instance, parts = costs.instance, certificate.subdivisions
        self.horizon, self.core = instance.horizon, _core(costs, certificate)
        self.shares = np.array(certificate.shares, dtype=object).reshape(len(self.core), instance.horizon)
        if (self.shares < 0).any():
            raise FalseClaim("a share is negative")
        if count_intervals(instance) > MOST_INTERVALS:
            raise FalseClaim(f"the components have over {MOST_INTERVALS:,} intervals, the limit")
        own = dict(zip(certificate.core, self.shares, strict=True))
        paths = {
            c.name: _shortest_paths(costs, c, parts, own.get(c.name))
            for c in paced(clock, instance.components)
        }
        self.intervals = [paths[name][1] for name in certificate.core]
        lengths = [least for least, _ in paths.values() if least is not None]
        self.root = sum(lengths) if len(lengths) == len(paths) else None

        steps = Steps(costs, self.core, used_rows(instance, set(certificate.constraints)))
        self.lines, self.steps = steps.lines, list[Step]()
        for t in paced(clock, instance.steps):
            choices, rows = steps.at(t)
            shares = _compact(self.shares[:, t - 1], len(self.core))
            refund = (choices.modes != CLOSED).astype(shares.dtype) @ shares
            net = parts * choices.cost - refund.astype(object)
            least = min(net, default=0)
            self.steps.append(Step(choices, rows, net - least))
            self.root = None if self.root is None else self.root + least


def count_intervals(instance: Instance) -> int:
    return (instance.horizon + 1) * sum(longest_interval(c, instance.horizon) for c in instance.components)


def _core(costs: WholeCosts, certificate: OptimalityCertificate) -> Sequence[Component]:
    by_name, names = {part.name: part for part in costs.instance.components}, certificate.core
    if len(set(names)) < len(names) or not by_name.keys() >= set(names):
        raise FalseClaim("the core must name distinct components of the instance")
    if list(map(len, certificate.shares)) != [costs.instance.horizon] * len(names):
        raise FalseClaim("each component of the core needs a share for each step")
    return [by_name[name] for name in names]


def _compact(numbers: Ints, terms: int) -> Ints:
    """In machine integers, if a sum of so many cannot overflow them."""
    return numbers.astype(np.int64) if numbers.max(initial=0) * terms < 2**61 else numbers


def _shortest_paths(
    costs: WholeCosts, component: Component, parts: int, shares: Ints | None
) -> tuple[int | None, Intervals]:
    """The length of a shortest path from step 0 to T + 1, or None, and what each interval loses against one."""
    (allowed, interval_cost), end = costs.intervals(component), costs.instance.horizon + 1
    width = allowed.shape[1]
    price = parts * costs.lines["x", component.name] + (0 if shares is None else shares)
    # A path has up to `end` intervals. The margin also covers the sum of a price and an interval cost.
    price = _compact(np.append(price, [0] * (width + 1)).astype(object), 2 * end)
    cost = price[np.add.outer(np.arange(end), np.arange(width))]
    if interval_cost is not None:
        cost = cost + _compact(parts * interval_cost, 2 * end)
    to_go, leads_on = np.zeros(end + width + 1, dtype=cost.dtype), np.arange(end + width + 1) == end
    for s in reversed(range(end)):
        is_usable, through = allowed[s], cost[s]
        is_usable &= leads_on[s + 1 : s + 1 + width]
        through += to_go[s + 1 : s + 1 + width]
        if len(ways := through[is_usable]):
            to_go[s], leads_on[s] = ways[ways.argmin()], True
    return int(to_go[0]) if leads_on[0] else None, Intervals(allowed, cost - to_go[:end, None])
