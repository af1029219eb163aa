"""Pricing from a table of the block's costs, which calls SCIP only for what the table leaves open.

The answer's bound is always the least value that the table allows, so it is valid however the search below ends.
"""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from decomposition.branch_and_price.problem import Box, Column, Priced, PricingRequest
from decomposition.nonconvex.grid import Grid
from decomposition.nonconvex.pricing import ScipPricer, cost_request
from decomposition.nonconvex.problem import Builder
from decomposition.nonconvex.structure import Recourse, Structure, structure_of
from decomposition.nonconvex.table import CostTable
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.clock import Clock
from polytope.runtime.tolerances import FEASIBILITY

POINTS_PER_SEARCH = 16
"""In the case studies, a search takes as long as costing 5 to 20 points."""
_ANY_BOUND = -1e18
"""Just above SCIP's minus infinity."""
_COLUMNS = 5
"""The most columns in an answer, which is what branch-and-price takes by default."""


class Exclusions:
    """The designs that no scenario may take. Blocks that are not scenarios have none.

    `boxes` cover only some of them: those that SCIP is likely to meet.
    """

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.points = np.zeros(grid.size, dtype=bool)
        self.boxes: list[Box] = []


class TabledPricer:
    """A point is open while its bound leaves room for a better column than the best known.

    A few open points are costed one by one, from the most promising. That settles each for good. Many are left to
    one search by SCIP, whose bound is of little use at other duals. So each search raises what counts as few.
    So does each excluded point that a search has returned, since the rows against it slow all later searches.
    """

    def __init__(
        self, build: Builder, exclusions: Exclusions, executor: Executor | None, keeps_models: bool
    ) -> None:
        grid = exclusions.grid
        self._build, self._grid, self.exclusions = build, grid, exclusions
        self._whole = ScipPricer(build, executor, keeps_models)
        self._recourse = ScipPricer(Recourse(build), executor, keeps_models)
        self._structure: Structure | None = None
        self.table = CostTable(grid)
        self._met: list[Box] = []
        """Excluded points that a search has returned, and that later ones have to avoid."""
        self._tried_quickly = np.zeros(grid.size, dtype=bool)
        self._finest_gap: dict[int, float] = {}
        """For each point that an exact solve has left open, the gap that it was asked for. Infinite if none was."""
        self.searches = 0

    @property
    def solves(self) -> int:
        return self._whole.solves + self._recourse.solves

    def __call__(self, request: PricingRequest) -> Priced:
        self.structure(request.clock)
        charges, weight = self._grid.charges(request), request.cost_weight
        charges[~self._grid.between(request.lower, request.upper) | self.exclusions.points] = math.inf
        searched, is_over = np.full(self._grid.size, -math.inf), False
        is_untried = np.ones(self._grid.size, dtype=bool)
        while True:
            least = np.maximum(self.table.least_values(weight, charges), searched)
            columns = self.table.best_columns(weight, charges, _COLUMNS)
            best = request.value(columns[0]) if columns else math.inf
            target = min(request.threshold, best - request.gap)
            points = self._open_points((least < target) & is_untried, request)
            has_improved = best < request.threshold < math.inf
            if is_over or not len(points) or (has_improved and not request.exact):
                return Priced(columns, min(float(least.min()), best))
            if len(points) <= POINTS_PER_SEARCH * (1 + self.searches) * (1 + len(self._met)):
                point = int(points[least[points].argmin()])
                needed = target - charges[point] if weight else math.inf
                self.cost(point, request.clock, request.exact, request.gap / 2, needed)
                is_untried[point] = False
            else:
                is_over = self._search(replace(request, threshold=target), points, charges, searched)

    def structure(self, clock: Clock) -> Structure:
        """The first call also bounds the recourse over all points, so that the direct cost ranks them."""
        if self._structure is None:
            self._structure = structure_of(self._build, self._grid, clock)
            self.table.lower[self._structure.breaks_a_row] = math.inf
            self._bound_recourse(cost_request(self._grid.lower, self._grid.upper, clock, exact=False))
        return self._structure

    def _open_points(self, is_below_target: Flags, request: PricingRequest) -> Ints:
        """Without those for which another solve would only repeat the last."""
        is_open = is_below_target & (self.table.lower < self.table.upper)
        if not request.exact:
            return np.flatnonzero(is_open & ~self._tried_quickly)
        wanted = request.gap or math.inf
        is_open[[point for point, gap in self._finest_gap.items() if gap <= wanted]] = False
        return np.flatnonzero(is_open)

    def cost(self, point: int, clock: Clock, exact: bool, gap: float, needed: float) -> None:
        """Find the point's cost to within `gap`, or else that it is at least `needed`.

        SCIP gets the box of all points that seem no easier. Its presolve then fixes the linking variables
        at this point, so the bound for the whole box takes no longer. If that leaves this point open after all,
        it is solved alone.
        """
        table, structure, values = self.table, self.structure(clock), self._grid.values[:, point]
        enough = needed - structure.direct_cost[point]
        enough += FEASIBILITY * (1 + abs(enough))  # SCIP stops within its rounding of the limit.
        lower, upper = self._no_easier_than(values, structure.easier)
        request = cost_request(lower, upper, clock, exact, gap)
        columns = self._bound_recourse(request, enough, insists=True)
        is_elsewhere = bool(columns) and (columns[0].values != values).any()
        if (
            table.lower[point] < needed
            and (lower < upper).any()
            and (is_elsewhere or (exact and not columns))
        ):
            self._bound_recourse(replace(request, lower=values, upper=values), enough, insists=True)
        if table.lower[point] >= needed:
            return
        self._tried_quickly[point] = True
        if exact:
            self._finest_gap[point] = gap or math.inf

    def infeasible_box(self, point: int, clock: Clock) -> Box:
        """A large box without a solution, around this point that has none. Empty if only the point is known.

        Its corner moves to easier points for as long as they stay plainly infeasible, so that one cut covers many.
        """
        grid, easier = self._grid, self.structure(clock).easier
        corner, movable = grid.values[:, point], np.flatnonzero(easier).tolist()
        while movable:
            j = movable.pop(0)
            moved = corner.copy()
            moved[j] += easier[j]
            is_on_grid = grid.lower[j] <= moved[j] <= grid.upper[j]
            if is_on_grid and self._is_plainly_infeasible(grid.point(moved), clock):
                corner = moved
                movable.append(j)
        lower, upper = self._no_easier_than(corner, easier)
        if (lower == upper).all() or (self.table.lower[grid.between(lower, upper)] < math.inf).any():
            return ()
        least, most = np.where(easier > 0, -math.inf, lower), np.where(easier < 0, math.inf, upper)
        return tuple(zip(range(len(corner)), least.tolist(), most.tolist(), strict=True))

    def _is_plainly_infeasible(self, point: int, clock: Clock) -> bool:
        """Whether SCIP proves it before it has any other bound."""
        if self.table.lower[point] < math.inf and point not in self.table.columns:
            lower, upper = self._no_easier_than(self._grid.values[:, point], self.structure(clock).easier)
            self._bound_recourse(cost_request(lower, upper, clock, exact=False), enough=_ANY_BOUND)
        return bool(self.table.lower[point] == math.inf)

    def _no_easier_than(self, values: Floats, easier: Ints) -> tuple[Floats, Floats]:
        return np.where(easier > 0, self._grid.lower, values), np.where(easier < 0, self._grid.upper, values)

    def _bound_recourse(
        self, request: PricingRequest, enough: float = math.inf, insists: bool = False
    ) -> Sequence[Column]:
        """Solve for the least recourse within the request's bounds, and enter the answer in the table."""
        direct_cost = self.structure(request.clock).direct_cost
        answer = self._recourse(request, enough=enough, insists=insists)
        columns = [
            Column(column.values, column.cost + direct_cost[self._grid.point(column.values)], column.data)
            for column in answer.columns
        ]
        self.table.add_columns(columns)
        self.table.add_recourse(self._grid.between(request.lower, request.upper), direct_cost, answer.bound)
        return columns

    def _search(self, request: PricingRequest, points: Ints, charges: Floats, searched: Floats) -> bool:
        """Price on SCIP in the least box around these points, and raise `searched` there to its bound.

        False if the search has to be repeated, since it was exact and its best column is excluded.
        """
        self.searches += 1
        values = self._grid.values[:, points]
        lower, upper = values.min(axis=1), values.max(axis=1)
        boxes = [box for box in (*self.exclusions.boxes, *self._met) if _overlaps(box, lower, upper)]
        answer = self._whole(replace(request, lower=lower, upper=upper), boxes, insists=False)
        self.table.add_columns(answer.columns)
        region = self._grid.between(lower, upper) & (charges < math.inf)
        if self.table.add_pricing(region, request.cost_weight, charges, answer.bound):
            searched[region] = np.maximum(searched[region], answer.bound)
        excluded = [c for c in answer.columns if self.exclusions.points[self._grid.point(c.values)]]
        self._met += {box_of(column.values) for column in excluded}
        return not (request.exact and excluded and excluded[0] is answer.columns[0])


def box_of(values: Floats, and_all_lower: bool = False) -> Box:
    """A cut against it with `and_all_lower` is (15) and (16) of Allman and Zhang."""
    return tuple((j, -math.inf if and_all_lower else value, value) for j, value in enumerate(values.tolist()))


def _overlaps(box: Box, lower: Floats, upper: Floats) -> bool:
    return all(least <= upper[j] and lower[j] <= most for j, least, most in box)
