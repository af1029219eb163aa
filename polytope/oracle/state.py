"""What the searches with and without interval costs keep track of."""

import math
from collections import Counter
from typing import Generic, TypeVar

from polytope.oracle.interval_problem import IntervalProblem
from polytope.oracle.problem import Evaluation, GateProblem, SearchResult
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import Clock
from polytope.runtime.progress import Reporter

Problem = TypeVar("Problem", bound=GateProblem | IntervalProblem)


class SearchState(Generic[Problem]):
    """The plans found, the `cost` of the best, and a `bound` on all plans."""

    def __init__(self, problem: Problem, clock: Clock, report: Reporter) -> None:
        self.problem, self.clock, self.report = problem, clock, report
        self.cost, self.bound = math.inf, 0.0
        self.statistics: Counter[str] = Counter()
        self._found: dict[bytes, tuple[float, Ints]] = {}
        """By the bytes of the plan, so that none is listed twice."""

    @property
    def proved(self) -> bool:
        return self.bound >= self.problem.cutoff(self.cost)

    def result(self) -> SearchResult:
        plans = [plan for _, plan in sorted(self._found.values(), key=lambda found: found[0])]
        return SearchResult(plans, self.cost, self.cost if self.proved else self.bound, dict(self.statistics))

    def _offer(self, plan: Ints) -> None:
        """Keep a plan if it is feasible for all components, as one for a core need not be."""
        self._keep(self.problem.evaluate(plan))

    def _keep(self, found: Evaluation) -> None:
        if found.cost < math.inf:
            self._found[found.plan.tobytes()] = (found.cost, found.plan)
            self.cost = min(self.cost, found.cost)

    def _raise_bound(self, bound: float, **counts: int) -> None:
        """`bound` need hold only for the plans that are better than the incumbent.

        Sweeps prune at `Gates.cutoff`, so with fractional costs it holds up to that function's gap.
        """
        self.bound = max(self.bound, self.problem.rounded_up(min(bound, self.cost)))
        self.report("labelling", self.bound, self.cost, **counts)
