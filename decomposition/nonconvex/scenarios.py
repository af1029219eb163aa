"""One design for all scenarios: each new one is costed in all of them (6.3 of Allman and Zhang, 2021).

`Sharing` is the paper's method, which leaves the rest to branching. `Screening` also excludes the designs that cannot
beat the best, for which it needs the scenarios' tables.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np

from decomposition.branch_and_price.parallel import run_all
from decomposition.branch_and_price.problem import Box, Column, Priced, PricingRequest, Selection
from decomposition.branch_and_price.state import Accuracy
from decomposition.nonconvex.pricing import ScipPricer, cost_request
from decomposition.nonconvex.tabled import POINTS_PER_SEARCH, TabledPricer, box_of
from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock
from polytope.runtime.stops import Stopped

_COSTING_FRACTION = 1 / 8
"""Of the gap that the search seeks. Costing a design this finely leaves the exact pricing of it nothing to do."""
_EXCLUSION_FRACTION = 1 / 2
"""Of the same gap. A design that could be better than the best by only so much is excluded too."""


def _gap_at(accuracy: Accuracy, cost: float) -> float:
    return accuracy.sought * max(abs(cost), accuracy.least_size or 0.0)


class Sharing:
    """A design that is infeasible in any scenario is cut out of all."""

    def __init__(
        self, pricers: Sequence[ScipPricer], monotone: bool, accuracy: Accuracy, threads: Executor | None
    ) -> None:
        self._pricers, self._monotone, self._accuracy, self._threads = pricers, monotone, accuracy, threads
        self._excluded: list[Box] = []
        self._costed: dict[bytes, list[Column]] = {}
        self.pricers = [partial(pricer, excluded=self._excluded) for pricer in pricers]

    @property
    def statistics(self) -> dict[str, int]:
        return {"infeasible_designs": len(self._excluded)}

    def share(self, column: Column, clock: Clock) -> list[tuple[int, Column]]:
        design = column.values
        if design.tobytes() not in self._costed:
            answers = self._cost(design, 0.0, clock)
            if all(answer.columns for answer in answers):
                # Each scenario is costed to a share of its own cost, which is not enough if those cancel.
                cost = sum(answer.columns[0].cost for answer in answers)
                gap = _gap_at(self._accuracy, cost)
                if cost - sum(answer.bound for answer in answers) > gap / 2:
                    answers = self._cost(design, _COSTING_FRACTION * gap / len(answers), clock)
            if any(answer.bound == math.inf for answer in answers):
                self._excluded.append(box_of(design, self._monotone))
                answers = []
            elif not all(answer.columns for answer in answers):  # SCIP failed, or its own time ran out.
                raise Stopped(clock.stopped() or "precision")
            self._costed[design.tobytes()] = [answer.columns[0] for answer in answers]
        return list(enumerate(self._costed[design.tobytes()]))

    def _cost(self, design: Floats, gap: float, clock: Clock) -> list[Priced]:
        request = cost_request(design, design, clock.within(), exact=True, gap=gap)
        return run_all([(pricer, request) for pricer in self._pricers], self._threads, clock)


class Screening:
    """Costs the candidate designs, and excludes those that cannot beat the best. Pricing then bounds the rest.

    A design's bound is the sum of the scenarios' bounds at it. Once that reaches the best design's cost, less a part
    of the tolerance, no scenario may take the design any more. The best design is never excluded. So the problem
    that is left has the same optimum within the tolerance, and as it only ever shrinks, every earlier bound holds for it.

    Without `screens`, it excludes only infeasible designs, as `Sharing` does.
    """

    def __init__(
        self,
        pricers: Sequence[TabledPricer],
        monotone: bool,
        accuracy: Accuracy,
        threads: Executor | None,
        screens: bool,
    ) -> None:
        self.tell: Callable[[float, Selection | None], None] = lambda _bound, _best: None
        """It hears of the least bound of the designs that are left, and of the best solution."""
        self._screens = screens
        self._pricers, self._exclusions = pricers, pricers[0].exclusions
        self._grid = self._exclusions.grid
        self._monotone, self._accuracy, self._threads = monotone, accuracy, threads
        self._order = list(range(len(pricers)))
        """The scenarios, from the one that was last found infeasible."""
        self._is_costed = np.zeros(self._grid.size, dtype=bool)
        """The designs that have a column in each scenario."""
        self._is_cut_out = np.zeros(self._grid.size, dtype=bool)
        """The designs that lie in one of the boxes that SCIP's searches are told to avoid."""
        self._solves = self._infeasible = 0

    @property
    def statistics(self) -> dict[str, int]:
        return {
            "infeasible_designs": self._infeasible,
            "excluded_designs": int(self._exclusions.points.sum()),
        }

    def share(self, column: Column, clock: Clock) -> list[tuple[int, Column]]:
        """The hook `share`: a design's column in each scenario, or none if it is excluded."""
        design = self._grid.point(column.values)
        if self._screens:
            self._cost_candidates(clock)
        if not self._is_costed[design] and not self._exclusions.points[design]:
            self._cost(design, clock)
            if self._exclusions.points[design]:
                self._cut_out(box_of(column.values))
            elif self._screens:
                self._exclude()
        if self._exclusions.points[design]:
            return []
        return list(enumerate(self._columns(design)))

    def _columns(self, design: int) -> list[Column]:
        return [pricer.table.columns[design] for pricer in self._pricers]

    def _best(self) -> tuple[int, float]:
        """The best design and its cost, which is infinite while there is none."""
        designs = np.flatnonzero(self._is_costed & ~self._exclusions.points)
        if not len(designs):
            return -1, math.inf
        costs = np.sum([pricer.table.upper[designs] for pricer in self._pricers], axis=0)
        return int(designs[costs.argmin()]), float(costs.min())

    def _cutoff(self) -> float:
        _, cost = self._best()
        if not self._screens or cost == math.inf:
            return math.inf
        return cost - _EXCLUSION_FRACTION * _gap_at(self._accuracy, cost)

    def _bounds(self, designs: slice = slice(None)) -> Floats:
        with np.errstate(invalid="ignore"):  # Infeasible in one scenario, and without a bound in another.
            total = sum(pricer.table.lower[designs] for pricer in self._pricers)
        return np.where(np.isnan(total), math.inf, total)

    def _exclude(self) -> Floats:
        """Exclude the designs whose bound allows it, and tell what is then known. Returns the bounds."""
        bounds, (best, _) = self._bounds(), self._best()
        is_beaten = bounds >= self._cutoff()
        selection = None
        if best >= 0:
            is_beaten[best] = False
            selection = Selection(np.zeros(0), [[column] for column in self._columns(best)])
        self._exclusions.points |= is_beaten
        self.tell(float(bounds[~self._exclusions.points].min(initial=math.inf)), selection)
        return bounds

    def _cost_candidates(self, clock: Clock) -> None:
        """From the least bound up, with the work of one search for each scenario and for each search in pricing.

        Where the candidates are too many to cost, pricing and branching thus keep about half of the time.
        """
        searches = len(self._pricers) + sum(pricer.searches for pricer in self._pricers)
        while True:
            bounds = self._exclude()
            designs = np.flatnonzero(~self._exclusions.points & ~self._is_costed)
            if not len(designs) or self._solves >= POINTS_PER_SEARCH * searches:
                return
            before = sum(pricer.solves for pricer in self._pricers)
            self._cost(int(designs[bounds[designs].argmin()]), clock)
            self._solves += sum(pricer.solves for pricer in self._pricers) - before

    def _cost(self, design: int, clock: Clock) -> None:
        """In ever more scenarios at once, until the design is either costed in all or excluded."""
        cutoff, waiting = self._cutoff(), list(self._order)
        batch = 1 if self._threads is None else clock.threads
        while (bound := self._bounds(slice(design, design + 1))[0]) < cutoff and waiting:
            gap = (
                _COSTING_FRACTION * _gap_at(self._accuracy, bound) / len(self._pricers)
                if bound > -math.inf
                else 0.0
            )
            values = self._grid.values[:, design]
            request = cost_request(values, values, clock.within(), exact=True, gap=gap)
            jobs = [(partial(self._cost_in, k, design, cutoff - bound), request) for k in waiting[:batch]]
            run_all(jobs, self._threads, clock)
            waiting = waiting[batch:]
            if self._threads is not None:  # A thread idles at the end of each batch, so the batches grow.
                batch = max(batch, (len(self._order) - len(waiting)) // 2)
        has_columns = all(design in pricer.table.columns for pricer in self._pricers)
        if bound >= cutoff:
            self._exclusions.points[design] = True
            if bound == math.inf:
                self._cut_out_infeasible(design, clock)
        elif has_columns:
            self._is_costed[design] = True
        else:  # SCIP failed, or its own time ran out.
            raise Stopped(clock.stopped() or "precision")

    def _cost_in(self, scenario: int, design: int, room: float, request: PricingRequest) -> Priced:
        """Until the design's bound has risen by `room`. The answer goes into the scenario's table."""
        pricer = self._pricers[scenario]
        lower, upper = pricer.table.lower[design], pricer.table.upper[design]
        if upper - lower > request.gap:
            pricer.cost(design, request.clock, True, request.gap, lower + room if room < math.inf else room)
        return Priced([])

    def _cut_out_infeasible(self, design: int, clock: Clock) -> None:
        """With the designs that are proved to be no easier, and those that `monotone` promises to be.

        As in the paper, the promise is used only at a design that some scenario can take. Any other may break a
        limit that all scenarios share, such as a budget, and that says nothing of the lower designs.
        """
        self._infeasible += 1
        scenario = next(k for k in self._order if self._pricers[k].table.lower[design] == math.inf)
        self._order.sort(key=lambda k: k != scenario)
        if box := self._pricers[scenario].infeasible_box(design, clock):
            self._cut_out(box)
        if self._monotone and any(design in pricer.table.columns for pricer in self._pricers):
            self._cut_out(box_of(self._grid.values[:, design], and_all_lower=True))

    def _cut_out(self, box: Box) -> None:
        inside = self._grid.within(box)
        if (inside & ~self._is_cut_out).any():
            self._is_cut_out |= inside
            self._exclusions.points |= inside
            self._exclusions.boxes.append(box)
