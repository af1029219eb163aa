"""The oracle's strategy for interval costs: better shares and wider sweeps, in turn."""

import contextlib
import math
from collections import Counter

from polytope.oracle.intervals.problem import IntervalProblem
from polytope.oracle.intervals.profiles import IntervalRule
from polytope.oracle.intervals.regrets import Regrets, regrets, without_hopeless
from polytope.oracle.intervals.shares import Ascent
from polytope.oracle.labelling import sweep
from polytope.oracle.search import SearchResult
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import Clock
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.stops import Stopped

_STAGES = ((0, 4), (100, 4), (900, 16))


def search_intervals(
    problem: IntervalProblem, clock: Clock, report: Reporter = SILENT, quick: bool = False
) -> SearchResult:
    run = _Search(problem, clock, report)
    with contextlib.suppress(Stopped):
        run.solve(quick)
    plans = [plan for _, plan in sorted(run.found.values(), key=lambda found: found[0])]
    return SearchResult(plans, run.cost, run.cost if run.proved else run.bound, dict(run.statistics))


class _Search:
    def __init__(self, problem: IntervalProblem, clock: Clock, report: Reporter) -> None:
        self.problem, self.clock, self.report = problem, clock, report
        self.cost, self.bound = math.inf, 0.0
        self.statistics: Counter[str] = Counter()
        self.found: dict[bytes, tuple[float, Ints]] = {}

    @property
    def proved(self) -> bool:
        return self.bound >= self.problem.cutoff(self.cost)

    def solve(self, quick: bool) -> None:
        problem = self.problem
        opened = problem.evaluate(problem.choices.max(axis=1, initial=0))
        self.bound = float(opened.component_costs.sum())
        if opened.cost == math.inf:
            return
        self._offer(opened.plan)
        ascent = Ascent(problem, self.cost)
        for rounds, width in _STAGES[:1] if quick else (*_STAGES, (0, 10**9), (0, 10**9)):
            if self.proved:
                return
            self.clock.raise_if_stopped()
            ascent.improve(problem, self.cost, rounds, self.clock)
            reduced = regrets(problem, ascent.shares, self.cost)
            self._raise_bound(reduced.at_start)
            if self.proved:
                return
            problem, reduced = without_hopeless(problem, reduced, problem.cutoff(self.cost))
            self._sweep(reduced, width)

    def _sweep(self, reduced: Regrets, width: int) -> None:
        rule = IntervalRule(reduced, 3 * width)
        swept = sweep(
            rule, self.problem.horizon, self.problem.cutoff(self.cost), width, self.clock, self.report
        )
        self.statistics.update(sweeps=1, labels=swept.labels)
        for plan in swept.plans:
            self._offer(plan)
        bound = min(swept.unexplored_bound, rule.dropped_bound, rule.least_complete_cost)
        self._raise_bound(bound)

    def _offer(self, plan: Ints) -> None:
        found = self.problem.evaluate(plan)
        self.found[found.plan.tobytes()] = (found.cost, found.plan)
        self.cost = min(self.cost, found.cost)

    def _raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, self.problem.rounded_up(min(bound, self.cost)))
        self.report("labelling", self.bound, self.cost)
