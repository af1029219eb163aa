"""From a result to its certificate: of the schedule's cost if that can be had, and else of the best bound in reach."""

import contextlib
import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from polytope.certificates.optimum.certificate import OptimalityCertificate, RoundedCosts
from polytope.certificates.optimum.choices import MOST_LINES, tied_components, used_rows
from polytope.certificates.optimum.diagram import gap_of
from polytope.certificates.optimum.losses import MOST_INTERVALS, Losses, count_intervals
from polytope.certificates.optimum.whole_costs import WholeCosts, common_unit, stated_costs, weibull_costs
from polytope.certificates.schedules import check_schedule
from polytope.certifying.advice import cost_shares, sufficient_core
from polytope.certifying.drawing import Survivor, draw, schedule_of
from polytope.model.access import access_lines
from polytope.model.constraints import Constraint
from polytope.model.instance import Instance, constraints_of, templates_of
from polytope.model.interval_costs import Weibull
from polytope.model.lives import by_life
from polytope.model.schedule import Schedule
from polytope.model.transforms import without_constraints
from polytope.oracle.oracle import solve_by_labelling
from polytope.oracle.reduction import TooManyGates
from polytope.runtime.clock import UNLIMITED, Clock
from polytope.runtime.errors import InputError, VerificationError
from polytope.runtime.progress import Reporter
from polytope.runtime.stops import Stopped
from polytope.runtime.tolerances import OPTIMALITY
from polytope.solutions.result import Result

_FINENESS = 100_000
"""A schedule costs at least so many subdivisions. Finer shares hardly raise the bound, and need wider integers."""
_MOST_TIED = 12
"""A constraint is left out if the proof would then branch on the replacements of more components."""
_FRACTION_FOR_THE_CORE, _FRACTION_FOR_THE_WHOLE_GAP = 0.4, 0.6
"""Of the time that is left. The rest is kept for a lower bound."""
_QUICK_DECISIONS, _EFFORT = 200_000, 12
"""A diagram that outgrows this is drawn again with better shares, from an ascent that is so many times as long."""
MOST_DECISIONS = 10_000_000
"""A result with so many takes some 60 MB as JSON, and can still be read."""
_LADDER = (0.25, 0.4, 0.55, 0.7, 0.8, 0.9)
"""The fractions of the gap that are tried in turn, once the whole is out of reach."""


def require_certifiable(instance: Instance) -> None:
    if len(access_lines(instance)) > MOST_LINES:
        raise InputError(f"a certificate covers at most {MOST_LINES - 1} modules and activities together")
    if count_intervals(instance) > MOST_INTERVALS:
        raise InputError(f"a certificate covers at most {MOST_INTERVALS:,} starts and lengths of intervals")


def certified(result: Result, clock: Clock, report: Reporter) -> Result:
    """The result with a certificate, and among its statistics what that proves."""
    started, certifier = clock.seconds, Certifier(result, clock, report).run()
    certificate, cheaper, is_done = certifier.certificate, certifier.cheaper, certifier.is_done
    if cheaper is not None and result.status in ("optimal", "infeasible"):
        # The method counted in floating point. In whole units, a schedule that it took for a tie can be better.
        verdict = check_schedule(result.instance, cheaper)
        claimed = math.inf if result.bound is None else result.bound
        if not verdict or (verdict.cost or 0.0) < claimed * (1 - OPTIMALITY) - (result.tolerance or 0.0):
            raise VerificationError(
                f"{result.method} and the certificate disagree on a schedule that costs {verdict.cost}"
            )
        result = replace(result, schedule=cheaper, objective=verdict.cost, bound=verdict.cost)
        is_done = certifier.has_proved_cheaper
    is_optimal = is_done and result.schedule is not None
    statistics = {
        **result.statistics,
        "certified": "infeasible" if certificate.bound is None else "optimal" if is_optimal else "bound",
        "certificate_seconds": clock.seconds - started,
        "certificate_stopped_by": certifier.stopped_by,
    }
    return replace(result, certificate=certificate, statistics=statistics, seconds=clock.seconds)


