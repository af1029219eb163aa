"""The oracle's strategy: tables while they are small, then beams, then exact labelling of a growing core.

Each step offers plans, which lower the incumbent's cost, or raises the lower bound, until the two meet.
The steps are in `table` (dynamic programming), `beam` and `labelling` (beams and exact sweeps), `completion`
(the bounds that prune labels), `suffixes` (which raise them) and `core` (the relaxation to a few components).
Where prices rise and fall and the labels of a core grow many, `intervals` takes over with its stronger bound.
"""

import contextlib
import math
from dataclasses import replace
from functools import cached_property
from itertools import takewhile

import numpy as np

from polytope.oracle import table
from polytope.oracle.beam import deadline_beam
from polytope.oracle.completion import CompletionBound, completion_bound
from polytope.oracle.core import enlarged, first_core, rank_outsiders, with_every_gate_open
from polytope.oracle.deadlines import DeadlineRule, steps_of, suits_deadlines
from polytope.oracle.intervals.search import search_intervals
from polytope.oracle.labelling import MOST_PLANS, Rule, Sweep, sweep
from polytope.oracle.problem import GateProblem, SearchResult, mirrored_plan
from polytope.oracle.profiles import ProfileRule
from polytope.oracle.restating import as_intervals
from polytope.oracle.state import SearchState
from polytope.oracle.suffixes import break_even_width, raised_corrections, suffix_starts
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock, paced
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.stops import Stopped
from polytope.runtime.tolerances import ROUNDING

# These values were chosen by trial. They decide how soon the optimum is proved, and never what it is.
_NARROW_BEAM = 16
"""Labels a step in the first sweep, which is there to find an incumbent at little cost."""
_NARROW_DEADLINE_BEAM = 5
"""The same with the deadline rule, whose labels differ more from each other."""
_WIDE_BEAM = 300
"""Labels a step in the second sweep. The better its incumbent, the more an exact sweep can prune."""
_MOST_COMPONENTS_BEFORE_CORES = 12
"""With the deadline rule and more components, the cores prove the optimum sooner than a wide beam ends."""
_PLANS_OF_A_CORE = 5
"""From a beam by the deadline rule. Pricing more of them for all components would take longer than the beam."""
_BEAM_AGAIN_ABOVE = 30
"""Once a core needs this many times the labels of a wide beam, a better incumbent is worth another beam."""
_CORE_LABELS_PER_BEAM_LABEL = 15
"""That beam is so many times narrower than the core's sweep, since its labels hold every component."""
_NEARLY_LAST_CORE = 0.15
"""A core that falls short of the incumbent by less than this fraction of its own gap is about as hard as the
last core. If it needs suffixes, it is enlarged without a proof. Smaller ones are proved, for their bounds."""
_WIDTH_BEFORE_SPLITTING = 1500
"""Up to so many labels a step, a core is proved about as soon without the split, whose kernels then need no compiling."""
_MOST_SPLIT_WORK = 100_000_000
"""Operations in a first pass through the split. Some forty longer ones follow, so past this, suffixes serve better."""
_SPLIT_BYTES_PER_INTERVAL = 500
"""What the split takes once its graph has grown some tenfold. With less memory it would not get far."""
_ASCENT_ROUNDS = 1000
"""The most rounds that are spent on improving a completion bound."""
_TABLE_WORK = 40_000
"""The operations a step up to which a table is preferred to the profile rule."""
_TABLE_WORK_AGAINST_DEADLINES = 2_000
"""The same for a core that suits the deadline rule. If the whole problem suits it, no table is compiled."""


