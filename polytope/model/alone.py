"""Each component planned alone, as if no other needed the workshop."""

import numpy as np

from polytope.model.instance import Component, Instance, cost_at
from polytope.model.intervals import interval_costs
from polytope.model.schedule import Schedule, complete_schedule, replace_when_due, requirements
from polytope.runtime.arrays import Floats


def plan_each_alone(instance: Instance) -> Schedule | None:
    """The schedule in which each component takes its cheapest path when it pays for all its visits.

    Visits that happen to coincide are then shared. None means that the instance is infeasible.
    """
    replacements = {}
    visit_costs = {
        module: _visit_costs(instance, module) for module in {c.module for c in instance.components}
    }
    for component in instance.components:
        steps = _cheapest_path(component, visit_costs[component.module] + np.asarray(component.cost))
        if steps is None:
            return None
        replacements[component.name] = steps
    return complete_schedule(instance, replacements)


def first_schedule(instance: Instance) -> Schedule | None:
    """A schedule that takes no search, or None if there is no schedule at all."""
    return plan_each_alone(instance) if instance.has_interval_costs else replace_when_due(instance)


def _visit_costs(instance: Instance, module_name: str | None) -> Floats:
    """For each step: an occasion, with this module opened by its cheapest activities."""
    costs = np.zeros(instance.horizon) + instance.occasion_cost
    module = next((module for module in instance.modules if module.name == module_name), None)
    if module is None:
        return costs
    needs, price = requirements(instance), {a.name: a.cost for a in instance.activities}
    ways = [
        [sum(cost_at(price[name], t) for name in sorted(needs[way])) for t in instance.steps]
        for way in module.activities
    ]
    return costs + module.cost + (np.min(ways, axis=0) if ways else 0.0)


def _cheapest_path(component: Component, price: Floats) -> list[int] | None:
    """The replacements of a shortest path from step 0 to T + 1. Among equals the latest steps are taken."""
    end = len(price) + 1
    intervals = None if component.interval_cost is None else interval_costs(component, end - 1)
    # [t]: the least cost from a replacement at t on, with its own price.
    from_step, successor = np.concatenate(([0.0], price, [0.0])), np.empty(end, dtype=int)
    for s in range(end - 1, -1, -1):
        due = s + component.life if s else component.first_due
        latest = end if due - end >= component.final_life - 1 else min(due, end - 1)
        if intervals is None:
            options = from_step[s + 1 : latest + 1]
        else:
            reach = min(intervals.shape[1], end - s)
            options = from_step[s + 1 : s + 1 + reach] + intervals[s, :reach]
        k = len(options) - 1 - int(options[::-1].argmin())
        successor[s] = s + 1 + k
        from_step[s] += options[k]
    if from_step[0] == np.inf:
        return None
    steps = [int(successor[0])]
    while steps[-1] < end:
        steps.append(int(successor[steps[-1]]))
    return steps[:-1]
