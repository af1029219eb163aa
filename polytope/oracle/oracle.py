"""The oracle: the least value of any linear objective over the schedules, with any variables fixed."""

import contextlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from polytope.certificates.schedules import broken_rules
from polytope.model.formulation import Formulation
from polytope.model.instance import Instance
from polytope.model.schedule import Schedule
from polytope.model.selection import select
from polytope.model.traits import LIVES_ALONE, Shortcut, Trait
from polytope.model.transforms import without_constraints
from polytope.oracle.classical import solve_classical
from polytope.oracle.constrained.search import ConstrainedOracle
from polytope.oracle.interval_problem import IntervalProblem
from polytope.oracle.intervals.reduction import IntervalReduction, IntervalStructure
from polytope.oracle.intervals.search import search_intervals
from polytope.oracle.minimum import Minimum
from polytope.oracle.neighbours import cheap_neighbours
from polytope.oracle.problem import GateProblem, SearchResult
from polytope.oracle.reduction import FREE, Reduction, Structure
from polytope.oracle.restating import as_ordinary
from polytope.oracle.search import search
from polytope.runtime.abandoning import run_kernels
from polytope.runtime.arrays import Floats, Ints, float_array
from polytope.runtime.clock import UNLIMITED, Clock, paced
from polytope.runtime.errors import (
    InputError,
    VerificationError,
    real_number,
    require_type,
    shown,
    whole_number,
)
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.running import running
from polytope.runtime.scaling import EXACT_UNITS
from polytope.runtime.stops import Stopped, StoppedBy
from polytope.runtime.tolerances import OPTIMALITY
from polytope.solutions.alone import first_schedule
from polytope.solutions.optimality import Status, decide
from polytope.solutions.result import Result, verified_result

_BY_DEADLINES = Shortcut("labelling by deadlines", LIVES_ALONE)
_BY_INTERVALS = Shortcut("labelling by intervals", (Trait.NO_CONSTRAINTS,))
_WITH_SUMS = Shortcut("labelling", ())

_LARGEST_COEFFICIENT = 1e100
"""Far above any real cost, and so far below the largest float that no sum or square overflows."""
_ENTRIES_AFTER_A_STOP = 200_000
"""Past the best point, only as many are built and checked after a stop as have this many entries."""


