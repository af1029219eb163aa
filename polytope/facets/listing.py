"""Lists of facets, each labelled with its family, orbit and shape."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from polytope.facets.families import STRUCTURED, UNEXPLAINED
from polytope.facets.symmetry import Symmetry
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.polyhedra.cone import Vector
from polytope.runtime.clock import StoppedBy
from polytope.runtime.errors import one_of
from polytope.runtime.printing import Printable

_ORDER = (
    "nonnegative",
    "upper bound",
    "link",
    "open",
    "access",
    "requires",
    "life",
    *STRUCTURED,
    UNEXPLAINED,
)
GROUPINGS = ("family", "orbit", "shape")


class Facet(Inequality):
    """An inequality with its `family`, and the numbers of its `orbit` and its `shape` within its list."""

    family: str
    orbit: int
    shape: int

    def __init__(self, inequality: Inequality, family: str, orbit: int, shape: int) -> None:
        vars(self).update(terms=inequality.terms, rhs=inequality.rhs, family=family, orbit=orbit, shape=shape)


@dataclass(frozen=True)
class FacetList(Printable):
    """Facets of the replacement polytope: all of them, and no other inequality, if `complete`.

    Each of `equations` holds with equality on the whole polytope.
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

    def groups(self, by: str = "shape") -> dict[Any, list[Facet]]:
        """The facets by "family", by "orbit" under symmetry, or by "shape", which also ignores shifts in time."""
        one_of(by, GROUPINGS, "grouping")
        groups = defaultdict(list)
        for facet in self.facets:
            groups[getattr(facet, by)].append(facet)
        return dict(groups)


def normal_of(formulation: Formulation, inequality: Inequality) -> Vector:
    return (-inequality.rhs, *formulation.vector(inequality.terms, object).tolist())


def inequality_of(formulation: Formulation, normal: Sequence[int]) -> Inequality:
    return formulation.inequality(normal[1:], -normal[0])


def labelled(
    formulation: Formulation,
    normals: Iterable[Vector],
    known: Iterable[tuple[str, Inequality]],
    normal_form: Callable[[Vector], Vector] = lambda normal: normal,
) -> tuple[Facet, ...]:
    """Simple facets first. One that equals a `known` inequality on the polytope takes its family and form."""
    forms: dict[Vector, tuple[str, Inequality]] = {}
    for family, inequality in known:
        forms.setdefault(normal_form(normal_of(formulation, inequality)), (family, inequality))
    entries = [
        (*(forms.get(normal) or (UNEXPLAINED, inequality_of(formulation, normal))), normal)
        for normal in map(normal_form, normals)
    ]
    entries.sort(key=lambda e: (_ORDER.index(e[0]), e[1].rhs, len(e[1].terms), [-abs(a) for a in e[2]]))
    classes = Symmetry(formulation, normal_form).classes(normal for _, _, normal in entries)
    return tuple(Facet(entry[1], entry[0], *numbers) for entry, numbers in zip(entries, classes, strict=True))
