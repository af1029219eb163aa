"""The form that every kernel solves: open gates at a fixed cost, and replace parts at a price.

A gate is what a replacement needs: bit 0 is the occasion, and bit 1 + k is module k. A *plan* gives
the set of open gates at each step as a bit mask. Given a plan, the components are independent.
All arrays are indexed by step, from an unused step 0.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from polytope.oracle.paths import follow_plan
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.kernels import kernel, subroutine
from polytope.runtime.scaling import least_bound_for, rounded_up
from polytope.runtime.tolerances import INTEGRALITY, OPTIMALITY, ROUNDING

_RELATIVE_GAP = OPTIMALITY / 100
"""The gap at which a search over fractional costs ends. It leaves most of the promised one to rounding."""


class ProblemArrays(NamedTuple):
    """The attributes of a `GateProblem`, in the form that a kernel can take."""

    due: Ints
    price: Floats
    gate: Ints
    fixed_cost: Floats
    choices: Ints


class Evaluation(NamedTuple):
    cost: float
    """Infinite if the plan leaves some component no way to meet its deadlines."""
    plan: Ints
    """The plan with only the gates that are used."""
    component_costs: Floats
    """What each component pays for its replacements."""


class Gates(ABC):
    """What the problems with and without interval costs have in common."""

    gate: Ints
    fixed_cost: Floats
    integral: bool

    @property
    def horizon(self) -> int:
        return len(self.fixed_cost) - 1

    @cached_property
    def gates(self) -> int:
        """The mask of all gates that some component needs."""
        return int(np.bitwise_or.reduce(self.gate))

    @cached_property
    def choices(self) -> Ints:
        """[t]: the masks worth choosing at t, padded with -1. No further gate comes free with them."""
        choices = np.empty(self.fixed_cost.shape, dtype=np.int64)
        most = _fill_choices(self.fixed_cost, self.gates, choices)
        return np.ascontiguousarray(choices[:, :most])

    @abstractmethod
    def replacements(self, plan: Ints) -> tuple[Flags, Ints, Floats]:
        """Each component's cheapest replacements within a plan, the gates they use, and their costs."""

    def evaluate(self, plan: Ints) -> Evaluation:
        """Let each component take its cheapest way through a plan, and through gates that come free with it."""
        _, used, component_costs = self.replacements(with_free_gates(self.fixed_cost, plan))
        fixed_costs = self.fixed_cost[np.arange(len(used)), used]
        return Evaluation(float(component_costs.sum() + fixed_costs.sum()), used, component_costs)

    def cutoff(self, incumbent: float) -> float:
        """A bound that reaches this value proves that nothing improves on `incumbent`."""
        if self.integral and incumbent < math.inf:
            # `least_bound_for` adds the slack twice. Once is enough, as the incumbent's cost is a whole number.
            return least_bound_for(incumbent, 1.0, _slack(incumbent) / 2)
        return incumbent * (1 - _RELATIVE_GAP)

    def rounded_up(self, bound: float) -> float:
        if self.integral and math.isfinite(bound):
            return max(bound, rounded_up(bound, 1.0, _slack(bound)))
        return bound


@dataclass(frozen=True)
class GateProblem(Gates):
    """Find the plan with the least sum of fixed costs and prices that meets every deadline."""

    due: Ints
    """[i, s]: after a replacement at s, the last step for the next one; T + 1 if none is needed.
    It does not fall with s, so that a replacement never harms."""
    price: Floats
    """[i, t] >= 0, and infinite where the replacement is forbidden."""
    gate: Ints
    """[i]: the bit of the component's gate."""
    fixed_cost: Floats
    """[t, mask] >= 0: the cost of having at least these gates open. It is 0 for the empty mask."""
    integral: bool
    """Whether all prices and fixed costs are whole numbers."""

    @cached_property
    def spans(self) -> Ints:
        """The longest wait of each component."""
        return (self.due - np.arange(self.horizon + 1)).max(axis=1)

    @cached_property
    def prices_never_rise(self) -> bool:
        return never_rises(self.price)

    def restricted(self, components: Ints) -> "GateProblem":
        due, price, gate = self.due[components], self.price[components], self.gate[components]
        return GateProblem(due, price, gate, self.fixed_cost, self.integral)

    def mirrored(self) -> "GateProblem":
        """The same problem with time running backwards."""
        price, fixed_cost = self.price.copy(), self.fixed_cost.copy()
        price[:, 1:], fixed_cost[1:] = self.price[:, :0:-1], self.fixed_cost[:0:-1]
        return replace(self, due=_mirror_due(self.due), price=price, fixed_cost=fixed_cost)

    @cached_property
    def arrays(self) -> ProblemArrays:
        return ProblemArrays(self.due, self.price, self.gate, self.fixed_cost, self.choices)

    def replacements(self, plan: Ints) -> tuple[Flags, Ints, Floats]:
        return follow_plan(self.due, self.price, self.gate, plan)


@dataclass(frozen=True)
class SearchResult:
    plans: list[Ints]
    """Distinct plans, the cheapest first. There is none if the problem is infeasible."""
    cost: float
    bound: float
    statistics: dict[str, int | str]


def _slack(bound: float) -> float:
    """The error that a bound of this size may have."""
    return INTEGRALITY + ROUNDING * abs(bound)


def never_rises(costs: Floats) -> bool:
    return bool((costs[..., 2:] <= costs[..., 1:-1]).all())


def mirrored_plan(plan: Ints) -> Ints:
    return np.concatenate((plan[:1], plan[:0:-1]))


@kernel
def _mirror_due(due: Ints) -> Ints:
    """Going back from step u, the next replacement must be at an s with due[s] >= u."""
    end = due.shape[1]
    mirrored = np.empty_like(due)
    for i in range(len(due)):
        s = 0
        for u in range(1, end + 1):
            while due[i, s] < u:
                s += 1
            mirrored[i, end - u] = end - s
    return mirrored


@kernel
def _fill_choices(fixed_cost: Floats, gates: int, choices: Ints) -> int:
    """Returns the most choices that a step has. Step 0 has none."""
    most = 0
    for t in range(len(fixed_cost)):
        count = 0
        for mask in range(fixed_cost.shape[1]):
            choices[t, mask] = -1
            possible = t > 0 and mask & ~gates == 0 and fixed_cost[t, mask] < np.inf
            if possible and not _has_free_gate(fixed_cost, t, mask, gates):
                choices[t, count] = mask
                count += 1
        most = max(most, count)
    return most


@subroutine
def _has_free_gate(fixed_cost: Floats, t: int, mask: int, gates: int) -> bool:
    closed = gates & ~mask
    while closed:
        bit = closed & -closed
        if fixed_cost[t, mask | bit] <= fixed_cost[t, mask]:
            return True
        closed -= bit
    return False


@kernel
def with_free_gates(fixed_cost: Floats, plan: Ints) -> Ints:
    widened = np.empty(len(plan), np.int64)
    for t in range(len(plan)):
        mask, bit = plan[t], 1
        while t > 0 and bit < fixed_cost.shape[1]:
            if fixed_cost[t, mask | bit] <= fixed_cost[t, mask]:
                mask |= bit
            bit *= 2
        widened[t] = mask
    return widened
