"""What a run has found so far, which bounds close a node, and where the time went."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from decomposition.branch_and_price.problem import Decomposition, Selection
from polytope.runtime.clock import Clock
from polytope.runtime.history import History
from polytope.runtime.progress import Reporter
from polytope.runtime.scaling import least_bound_for, rounded_up
from polytope.runtime.tolerances import INTEGRALITY, OPTIMALITY, ROUNDING

_ROUNDING_SLACK = 10 * INTEGRALITY
"""A bound this share of a unit above a multiple of the unit is taken for that multiple, and not rounded up."""
_RELATIVE_ROUNDING_SLACK = 100 * ROUNDING
"""The same for a large bound, which is a sum of some hundred rounded terms."""


@dataclass(frozen=True)
class Accuracy:
    """Two gaps, each as a share of the objective.

    The search goes on until the gap is at most `sought`. Where pricing is not that precise, a gap of
    `promised` still counts as a proof. An objective nearer to 0 than `least_size` counts as that size.
    It defaults to the smallest cost that the run has met, so that no result depends on the unit of cost.

    With `at_branching`, early branching waits until a node's bound is within that share of its LP's value, and no
    longer. Without it, a node below the root is branched with no proof. That suits slow exact pricing.
    """

    sought: float
    promised: float
    least_size: float | None = None
    at_branching: float | None = None


class State:
    def __init__(self, problem: Decomposition, clock: Clock, report: Reporter, accuracy: Accuracy) -> None:
        self._problem, self._clock, self._accuracy = problem, clock, accuracy
        self.best: Selection | None = None
        self.history = History("branch-and-price", clock, report, -math.inf)
        self.counts: Counter[str] = Counter()
        self.seconds: dict[str, float] = defaultdict(float)
        self._tasks: list[str] = []
        self._smallest_cost = 0.0
        self.meet_costs(problem.parts[0].cost.tolist())

    def meet_costs(self, costs: Iterable[float]) -> None:
        self._smallest_cost = min((abs(cost) for cost in (self._smallest_cost, *costs) if cost), default=0.0)

    def offer(self, selection: Selection) -> bool:
        """Keep a selection if it meets the linking rows and is the best so far."""
        cost = self._problem.cost_of(selection)
        if cost >= self.history.objective or self._problem.shortfall(selection) > INTEGRALITY:
            return False
        self.best = selection
        self.history.record(objective=cost)
        return True

    def _size(self, value: float) -> float:
        return max(abs(value), self._accuracy.least_size or self._smallest_cost)

    def sought_gap(self, value: float) -> float:
        """In units of cost, at an objective of `value`. Much less than the problem's unit would gain nothing."""
        gap = max(self._accuracy.sought * self._size(value), (self._problem.unit or 0.0) / 4)
        return min(gap, self.promised_gap(value))

    def promised_gap(self, value: float) -> float:
        return self._accuracy.promised * self._size(value)

    def bound_for_branching(self, value: float) -> float | None:
        """What a node must prove before it is branched early, at this value of its LP. None if nothing is asked."""
        if self._accuracy.at_branching is None or self.prunes(value):
            return None
        return value - self._accuracy.at_branching * abs(value)

    def tolerance(self, bound: float) -> float:
        """What a result with this bound states: the promised gap, or a finer one if the search has reached it."""
        best = self.history.objective
        if best == math.inf:
            return self.promised_gap(bound) if math.isfinite(bound) else 0.0
        fine = OPTIMALITY * self._size(best)
        if self._accuracy.sought <= OPTIMALITY <= self._accuracy.promised and abs(best - bound) <= fine:
            return fine
        return self.promised_gap(best)

    def _rounding_slack(self, value: float) -> float:
        return _ROUNDING_SLACK * (self._problem.unit or 0.0) + _RELATIVE_ROUNDING_SLACK * abs(value)

    def rounded_up(self, bound: float) -> float:
        """The next cost that a solution can have."""
        return rounded_up(bound, self._problem.unit, self._rounding_slack(bound))

    def least_bound_for(self, value: float) -> float:
        """A bound from which on `rounded_up` is at least `value`."""
        return least_bound_for(value, self._problem.unit, self._rounding_slack(value))

    @property
    def least_pruning_bound(self) -> float:
        best = self.history.objective
        if best == math.inf:
            return best
        return min(self.least_bound_for(best), best - self.sought_gap(best))

    def prunes(self, bound: float) -> bool:
        return bound >= self.least_pruning_bound

    def settles(self, bound: float, lp_value: float) -> bool:
        """Whether only the imprecision of pricing keeps a node's bound from pruning it. Branching would not help."""
        best = self.history.objective
        return self.prunes(lp_value) and bound >= best - self.promised_gap(best)

    @contextmanager
    def timing(self, task: str) -> Iterator[None]:
        """Time that is spent within another task counts for the outer one."""
        start = self._clock.seconds
        self._tasks.append(task)
        try:
            yield
        finally:
            self._tasks.pop()
            if not self._tasks:
                self.seconds[task] += self._clock.seconds - start