def search(
    problem: GateProblem,
    clock: Clock,
    report: Reporter = SILENT,
    quick: bool = False,
    runners_up: bool = False,
    start: Ints | None = None,
) -> SearchResult:
    """Minimise until the bound meets the cost, or the clock stops.

    If `quick`, end after the first beam. If `runners_up`, the caller wants more plans than the best.
    `start` is a plan to begin with.
    """
    backwards = _is_easier_backwards(problem)
    run = _Search(problem.mirrored() if backwards else problem, clock, report, runners_up)
    with contextlib.suppress(Stopped):  # The plans and the bound so far stand.
        run.solve(quick, mirrored_plan(start) if backwards and start is not None else start)
    found = run.result()
    return replace(found, plans=[mirrored_plan(plan) for plan in found.plans]) if backwards else found


def _is_easier_backwards(problem: GateProblem) -> bool:
    """Prices that only rise suit the deadline rule once time is reversed."""
    return not suits_deadlines(problem) and not _suits_table(problem) and suits_deadlines(problem.mirrored())


def _suits_table(problem: GateProblem) -> bool:
    work = table.work_per_step(problem)
    return work <= _TABLE_WORK and (work <= _TABLE_WORK_AGAINST_DEADLINES or not suits_deadlines(problem))


def _suits_split(problem: GateProblem, free_memory: float) -> bool:
    """Its graph can be refined only without modules. A gap is no longer than the shortest life."""
    intervals = len(problem.spans) * problem.horizon * int(problem.spans.max())
    is_small = intervals * int(problem.spans.min()) <= _MOST_SPLIT_WORK
    return problem.gates.bit_count() == 1 and is_small and _SPLIT_BYTES_PER_INTERVAL * intervals < free_memory


def _narrow_width(problem: GateProblem) -> int:
    return _NARROW_DEADLINE_BEAM if suits_deadlines(problem) else _NARROW_BEAM


def _labelling_rule(problem: GateProblem, completion: CompletionBound) -> Rule:
    if suits_deadlines(problem):
        return DeadlineRule(problem, completion)
    return ProfileRule(problem, completion)


