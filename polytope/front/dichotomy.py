"""The supported points of two criteria, by the method of Aneja and Nair (1979).

For two neighbouring points, the oracle minimises the weighted sum under which they are equal. It either finds
a point below their edge, or proves that there is none.

The two ends start as any minimum of one objective. If such an end is dominated, the point that dominates it
lies below its edge, and so is found and takes its place. That makes the ends lexicographic without a tiny weight.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

import numpy as np

from polytope.certificates.schedules import broken_rules
from polytope.front.criteria import Against, Criteria
from polytope.front.hull import Corner, Weights, normal, with_corner
from polytope.front.results import Front, FrontPoint
from polytope.model.formulation import Formulation
from polytope.model.instance import Instance
from polytope.oracle.oracle import PointOracle
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock
from polytope.runtime.errors import VerificationError
from polytope.runtime.progress import SILENT, Progress, Reporter
from polytope.runtime.scaling import whole_unit
from polytope.runtime.stops import StoppedBy
from polytope.runtime.tolerances import OPTIMALITY

_Edge = tuple[Corner, Corner]

_COST_ALONE = Weights(Fraction(1), Fraction(0))
_RISK_ALONE = Weights(Fraction(0), Fraction(1))
_FIRST_PASS_SECONDS, _FIRST_PASS_FACTOR = 1.0, 2
"""At first an edge gets this long, or this multiple of what the first three solves took, and then it waits.

A high weight on risk means many occasions, and can take a hundred times as long as the edges that matter more.
"""
_LARGEST_WHOLE = 2**53
_LEAST_GAIN = Fraction(OPTIMALITY) / 4
"""Where the oracle rounds, a smaller share is no gain: else the rounding of a flat edge would make corners.

