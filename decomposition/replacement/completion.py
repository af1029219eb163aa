"""The heuristic of branch-and-price: given the open gates, each component takes its cheapest path through them."""

import math

import numpy as np

from polytope.model.formulation import Formulation, interval_columns
from polytope.model.lives import deadlines
from polytope.model.schedule import complete_schedule
from polytope.oracle.interval_paths import fill_cheapest_path, with_replacements
from polytope.oracle.paths import follow_plan
from polytope.runtime.arrays import Flags, Floats, Ints


class Completion:
    """It ignores side constraints. The master rejects a schedule that breaks one."""

    def __init__(self, whole: Formulation, cost: Floats) -> None:
        self._whole, self._price = whole, cost[whole.x]
        self._due = deadlines(whole.instance)
        place = {part.name: i for i, part in enumerate(whole.instance.components)}
        self._interval_costs = {
            place[y.name]: with_replacements(y.by_start_and_length(cost, np.inf), cost[y.x])
            for y in interval_columns(whole)
        }

    def cheapest_within(self, is_open: Flags) -> Ints | None:
        """The cheapest replacements if component i may be replaced only where `is_open[i]`, if there are any."""
        instance = self._whole.instance
        price = np.where(is_open, self._price, np.inf)
        price_by_step = np.insert(price, 0, np.inf, axis=1)  # The oracle's steps start at an unused 0.
        # The prices already bar the closed gates, so all components get one gate that is always open.
        one_gate = np.ones(len(price), dtype=np.int64)
        always_open = np.ones(max(self._due.shape), dtype=np.int64)
        replaced, _used, component_costs = follow_plan(self._due, price_by_step, one_gate, always_open)
        for i, cost in self._interval_costs.items():
            replaced[i] = False
            stops = np.flatnonzero(np.concatenate(([True], is_open[i], [True])))
            component_costs[i] = fill_cheapest_path(cost, stops, replaced[i])
        if component_costs.sum() == math.inf:
            return None
        steps = {
            part.name: np.flatnonzero(x).tolist()
            for part, x in zip(instance.components, replaced, strict=True)
        }
        return self._whole.point(complete_schedule(instance, steps))