class _Search(SearchState[GateProblem]):
    def __init__(
        self, problem: GateProblem, clock: Clock, report: Reporter = SILENT, runners_up: bool = False
    ) -> None:
        super().__init__(problem, clock, report)
        self._plans_wanted = MOST_PLANS if runners_up else 1
        self._last_sweep_width = 0
        self._steady_prices = bool((problem.price[:, 1:] == problem.price[:, 1:2]).all())
        """Whether each component has one price at all steps."""

    @cached_property
    def _may_split(self) -> bool:
        return _suits_split(self.problem, self.clock.free_memory())

    def solve(self, quick: bool, start: Ints | None = None) -> None:
        self._open_every_gate()
        if start is not None:
            self._offer(start)
        if self.proved or self.clock.stopped():
            return
        core = self._grow_core_by_tables()
        if core is None:
            return
        completion = self._bound_all_components(ascent_rounds=0)
        self._beam(completion, _narrow_width(self.problem))
        if quick:
            return
        if not self.proved and not self._steady_prices:
            # The first shares look at lives alone, which serves badly when prices vary.
            completion = self._bound_all_components(_ASCENT_ROUNDS)
        if suits_deadlines(self.problem) and len(self.problem.gate) > _MOST_COMPONENTS_BEFORE_CORES:
            core = self._grow_core_by_beams(core)
        if core is not None:
            self._beam(completion, _WIDE_BEAM)
        self._grow_core_by_labelling(core, completion)

    def _open_every_gate(self) -> None:
        """Find a first plan and a first bound, or that there is no plan."""
        opened = with_every_gate_open(self.problem)
        self._cost_alone = opened.component_costs
        if opened.cost == math.inf:
            self.bound = math.inf
        else:
            self._keep(opened)
            self.bound = float(self._cost_alone.sum())

    def _grow_core_by_tables(self) -> Ints | None:
        """The first core that is too large for a table, or None if the search is over."""
        problem = self.problem
        if suits_deadlines(problem):
            return first_core(problem)
        core: Ints | None = np.arange(len(problem.gate)) if _suits_table(problem) else first_core(problem)
        while core is not None and _suits_table(problem.restricted(core)):
            core = self._next_core(core)
        return core

    def _grow_core_by_beams(self, core: Ints | None) -> Ints | None:
        """The core after the first that fills a wide beam, or None if the search is over."""
        while core is not None and not self.proved and self._last_sweep_width < _WIDE_BEAM:
            core = self._next_core(core)
        return core

    def _grow_core_by_labelling(self, core: Ints | None, completion: CompletionBound) -> None:
        while core is not None and not self.proved:
            core = self._next_core(core)
            if self._last_sweep_width > _BEAM_AGAIN_ABOVE * _WIDE_BEAM:
                self._beam(completion, self._last_sweep_width // _CORE_LABELS_PER_BEAM_LABEL)

    def _bound_all_components(self, ascent_rounds: int) -> CompletionBound:
        completion = completion_bound(self.problem, self.cost, ascent_rounds, self.clock)
        self._raise_bound(completion.at_start)
        return completion

    def _beam(self, completion: CompletionBound, width: int) -> None:
        """Label all components. A better plan is either found, or extends a label that was dropped."""
        if not self.proved:
            self._raise_bound(self._sweep(self.problem, completion, self.cost, width).unexplored_bound)

    def _next_core(self, core: Ints) -> Ints | None:
        """Solve a core's relaxation and enlarge the core. None means that the search is over.

        Each call adds a component, and the relaxation to all of them is the problem. So the loops over cores end.
        """
        if self.clock.stopped():
            return None
        plan = self._relax(core)
        if plan is None or self.proved:
            return None
        return enlarged(core, rank_outsiders(self.problem, core, plan, self._cost_alone), self._steady_prices)

    def _relax(self, core: Ints) -> Ints | None:
        """Raise the bound to the core's optimum plus what the others pay alone, and return the core's plan."""
        problem = self.problem.restricted(core)
        others = float(np.delete(self._cost_alone, core).sum())
        self.statistics["core"] = len(core)
        if not suits_deadlines(self.problem) and _suits_table(problem):
            return self._relax_by_table(problem, others)
        return self._relax_by_labelling(problem, others)

    def _relax_by_table(self, problem: GateProblem, others: float) -> Ints:
        self.statistics["tables"] += 1
        plan = table.best_plan(problem, self.clock)
        self._offer(plan)
        self._raise_bound(problem.evaluate(plan).cost + others)
        return plan

    def _relax_by_labelling(self, problem: GateProblem, others: float) -> Ints | None:
        """Sweep ever wider, until no dropped label could have led to a better plan for the core.

        None means that the relaxation does not undercut the incumbent, that the split has finished the search,
        or that time or memory ran out.
        Where the proof is not worth its time, the plan is returned without one.
        """
        # Only a plan that costs the core less than this can improve on the incumbent.
        best, cost = None, self.cost - others
        completion = completion_bound(problem, cost, 0, self.clock)
        # The ascent is put off for as long as the first shares serve.
        first_width_with_ascent = math.inf if self._steady_prices else _WIDE_BEAM
        for width, exact in self._attempts(problem):
            if width == first_width_with_ascent:
                completion = completion_bound(problem, cost, _ASCENT_ROUNDS, self.clock)
            swept = self._sweep(problem, completion, cost, width, exact)
            if swept.plans:
                best = self._best_fitting(problem, swept.plans)
                cost = problem.evaluate(best).cost
            self._raise_bound(min(cost, swept.unexplored_bound) + others)
            if swept.unexplored_bound >= problem.cutoff(cost):
                self._raise_bound(cost + others)
                return best
            if swept.gave_up_at is not None and self._may_split:
                self._finish_by_split()
                return None
            if swept.gave_up_at is not None:
                shortfall = self.problem.cutoff(self.cost) - others - cost
                if best is not None and 0 < shortfall < _NEARLY_LAST_CORE * (cost - completion.at_start):
                    return best
                completion = self._with_suffix_bounds(problem, completion, swept.gave_up_at, cost, others)
        return None

    def _attempts(self, core: GateProblem) -> list[tuple[float, bool]]:
        """The width of each sweep, and whether it gives up when that is too narrow, to call for a stronger bound."""
        beams: list[tuple[float, bool]] = [(_narrow_width(core), False), (_WIDE_BEAM, False)]
        if self._steady_prices or suits_deadlines(core):
            # Dominance is strong then, and a suffix with its free deadlines would weaken it.
            return [*beams, (math.inf, False)]
        if self._may_split:
            return [*beams, (_WIDTH_BEFORE_SPLITTING, True)]
        return [*beams, (break_even_width(core.horizon, int(core.spans.min())), True), (math.inf, False)]

    def _finish_by_split(self) -> None:
        found = search_intervals(as_intervals(self.problem), self.clock, self.report, start=self.result())
        self.statistics.update(found.statistics)
        for plan in found.plans[: self._plans_wanted]:
            self._offer(plan)
        self._raise_bound(found.bound)

    def _with_suffix_bounds(
        self, core: GateProblem, completion: CompletionBound, too_wide_at: int, cost: float, others: float
    ) -> CompletionBound:
        """Raise a core's completion bound, and with it the bound on all plans, suffix by suffix."""

        def sweep_suffix(correction: Floats, start: int, cutoff: float, width: float) -> Sweep:
            rule = ProfileRule(core, completion._replace(correction=correction), start)
            width = self._within_memory(width, rule)
            swept = sweep(rule, core.horizon, cutoff, width, self.clock, self.report, start)
            self.statistics.update(sweeps=1, labels=swept.labels)
            return swept

        starts = suffix_starts(core.horizon, int(core.spans.min()), too_wide_at)
        gap = core.cutoff(cost) - completion.at_start
        # Every step rounds a label's cost anew, and the credits of a suffix are not whole numbers.
        rounding = ROUNDING * core.horizon * (cost + completion.magnitude)
        corrections = raised_corrections(sweep_suffix, completion.correction, starts, gap, rounding)
        raised = completion
        for left, correction in zip(reversed(range(len(starts))), corrections, strict=False):
            raised = completion._replace(correction=correction)
            self.statistics["suffixes"] += 1
            self._raise_bound(min(cost, raised.at_start) + others, suffixes_left=left)
        return raised

    def _best_fitting(self, core: GateProblem, plans: list[Ints]) -> Ints:
        """Among a core's cheapest plans, the one that costs the others least. Fewer then have to join."""
        least = core.evaluate(plans[0]).cost
        cheapest = [plans[0], *takewhile(lambda plan: core.evaluate(plan).cost <= least, plans[1:])]
        if len(cheapest) == 1:
            return plans[0]
        return min(cheapest, key=lambda plan: self.problem.evaluate(plan).cost)

    def _sweep(
        self,
        problem: GateProblem,
        completion: CompletionBound,
        incumbent: float,
        width: float,
        exact: bool = False,
    ) -> Sweep:
        """Label all components or a core, as widely as memory allows, and offer the plans found."""
        cutoff = problem.cutoff(incumbent)
        if width <= _WIDE_BEAM and suits_deadlines(problem):
            most_plans = self._plans_wanted if problem is self.problem else _PLANS_OF_A_CORE
            swept = deadline_beam(steps_of(problem, completion), cutoff, int(width), most_plans, self.clock)
        else:
            rule = _labelling_rule(problem, completion)
            width = self._within_memory(width, rule)
            swept = sweep(rule, problem.horizon, cutoff, width, self.clock, self.report, exact=exact)
        self.statistics.update(sweeps=1, labels=swept.labels)
        self._last_sweep_width = swept.widest
        for plan in paced(self.clock, swept.plans, free=1):
            self._offer(plan)
        return swept

    def _within_memory(self, width: float, rule: Rule) -> int:
        if width > _WIDE_BEAM:
            width = min(width, max(_NARROW_BEAM, self.clock.free_memory() // rule.bytes_per_label))
        return int(width)
