"""Exact pricing of one machine: a bound on all its columns, unless a clearly better column turns up first.

The tree over patterns gives most bounds within a fraction of a second. It is weak where components wear each other
a lot, since it takes an undecided one as restored for free. A MILP of tangents is slower, but steadier, so it joins
a tree that takes long. It also takes over where the tree is too large, or not precise enough.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count

from decomposition.branch_and_price.problem import Column, PricingRequest
from decomposition.fleet.columns import FINE_VIOLATION, ColumnMaker
from decomposition.fleet.objective import Objective
from decomposition.fleet.pattern_tree import PatternTree, stack_bytes
from polytope.runtime.clock import Clock, halt, paced
from polytope.runtime.stops import Stopped
from polytope.runtime.tolerances import FEASIBILITY

# The numbers that steer the search are rules of thumb. No bound depends on them.
MOST_POLISHED = 3
"""The known patterns, or those of one MILP, that get precise outputs."""
_CLEAR_IMPROVEMENT = 1e-3
"""A column that beats the heuristic by this share shows that the duals are not yet worth a proof."""
_CALLS_BEFORE_RACE, _CALLS_ON_ONE_THREAD = 10, 400
"""Of the tree, at some hundredths of a second each. Then the MILP gets a thread or, if there is only one, the proof."""
FRACTION_OF_TIME_LEFT = 0.97
"""A MILP stops just before the run does, so that the bound that it has reached still counts."""
_MOST_STACK_BYTES = 2**26
_FINEST_GAP = FEASIBILITY / 100
"""As a share of the sum of the prices. The tables' errors would hide a smaller gap."""


class Proof:
    """For one request. Whatever it finds on the way is added to `columns`, which must hold the best known."""

    def __init__(
        self, maker: ColumnMaker, request: PricingRequest, objective: Objective, columns: list[Column]
    ) -> None:
        self._maker, self._request, self._objective, self.columns = maker, request, objective, columns
        self._gap = max(request.gap, _FINEST_GAP * (1 + objective.revenue.sum()))
        self._known_value = self._best_value()

    def _best_value(self) -> float:
        """A machine may stay unused, at a value of 0."""
        return min([0.0, *map(self._request.value, self.columns)])

    def _has_column_below(self, value: float) -> bool:
        """A better column that the master cannot use is no reason to leave the bound loose."""
        return self._best_value() < min(value, self._request.threshold)

    @property
    def is_overtaken(self) -> bool:
        """Whether a column is so much better that the duals are about to change, and a bound at these is wasted."""
        known = self._known_value
        return self._has_column_below(known - 2 * self._gap - _CLEAR_IMPROVEMENT * abs(known))

    def bound(self, searches: Iterator[list[Column]]) -> float:
        """-inf if it is overtaken. The tree takes turns with `searches`, since it may come late to the best patterns."""
        maker, clock, bound = self._maker, self._request.clock, -math.inf
        to_beat = self._best_value() - self._gap
        if stack_bytes(*self._objective.maintenance.shape) <= _MOST_STACK_BYTES:
            tree = PatternTree(maker.machine, maker.lp, self._objective, to_beat, clock)
            for _ in paced(clock, range(_CALLS_BEFORE_RACE if clock.threads > 1 else _CALLS_ON_ONE_THREAD)):
                if self._advance(tree, clock.threads):
                    break
                self.columns += next(searches, [])
            if clock.threads > 1 and not tree.is_finished and not self.is_overtaken:
                bound = self._race(tree)
            if tree.is_finished:
                bound = max(bound, tree.cutoff)
            elif self.is_overtaken or clock.threads > 1:
                return bound
        if bound < self._best_value() - 2 * self._gap and not self._has_column_below(to_beat):
            bound = max(bound, self._by_milp(self._milp_clock()))
        return bound

    def _advance(self, tree: PatternTree, threads: int) -> bool:
        """One call of the tree. True if there is no use in another."""
        maker = self._maker
        tree.advance(self._gap / 2, maker.effort(FINE_VIOLATION), maker.pivots_in_call, threads)
        self.columns += maker.columns(tree.take_patterns(), self._request, self._objective)
        return tree.is_finished or self.is_overtaken

    def _milp_clock(self) -> Clock:
        """A bound at Farkas prices is of no use unless it is a proof."""
        clock = self._request.clock
        share = FRACTION_OF_TIME_LEFT if self._request.cost_weight else 1.0
        return clock.within(share * clock.remaining, threads=1)

    def _race(self, tree: PatternTree) -> float:
        """The tree goes on beside the MILP, until it ends or the MILP has a bound. Returns that bound."""
        clock = self._request.clock
        milp_clock = self._milp_clock()
        with ThreadPoolExecutor(1) as thread:
            milp = thread.submit(self._by_milp, milp_clock)
            try:
                for _ in paced(clock, count()):
                    if (milp.done() and milp.result() > -math.inf) or self._advance(tree, clock.threads - 1):
                        break
            finally:
                halt(milp_clock, "interrupt")
            return milp.result()

    def _by_milp(self, clock: Clock) -> float:
        """Solve the outer approximation, and refine it, until its bound is near a column, or it gives a better one."""
        maker, request, objective, bound = self._maker, self._request, self._objective, -math.inf
        prices = request.cost_weight * maker.costs + request.prices
        with suppress(Stopped):
            model = maker.tangents(request.clock)  # It serves later proofs too, even if this race is lost.
            for column in sorted(self.columns, key=request.value)[:MOST_POLISHED]:
                # This leaves tangents where the optimum is likely to lie.
                model.best_outputs(maker.pattern_in(column.values), -objective.revenue, clock)
            while not clock.stopped():
                tangents_before, to_beat = len(model.tangents), self._best_value() - self._gap
                milp = model.solve_milp(request, prices, to_beat, MOST_POLISHED, clock)
                bound = max(bound, milp.bound)
                for point in milp.points:
                    model.refine(point)
                    pattern = maker.pattern_in(point)
                    if (guess := model.best_outputs(pattern, -objective.revenue, clock)) is not None:
                        self.columns += maker.repaired(pattern, guess, objective, exact=True)
                if self._has_column_below(to_beat) or len(model.tangents) == tangents_before:
                    break
        return bound
