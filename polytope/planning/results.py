"""The result of `decide`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from polytope.model.instance import Instance
from polytope.model.schedule import Schedule
from polytope.runtime.printing import Printable
from polytope.runtime.stops import StoppedBy

Advice = Literal["must", "should", "either", "wait"]


@dataclass(frozen=True)
class NowOrLater:
    """The two choices for one component at step 1.

    Attributes:
        now: The least cost if it is replaced at step 1. None if no such schedule exists, or none was found.
        later: The same if it is not.
        advice: "must" if there is no schedule otherwise, "should" if now is cheaper, "either" if both cost the same,
            and "wait" if later is cheaper. None if a limit left that open.
        proved: Whether both costs are proved. If not, they are the best that were found.
    """

    now: float | None
    later: float | None
    advice: Advice | None
    proved: bool

    @property
    def regret(self) -> float | None:
        """What the dearer choice costs above the cheaper. None unless both have a cost."""
        if self.now is None or self.later is None:
            return None
        return 0.0 if self.advice == "either" else abs(self.now - self.later)


@dataclass(frozen=True)
class Decision(Printable):
    """What to replace at step 1.

    Attributes:
        components: By name. Each choice is weighed with all others free, so two that say "either" may not both wait.
        objective: The least cost. None if there is no schedule, or none was found.
        schedule: One of that cost. In a complete result, it puts off all that can be put off together at no cost.
        failed: The components that have just failed, and are replaced at step 1 in every case.
        complete: Whether every cost is proved.
        tolerance: Two costs count as equal if they differ by no more than this share.
        stopped_by: Why the run ended: "completed", or a reason such as "time_limit".
        seconds: How long the run took.
        instance: What was solved.
    """

    components: Mapping[str, NowOrLater] = field(repr=False)
    objective: float | None
    schedule: Schedule | None = field(repr=False)
    failed: tuple[str, ...]
    complete: bool
    tolerance: float = field(repr=False)
    stopped_by: StoppedBy
    seconds: float
    instance: Instance = field(repr=False)
