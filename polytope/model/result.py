"""The results of solving, and the check through which every schedule leaves."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from polytope.model.checker import check_schedule
from polytope.model.instance import Instance
from polytope.model.optimality import Status, decide
from polytope.model.schedule import Schedule, replace_when_due
from polytope.runtime.clock import Clock
from polytope.runtime.errors import VerificationError
from polytope.runtime.history import Iteration
from polytope.runtime.printing import Printable
from polytope.runtime.stops import StoppedBy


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


@dataclass(frozen=True, kw_only=True)
class Result(Outcome):
    """The `Outcome` for a replacement instance: its `status`, `objective` and `bound`, with these.

    Attributes:
        schedule: The best one found. It has passed the checker.
        instance: What was solved.
    """

    schedule: Schedule | None = field(repr=False)
    instance: Instance = field(repr=False)

    @property
    def baseline(self) -> float | None:
        """The cost of replacing each part only when it is due, or None if a table forbids that."""
        verdict = check_schedule(self.instance, replace_when_due(self.instance))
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