class _Attempt(NamedTuple):
    outline: OptimalityCertificate
    losses: Losses


class Certifier:
    """`run` leaves the strongest `certificate` found. It may also find a `cheaper` schedule than the result's."""

    def __init__(self, result: Result, clock: Clock, report: Reporter) -> None:
        self._instance, self._clock, self._report = result.instance, clock, report
        self._has_schedule = result.schedule is not None
        self._is_claimed = result.status in ("optimal", "infeasible")
        size = result.objective or result.bound or 0.0
        unit, tables = _unit_and_tables(result.instance, size)
        self._costs = WholeCosts(result.instance, None if result.status == "infeasible" else unit, tables)
        self._target = None if result.status == "infeasible" else math.floor(Fraction(size) / unit)
        """The bound that is wanted. None is a proof that there is no schedule."""
        if result.schedule is not None:
            self._target = self._costs.of_schedule(result.schedule)
        parts = (
            10 ** max(0, math.ceil(math.log10(_FINENESS) - math.log10(self._target))) if self._target else 1
        )
        self._empty = OptimalityCertificate(0, unit, parts, tables=tables, left_out=_names(result.instance))
        self.certificate = self._empty
        self.cheaper: Schedule | None = None
        self.stopped_by = "completed"

    def run(self) -> "Certifier":
        """A proof with no core needs no search. It finds a component without a path, and is the last resort."""
        if not self._has_schedule:
            self._prove_root(self._attempt(self._empty, UNLIMITED))
        try:
            if not self.is_done:
                self._search()
        except Stopped as stop:
            self.stopped_by = stop.reason
        if self.certificate.bound == 0 and self._has_schedule:
            self._prove_root(self._attempt(self._empty, UNLIMITED))
        return self

    @property
    def is_done(self) -> bool:
        bound = self.certificate.bound
        return bound is None or (self._target is not None and bound >= self._target)

    @property
    def has_proved_cheaper(self) -> bool:
        return self.cheaper is not None and self.certificate.bound == self._costs.of_schedule(self.cheaper)

    def _search(self) -> None:
        clock, instance = self._clock, self._constraints_in_use()
        tied = tied_components(used_rows(instance, _names(instance)))
        everything = [part.name for part in by_life(instance.components)]
        core = everything
        with contextlib.suppress(Stopped, TooManyGates):
            core = sufficient_core(
                instance, tied, clock.within(_FRACTION_FOR_THE_CORE * clock.remaining), self._report
            )
        # The oracle rounds, so a core that it finds sufficient can fall short of a true optimum.
        for names in [core] if len(core) == len(everything) else [core, everything]:
            self._prove_with(instance, names)
            if self.is_done or instance.constraints != self._instance.constraints or not self._is_claimed:
                return

    def _prove_with(self, instance: Instance, core: list[str]) -> None:
        """The best bound that this core allows. If a limit prevents that, the highest rung of a ladder below it."""
        clock, target = self._clock, self._target
        attempt = self._attempt(self._outline(instance, core, 1, clock), clock)
        root = self._prove_root(attempt)
        patience = clock.within(_FRACTION_FOR_THE_WHOLE_GAP * clock.remaining)
        with contextlib.suppress(Stopped):
            return self._prove(attempt, target, patience, min(_QUICK_DECISIONS, MOST_DECISIONS))
        try:
            attempt = self._attempt(self._outline(instance, core, _EFFORT, patience), clock)
            root = self._prove_root(attempt)
            self._prove(attempt, target, patience, MOST_DECISIONS)
        except Stopped:
            if target is not None:
                for fraction in _LADDER:
                    self._prove(
                        attempt, root + int(Fraction(fraction) * (target - root)), clock, MOST_DECISIONS
                    )
            raise

    def _constraints_in_use(self) -> Instance:
        """The instance with those that a proof can keep, or with none if the bare instance costs as much."""
        instance, clock = self._instance, self._clock
        if not instance.constraints:
            return instance
        with contextlib.suppress(TooManyGates):
            bare = solve_by_labelling(without_constraints(instance), clock.within(clock.remaining / 10))
            if self._target is not None and (bare.bound or 0.0) >= float(self._target * self._empty.unit):
                return without_constraints(instance)
        kept, tied = list[Constraint](), set[str | None]()
        room = min(_MOST_TIED, MOST_LINES - len(access_lines(instance)))
        for constraint, template in zip(constraints_of(instance), templates_of(instance), strict=True):
            named = tied | {term.owner for term in template.row.terms if term.letter == "x"}
            if len(named) <= room and all(term.letter != "y" for term in template.row.terms):
                kept, tied = [*kept, constraint], named
        return replace(instance, constraints=kept)

    def _outline(
        self, instance: Instance, core: list[str], effort: int, clock: Clock
    ) -> OptimalityCertificate:
        """All of a certificate but its bound and its decisions."""
        shares = np.zeros((len(core), instance.horizon))
        if self._target is not None:
            with contextlib.suppress(TooManyGates):
                shares = cost_shares(instance, core, effort, clock)
        scale = self._empty.subdivisions / self._empty.unit
        whole = tuple(tuple(int(Fraction(share) * scale) for share in line) for line in shares.tolist())
        left_out = tuple(name for name in _names(self._instance) if name not in _names(instance))
        return replace(
            self._empty, core=tuple(core), shares=whole, constraints=_names(instance), left_out=left_out
        )

    def _attempt(self, outline: OptimalityCertificate, clock: Clock) -> _Attempt:
        return _Attempt(outline, Losses(self._costs, outline, clock))

    def _prove_root(self, attempt: _Attempt) -> int:
        """Returns that bound, which needs no diagram."""
        outline, losses = attempt
        if losses.root is None:
            self._offer(replace(outline, bound=None))
            return 0
        root = -(-losses.root // outline.subdivisions)
        if self._target is not None:
            self._offer(replace(outline, bound=root))
        return root

    def _prove(self, attempt: _Attempt, bound: int | None, clock: Clock, most: int) -> None:
        """This bound, with at most so many decisions. If the core has a cheaper schedule, then its cost."""
        (outline, losses), report = attempt, self._report
        if self.is_done or losses.root is None:
            return
        candidate = replace(outline, bound=bound)
        found = draw(losses, gap_of(losses, candidate), most, clock, report)
        if isinstance(found, Survivor):
            if len(outline.core) == len(self._instance.components) and not outline.left_out:
                self.cheaper = schedule_of(losses, found)
            if bound is None:
                return
            candidate = replace(outline, bound=(losses.root + found.loss) // outline.subdivisions)
            found = draw(losses, gap_of(losses, candidate), MOST_DECISIONS, clock, report)
            assert not isinstance(found, Survivor)
        self._offer(replace(candidate, decisions=found))

    def _offer(self, certificate: OptimalityCertificate) -> None:
        held = self.certificate.bound
        if held is not None and (certificate.bound is None or certificate.bound > held):
            self.certificate = certificate


def _names(instance: Instance) -> tuple[str, ...]:
    return tuple(constraint.name for constraint in constraints_of(instance))


def _unit_and_tables(instance: Instance, size: float) -> tuple[Fraction, dict[str, RoundedCosts]]:
    """Failures are rounded so finely that all intervals of a schedule together change its cost by less than 1e-10."""
    unit = common_unit(stated_costs(instance))
    failing = [part for part in instance.components if isinstance(part.interval_cost, Weibull)]
    costs = {part.name: weibull_costs(part, instance.horizon) for part in failing}
    if not costs:
        return unit, {}
    error = (
        Fraction(OPTIMALITY / 10) * Fraction(size or 1) / (len(instance.components) * (instance.horizon + 1))
    )
    while unit > error:
        unit /= 10
    return unit, {
        name: RoundedCosts(*(tuple(round(Fraction(cost) / unit) for cost in row.tolist()) for row in rows))
        for name, rows in costs.items()
    }
