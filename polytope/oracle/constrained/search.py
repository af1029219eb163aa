"""The strategy with side constraints: a bound from the bare instance, and then ever wider sweeps."""

import contextlib
import itertools
import math
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from polytope.model.formulation import Formulation, interval_columns
from polytope.oracle.constrained.bound import Lagrangian
from polytope.oracle.constrained.core import CoreBound, core_bound, core_of
from polytope.oracle.constrained.problem import ConstrainedProblem, Structure
from polytope.oracle.constrained.rows import presolved
from polytope.oracle.constrained.sweep import MOST_POINTS, bytes_per_label, sweep
from polytope.oracle.minimum import Minimum
from polytope.oracle.reduction import FREE, TooManyGates
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.scaling import EXACT_UNITS, whole_unit
from polytope.runtime.stops import Stopped
from polytope.runtime.tolerances import OPTIMALITY

BareOracle = Callable[[Floats, Clock, Reporter, Ints, int, bool, Ints | None], Minimum]
"""Minimises without the side constraints. It takes the arguments of `ConstrainedOracle.minimize`."""

# These values were chosen by trial. They decide how soon the optimum is proved, and never what it is.
_FEW_STATES = 3000
"""With at most so many combinations of ages, a sweep without a good bound is over before the bound would be."""
_BARE_SECONDS = 0.5
"""The bare instance only gives a bound. Most take milliseconds, and one that takes longer than this is left."""
_STAGES = ((150, 50), (500, 400), (1500, 3000))
"""The rounds of ascent before each of the first sweeps, and its width. Later sweeps keep those multipliers."""
_GROWTH = 20
"""Of the width from then on. Most steps need far fewer labels than the widest, so a narrower try saves little."""
_ENTRIES_PER_LABEL, _MOST_TABLE_ENTRIES = 100, 40_000_000
"""A table of the core may take about as long as its sweep, and up to 320 MB."""
_RELATIVE_GAP = OPTIMALITY / 100
"""The gap at which a search over fractional costs ends. It leaves most of the promised one to rounding."""


class ConstrainedOracle:
    def __init__(self, formulation: Formulation, bare: BareOracle) -> None:
        self._formulation, self._bare, self._presolved = formulation, bare, presolved(formulation)
        has_rows = self._presolved is not None and self._presolved.rows
        self._structure = Structure(formulation, self._presolved) if self._presolved and has_rows else None

    def minimize(
        self,
        objective: Floats,
        clock: Clock,
        report: Reporter,
        fixed: Ints,
        count: int,
        quick: bool,
        start: Ints | None,
    ) -> Minimum:
        """As `PointOracle.minimize`. It can end at a limit without any point, and the bound is then finite."""
        fixings = self._with_own_fixings(fixed)
        if fixings is None:
            return Minimum([], math.inf, math.inf)
        if self._structure is None:
            return self._bare(objective, clock, report, fixings, count, quick, start)
        unit = whole_unit(objective)
        cost = objective if unit is None else np.rint(objective / unit)
        problem = ConstrainedProblem(self._structure, cost, fixings)
        run = _Search(problem, cost, unit is not None, clock, report.in_units(unit or 1.0, 0.0))
        run.offer([] if start is None else [start])
        with contextlib.suppress(Stopped):  # The points and the bound so far stand.
            run.solve(self._bare, quick)
        points = sorted(run.points.values(), key=cost.dot)[:count]
        value = float(objective @ points[0]) if points else math.inf
        exact = unit is not None and float(np.abs(cost) @ points[0] if points else 0) < EXACT_UNITS
        if run.is_proved:
            return Minimum(points, value, value, "completed", dict(run.statistics), exact)
        stopped_by = clock.stopped() or ("iteration_limit" if quick else "memory_limit")
        return Minimum(
            points, value, min(value, run.bound * (unit or 1.0)), stopped_by, dict(run.statistics), exact
        )

    def _with_own_fixings(self, fixed: Ints) -> Ints | None:
        """With those that the rows force. A y of 1 becomes the x that it means. None if they contradict each other."""
        if self._presolved is None:
            return None
        ones, zeros = ((fixed == value) | (self._presolved.fixings == value) for value in (1, 0))
        for y in interval_columns(self._formulation):
            for start, end in np.column_stack(y.starts_and_ends())[ones[y.columns]].tolist():
                ones[y.x[[step - 1 for step in (start, end) if 1 <= step <= len(y.x)]]] = True
                zeros[y.x[start : end - 1]] = True
        if (ones & zeros).any():
            return None
        ones[self._formulation.grid.size :] = False
        return np.where(ones, 1, np.where(zeros, 0, FREE)).astype(np.int8)