class PointOracle:
    """The oracle on arrays that follow the formulation's columns. Several threads may share one."""

    def __init__(self, formulation: Formulation) -> None:
        self.formulation = formulation
        self.nothing_fixed = np.full(formulation.size, FREE, dtype=np.int8)
        self._constrained: ConstrainedOracle | None = None
        chosen = select(formulation.instance, _BY_DEADLINES, _BY_INTERVALS, _WITH_SUMS)
        if chosen is _WITH_SUMS:
            self._constrained = ConstrainedOracle(formulation, self._minimize_bare)
        else:
            self._structure = (
                Structure(formulation) if chosen is _BY_DEADLINES else IntervalStructure(formulation)
            )

    @cached_property
    def _bare(self) -> "PointOracle":
        return PointOracle(Formulation(without_constraints(self.formulation.instance)))

    def _minimize_bare(
        self,
        objective: Floats,
        clock: Clock,
        report: Reporter,
        fixed: Ints,
        count: int,
        quick: bool,
        start: Ints | None,
    ) -> Minimum:
        return self._bare.minimize(objective, clock, report, fixed, count, quick=quick, start=start)

    def minimize(
        self,
        objective: Floats,
        clock: Clock,
        report: Reporter = SILENT,
        fixed: Ints | None = None,
        count: int = 1,
        *,
        quick: bool = False,
        start: Ints | None = None,
    ) -> Minimum:
        """`fixed` holds 0, 1 or FREE for each column. Up to `count` points are returned.

        If `quick`, the search ends after its first beam, with a bound that may be weak. `start` is a point whose
        occasions are tried first. It need not keep the fixings. With side constraints, a search can end before it
        has found any point.
        """
        pattern = self.nothing_fixed if fixed is None else fixed
        if self._constrained is not None:
            if start is not None and ((pattern != FREE) & (pattern != start)).any():
                start = None
            return self._constrained.minimize(objective, clock, report, pattern, count, quick, start)
        # With fixings, only the reduction can tell whether there is a point, so it has to be waited for.
        patience = clock if fixed is None or fixed.max() == FREE else UNLIMITED
        try:
            reduction = run_kernels(
                lambda: self.reduction(objective, pattern), self._structure.work, patience
            )
        except Stopped as stop:
            return self._without_search(objective, stop.reason, start)
        if reduction.offset == math.inf:
            return Minimum([], math.inf, math.inf)
        report = report.in_units(reduction.unit, reduction.offset)
        first = None if start is None else self.plan_of(start)
        found = _search(reduction.problem, clock, report, quick, count > 1, first)
        if not found.plans:
            return Minimum([], math.inf, math.inf)
        points = _best_points(reduction, found.plans, objective, count, clock)
        value = float(objective @ points[0])
        exact = reduction.problem.integral and abs(reduction.offset) + found.cost < EXACT_UNITS
        if found.bound >= found.cost:
            return Minimum(points, value, value, "completed", found.statistics, exact)
        bound = min(value, reduction.unit * (reduction.offset + found.bound))
        stopped_by = clock.stopped() or ("iteration_limit" if quick else "memory_limit")
        return Minimum(points, value, bound, stopped_by, found.statistics, exact)

    def fixings(self, values: Mapping[int, int]) -> Ints:
        """What `minimize` takes as `fixed`, if these columns must have these values."""
        pattern = self.nothing_fixed.copy()
        pattern[list(values)] = list(values.values())
        return pattern

    def reduction(self, objective: Floats, fixings: Ints) -> Reduction | IntervalReduction:
        """Of a bare instance."""
        if isinstance(self._structure, IntervalStructure):
            return IntervalReduction(self._structure, objective, fixings)
        return Reduction(self._structure, objective, fixings)

    def plan_of(self, point: Ints) -> Ints:
        """The gates that a point opens at each step, as masks."""
        gates = point[np.vstack((self.formulation.z, self.formulation.m))].astype(np.int64)
        return np.append(0, (1 << np.arange(len(gates))) @ gates)

    def _without_search(self, objective: Floats, stopped_by: StoppedBy, start: Ints | None) -> Minimum:
        """A schedule that takes no search, and the bound that ignores every row."""
        schedule = first_schedule(self.formulation.instance)
        if schedule is None:
            return Minimum([], math.inf, math.inf)
        point = self.formulation.point(schedule)
        if start is not None and objective @ start < objective @ point:
            point = start
        bound = float(objective[objective < 0].sum())
        return Minimum([point], float(objective @ point), bound, stopped_by, exact=bound == 0)


def _search(
    problem: GateProblem | IntervalProblem,
    clock: Clock,
    report: Reporter,
    quick: bool,
    runners_up: bool,
    start: Ints | None,
) -> SearchResult:
    """Interval costs that amount to prices of replacements go to the ordinary search, which is faster on those."""
    if isinstance(problem, GateProblem):
        return search(problem, clock, report, quick, runners_up, start)
    restated = as_ordinary(problem)
    if restated is None:
        return search_intervals(
            problem, clock, report, quick, None if start is None else SearchResult([start], math.inf, 0.0, {})
        )
    ordinary, constant = restated
    found = search(ordinary, clock, report.in_units(1.0, constant), quick, runners_up, start)
    return replace(found, cost=found.cost + constant, bound=found.bound + constant)


