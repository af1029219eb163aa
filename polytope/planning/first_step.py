"""For each component, the optimum if it is replaced at step 1 and if it is not.

The best schedule settles one of the two, so each component takes one more solve. Every schedule that is found serves
all the cases that it belongs to, and spares a solve wherever it meets that case's bound.
"""

import contextlib
import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from polytope.model.instance import Instance
from polytope.oracle.minimum import Minimum
from polytope.planning.cases import Case, Cases, Cheapest
from polytope.planning.results import Advice, Decision, NowOrLater
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import Clock
from polytope.runtime.progress import Reporter
from polytope.runtime.stops import Stopped, StoppedBy

_LATER, _NOW = 0, 1
_FRACTION_FOR_THE_OPTIMUM = 0.25
"""Of a time limit. The cases share the rest evenly, and those that stay open then get what is left."""


def decide_first_step(instance: Instance, failed: Sequence[str], clock: Clock, report: Reporter) -> Decision:
    search = _Search(instance, failed, clock, report)
    with contextlib.suppress(Stopped):
        search.run()
    components = {name: search.now_or_later(column) for name, column in search.columns.items()}
    complete = search.stopped_by == "completed" and search.is_done
    point = search.overall.point
    best = None if point is None else search.cases.checked(point)
    return Decision(
        components=components,
        objective=None if best is None else best.objective,
        schedule=None if best is None else best.schedule,
        failed=tuple(failed),
        complete=complete,
        tolerance=search.cases.tolerance,
        stopped_by="completed" if complete else clock.stopped() or search.stopped_by,
        seconds=clock.seconds,
        instance=instance,
    )


class _Search:
    def __init__(self, instance: Instance, failed: Sequence[str], clock: Clock, report: Reporter) -> None:
        self.cases, self._clock, self._report = Cases(instance), clock, report
        self.columns = {
            c.name: int(x) for c, x in zip(instance.components, self.cases.formulation.x[:, 0], strict=True)
        }
        self._forced: Case = {self.columns[name]: _NOW for name in failed}
        self._best = {
            (column, value): Cheapest() for column in self.columns.values() for value in (_LATER, _NOW)
        }
        self._best |= {(column, _LATER): Cheapest(bound=math.inf) for column in self._forced}
        self.overall, self.is_done = Cheapest(), False
        self.stopped_by: StoppedBy = "completed"

    def run(self) -> None:
        clock = self._clock
        bound = self._take(
            self.cases.minimize(self._forced, clock.within(_FRACTION_FOR_THE_OPTIMUM * clock.remaining))
        )
        self._best = {key: each._replace(bound=max(each.bound, bound)) for key, each in self._best.items()}
        with ThreadPoolExecutor(clock.threads) as pool:
            for is_shared in (True, False):
                self.stopped_by = "completed"
                self._solve_open_cases(pool, is_shared)
        if self.stopped_by == "completed":
            self._put_off()
        self.is_done = True

    def _solve_open_cases(self, pool: ThreadPoolExecutor, is_shared: bool) -> None:
        """One on each thread. If the time `is_shared`, each gets its part of what is left."""
        clock, waiting = self._clock, list(self._best)
        while waiting := [key for key in waiting if not self._is_proved(self._best[key])]:
            clock.raise_if_stopped()
            self._report("deciding", open=len(waiting))
            batch, waiting = waiting[: clock.threads], waiting[clock.threads :]
            seconds = clock.remaining * len(batch) / (len(batch) + len(waiting)) if is_shared else math.inf
            solve = partial(self.cases.minimize, clock=clock.within(seconds, threads=1))
            solves = [
                pool.submit(solve, self._forced | dict([key]), start=self._start(*key)) for key in batch
            ]
            for key, running in zip(batch, solves, strict=True):
                bound = max(self._best[key].bound, self._take(running.result()))
                self._best[key] = self._best[key]._replace(bound=bound)

    def _start(self, column: int, value: int) -> Ints | None:
        """A case without a schedule borrows the cheapest of a like case, whose occasions are often its best too."""
        if (own := self._best[column, value].point) is not None:
            return own
        return min((self._best[other, value] for other in self.columns.values()), key=lambda c: c.cost).point

    def _take(self, found: Minimum) -> float:
        """Offer its schedule to every case, and return its bound."""
        if not found.proved:
            self.stopped_by = found.stopped_by
        for point in found.points:
            cost = self.cases.checked(point).objective
            if cost < self.overall.cost:
                self.overall = Cheapest(point, cost)
            for key in ((column, int(point[column])) for column in self.columns.values()):
                if cost < self._best[key].cost:
                    self._best[key] = self._best[key]._replace(point=point, cost=cost)
            if found.proved:
                return cost
        return found.bound

    def _put_off(self) -> None:
        """Among the best schedules, take one whose replacements at step 1 have no proper subset that also serves."""
        cases, optimum = self.cases, self.overall.cost
        for column in self.columns.values():
            point = self.overall.point
            if (
                point is not None
                and point[column]
                and cases.is_no_dearer(self._best[column, _LATER].cost, optimum)
            ):
                waiting = {
                    other: _LATER for other in self.columns.values() if other == column or not point[other]
                }
                found = cases.cheapest(self._forced | waiting, self._clock)
                if cases.is_no_dearer(found.cost, optimum):
                    self.overall = found

    def _is_proved(self, case: Cheapest) -> bool:
        return case.cost <= case.bound

    def now_or_later(self, column: int) -> NowOrLater:
        now, later = self._best[column, _NOW], self._best[column, _LATER]
        first, second = (None if each.point is None else each.cost for each in (now, later))
        return NowOrLater(
            first, second, self._advice(now, later), self._is_proved(now) and self._is_proved(later)
        )

    def _advice(self, now: Cheapest, later: Cheapest) -> Advice | None:
        """As far as the bounds decide it."""
        is_no_dearer = self.cases.is_no_dearer
        if later.bound == math.inf:
            return None if now.point is None else "must"
        if not is_no_dearer(now.bound, later.cost):
            return "wait"
        if later.point is None:
            return None
        if not is_no_dearer(later.bound, now.cost):
            return "should"
        return (
            "either" if is_no_dearer(now.cost, later.bound) and is_no_dearer(later.cost, now.bound) else None
        )
