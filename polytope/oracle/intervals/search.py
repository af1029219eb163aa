"""The strategy for an `IntervalProblem`: better prices, a wider sweep and a larger graph, in turn.

Each round offers plans, which lower the incumbent's cost, and raises the bound, until the two meet. The steps are
in `averaging` (prices), `profiles` (labels) and `refinement` (the graph). Each round takes longer than the
one before, but its stronger bound leaves far fewer labels, so that soon a sweep has room for all.

Where the lives are few and short, a `table` solves the problem instead: at once if it is small, and otherwise as
soon as the rounds have taken about as long as it will. With modules the prices give a weak bound, and the weaker the more
components share them. So a growing `core` of the components is solved first, which often proves the optimum.
"""

import contextlib
import itertools
import math
from functools import partial

import numpy as np

from polytope.oracle import table
from polytope.oracle.core import enlarged, first_core, rank_outsiders
from polytope.oracle.interval_problem import IntervalProblem
from polytope.oracle.intervals.averaging import Averaging
from polytope.oracle.intervals.profiles import IntervalRule
from polytope.oracle.intervals.refinement import refined
from polytope.oracle.intervals.split import Split, fill_cost_to_go, first_split
from polytope.oracle.intervals.sums import NEVER
from polytope.oracle.labelling import CANDIDATES_PER_PLACE, sweep
from polytope.oracle.problem import Evaluation, SearchResult
from polytope.oracle.state import SearchState
from polytope.runtime.abandoning import run_kernels
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.scaling import EXACT_UNITS
from polytope.runtime.stops import Stopped
from polytope.runtime.tolerances import OPTIMALITY, ROUNDING

_BITS = 50
"""Costs are scaled so that the incumbent's has so many bits. Whole costs up to 1e15 then stay as they are."""
_RESCALE_AFTER = 16
"""Once the incumbent has fallen by this factor, the search starts again with finer costs."""
_BYTES_PER_INTERVAL = 60
"""What the first split takes while it is built, for each entry of the problem's table."""
_BYTES_PER_MASK = 20
"""The same for each component, step and mask. With many modules, these take the most."""
_ROOM_TO_GROW = 4
"""The graph or the labels grow only if so many times their memory is free. Old and new stand side by side."""

# These values were chosen by trial. They decide how soon the optimum is proved, and never what it is.
_PASSES = 5
"""Passes of averaging in a round. More of them gain less than a larger graph does."""
_ROUNDS_BEFORE_REFINING = 2
"""Prices on the first graph still gain for so long."""
_DIVIDED_FRACTION = 0.6
"""Of the nodes, in each round."""
_FIRST_WIDTH = 3
"""Labels a step in the first round."""
_WIDENING = 1.4
"""The width grows a little slower than the graph, whose bound gains more for the same time."""
_WORK_BEFORE_SWEEPS, _MOST_ROUNDS_UNSWEPT = 120_000, 4
"""However narrow a sweep is, each step takes about as long as passes of this work. So small graphs first go without."""
_TABLE_WORK_AT_ONCE = 50_000_000
"""Operations of a table that take about a tenth of a second. The rounds seldom prove the optimum sooner."""
_TABLE_WORK_PER_LABEL = 5_000
"""A label, with its share of the passes, takes as long as so many operations of a table."""
_SOONER_WITH_MODULES = 10
"""With modules the graph is not refined. Unless the first rounds close the gap, the later ones seldom do."""
_MOST_COMPONENTS_WITHOUT_CORES = 8
"""With more, and with modules, cores are solved first. A core of this size shows how many others must join it."""
_LARGEST_CORE_FRACTION = 2 / 3
"""Of the components. A larger core takes nearly as long as all of them."""


def search_intervals(
    problem: IntervalProblem,
    clock: Clock,
    report: Reporter = SILENT,
    quick: bool = False,
    start: SearchResult | None = None,
) -> SearchResult:
    """Minimise until the bound meets the cost, or the clock stops.

    If `quick`, end after the first round. `start` is what another search has found so far.
    """
    run = _Search(problem, clock, report)
    with contextlib.suppress(Stopped):  # The plans and the bound so far stand.
        run.solve(quick, start)
    return run.result()


