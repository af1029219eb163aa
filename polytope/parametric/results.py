"""What is known of families for all lives: what is proved, and apart from that, what was tested."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.model.schedule import Schedule
from polytope.parametric.family import ParametricFamily
from polytope.runtime.printing import Printable
from polytope.runtime.stops import StoppedBy


class Violation(NamedTuple):
    """A schedule over `horizon` steps. It violates the member when that is moved `shift` steps later."""

    horizon: int
    shift: int
    schedule: Schedule


class MemberTest(NamedTuple):
    """Whether one member is a facet.

    That is decided for all horizons and shifts by a horizon with one more step on each side. A tight schedule may
    replace everything there, and then any variable further out can change alone. And a facet stays one when steps
    without terms are cut off, since the polytope and the face are then projected.
    """

    values: Mapping[str, int]
    is_facet: bool
    """In the horizon of its own steps. If not, it is a facet in none."""
    is_facet_everywhere: bool


@dataclass(frozen=True)
class ParametricProof(Printable):
    """The decision on a family for all lives.

    Attributes:
        family: What was decided.
        valid: Whether every member holds for its lives, at every horizon and every shift that keeps its terms
            within the horizon. True rests on z3. None if the run stopped before that was known.
        fails_for: The values of a member that does not, or None.
        instance: It only names the components.
        counterexample: If a member fails: a `schedule` over `horizon` steps, which violates it when it is moved
            `shift` steps later. None if no instance can be that large.
        facet_tests: For some members of a valid family: their `values`, `is_facet` for the horizon of their own
            steps, and `is_facet_everywhere` for all horizons and shifts. They prove nothing about other members.
        seconds: How long the run took.
        stopped_by: Why the run ended: "completed", or a reason such as "time_limit".
    """

    family: ParametricFamily
    valid: bool | None
    fails_for: Mapping[str, int] | None
    instance: Instance = field(repr=False)
    counterexample: Violation | None = field(default=None, repr=False)
    facet_tests: tuple[MemberTest, ...] = field(default=(), repr=False)
    seconds: float = 0.0
    stopped_by: StoppedBy = "completed"


@dataclass(frozen=True)
class Generalization(Printable):
    """Families for all lives that hold the facets of one list.

    Attributes:
        families: A `ParametricProof` for each, the simplest first. All are valid, and all their tested members
            are facets. The mirror image of a family is valid too, and is not listed.
        shapes: How many shapes the list has, apart from the bounds and x <= z.
        left: A facet of each shape that is in no family.
        complete: Whether the list held all facets of the instance.
        instance: Whose facets they were.
        seconds: How long the run took.
        stopped_by: Why the run ended: "completed", or a reason such as "time_limit".
    """

    families: tuple[ParametricProof, ...] = field(repr=False)
    shapes: int
    left: tuple[Inequality, ...] = field(repr=False)
    complete: bool
    instance: Instance = field(repr=False)
    seconds: float = 0.0
    stopped_by: StoppedBy = "completed"

    @property
    def covered(self) -> int:
        """How many of the shapes are members of a family."""
        return self.shapes - len(self.left)
