"""Lists of facets, each labelled with its family, orbit and shape."""

import copy
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, overload

from polytope.certificates.members import STRUCTURED, UNEXPLAINED
from polytope.faces.explained import Explained, Explanation
from polytope.faces.normals import inequality_of, normal_of
from polytope.facets.symmetry import Symmetry
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality, row_inequality
from polytope.model.instance import Instance
from polytope.model.side_rows import FAMILY, side_rows
from polytope.periodic.results import Membership, Proof
from polytope.polyhedra.cone import Vector
from polytope.runtime.clock import UNLIMITED, Clock
from polytope.runtime.errors import one_of
from polytope.runtime.printing import Printable
from polytope.runtime.stops import StoppedBy

_ORDER = (
    "nonnegative",
    "upper bound",
    "link",
    "open",
    "access",
    "requires",
    "life",
    FAMILY,
    *STRUCTURED,
    UNEXPLAINED,
)
GROUPINGS = ("family", "orbit", "shape", "rank")


class Facet(Inequality, Explained):
    """An inequality that defines a facet.

    Attributes:
        family: The known family that it belongs to, or "unexplained".
        orbit: The number, within its list, of its orbit under symmetry.
        shape: The number of its shape, which also ignores shifts in time.
        explanation: None without `explain`. It gives `rank`, `rank_is_exact`, `rank_at_least`, `strength`,
            `zero_half`, `certificate` and `relaxation`.
        member_of: None without `explain`. For each of the list's periodic families that holds a shift of it:
            the number of that `family`, from 1, and the member's `k`.
        constraint: In the family "constraint": the name of the first side constraint with a row that defines it.
        t: That row's value of t, if it has one.
        is_new: With side constraints: whether the bare polytope lacks it, so that no inequality that is valid
            without them defines this facet. None without them, and if a limit left it open.
    """

    family: str
    orbit: int
    shape: int
    explanation: Explanation | None = None
    member_of: tuple[Membership, ...] | None = None
    constraint: str | None = None
    t: int | None = None
    is_new: bool | None = None

    def __init__(self, inequality: Inequality, family: str, orbit: int, shape: int) -> None:
        vars(self).update(terms=inequality.terms, rhs=inequality.rhs, family=family, orbit=orbit, shape=shape)

    def labelled(self, **labels: object) -> "Facet":
        """A copy whose attributes are changed to these `labels`."""
        twin = copy.copy(self)
        vars(twin).update(labels)
        return twin


class ConstraintRows(NamedTuple):
    """What the rows of one side constraint are to the polytope. It has one row for each value of t.

    Attributes:
        name: That of the constraint.
        facets: How many of them define facets.
        equations: How many hold with equality for all schedules.
        neither: How many do neither.
        undecided: In an incomplete list, how many are no equations and define no listed facet.
    """

    name: str
    facets: int
    equations: int
    neither: int
    undecided: int