class _Search(SearchState[IntervalProblem]):
    def __init__(self, problem: IntervalProblem, clock: Clock, report: Reporter) -> None:
        super().__init__(problem, clock, report)
        self._exponent = 0
        """The costs of the split are the problem's times 2^exponent. For tiny costs, no float holds that factor."""

    @property
    def _cutoff(self) -> int:
        return math.ceil(math.ldexp(self.problem.cutoff(self.cost), self._exponent))

    def solve(self, quick: bool, start: SearchResult | None) -> None:
        problem = self.problem
        opened = problem.evaluate(problem.choices.max(axis=1, initial=0))
        self.bound = float(opened.component_costs.sum())
        if opened.cost == math.inf:
            return
        self._offer(opened.plan)
        if start is not None:
            self._offer(start.plans[0])
            self.bound = max(self.bound, start.bound)
        self._raise_bound(self.bound)  # The first pass can take seconds, so what is known is reported now.
        self._try_table()
        if not quick and self._gains_from_cores():
            self._search_splits(quick=True)  # A core's plans can be poor for the others, or even infeasible.
            self._grow_core(opened.component_costs)
        self._search_splits(quick)

    def _gains_from_cores(self) -> bool:
        return self.problem.gates.bit_count() > 1 and len(self.problem.gate) > _MOST_COMPONENTS_WITHOUT_CORES

    def _grow_core(self, cost_alone: Floats) -> None:
        """Solve ever larger cores, until one proves the optimum, or cannot be solved, or too many would have to join."""
        core = first_core(self.problem)
        most = _LARGEST_CORE_FRACTION * len(cost_alone)
        while not self.proved and len(core) <= most:
            self.clock.raise_if_stopped()
            self.statistics["core"] = len(core)
            others = math.fsum(np.delete(cost_alone, core))
            run = _CoreSearch(self, core, others)
            run.solve(False, SearchResult(self.result().plans, math.inf, 0.0, {}))
            self.statistics.update(core_labels=run.statistics["labels"])
            if not run.proved or self.proved:
                return
            self._raise_bound(run.cost + others)
            outsiders = rank_outsiders(self.problem, core, run.result().plans[0], cost_alone)
            needed = len(core) + np.count_nonzero(outsiders.excess > ROUNDING * self.cost)
            if len(core) >= _MOST_COMPONENTS_WITHOUT_CORES and needed > most:
                return
            core = enlarged(core, outsiders, steady_prices=True)

    def _search_splits(self, quick: bool) -> None:
        problem = self.problem
        mask_prices = problem.choices.size * len(problem.gate)
        split_bytes = _BYTES_PER_INTERVAL * problem.cost.size + _BYTES_PER_MASK * mask_prices
        scaled_for = math.inf
        while not self.proved and self.cost < scaled_for:
            if split_bytes > self.clock.free_memory():
                return
            scaled_for = self.cost
            self._exponent = _BITS - math.frexp(scaled_for)[1]
            build = partial(first_split, problem, self._exponent, scaled_for)
            split = run_kernels(build, split_bytes, self.clock)
            if not self._run_rounds(split, scaled_for, quick):
                return

    def _run_rounds(self, split: Split, scaled_for: float, quick: bool) -> bool:
        """Search at one scale. Returns False if the search has to end, as for lack of memory."""
        width, work = _FIRST_WIDTH, 0
        for rounds in itertools.count(1):
            self._improve_prices(split)
            if self.proved:
                break
            work += _PASSES * split.work
            is_due = work >= _WORK_BEFORE_SWEEPS * self.problem.horizon or rounds > _MOST_ROUNDS_UNSWEPT
            is_full, bytes_per_label = self._sweep(split, width) if quick or is_due else (False, 0)
            if is_full:
                self._allow_for_rounding()
            self._try_table()
            if self.proved or is_full or self.cost * _RESCALE_AFTER < scaled_for:
                break
            self.clock.raise_if_stopped()
            free = self.clock.free_memory()
            if quick or _ROOM_TO_GROW * width * bytes_per_label > free or split.nbytes > free:
                return False
            width = math.ceil(_WIDENING * width)
            # With modules, the components disagree mostly on masks, which no node remembers.
            has_modules = split.mask.shape[1] > 2
            may_grow = rounds >= _ROUNDS_BEFORE_REFINING and _ROOM_TO_GROW * split.nbytes < free
            divisions = int(_DIVIDED_FRACTION * len(split.head)) if may_grow and not has_modules else 0
            split = run_kernels(partial(refined, split, divisions, self._cutoff), split.nbytes, self.clock)
        return True

    def _try_table(self) -> None:
        problem = self.problem
        per_label = _TABLE_WORK_PER_LABEL * (_SOONER_WITH_MODULES if problem.gates.bit_count() > 1 else 1)
        allowed = _TABLE_WORK_AT_ONCE + per_label * self.statistics["labels"]
        is_due = problem.horizon * table.work_per_step(problem) <= allowed
        if is_due and not self.proved and table.bytes_needed(problem) < self.clock.free_memory():
            self.statistics["tables"] += 1
            self._offer(table.best_plan(problem, self.clock))
            self._raise_bound(self.cost)

    def _allow_for_rounding(self) -> None:
        """After a full sweep, any gap is what rounding took off the costs. Close it if the tolerance covers it."""
        may_be_inexact = not self.problem.integral or self.cost >= EXACT_UNITS
        if may_be_inexact and self.bound >= self.cost * (1 - OPTIMALITY / 2):
            self.bound = self.cost

    def _improve_prices(self, split: Split) -> None:
        averaging, work = Averaging(split), split.work
        self.statistics["nodes"] = len(split.head)
        run_kernels(partial(fill_cost_to_go, split), work, self.clock)
        for _ in range(_PASSES):
            self.clock.raise_if_stopped()
            run_kernels(partial(averaging.improve, self._cutoff), work, self.clock)
            run_kernels(partial(fill_cost_to_go, split), work, self.clock)
            self.statistics.update(passes=1)
            self._offer(_least_bound_plan(split))
            self._raise_bound(math.ldexp(split.bound, -self._exponent))
            if self.proved:
                return

    def _sweep(self, split: Split, width: int) -> tuple[bool, int]:
        """Label the split. Returns whether every label found room, and the bytes that each one took."""
        cutoff = self._cutoff
        rule = IntervalRule(split, cutoff, CANDIDATES_PER_PLACE * width)
        swept = sweep(rule, self.problem.horizon, cutoff, width, self.clock, self.report)
        self.statistics.update(sweeps=1, labels=swept.labels)
        for plan in swept.plans:
            self._offer(plan)
        unexplored_bound = min(swept.unexplored_bound, rule.dropped_bound)
        self._raise_bound(math.ldexp(min(unexplored_bound, swept.cost), -self._exponent))
        return unexplored_bound >= min(swept.cost, cutoff), rule.bytes_per_label


