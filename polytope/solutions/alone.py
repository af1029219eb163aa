"""Each component planned alone, as if no other needed the workshop."""

from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from polytope.certificates.schedules import cost_parts
from polytope.model.access import line_costs, ways_to_open
from polytope.model.instance import Component, Instance, cost_at
from polytope.model.lives import interval_costs, latest_ends
from polytope.model.schedule import Schedule, complete_schedule, replace_when_due
from polytope.runtime.arrays import Floats

_TIE = 1e-13
"""Paths this close, as a share, count as equal. Intervals in another order would else differ by rounding alone."""


def plan_each_alone(instance: Instance) -> Schedule | None:
    """The schedule in which each component takes its cheapest path when it pays for all its visits.

    Visits that happen to coincide are then shared. None means that the instance is infeasible.
    """
    replacements = {}
    visits = visit_costs(instance)
    for component in instance.components:
        steps = _cheapest_path(component, visits[component.module] + np.asarray(component.cost))
        if steps is None:
            return None
        replacements[component.name] = steps
    return complete_schedule(instance, replacements)


def first_schedule(instance: Instance) -> Schedule | None:
    """A schedule of the bare instance that takes no search, or None if it has none. It may break side constraints."""
    return plan_each_alone(instance) if instance.has_interval_costs else replace_when_due(instance)


class PlansAlone(NamedTuple):
    schedule: Schedule
    separate: float
    """The sum of the components' own optima. Each pays for all its visits."""
    shared: float
    """The cost of the schedule, in which visits at the same step are paid once."""


def plans_alone(instance: Instance) -> PlansAlone | None:
    """The schedule of `plan_each_alone`, with its two costs."""
    schedule = plan_each_alone(instance)
    if schedule is None:
        return None
    visits, paid = visit_costs(instance), Counter[float]()
    for component in instance.components:
        for t in schedule[component.name]:
            paid.update((float(visits[component.module][t - 1]), cost_at(component.cost, t)))
    maintenance = sum(Fraction(repr(price)) * count for price, count in paid.items())
    parts = cost_parts(instance, schedule)
    return PlansAlone(schedule, float(maintenance + parts.intervals), float(sum(parts)))


def infeasible_components(instance: Instance) -> tuple[str, ...]:
    """Those whose allowed intervals do not lead from step 0 to T + 1."""
    free = np.zeros(instance.horizon)
    priced = (component for component in instance.components if component.interval_cost is not None)
    return tuple(component.name for component in priced if _cheapest_path(component, free) is None)


def visit_costs(instance: Instance) -> dict[str | None, Floats]:
    """What a component pays at each step for a visit of its own, by its module."""
    return {module: _visit_costs(instance, module) for module in {c.module for c in instance.components}}


def _visit_costs(instance: Instance, module_name: str | None) -> Floats:
    """For each step: an occasion, with this module opened by its cheapest activities."""
    costs = np.zeros(instance.horizon) + instance.occasion_cost
    if module_name is None:
        return costs
    price = line_costs(instance)
    ways = [
        [sum(cost_at(price["v", name], t) for name in sorted(way)) for t in instance.steps]
        for way in ways_to_open(instance)[module_name]
    ]
    return costs + price["m", module_name] + np.min(ways, axis=0)


def _cheapest_path(component: Component, price: Floats) -> list[int] | None:
    """The replacements of a shortest path from step 0 to T + 1. Among equals the latest steps are taken."""
    end = len(price) + 1
    intervals = None if component.interval_cost is None else interval_costs(component, end - 1)
    latest = latest_ends([component], end - 1)[0].tolist()
    # [t]: the least cost from a replacement at t on, with its own price.
    from_step, successor = np.concatenate(([0.0], price, [0.0])), np.empty(end, dtype=int)
    for s in range(end - 1, -1, -1):
        if intervals is None:
            options = from_step[s + 1 : latest[s] + 1]
        else:
            reach = min(intervals.shape[1], end - s)
            options = from_step[s + 1 : s + 1 + reach] + intervals[s, :reach]
        least = options.min()
        successor[s] = s + len(options) - (options[::-1] <= least * (1 + _TIE)).argmax()
        from_step[s] += least
    if from_step[0] == np.inf:
        return None
    steps = [int(successor[0])]
    while steps[-1] < end:
        steps.append(int(successor[steps[-1]]))
    return steps[:-1]