@dataclass(frozen=True)
class FacetList(Printable):
    """Facets of the replacement polytope.

    Attributes:
        dimension: That of the polytope, or -1 if it is empty. Its one equation is then 0 = 1.
        complete: Whether these are all its facets.
        engine: What found them.
        equations: Each holds with equality on the whole polytope.
        facets: The facets, and no other inequality.
        seconds: How long the run took.
        stopped_by: Why the run ended: "completed", or a reason such as "time_limit".
        instance: Whose polytope it is.
        statistics: Counts and times that depend on the method.
        explained: Whether `explain` ran to its end. None if it was not asked for.
        periodic: None without `explain`. A `Proof` for each periodic family that was found and is valid.
            Its `facet` says whether all members are facets.
        constraint_rows: A `ConstraintRows` for each side constraint, unless the polytope is empty.
    """

    dimension: int
    complete: bool
    engine: str
    equations: tuple[Inequality, ...] = field(repr=False)
    facets: tuple[Facet, ...] = field(repr=False)
    seconds: float
    stopped_by: StoppedBy
    instance: Instance = field(repr=False)
    statistics: Mapping[str, Any] = field(default_factory=dict, repr=False)
    explained: bool | None = field(default=None, repr=False)
    periodic: tuple[Proof, ...] | None = field(default=None, repr=False)
    constraint_rows: tuple[ConstraintRows, ...] = field(default=(), repr=False)

    @overload
    def groups(self, by: Literal["family"]) -> dict[str, list[Facet]]: ...
    @overload
    def groups(self, by: Literal["orbit", "shape"] = ...) -> dict[int, list[Facet]]: ...
    @overload
    def groups(self, by: str) -> dict[str, list[Facet]] | dict[int, list[Facet]]: ...
    def groups(self, by: str = "shape") -> dict[str, list[Facet]] | dict[int, list[Facet]]:
        """Sort the facets into groups.

        Args:
            by: "family", "orbit" under symmetry, "shape", which also ignores shifts in time, or "rank".

        Returns:
            The facets by the name of their family, by the number of their orbit or shape, or by their `rank`.

        Raises:
            InputError: The grouping is unknown.
        """
        one_of(by, GROUPINGS, "grouping")
        groups = defaultdict(list)
        for facet in self.facets:
            groups[getattr(facet, by)].append(facet)
        return dict(groups)


class _Entry(NamedTuple):
    place: tuple[Any, ...]
    """Simple facets have the first places."""
    inequality: Inequality
    family: str
    orbit: int
    shape: int


class Labeller:
    """Labels facets one at a time, as they are found, so that little is left to do when a run stops.

    `normal_form` is None if the polytope has no equations.
    """

    def __init__(
        self,
        formulation: Formulation,
        normal_form: Callable[[Vector], Vector] | None,
        clock: Clock = UNLIMITED,
    ) -> None:
        self._formulation = formulation
        self.normal_form = normal_form or (lambda normal: normal)
        self.symmetry = Symmetry(formulation, normal_form, clock)
        self._known: dict[Vector, tuple[str, Inequality]] = {}
        self._entries: dict[Vector, _Entry] = {}
        self._orbits: dict[Hashable, int] = {}
        self._shapes: dict[Hashable, int] = {}
        # The user's rows go first, so that they keep their label where another known row defines the same facet.
        self.learn((FAMILY, row_inequality(row)) for row in side_rows(formulation.instance))

    def __len__(self) -> int:
        return len(self._entries)

    def learn(self, known: Iterable[tuple[str, Inequality]]) -> None:
        """A later facet that equals one of these on the polytope takes its family and its form."""
        for family, inequality in known:
            normal = self.normal_form(normal_of(self._formulation, inequality))
            self._known.setdefault(normal, (family, inequality))

    def add(self, normal: Vector) -> None:
        normal = self.normal_form(normal)
        if normal not in self._entries:
            orbit, shape = self.symmetry.classes(normal)
            family, row = self._known.get(normal) or (
                UNEXPLAINED,
                inequality_of(self._formulation, self.symmetry.written(normal)),
            )
            place = (_ORDER.index(family), row.rhs, len(row.terms), *(-abs(a) for a in normal), normal)
            numbers = _number(self._orbits, orbit), _number(self._shapes, shape)
            self._entries[normal] = _Entry(place, row, family, *numbers)

    def facets(self) -> tuple[Facet, ...]:
        """Simple facets first. Orbits and shapes are numbered in that order."""
        orbits: dict[Hashable, int] = {}
        shapes: dict[Hashable, int] = {}
        return tuple(
            Facet(entry.inequality, entry.family, _number(orbits, entry.orbit), _number(shapes, entry.shape))
            for entry in sorted(self._entries.values(), key=lambda entry: entry.place)
        )


def _number(numbers: dict[Hashable, int], key: Hashable) -> int:
    """Keys are numbered from 1, as they come."""
    return numbers.setdefault(key, len(numbers) + 1)
