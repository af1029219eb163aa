"""The result of `front`."""

import math
from dataclasses import dataclass, field
from itertools import pairwise

from polytope.front.criteria import Against
from polytope.model.instance import Instance
from polytope.model.schedule import Schedule
from polytope.runtime.printing import Printable
from polytope.runtime.stops import StoppedBy


@dataclass(frozen=True)
class FrontPoint:
    """A schedule, with the two parts of its cost.

    Attributes:
        cost: Of its occasions, replacements, modules and activities. In a front against occasions, all that the
            schedule costs but its occasions.
        risk: Of its intervals.
        proved: Whether it is known to be optimal for some weight above 0.
        schedule: It has passed the checker.
    """

    cost: float
    risk: float
    proved: bool
    schedule: Schedule = field(repr=False)

    @property
    def occasions(self) -> int:
        """How many the schedule has."""
        return len(self.schedule.occasions)


@dataclass(frozen=True)
class Front(Printable):
    """The corners of the lower convex hull of all schedules' costs and risks, or costs and numbers of occasions.

    Attributes:
        points: By rising cost. An infeasible instance has none.
        complete: Whether every corner is listed. If not, these are the corners of the schedules found.
        chosen: The index of a point that is optimal for `solve`. None if that is not proved, and in a front against
            occasions whose own cost varies.
        tolerance: The share by which a schedule may undercut a proved weighted sum. It is 0 for exact proofs.
        stopped_by: Why the run ended: "completed", or a reason such as "time_limit".
        seconds: How long the run took.
        solves: How many weighted sums were minimised.
        instance: What was solved.
        against: What the cost is traded against: "risk" or "occasions".
    """

    points: tuple[FrontPoint, ...] = field(repr=False)
    complete: bool
    chosen: int | None
    tolerance: float
    stopped_by: StoppedBy
    seconds: float
    solves: int
    instance: Instance = field(repr=False)
    against: Against = "risk"

    @property
    def places(self) -> tuple[tuple[float, float], ...]:
        """For each point, its cost and what that is traded against."""
        return tuple(
            (point.cost, point.risk if self.against == "risk" else point.occasions) for point in self.points
        )

    @property
    def ranges(self) -> tuple[tuple[float, float], ...]:
        """For each point, the least and the greatest weight at which it is the best of these. The last is infinite.

        The weight is the factor on the risk, or the cost of an occasion.
        """
        ties = [
            (dearer - cost) / (more - less) if more > less else math.inf
            for (cost, more), (dearer, less) in pairwise(self.places)
        ]
        return tuple(pairwise([0.0, *ties, math.inf])) if self.points else ()