class _CoreSearch(_Search):
    """For some of the components. It hands its plans to the `whole` search, and its bound with what the `others` pay."""

    def __init__(self, whole: _Search, core: Ints, others: float) -> None:
        super().__init__(whole.problem.restricted(core), whole.clock, whole.report)
        self._whole, self._others = whole, others

    @property
    def proved(self) -> bool:
        return super().proved or self._whole.proved

    def _gains_from_cores(self) -> bool:
        return False

    def _keep(self, found: Evaluation) -> None:
        super()._keep(found)
        self._whole._offer(found.plan)

    def _raise_bound(self, bound: float, **counts: int) -> None:
        self.bound = max(self.bound, self.problem.rounded_up(min(bound, self.cost)))
        self._whole._raise_bound(self.bound + self._others, **counts)


def _least_bound_plan(split: Split) -> Ints:
    """From the start, always take the gap and the mask of least bound. The plan need not be feasible."""
    plan = np.zeros(len(split.mask), dtype=np.int64)
    t = node = 0
    while True:
        gap = int(split.gaps.bound[node].argmin())
        if split.gaps.bound[node, gap] == NEVER or t + gap + 1 == len(plan):
            return plan
        t, node = t + gap + 1, split.head[node, gap]
        plan[t] = split.mask[t, split.masks.bound[node].argmin()]
