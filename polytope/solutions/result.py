"""The results of solving, and the check through which every schedule leaves."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from polytope.certificates.optimum.certificate import OptimalityCertificate
from polytope.certificates.schedules import CostParts, check_schedule, cost_parts, past_failure_cost
from polytope.model.instance import Instance
from polytope.model.lives import has_a_life
from polytope.model.schedule import Schedule, replace_when_due
from polytope.runtime.clock import Clock
from polytope.runtime.errors import VerificationError
from polytope.runtime.history import Iteration
from polytope.runtime.printing import Printable
from polytope.runtime.stops import StoppedBy
from polytope.runtime.tolerances import RENEWAL_ROUNDING
from polytope.solutions.alone import PlansAlone, infeasible_components, plans_alone
from polytope.solutions.optimality import Status, decide


@dataclass(frozen=True)
class Outcome(Printable):
    """What a method found.

    Attributes:
        status: What was proved: "optimal", "feasible", "infeasible" or "unknown".
        stopped_by: Why the run ended: "completed", or a reason such as "time_limit".
        objective: The cost of the best solution, or None if none was found.
        bound: No solution costs less than `bound` - `tolerance`. None if there is no finite bound.
        method: The name of the method that gave the answer.
        seconds: How long the run took.
        statistics: Counts and times that depend on the method.
        history: Both bounds by iteration, from the methods that keep them.
        tolerance: In units of cost. It is 0 for an exact proof, and None in a stored result that states none.
    """

    status: Status
    stopped_by: StoppedBy
    objective: float | None
    bound: float | None
    method: str
    seconds: float
    statistics: Mapping[str, Any] = field(default_factory=dict, repr=False)
    history: tuple[Iteration, ...] = field(default=(), repr=False)
    tolerance: float | None = field(default=None, repr=False)

    @property
    def gap(self) -> float | None:
        """(objective - bound) / |objective|."""
        if self.objective is None or self.bound is None:
            return None
        return (self.objective - self.bound) / (abs(self.objective) or 1.0)


@dataclass(frozen=True)
class Alternative:
    """One of the cheapest sets of occasions, with its best schedule.

    Attributes:
        objective: The cost of that schedule.
        schedule: It has passed the checker.
    """

    objective: float
    schedule: Schedule = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Result(Outcome):
    """The `Outcome` for a replacement instance: its `status`, `objective` and `bound`, with these.

    Attributes:
        schedule: The best one found. It has passed the checker.
        instance: What was solved.
        certificate: With `certify`, a proof of the optimum, or of the best bound that could be certified.
        alternatives: With `best`, the cheapest sets of occasions, the cheapest first. Each is proved to come next.
        conflict: If side constraints make it infeasible, the names of a few that no schedule meets together.
    """

    schedule: Schedule | None = field(repr=False)
    instance: Instance = field(repr=False)
    conflict: tuple[str, ...] = field(default=(), repr=False)
    certificate: OptimalityCertificate | None = field(default=None, repr=False)
    alternatives: tuple[Alternative, ...] | None = field(default=None, repr=False)
    _stored_figures: Mapping[str, object] = field(default_factory=dict, init=False, repr=False, compare=False)
    """Those in the file that the result was read from. `dataclasses.replace` drops them, as it should."""

    @property
    def baseline(self) -> float | None:
        """The cost of replacing each part only when it is due. None if one has no life, or that breaks a rule."""
        return None if self._is_unpriced else self._as_stored("baseline", cost_when_due(self.instance))

    @property
    def maintenance_cost(self) -> float | None:
        """The part of the objective that occasions, replacements, modules and activities cost."""
        return None if self._parts is None else float(self._parts.maintenance)

    @property
    def interval_cost(self) -> float | None:
        """The part of the objective that the intervals cost."""
        return None if self._parts is None else self._as_stored("interval_cost", float(self._parts.intervals))

    @property
    def past_failure_cost(self) -> float | None:
        """The part of `interval_cost` for the Weibull failures that used parts were expected to have before step 1."""
        if self._parts is None:
            return None
        return self._as_stored("past_failure_cost", past_failure_cost(self.instance))

    @property
    def schedule_alone(self) -> Schedule | None:
        """Each component's cheapest plan if it pays for all its visits. Among equals, the latest steps."""
        return None if self._alone is None else self._alone.schedule

    @property
    def cost_alone(self) -> float | None:
        """The sum of the costs of those plans. No visit is shared."""
        return None if self._alone is None else self._as_stored("cost_alone", self._alone.separate)

    @property
    def cost_alone_shared(self) -> float | None:
        """The cost of those plans as one schedule, in which visits at the same step are paid once."""
        return None if self._alone is None else self._as_stored("cost_alone_shared", self._alone.shared)

    @property
    def infeasible_components(self) -> tuple[str, ...]:
        """If the status is infeasible, those whose allowed intervals do not lead from step 0 to horizon + 1."""
        return infeasible_components(self.instance) if self.status == "infeasible" else ()

    def _as_stored(self, key: str, figure: float | None) -> float | None:
        """A stored figure keeps its last digits, which depend on the processor and on the release."""
        stored = self._stored_figures.get(key)
        if isinstance(stored, float) and figure and math.isclose(stored, figure, rel_tol=RENEWAL_ROUNDING):
            return stored
        return figure

    @cached_property
    def _parts(self) -> CostParts | None:
        # A result that was read from a file may hold any schedule.
        if self.schedule is None or not check_schedule(self.instance, self.schedule):
            return None
        return cost_parts(self.instance, self.schedule)

    @cached_property
    def _alone(self) -> PlansAlone | None:
        # Side constraints tie the components together, so that none can be planned alone.
        return None if self._is_unpriced or self.instance.constraints else plans_alone(self.instance)

    @property
    def _is_unpriced(self) -> bool:
        """A run has a schedule from its start, unless it ended before the costs of the intervals were known."""
        return self.status == "unknown" and self.schedule is None


def cost_when_due(instance: Instance) -> float | None:
    if not all(map(has_a_life, instance.components)):
        return None
    verdict = check_schedule(instance, replace_when_due(instance))
    return verdict.cost if verdict else None


def verified_result(
    instance: Instance,
    schedule: Schedule | None,
    bound: float,
    tolerance: float,
    method: str,
    clock: Clock,
    stopped_by: StoppedBy,
    statistics: Mapping[str, Any],
) -> Result:
    """A result whose objective is the checker's. An infinite bound without a schedule says that there is none."""
    cost = None
    if schedule is not None:
        verdict = check_schedule(instance, schedule)
        if not verdict:
            raise VerificationError(
                f"{method} returned a schedule that fails the check: {verdict.violations[0]}"
            )
        cost = verdict.cost
    claim = decide(cost, max(bound, 0.0), tolerance, stopped_by, method)
    return Result(
        **claim._asdict(),
        method=method,
        seconds=clock.seconds,
        statistics=statistics,
        schedule=schedule,
        instance=instance,
    )
