"""From any objective and fixings, also on y, to an `IntervalProblem` without signs, and back to points.

The gates are reduced as they are without interval costs. A replacement's cost moves to the intervals that end
with it, and a fixing forbids intervals. Where a component has negative costs, each of its intervals is charged
what it adds to the shortest path, which is never negative, and that path goes to the offset.
"""

import math

import numpy as np

from polytope.model.formulation import Formulation, interval_columns
from polytope.model.instance import longest_interval
from polytope.model.intervals import intervals_of
from polytope.oracle.interval_paths import by_end, charge_detours
from polytope.oracle.interval_problem import IntervalProblem
from polytope.oracle.reduction import FREE, GateCosts, Structure, TooManyGates
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.scaling import whole_unit

MAX_TABLE = 40_000_000
"""Components times steps times the longest interval of any. The search then starts with some 2 GB."""
_PASSES = 20
"""About how often a reduction goes through that table."""
_EXACT_SUMS = 2.0**51
"""Whole numbers up to this size, and the sum of three, are exact in floating point."""


class IntervalStructure(Structure):
    """What a reduction needs of an instance with interval costs, whatever the objective."""

    def __init__(self, formulation: Formulation) -> None:
        super().__init__(formulation)
        instance = formulation.instance
        longest = max(longest_interval(component, instance.horizon) for component in instance.components)
        self.shape = (len(instance.components), instance.horizon + 1, longest)
        if math.prod(self.shape) > MAX_TABLE:
            raise TooManyGates(
                f"its components times its steps times its longest interval exceed {MAX_TABLE:,}"
            )
        self.work += _PASSES * math.prod(self.shape)
        by_name = {y.name: y for y in interval_columns(formulation)}
        self.columns = [by_name.get(component.name) for component in instance.components]


class IntervalReduction:
    """A point's objective is `unit` * (`offset` + its plan's cost in `problem`).

    `offset` is infinite if the fixings contradict each other at some step.
    """

    def __init__(self, structure: IntervalStructure, objective: Floats, fixings: Ints) -> None:
        self._structure = structure
        unit = whole_unit(objective)
        self.unit, integral = unit or 1.0, unit is not None
        if unit:
            objective = np.rint(objective / unit)
        gate_columns = structure.formulation.grid[len(structure.gate) :]
        no_bonus = np.zeros(structure.due.shape)
        self._gates = GateCosts(structure, objective[gate_columns], fixings[gate_columns], no_bonus)
        self.offset = self._gates.offset
        costs = np.empty(structure.shape)
        for i, cost in enumerate(costs):
            _fill_costs(structure, i, objective, fixings, cost)
            if cost.min() < 0:
                integral &= bool(np.abs(cost[cost < np.inf]).max() * len(cost) < _EXACT_SUMS)
                self.offset += charge_detours(cost)
        self.problem = IntervalProblem(costs, structure.gate, self._gates.fixed_cost, integral)

    def point(self, plan: Ints) -> Ints:
        """A binary point that costs no more than the plan."""
        formulation = self._structure.formulation
        replaced, used, _ = self.problem.replacements(plan)
        point = np.zeros(formulation.size, dtype=np.int8)
        point[: formulation.grid.size] = self._gates.point(replaced, used)
        for y, steps in zip(self._structure.columns, replaced, strict=True):
            if y is not None:
                for start, end in intervals_of(np.flatnonzero(steps).tolist(), self.problem.horizon):
                    point[y.column(start, end)] = 1
        return point


def _fill_costs(structure: IntervalStructure, i: int, objective: Floats, fixings: Ints, cost: Floats) -> None:
    """cost[s, k]: the objective of component i's intervals, and infinity for those that may not be taken."""
    x, y = structure.formulation.x[i], structure.columns[i]
    end, width = cost.shape
    price = np.concatenate(([0.0], np.where(fixings[x] == 0, np.inf, objective[x]), [0.0]))
    required = np.concatenate(([True], fixings[x] == 1, [True]))
    if y is None:
        cost[:] = 0.0
    else:
        cost[:] = np.inf
        own = cost[:, : y.allowed.shape[1]]
        own[y.allowed] = np.where(fixings[y.columns] == 0, np.inf, objective[y.columns])
        if (fixings[y.columns] == 1).any():
            # An interval is taken exactly if there is a replacement at both its ends, and none between.
            for start, k in np.argwhere(y.by_start_and_length(fixings, FREE) == 1):
                required[[start, start + k + 1]] = True
                price[start + 1 : start + k + 1] = np.inf
    steps = np.arange(end + 1)
    next_required = np.minimum.accumulate(np.where(required, steps, end)[::-1])[::-1][1:]
    longest = np.minimum(structure.due[i], next_required) - steps[:-1]
    cost[np.arange(width) >= longest[:, None]] = np.inf
    cost += by_end(price, width)