A bound, a point and an end can each give up this much. The oracle's own gap fits in the rest of OPTIMALITY.
"""


class _Objective:
    """One part of the cost, on its own columns. If its costs are decimals, it counts in their whole `unit`."""

    def __init__(self, costs: Floats, columns: slice | Ints) -> None:
        self.costs, self.columns = costs[columns], columns
        unit = whole_unit(self.costs)
        self.unit = None if unit is None else Fraction(repr(unit))
        self.multiples = self.costs if unit is None else np.rint(self.costs / unit)
        self.largest = int(self.multiples.max(initial=0))

    def value(self, point: Ints) -> Fraction:
        paid = self.multiples[point[self.columns] == 1].tolist()
        return Fraction(math.fsum(paid)) if self.unit is None else self.unit * sum(map(int, paid))


class _Search:
    def __init__(self, criteria: Criteria, clock: Clock, report: Reporter) -> None:
        self._criteria, self._formulation = criteria, Formulation(criteria.priced)
        formulation, grid = self._formulation, self._formulation.grid.size
        self._oracle, self._clock, self._report = PointOracle(formulation), clock, report
        if criteria.against == "risk":
            self._cost = _Objective(formulation.cost, slice(grid))
            self._risk = _Objective(formulation.cost, slice(grid, None))
        else:
            self._cost = _Objective(formulation.cost, slice(None))
            self._risk = _Objective(np.ones(grid), formulation.z)
        self.first = Weights(Fraction(1), criteria.own_weight or Fraction(1))
        """Those of the first solve. Wherever they can be, they are the instance's own."""
        self._least_risk: Fraction | float = math.inf
        self.corners: list[Corner] = []
        self.solves = 0
        self.is_exact = True
        self.stopped_by: StoppedBy = "completed"
        self.cheapest: Corner | None = None
        """A proved minimum for those weights."""

    def run(self) -> None:
        # The total comes first, so that a run which is cut short has the point that matters most.
        if self._minimize(self.first, ()) and self.corners:
            self.cheapest = self.corners[0]
        if not self.corners or not (self._cost.costs.any() and self._risk.costs.any()):
            return
        for weights in (_COST_ALONE, _RISK_ALONE):
            if self._may_go_on():
                self._minimize(weights, self.corners)
        settled: set[_Edge] = set()
        self._search_edges(settled, max(_FIRST_PASS_SECONDS, _FIRST_PASS_FACTOR * self._clock.seconds))
        self._search_edges(settled, math.inf)

    def _search_edges(self, settled: set[_Edge], seconds: float) -> None:
        """Try each edge that is not `settled`, for so many seconds. Those whose solve is proved join it."""
        tried, areas = set(settled), dict[_Edge, float]()
        while (edges := [edge for edge in pairwise(self.corners) if edge not in tried]) and self._may_go_on():
            # The edge with the most room below it comes first, so that the points so far outline the whole.
            areas |= {edge: float(math.prod(normal(*edge))) for edge in edges if edge not in areas}
            edge = max(edges, key=areas.__getitem__)
            tried.add(edge)
            if self._minimize(normal(*edge), edge, seconds):
                settled.add(edge)

    def _may_go_on(self) -> bool:
        reason = self._clock.stopped()
        if reason is not None:
            self.stopped_by = reason
        return reason is None

    def _minimize(self, weights: Weights, best_known: Sequence[Corner], seconds: float = math.inf) -> bool:
        """Add a minimum if it beats `best_known`, which hold the least value so far. Say whether it is proved."""
        objective, is_whole = self._weighted(weights)
        # Lack of memory ends one solve only, and other weights may need less.
        found = self._oracle.minimize(objective, self._clock.within(seconds), self._inner_report())
        self.solves += 1
        self.is_exact &= not found.points or (is_whole and found.exact)
        is_proved = found.bound >= found.value * float(1 - self._least_gain)
        if not is_proved and seconds == math.inf:
            self.stopped_by = found.stopped_by
        if not found.points:
            return is_proved
        new = self._corner(found.points[0])
        threshold = weights.value(new) * (1 + self._least_gain)
        minima = [corner for corner in best_known if weights.value(corner) <= threshold]
        if not minima:
            self._add(new)
        for corner in minima or [new]:
            corner.proved |= is_proved and all(weights)
        return is_proved

    def _inner_report(self) -> Reporter:
        """Report now, and again whenever the oracle does. Its bounds are in other units, and are left out."""

        def tell(_: Progress | None = None) -> None:
            self._report("front", points=len(self.corners), solves=self.solves)

        tell()
        return Reporter(tell, self._clock) if self._report.is_heard else SILENT

    @property
    def _least_gain(self) -> Fraction:
        return Fraction(0) if self.is_exact else _LEAST_GAIN

    def _weighted(self, weights: Weights) -> tuple[Floats, bool]:
        """The objective for the oracle, and whether it has these weights exactly, in whole numbers."""
        cost, risk = self._cost, self._risk
        if cost.unit is not None and risk.unit is not None:
            on_cost, on_risk = weights.cost * cost.unit, weights.risk * risk.unit
            share = on_cost / (on_cost + on_risk)
            a, b = share.numerator, share.denominator - share.numerator
            if max(a * max(1, cost.largest), b * max(1, risk.largest)) < _LARGEST_WHOLE:
                return self._sum(a * cost.multiples, b * risk.multiples), True
        on_cost, on_risk = (weight / max(weights) for weight in weights)
        return self._sum(float(on_cost) * cost.costs, float(on_risk) * risk.costs), False

    def _sum(self, of_cost: Floats, of_risk: Floats) -> Floats:
        objective = np.zeros(self._formulation.size)
        objective[self._cost.columns] = of_cost
        objective[self._risk.columns] = of_risk  # The cost has none there.
        return objective

    def _corner(self, point: Ints) -> Corner:
        instance, schedule = self._formulation.instance, self._formulation.schedule(point)
        if fault := next(broken_rules(instance, schedule), None):
            raise VerificationError(f"the oracle's schedule fails the check: {fault}")
        return Corner(
            self._cost.value(point), self._risk.value(point), schedule, self._criteria.place(schedule)
        )

    def _add(self, new: Corner) -> None:
        self.corners = with_corner(self.corners, new)
        self._least_risk = min(self._least_risk, new.risk)
        # An end that pays more for a risk that is lower by rounding alone is dominated.
        while len(self.corners) > 1 and self.corners[-2].risk <= self._least_risk * (1 + self._least_gain):
            del self.corners[-1]


def find_front(instance: Instance, against: Against, clock: Clock, report: Reporter) -> Front:
    criteria = Criteria(instance, against)
    search = _Search(criteria, clock, report)
    search.run()
    corners, complete = search.corners, search.stopped_by == "completed"
    chosen = 0 if criteria.own_weight == 0 and complete and corners else None
    if search.cheapest is not None:
        # Among equal totals, the oracle's first answer is preferred, as it is that of `solve`.
        best = min(corners, key=lambda corner: (search.first.value(corner), corner is not search.cheapest))
        best.proved = True
        chosen = corners.index(best) if criteria.own_weight else chosen
    points = [
        FrontPoint(
            float(each.place.cost), float(each.place.intervals), complete or each.proved, each.schedule
        )
        for each in corners
    ]
    return Front(
        points=tuple(points),
        complete=complete,
        chosen=chosen,
        tolerance=0.0 if search.is_exact else OPTIMALITY,
        stopped_by=search.stopped_by,
        seconds=clock.seconds,
        solves=search.solves,
        instance=instance,
        against=against,
    )
