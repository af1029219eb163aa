"""The cheapest sets of occasions in order, by the partition of Lawler (1972).

Once the best set S of a case is taken, the others fall into smaller cases. For each free occasion of S, one case drops
it and keeps those before it. The rest are the proper supersets of S. A set is listed only if dropping any one of its
occasions costs more. So S with one more occasion is never listed, and a superset that matters has at least two more.
If S stays the best when each further occasion gets a discount, all those supersets therefore cost at least two
discounts more than S. That one solve mostly puts them beyond the sets that are wanted.
"""

import heapq
import itertools
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from polytope.planning.cases import Case, Cases
from polytope.planning.idle_occasions import IdleOccasions
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import Clock
from polytope.runtime.progress import Reporter
from polytope.runtime.stops import Stopped, StoppedBy
from polytope.solutions.result import Alternative, Result

MOST_ALTERNATIVES = 10_000
_MOST_SETS_PASSED_OVER = 2**12
"""In a row. Where no further set is worth listing, showing that can take all 2^T. This many suffice for 12 steps."""
_FIRST_DISCOUNT = 0.5
"""Of the cheapest occasion's cost. A larger one seldom leaves S the best, and a smaller one gives a weak bound."""
_TAKE, _SOLVE, _BOUND_SUPERSETS = range(3)
"""At equal bounds, tasks go in this order."""


def with_alternatives(result: Result, count: int, clock: Clock, report: Reporter) -> Result:
    """None is listed unless the result is optimal, since each must be proved to come next."""
    listed, stopped_by = list[Alternative](), result.stopped_by
    if result.status == "optimal":
        search = _Search(Cases(result.instance), clock)
        listed, stopped_by = search.listed, search.run(count, report)
    statistics = {**result.statistics, "alternatives_wanted": count, "alternatives_stopped_by": stopped_by}
    listed.sort(key=lambda each: each.objective)  # Within the tolerance, they can come in any order.
    return replace(result, alternatives=tuple(listed), statistics=statistics, seconds=clock.seconds)


class _Search:
    def __init__(self, cases: Cases, clock: Clock) -> None:
        self._cases, self._clock, self._z = cases, clock, cases.formulation.z.tolist()
        self._idle = IdleOccasions(cases.formulation)
        self._tasks: list[tuple[float, int, int, Callable[[], None]]] = []
        """A heap. No set that a task can lead to costs less than its first entry."""
        self._numbers, self._passed_over = itertools.count(), 0
        self._costs: dict[frozenset[int], float] = {}
        """Of the sets that have been priced, each as its columns."""
        self.listed: list[Alternative] = []

    def run(self, count: int, report: Reporter) -> StoppedBy:
        self._add(0.0, _SOLVE, partial(self._solve, {}))
        try:
            while self._tasks and len(self.listed) < count:
                if self._passed_over > _MOST_SETS_PASSED_OVER:
                    return "iteration_limit"
                self._clock.raise_if_stopped()
                report("next-best plans", plans=len(self.listed), solves=self._cases.solves)
                heapq.heappop(self._tasks)[-1]()
        except Stopped as stop:
            return stop.reason
        return "completed"

    def _add(self, bound: float, rank: int, task: Callable[[], None]) -> None:
        heapq.heappush(self._tasks, (bound, rank, next(self._numbers), task))

    def _solve(self, case: Case) -> None:
        point, cost, _ = self._cases.cheapest(case, self._clock)
        if point is not None:
            self._add(cost, _TAKE, partial(self._take, case, point, cost))

    def _take(self, case: Case, point: Ints, cost: float) -> None:
        occasions = [z for z in self._z if point[z]]
        self._costs[chosen := frozenset(occasions)] = cost
        others = sorted((chosen - {z} for z in occasions), key=lambda other: other not in self._costs)
        if any(self._cases.is_no_dearer(self._cost_of(other), cost) for other in others):
            self._passed_over += 1
        else:
            self.listed.append(self._cases.checked(point))
            self._passed_over = 0
        for z in (z for z in occasions if z not in case):
            self._add(cost, _SOLVE, partial(self._solve, case | {z: 0}))
            case = case | {z: 1}
        if len(free := [z for z in self._z if z not in case]) >= 2:
            discount = _FIRST_DISCOUNT * float(self._cases.formulation.cost[free].min())
            self._add(cost, _BOUND_SUPERSETS, partial(self._bound_supersets, case, free, cost, discount))

    def _cost_of(self, occasions: frozenset[int]) -> float:
        if occasions not in self._costs:
            case = {z: int(z in occasions) for z in self._z}
            self._costs[occasions] = self._cases.cheapest(case, self._clock).cost
        return self._costs[occasions]

    def _bound_supersets(self, case: Case, free: list[int], cost: float, discount: float) -> None:
        """If a superset wins at this discount, the next try has the one at which it ties (Dinkelbach 1967)."""
        bound, task = cost, partial(self._divide_supersets, case, free, cost)
        if discount > self._cases.tolerance * cost:
            objective = self._cases.formulation.cost.copy()
            objective[free] -= discount
            found = self._cases.minimize(case, self._clock, objective)
            bound = max(cost, found.bound + 2 * discount)
            more = int(found.points[0][free].sum()) if found.points else 0
            if more and not self._cases.is_no_dearer(cost, found.value):
                smaller = discount + (found.value - cost) / more
                self._add(bound, _BOUND_SUPERSETS, partial(self._bound_supersets, case, free, cost, smaller))
                return
        self._add(bound, _BOUND_SUPERSETS, task)

    def _divide_supersets(self, case: Case, free: list[int], cost: float) -> None:
        """By their first further occasion."""
        for z in free[:-1]:
            last = self._z.index(z) + 1
            steps = [t for t, column in enumerate(self._z[:last], 1) if case.get(column, 1)]
            if not self._idle.are_among(steps, last):
                self._add(cost, _SOLVE, partial(self._solve, case | {z: 1}))
            case = case | {z: 0}
