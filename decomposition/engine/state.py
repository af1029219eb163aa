"""What a run has found so far, and where its time went."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from decomposition.engine.problem import Decomposition, Selection
from polytope.runtime.clock import Clock
from polytope.runtime.history import History
from polytope.runtime.tolerances import INTEGRALITY, ROUNDING


class State:
    def __init__(self, problem: Decomposition, clock: Clock, tolerance: float) -> None:
        self._problem, self._clock, self.tolerance = problem, clock, tolerance
        self.best: Selection | None = None
        self.history = History("branch-and-price", clock, -math.inf)
        self.counts: Counter[str] = Counter()
        self.seconds: dict[str, float] = defaultdict(float)
        self._tasks: list[str] = []

    def offer(self, selection: Selection) -> bool:
        """Keep a selection if it meets the linking rows and is the best so far."""
        cost = self._problem.cost_of(selection)
        if cost >= self.history.objective or self._problem.shortfall(selection) > INTEGRALITY:
            return False
        self.best = selection
        self.history.record(objective=cost)
        return True

    def rounded_up(self, bound: float) -> float:
        unit = self._problem.unit
        if unit is None or not math.isfinite(bound):
            return bound
        return unit * math.ceil(bound / unit - 10 * INTEGRALITY - 100 * ROUNDING * abs(bound / unit))

    def least_bound_for(self, value: float) -> float:
        """A bound from which on `rounded_up` is at least `value`."""
        unit = self._problem.unit
        if unit is None or not math.isfinite(value):
            return value
        return min(
            value, self.rounded_up(value) - unit * (1 - 20 * INTEGRALITY) + 200 * ROUNDING * abs(value)
        )

    @property
    def least_pruning_bound(self) -> float:
        best = self.history.objective
        return (
            best
            if best == math.inf
            else min(self.least_bound_for(best), best - self.tolerance * max(1.0, abs(best)))
        )

    def prunes(self, bound: float) -> bool:
        return bound >= self.least_pruning_bound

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