def _best_points(
    reduction: Reduction | IntervalReduction, plans: list[Ints], objective: Floats, count: int, clock: Clock
) -> list[Ints]:
    """Up to `count` distinct points, the best first. Where plans are too few, neighbours of the best fill up.

    The search with interval costs also keeps its first, poor plans, so there the neighbours always compete.
    """
    plans = plans[:count]
    if len(plans) < count or (count > 1 and isinstance(reduction, IntervalReduction)):
        plans += cheap_neighbours(reduction.problem, plans[0], count, clock)
    distinct: dict[bytes, Ints] = {}
    with contextlib.suppress(Stopped):
        for plan in paced(clock, plans, free=1 + _ENTRIES_AFTER_A_STOP // len(objective)):
            point = reduction.point(plan)
            distinct[point.tobytes()] = point
    points = list(distinct.values())
    if len(points) > 2:
        points[1:] = sorted(points[1:], key=objective.dot)
    return points[:count]


@dataclass(frozen=True)
class OracleResult:
    """What `Oracle.minimize` found.

    Attributes:
        status: What was proved of the first schedule.
        stopped_by: Why the run ended: "completed", or a reason such as "time_limit".
        bound: No schedule has a lower value. None if there is no finite bound.
        schedules: They are distinct and checked.
        values: The objective of each, rising.
    """

    status: Status
    stopped_by: StoppedBy
    bound: float | None
    schedules: tuple[Schedule, ...]
    values: tuple[float, ...]

    @property
    def objective(self) -> float | None:
        """The least value found, or None."""
        return self.values[0] if self.values else None

    @property
    def schedule(self) -> Schedule | None:
        """The best schedule found, or None."""
        return self.schedules[0] if self.schedules else None


class Oracle:
    """Minimises linear objectives over the schedules of one instance. Make it once, and call it often.

    Args:
        instance: A replacement instance.
    """

    def __init__(self, instance: Instance) -> None:
        self.formulation = Formulation(instance)
        self._oracle = PointOracle(self.formulation)

    def minimize(
        self,
        objective: Mapping[str, float] | Floats | None = None,
        fixed: Mapping[str, int] | None = None,
        *,
        count: int = 1,
        time_limit: float | None = None,
        memory_limit: float | None = None,
        threads: int | None = None,
    ) -> OracleResult:
        """Minimise a linear objective over the schedules.

        Args:
            objective: Coefficients of any sign, by variable or for each column of `formulation`. Default: the
                instance's costs.
            fixed: Variables, each with the value that it must have, 0 or 1.
            count: The most schedules to return.
            time_limit: In seconds.
            memory_limit: In GB for the whole process. Default: half of what it may use.
            threads: Default: all cores.

        Returns:
            The best schedule and a valid bound. At a limit, those so far. Further schedules are those that the
            search met, or that move one occasion of the best. They need not be the next best.

        Raises:
            InputError: An argument is wrong or names an unknown variable, or the instance is too large.
            VerificationError: A schedule failed our own check, and was withheld.
        """
        costs, pattern = self._costs(objective), self._oracle.nothing_fixed.copy()
        require_type(fixed, Mapping | None, "fixed", "a mapping from variables to 0 or 1")
        for name, value in (fixed or {}).items():
            pattern[self.formulation.column(name)] = whole_number(value, f"the value of {shown(name)}", 0, 1)
        with running(time_limit, memory_limit, threads) as (clock, report):
            found = self._oracle.minimize(
                costs, clock, report, pattern, whole_number(count, "count", 1, 10_000)
            )
        schedules = tuple(self._checked(point, pattern) for point in found.points)
        values = tuple(float(costs @ point) for point in found.points)
        claim = decide(values[0] if values else None, found.bound, 0.0, found.stopped_by, "the oracle")
        return OracleResult(claim.status, claim.stopped_by, claim.bound, schedules, values)

    def _costs(self, objective: Mapping[str, float] | Floats | None) -> Floats:
        if objective is None:
            return self.formulation.cost
        if isinstance(objective, Mapping):
            limits = (-_LARGEST_COEFFICIENT, _LARGEST_COEFFICIENT)
            return self.formulation.vector({k: real_number(a, str(k), *limits) for k, a in objective.items()})
        costs = float_array(objective, "the objective")
        if costs.shape != (self.formulation.size,) or not (np.abs(costs) <= _LARGEST_COEFFICIENT).all():
            raise InputError(f"the objective must hold {self.formulation.size} finite numbers, one a column")
        return costs

    def _checked(self, point: Ints, pattern: Ints) -> Schedule:
        schedule = self.formulation.schedule(point)
        fault = next(broken_rules(self.formulation.instance, schedule), None)
        if fault or (point == 1 - pattern).any():
            raise VerificationError(f"the oracle's schedule fails the check: {fault or 'a fixing is broken'}")
        return schedule


def solve_by_labelling(
    instance: Instance,
    clock: Clock,
    report: Reporter = SILENT,
    start: Schedule | None = None,
    *,
    quick: bool = False,
) -> Result:
    """A `start` must have passed the checker."""
    if start is None and (result := solve_classical(instance, clock, report)):
        return result
    formulation = Formulation(instance)
    first = None if start is None else formulation.point(start)
    found = PointOracle(formulation).minimize(formulation.cost, clock, report, quick=quick, start=first)
    if not found.points:
        return verified_result(
            instance, None, found.bound, 0.0, "labelling", clock, found.stopped_by, found.statistics
        )
    schedule = formulation.schedule(found.points[0])
    cost = math.fsum(formulation.cost[found.points[0] == 1])
    bound = cost if found.proved else found.bound
    tolerance = 0.0 if found.exact else OPTIMALITY * cost
    return verified_result(
        instance, schedule, bound, tolerance, "labelling", clock, found.stopped_by, found.statistics
    )