class _Search:
    """The points found, the `cost` of the best, and a `bound` on all points."""

    def __init__(
        self, problem: ConstrainedProblem, objective: Floats, is_whole: bool, clock: Clock, report: Reporter
    ):
        self._problem, self._objective, self._is_whole = problem, objective, is_whole
        self._clock, self._report = clock, report
        self.points: dict[bytes, Ints] = {}
        self.cost, self.bound = math.inf, float(objective[objective < 0].sum())
        self._ceiling = 2 * float(objective[objective > 0].sum()) + 1
        """No point costs this much. So a bound that reaches it proves that there is none."""
        self.statistics: Counter[str] = Counter()
        self._cores: list[CoreBound] = []

    @property
    def _enough(self) -> float:
        """A bound above this proves that nothing improves on the best point."""
        if not self.points:
            return self._ceiling
        is_exact = self._is_whole and abs(self.cost) < EXACT_UNITS * 4
        return self.cost - (1 if is_exact else max(_RELATIVE_GAP * abs(self.cost), math.ulp(0.0)))

    @property
    def is_proved(self) -> bool:
        return self.bound > self._enough

    def offer(self, points: Sequence[Ints]) -> None:
        """Of these points of the bare instance, keep those that meet the rows."""
        matrix = self._problem.structure.matrix
        for point in points:
            sums = np.add.reduceat(matrix.entries * point[matrix.columns], matrix.starts[:-1])
            if (sums >= matrix.rhs).all() and not (point == 1 - self._problem.fixings).any():
                self.points[point.tobytes()] = point
                self.cost = min(self.cost, float(self._objective @ point))

    def _raise_bound(self, bound: float) -> None:
        """`bound` need hold only for the points that are better than the best."""
        bound = math.ceil(bound) if self._is_whole and math.isfinite(bound) else bound
        self.bound = max(self.bound, min(bound, self.cost))
        self._report("labelling", self.bound, self.cost)

    def solve(self, bare: BareOracle, quick: bool) -> None:
        lagrangian = Lagrangian(self._problem)
        if lagrangian.value == math.inf:
            self._raise_bound(math.inf)
            return
        if math.prod(self._problem.structure.spans) <= _FEW_STATES:
            self._sweep(lagrangian, _FEW_STATES)
        if not self.is_proved:
            self._relax_to_bare(bare, quick)
        later = ((0, _STAGES[-1][1] * _GROWTH**k) for k in itertools.count(1))
        for rounds, width in _STAGES[:1] if quick else itertools.chain(_STAGES, later):
            if rounds and not self.is_proved:
                lagrangian.ascend(rounds, self._enough + lagrangian.rounding(self._enough), self._clock)
                self._raise_bound(lagrangian.value - lagrangian.rounding(lagrangian.value))
                self._cores = self._cores[:1]
            if self.is_proved:
                return
            self._update_cores(lagrangian, width)
            most = max(int(self._clock.free_memory() // bytes_per_label(self._problem)), _STAGES[0][1])
            self._sweep(lagrangian, min(width, most))
            if width >= most:
                return

    def _relax_to_bare(self, bare: BareOracle, quick: bool) -> None:
        with contextlib.suppress(TooManyGates):
            clock = self._clock.within(_BARE_SECONDS)
            found = bare(self._objective, clock, SILENT, self._problem.fixings, MOST_POINTS, quick, None)
            self.offer(found.points)
            self._raise_bound(found.bound)

    def _update_cores(self, lagrangian: Lagrangian, width: int) -> None:
        """A table without any multipliers suits rows that hardly bind, and one with the best suits those that do."""
        problem, clock = self._problem, self._clock
        entries = _ENTRIES_PER_LABEL * width * problem.structure.table_shape[1]
        core = core_of(problem, min(entries, _MOST_TABLE_ENTRIES, clock.free_memory() / 64))
        if len(core) > self.statistics.get("core", 1):
            self.statistics["core"], self._cores = len(core), []
            self._cores.append(core_bound(problem, Lagrangian(problem).relaxed, core, clock))
        if len(self._cores) == 1 and len(core) > 1:
            self._cores.append(core_bound(problem, lagrangian.relaxed, core, clock))

    def _sweep(self, lagrangian: Lagrangian, width: int) -> None:
        enough = self._enough
        rounding = lagrangian.rounding(enough)
        cutoff = math.nextafter(enough + rounding, math.inf)
        swept = sweep(self._problem, lagrangian, self._cores, cutoff, width, self._clock, self._report)
        self.statistics.update(sweeps=1, labels=swept.labels)
        self.offer(swept.points)
        unexplored = swept.unexplored_bound
        self._raise_bound(
            unexplored if unexplored == math.inf else unexplored - lagrangian.rounding(unexplored)
        )
        self._clock.raise_if_stopped()
