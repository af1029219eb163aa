"""Open gates at a fixed cost, so that each component has a cheap path of intervals through them.

Gates and plans are those of a `GateProblem`. A component goes from step 0 to T + 1, and may stop for a
replacement wherever its gate is open. So a replacement can harm, but an open gate never does.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from polytope.oracle.interval_paths import fill_cheapest_path
from polytope.oracle.problem import Gates
from polytope.runtime.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class IntervalProblem(Gates):
    """Find the plan with the least sum of fixed costs and intervals."""

    cost: Floats
    """[i, s, k] >= 0: of the interval from s to s + k + 1, with the replacement that ends it. It is infinite
    where the interval is forbidden or would end after T + 1."""
    gate: Ints
    fixed_cost: Floats
    integral: bool

    @cached_property
    def spans(self) -> Ints:
        """The longest interval of each component."""
        has_length = np.isfinite(self.cost.min(axis=1))
        return self.cost.shape[2] - has_length[:, ::-1].argmax(axis=1)

    def restricted(self, components: Ints) -> "IntervalProblem":
        return replace(self, cost=self.cost[components], gate=self.gate[components])

    def replacements(self, plan: Ints) -> tuple[Flags, Ints, Floats]:
        replaced = np.zeros(self.cost.shape[:2], dtype=bool)
        used, component_costs = np.zeros(len(plan), dtype=np.int64), np.empty(len(self.gate))
        for gate in np.unique(self.gate):
            stops = np.concatenate(([0], np.flatnonzero(plan[1:] & gate) + 1, [len(plan)]))
            for i in np.flatnonzero(self.gate == gate):
                component_costs[i] = fill_cheapest_path(self.cost[i], stops, replaced[i])
                used[replaced[i]] |= gate
        return replaced, used, component_costs
