"""The command `shares`: the closure of each group and each shape alone, and then a greedy choice of shapes."""

import math
from collections.abc import Iterable

from polytope.model.formulation import Formulation
from polytope.runtime.clock import Clock
from polytope.runtime.progress import Reporter
from polytope.runtime.stops import Stopped
from polytope.solutions.result import Result
from separation.loop.gap import LEAST_RESOLVED, Gap, NoSchedule, gap_above, share_of, typical_cost
from separation.separators.notes import notes_on_lives
from separation.separators.shape_search import ShapeSearch
from separation.shapes.shape import Shape
from separation.shapes.stock import Stock
from separation.shares.closures import Closures
from separation.shares.groups import Group, group_of_words, groups_by_family, groups_by_rank, ranks_of
from separation.shares.results import ALL_SHAPES, GapShares, GroupShare, ShapeShare

_UNRESOLVED = (
    f"There are no shares: the gap, if there is one, is below {LEAST_RESOLVED:g} of the optimum, "
    "and an LP in floating point cannot resolve it. Leave out or lower the costs that dwarf the others."
)


def measure_shares(
    solved: Result,
    stock: Stock,
    most_steps: int | None,
    picks: int,
    automaton: bool,
    clock: Clock,
    report: Reporter,
) -> GapShares:
    """`solved` is the outcome of solving the instance. At a limit, the result has what was measured until then."""
    run, stopped_by = _Run(solved, stock, most_steps, clock, report), stock.stopped_by
    try:
        run.measure(picks, automaton)
    except Stopped as stop:
        stopped_by = stop.reason
    return GapShares(
        lp_bound=run.lp_bound,
        optimum=run.optimum,
        groups=tuple(run.groups),
        shapes=tuple(run.entry(shape, run.alone.get(shape)) for shape in run.best_first()),
        greedy=tuple(run.entry(shape, bound) for shape, bound in _without_idle_end(run.greedy, run.lp_bound)),
        most_steps=most_steps,
        seconds=clock.seconds,
        stopped_by=stopped_by,
        instance=solved.instance,
        notes=(*notes_on_lives(solved.instance), *run.notes, *stock.notes),
    )


def _without_idle_end(greedy: dict[Shape, float], lp_bound: float | None) -> list[tuple[Shape, float]]:
    """A pick that adds nothing is of use only if a later one then does."""
    picks = list(greedy.items())
    while picks and picks[-1][1] <= (picks[-2][1] if len(picks) > 1 else lp_bound or 0.0):
        picks.pop()
    return picks


class _Run:
    def __init__(
        self, solved: Result, stock: Stock, most_steps: int | None, clock: Clock, report: Reporter
    ) -> None:
        self._formulation, self._size = Formulation(solved.instance), typical_cost(solved)
        self._solved = solved
        self._shapes, self._most_steps, self._clock, self._report = stock.shapes, most_steps, clock, report
        self.optimum = solved.objective if solved.status == "optimal" else None
        self.lp_bound: float | None = None
        self.groups: list[GroupShare] = []
        self.ranks: dict[Shape, int | None] = {}
        self.alone: dict[Shape, float] = {}
        self.greedy: dict[Shape, float] = {}
        self.notes: list[str] = []
        self._gap = Gap(0.0, self._size)
        self._distinct_bounds: list[float] = []

    def measure(self, picks: int, automaton: bool) -> None:
        closures = Closures(self._formulation, self._size, self._clock)
        self._require_a_point(closures.start.bound)
        self._gap = gap = gap_above(closures.start.bound, self._solved)
        if self.optimum is not None and gap.is_absent(self._formulation):
            self.lp_bound, self._shapes = self.optimum, ()
            return
        self.lp_bound = self._tidy(gap.lp_bound)
        if not gap.is_resolved:
            self._shapes = ()
            self.notes.append(_UNRESOLVED)
            raise Stopped("precision")
        self._measure_groups(closures, groups_by_family(self._shapes))
        self.ranks = ranks_of(self._shapes, self._clock, self._report)
        self._measure_groups(closures, groups_by_rank(self.ranks))
        for done, shape in enumerate(self._shapes):
            self._report("measuring each shape", to_go=len(self._shapes) - done)
            self.alone[shape] = self._tidy(closures.of(self._search([shape])).bound)
        self._pick_greedily(closures, picks)
        if (
            automaton
        ):  # It can take longest, so it comes last. The greedy choice has left its cuts in the first LP.
            afresh = Closures(self._formulation, self._size, self._clock)
            self._measure_groups(afresh, [group_of_words(self._shapes)])

    def entry(self, shape: Shape, bound: float | None) -> ShapeShare:
        return ShapeShare(shape, self.ranks.get(shape), bound, share_of(bound, self.lp_bound, self.optimum))

    def best_first(self) -> list[Shape]:
        """In a tie, the simpler shape comes first."""
        return sorted(self._shapes, key=lambda shape: -self.alone.get(shape, -1.0))

    def _search(self, shapes: Iterable[Shape]) -> ShapeSearch:
        return ShapeSearch(shapes, self._formulation, self._most_steps)

    def _is_higher(self, bound: float, other: float) -> bool:
        return bound > other + self._gap.noise

    def _require_a_point(self, bound: float) -> None:
        if bound == math.inf:
            raise NoSchedule if self._solved.schedule is None else Stopped("precision")

    def _tidy(self, bound: float) -> float:
        """Bounds that differ only by noise become the same number."""
        self._require_a_point(bound)
        if self.optimum is not None and self._gap.reaches_optimum(bound):
            return self.optimum
        bound = max(bound, self.lp_bound or 0.0)
        for earlier in self._distinct_bounds:
            if abs(bound - earlier) <= self._gap.noise:
                return earlier
        self._distinct_bounds.append(self._gap.shortened(bound))
        return self._distinct_bounds[-1]

    def _measure_groups(self, closures: Closures, groups: Iterable[Group]) -> None:
        for group in groups:
            self._report(f"measuring {group.name}")
            bound = self._tidy(
                closures.of(group.separator(self._formulation, self._most_steps, self._clock)).bound
            )
            count = None if group.shapes is None else len(group.shapes)
            self.groups.append(
                GroupShare(group.name, count, bound, share_of(bound, self.lp_bound, self.optimum))
            )

    def _pick_greedily(self, closures: Closures, picks: int) -> None:
        goal = next(group.bound for group in self.groups if group.name == ALL_SHAPES)
        everything, in_order = self._search(self._shapes), self.best_first()
        while len(self.greedy) < picks and self._is_higher(goal, closures.start.bound):
            violated = everything.violated(closures.start.point, self._clock)
            candidates = [shape for shape in in_order if shape in violated and shape not in self.greedy]
            if not candidates:
                return
            best = self._best_addition(closures, candidates, goal) if self.greedy else candidates[0]
            self.greedy[best] = self._tidy(closures.of(self._search([*self.greedy, best]), keep=True).bound)

    def _best_addition(self, closures: Closures, candidates: list[Shape], goal: float) -> Shape:
        """The first that gives the highest bound. A shape can gain more beside others than alone, so all are tried."""
        best, highest = candidates[0], closures.start.bound
        for done, shape in enumerate(candidates):
            self._report(f"picking shape {len(self.greedy) + 1}", to_go=len(candidates) - done)
            bound = closures.of(self._search([*self.greedy, shape])).bound
            if self._is_higher(bound, highest):
                best, highest = shape, bound
            if not self._is_higher(goal, highest):
                break
        return best
