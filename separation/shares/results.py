"""The result of `shares`."""

from dataclasses import dataclass, field

from polytope.model.instance import Instance
from polytope.runtime.printing import Printable
from polytope.runtime.stops import StoppedBy
from separation.loop.gap import share_of
from separation.shapes.given import Source, source_of
from separation.shapes.shape import Shape

ALL_SHAPES = "all shapes"
ALL_RANKS = "all ranks"
AUTOMATON = "automaton"
PERIODIC = "periodic families"


@dataclass(frozen=True)
class GroupShare:
    """What a family or a rank closes alone.

    Attributes:
        name: Such as "(36)", "rank 1", "periodic families" or "all shapes".
        shapes: How many it has. None for the known families, which are separated for all lives.
        bound: That of the LP with all its cuts.
        gap_closed: From 0 to 1. None if the optimum is not known.
    """

    name: str
    shapes: int | None
    bound: float
    gap_closed: float | None


@dataclass(frozen=True)
class ShapeShare:
    """What a shape or a periodic family closes, with its mirror image, at every shift and for every group.

    Attributes:
        shape: With the lives that it is for.
        rank: An upper bound on its Chvátal rank for those lives. None for a family, or if none was found.
        bound: That of the LP with its cuts. None if the run stopped before it was measured.
        gap_closed: From 0 to 1. None if the bound or the optimum is not known.
    """

    shape: Shape
    rank: int | None
    bound: float | None
    gap_closed: float | None


@dataclass(frozen=True)
class GapShares(Printable):
    """Which inequalities close the gap between the LP and the optimum. If there is no gap, the lists are empty.

    Attributes:
        lp_bound: The bound without cuts, or None if no LP was solved.
        optimum: None if it was not proved in time.
        groups: Each known family, each rank, the periodic families and all shapes, alone. Last, if it was asked
            for, "automaton".
        shapes: Each shape and each periodic family alone, the best first.
        greedy: Shapes of which each adds most to those before. Its bound is that of all up to it.
        most_steps: No cut of a shape spans more. None if only the horizon limits them.
        seconds: How long the run took.
        stopped_by: Why the run ended: "completed", or a reason such as "time_limit". It is "precision" if the gap
            is too narrow beside the optimum for floating point, and then the lists are empty too.
        instance: What was measured.
        notes: How many components or given inequalities were left out, or why there are no shares, in words.
    """

    lp_bound: float | None
    optimum: float | None
    groups: tuple[GroupShare, ...] = field(repr=False)
    shapes: tuple[ShapeShare, ...] = field(repr=False)
    greedy: tuple[ShapeShare, ...] = field(repr=False)
    most_steps: int | None = field(repr=False)
    seconds: float
    stopped_by: StoppedBy
    instance: Instance = field(repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)

    @property
    def bound(self) -> float | None:
        """The bound with all shapes, or None if the run stopped before that."""
        if has_no_gap(self):
            return self.lp_bound
        return next((group.bound for group in self.groups if group.name == ALL_SHAPES), None)

    @property
    def gap_closed(self) -> float | None:
        """The share of the gap that all shapes close. It is 1 if there was no gap."""
        return share_of(self.bound, self.lp_bound, self.optimum)


def has_no_gap(result: GapShares) -> bool:
    """At the limit of precision, equal numbers may hide a gap."""
    return result.lp_bound == result.optimum and result.stopped_by != "precision"


source_of.register(GapShares, lambda shares: Source(None, [pick.shape for pick in shares.greedy]))
