"""What is known of a periodic family: what is proved, and apart from that, what was tested."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import Literal, NamedTuple

from polytope.certificates.periodic import PeriodicCertificate
from polytope.certificates.periodic_facets import FacetCertificate, FacetFailure
from polytope.model.inequality import Inequality
from polytope.model.instance import MAX_HORIZON, Instance
from polytope.model.periodic_family import PeriodicFamily
from polytope.model.schedule import Schedule
from polytope.runtime.errors import whole_number
from polytope.runtime.printing import Printable
from polytope.runtime.stops import StoppedBy

FacetLimit = Literal["size", "states"]


class Counterexample(NamedTuple):
    """A schedule over `horizon` steps. It violates the member when that is moved to start at the step `start`."""

    horizon: int
    start: int
    schedule: Schedule


class FacetTest(NamedTuple):
    """The face of member k, where it was written, in the polytope of one horizon."""

    k: int
    horizon: int
    dimension: int
    is_facet: bool


class Membership(NamedTuple):
    """A facet is a shift of member k of the list's family of this number, counted from 1."""

    family: int
    k: int


@dataclass(frozen=True)
class Proof(Printable):
    """The decision on a periodic family, for the instance's components, modules, activities and side constraints.

    Attributes:
        family: What was decided.
        valid: Whether every member holds at every horizon, at every shift that starts at `from_step` or
            later and ends within the horizon. It holds trivially at a horizon that has no schedule.
            None if the run stopped before that was known.
        fails_at: The least k for which that is false, or None.
        from_step: 1, unless a remaining life exceeds its life and the family was written from a later step.
            Then it is 2.
        certificate: What `check` needs to verify the decision.
        instance: Its horizon and its costs play no part in the decision.
        counterexample: If a member fails: `horizon`, the step `start` at which the member starts, and the
            violating `schedule`. None if no instance can be that long, or if the run stopped first.
        holds_below: If `valid` is None, the members below this k are proved. Otherwise None.
        facet_tests: For the first members: `k`, `horizon`, the `dimension` of the face, and `is_facet`. They
            prove nothing about other members, shifts or horizons.
        seconds: How long the run took.
        stopped_by: Why the run ended: "completed", or a reason such as "time_limit".
        facet: Whether every member is a facet at every horizon and every such shift. None if that is not decided.
        facet_fails_at: The least k for which that is false. None also if the search for it ended at a limit.
        facet_failure: Where that member is no facet, with a second equation of its face.
        facet_certificate: If `facet` is true, what `check` needs to verify that.
        facet_limit: What ended the search for these, if it was no limit of the run: the "size" of the ages or the
            coefficients, or the number of its "states". Otherwise None.
    """

    family: PeriodicFamily
    valid: bool | None
    fails_at: int | None
    from_step: int
    certificate: PeriodicCertificate = field(repr=False)
    instance: Instance = field(repr=False)
    counterexample: Counterexample | None = field(default=None, repr=False)
    holds_below: int | None = None
    facet_tests: tuple[FacetTest, ...] = field(default=(), repr=False)
    seconds: float = 0.0
    stopped_by: StoppedBy = "completed"
    facet: bool | None = None
    facet_fails_at: int | None = None
    facet_failure: FacetFailure | None = field(default=None, repr=False)
    facet_certificate: FacetCertificate | None = field(default=None, repr=False)
    facet_limit: FacetLimit | None = field(default=None, repr=False)

    @property
    def has_known_non_facet(self) -> bool:
        """Whether a member is violated, or has failed a facet test."""
        return self.valid is False or not all(test.is_facet for test in self.facet_tests)

    def members(self, horizon: int) -> Iterator[Inequality]:
        """The inequalities that are proved for one horizon.

        Args:
            horizon: Any number of steps.

        Returns:
            Every shift that fits of every proved member, by k and then by position.

        Raises:
            InputError: The horizon is no whole number within the model's limit.
        """
        return self._members(whole_number(horizon, "horizon", 1, MAX_HORIZON))

    def _members(self, horizon: int) -> Iterator[Inequality]:
        at_start = self.family.steps().start - 1
        first, last = (step - at_start for step in self.family.repeat)
        family = PeriodicFamily(self.family.inequality.shifted(-at_start), (first, last), self.family.gain)
        for k in count() if self.valid else range(self.fails_at or self.holds_below or 0):
            shifts = range(self.from_step - 1, horizon - len(family.steps(k)) + 1)
            if not shifts:
                return
            yield from map(family.member(k).shifted, shifts)
