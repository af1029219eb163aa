"""`front`: the trade between the cost of maintenance and the cost of intervals, or the number of occasions."""

from typing import get_args

from polytope.front.criteria import Against
from polytope.front.dichotomy import find_front
from polytope.front.results import Front
from polytope.model.instance import Instance, compute_renewals, require_replacement
from polytope.oracle.reduction import needing_labelling
from polytope.runtime.errors import one_of
from polytope.runtime.progress import ProgressCallback
from polytope.runtime.running import running
from polytope.runtime.stops import Stopped


def front(
    instance: Instance,
    *,
    against: Against = "risk",
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
) -> Front:
    """The supported points of maintenance cost against interval cost, or of cost against occasions.

    They are the corners of the lower convex hull: for every w > 0, one of them minimises cost + w * risk.

    Args:
        instance: A replacement instance. Without interval costs, its front against risk is one point.
        against: With "occasions", the points are the plans that are optimal for some cost w of an occasion. Their
            `cost` is all but that of the occasions, and the front's `ranges` say for which w each is optimal.
        time_limit: In seconds.
        memory_limit: In GB for the whole process. Default: half of what it may use.
        threads: Default: all cores.
        progress: Called with a `Progress` now and then.

    Returns:
        The points, each with a schedule. At a limit or on Ctrl-C, those so far, with `complete` false.

    Raises:
        InputError: An argument is wrong, or the instance is too large for labelling.
        VerificationError: A schedule failed our own check, and was withheld.
    """
    require_replacement(instance)
    one_of(against, get_args(Against), "criterion")
    with running(time_limit, memory_limit, threads, progress=progress) as (clock, report):
        try:
            compute_renewals(instance, clock)
        except Stopped as stop:
            return Front((), False, None, 0.0, stop.reason, clock.seconds, 0, instance, against)
        with needing_labelling("front"):
            return find_front(instance, against, clock, report)
