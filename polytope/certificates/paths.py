"""A component's shortest path of intervals, for checks.

The paths run forwards, and read the lives and the costs from the component itself. So they share nothing with the
formulation or the solvers.
"""

import math
from collections.abc import Iterator

import numpy as np

from polytope.model.instance import Component, Instance
from polytope.model.interval_costs import IntervalTable, costs_by_length
from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock, paced


def _intervals_by_start(component: Component, horizon: int) -> Iterator[Floats]:
    """For each start from 0, the costs of the lengths from 1 that the lives allow. A table's gaps are infinite."""
    form, age = component.interval_cost, component.first_age
    first = later = np.zeros(0)
    if form is not None and not isinstance(form, IntervalTable):
        first = costs_by_length(form, min(component.first_due, horizon + 1), age)
        later = costs_by_length(form, min(component.life, horizon + 1))
    for start in range(horizon + 1):
        due = start + component.life if start else component.first_due
        latest_end = horizon + 1 if due - horizon >= component.final_life else min(due, horizon)
        count = latest_end - start
        if form is None:
            yield np.zeros(count)
        elif isinstance(form, IntervalTable):
            yield np.array([math.inf if cost is None else cost for cost in form.rows[start][:count]])
        else:
            yield (later if start else first)[:count]


def least_alone(component: Component, prices: Floats, clock: Clock) -> float:
    """The least cost of its intervals, with a price for each step of a replacement. It is infinite without a plan."""
    least = np.concatenate(([0.0], np.full(len(prices) + 1, math.inf)))
    for start, costs in paced(clock, enumerate(_intervals_by_start(component, len(prices)))):
        ends = slice(start + 1, start + 1 + len(costs))
        least[ends] = np.minimum(least[ends], least[start] + (prices[start - 1] if start else 0.0) + costs)
    return float(least[-1])


def without_a_plan(instance: Instance, clock: Clock) -> list[str]:
    """The components that make the instance infeasible. Only a table can, and none hinders another."""
    return [
        component.name
        for component in instance.components
        if isinstance(component.interval_cost, IntervalTable)
        and least_alone(component, np.zeros(instance.horizon), clock) == math.inf
    ]
