"""The goal of one round of column generation: when to stop, when to price exactly, and how precisely."""

import math
from dataclasses import replace

from decomposition.branch_and_price.bounds import PROVED_VIOLATION
from decomposition.branch_and_price.master import Master, MasterSolution
from decomposition.branch_and_price.problem import PricingRequest
from decomposition.branch_and_price.state import State
from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock
from polytope.runtime.tolerances import REDUCED_COST

_TAILING_OFF_GAP = 1e-3
"""The relative gap of column generation below which a node that needs no proof is left. A rule of thumb."""
_MARGINS_IN_GAP = 10
_PRICING_GAPS_IN_GAP = 3
"""Columns left out may take a tenth of the gap that the search seeks, and imprecise pricing a third.
Together they stay below it, so that a node can still be closed."""
_FRACTION_OF_EXCESS = 0.9
"""Of what the bound is expected to exceed the target by, exact pricing may lose this much, and still pass it."""
_OVERSHOOT = 2
"""A step along a ray aims beyond the pruning bound, by so many times the way there, so that pricing may be rough."""
_LEAST_RISE = 0.005
"""As a share of the pruning bound. A step starts from the centre, whose bound may be a little below the node's."""
_LEAST_VIOLATION_FOR_STEP = 10 * PROVED_VIOLATION
"""With less, the step is so long that the costs would be lost beside the prices."""


class Goal:
    """It holds for one solution of the restricted master.

    With `may_branch_early`, the goal is only a bound that rounds up to the LP's value. Without `needs_proof`,
    the round seeks columns alone, and column generation ends when it tails off.
    """

    def __init__(
        self,
        master: Master,
        state: State,
        solution: MasterSolution,
        may_branch_early: bool,
        needs_proof: bool,
    ) -> None:
        self._master, self._state, self.solution = master, state, solution
        self._may_branch_early, self._needs_proof = may_branch_early, needs_proof
        self._copies = sum(block.count for block in master.problem.blocks)
        """The most columns that a solution uses. An error in pricing enters the bound so many times."""
        self.cost_weight = 1.0 if solution.feasible else 0.0
        """Farkas pricing, for an infeasible master, is pricing without costs."""
        self._first_target = self._target()
        """Pricing aims at this throughout the round, though new columns may shift the tolerances in `_target`."""
        self._pricing_gap = (
            self.cost_weight * state.sought_gap(solution.value) / (_PRICING_GAPS_IN_GAP * self._copies)
        )

    def margin(self) -> float:
        """An improvement of the LP by less than this is not worth new columns."""
        if not self.solution.feasible:
            return REDUCED_COST
        share_of_gap = self._state.sought_gap(self.solution.value) / _MARGINS_IN_GAP
        return max(self._master.reduced_cost_tolerance(1.0), share_of_gap)

    def _target(self) -> float:
        """The least bound at which there is nothing more to gain from columns."""
        if not self.solution.feasible:
            return 2 * PROVED_VIOLATION  # Safely past what proves infeasibility.
        value = self.solution.value
        target = min(value - self.margin(), self._state.least_pruning_bound)
        if self._may_branch_early:
            target = min(target, self._state.least_bound_for(value))
            if self._needs_proof and (enough := self._state.bound_for_branching(value)) is not None:
                target = min(target, enough)
        return target

    def is_reached(self, bound: float) -> bool:
        return self._state.prunes(bound) or (self.solution.feasible and bound >= self._target())

    def has_tailed_off(self, estimate: float) -> bool:
        """Whether to leave a node that needs no proof, since the estimated bound is near the LP's value."""
        value = self.solution.value
        near = min(self._first_target, value - _TAILING_OFF_GAP * abs(value))
        return not self._needs_proof and estimate >= near

    def calls_for_exact_pricing(self, estimate: float, heuristic_has_failed: bool) -> bool:
        """Exact pricing is worth its time if it may prove the target, or if nothing else can make progress."""
        return estimate >= self._first_target or (heuristic_has_failed and self._needs_proof)

    def requests_at(self, duals: Floats, clock: Clock) -> list[PricingRequest]:
        requests = self._master.requests(duals, self.cost_weight, clock)
        return [replace(request, gap=self._pricing_gap) for request in requests]

    def master_requests(self, clock: Clock) -> list[PricingRequest]:
        """At the master's duals. A column improves the master if its value is below the request's threshold."""
        requests = self.requests_at(self.solution.duals, clock)
        thresholds = self.solution.convexity - self.margin() / self._copies
        return [
            replace(request, threshold=threshold)
            for request, threshold in zip(requests, thresholds, strict=True)
        ]

    def exact_pricing_gap(self, estimate: float) -> float:
        """The widest gap for each block with which the bound can be expected to reach the target."""
        # No bound can pass the master's value, however poor the heuristic's columns were.
        excess = min(estimate, self.solution.value) - self._first_target
        return max(self._pricing_gap, _FRACTION_OF_EXCESS * excess / self._copies)

    def step_along_ray(self, bound: float) -> float | None:
        """The multiple of an infeasible master's ray that should lift this bound until it prunes, if one can."""
        target = self._state.least_pruning_bound
        rise = max(target - bound, _LEAST_RISE * abs(target))
        if rise == math.inf or self.solution.value < _LEAST_VIOLATION_FOR_STEP:
            return None
        return (1 + _OVERSHOOT) * rise / self.solution.value

    def gap_to_prune(self, estimate: float) -> float:
        """The widest gap for each block with which a bound can be expected to prune. Negative if it cannot."""
        return _FRACTION_OF_EXCESS * (estimate - self._state.least_pruning_bound) / self._copies
