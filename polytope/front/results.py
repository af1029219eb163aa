"""The result of `front`."""

from dataclasses import dataclass, field

from polytope.model.instance import Instance
from polytope.model.schedule import Schedule
from polytope.runtime.printing import Printable
from polytope.runtime.stops import StoppedBy


@dataclass(frozen=True)
class FrontPoint:
    """A schedule, with the two parts of its cost.

    Attributes:
        cost: Of its occasions, replacements, modules and activities.
        risk: Of its intervals.
        proved: Whether it is known to minimise cost + w * risk for some w > 0.
        schedule: It has passed the checker.
    """

    cost: float
    risk: float
    proved: bool
    schedule: Schedule = field(repr=False)


@dataclass(frozen=True)
class Front(Printable):
    """The corners of the lower convex hull of all schedules' costs and risks.

    Attributes:
        points: By rising cost and falling risk. An infeasible instance has none.
        complete: Whether every corner is listed. If not, these are the corners of the schedules found.
        chosen: The index of a point with the least cost + risk, which is what `solve` minimises. None if
            that least sum is not proved.
        tolerance: The share by which a schedule may undercut a proved weighted sum. It is 0 for exact proofs.
        stopped_by: Why the run ended: "completed", or a reason such as "time_limit".
        seconds: How long the run took.
        solves: How many weighted sums were minimised.
        instance: What was solved.
    """

    points: tuple[FrontPoint, ...] = field(repr=False)
    complete: bool
    chosen: int | None
    tolerance: float
    stopped_by: StoppedBy
    seconds: float
    solves: int
    instance: Instance = field(repr=False)
