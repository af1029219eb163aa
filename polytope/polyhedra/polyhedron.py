"""Any rational polyhedron, by inequalities or by generators, and the conversion between the two."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain

import numpy as np

from polytope.model.rationals import Rational, coprime, exact
from polytope.polyhedra.cone import Cone, Vector, cone_facets, integer_array
from polytope.runtime.clock import Clock, paced
from polytope.runtime.errors import InputError, whole_number
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.stops import Stopped

Row = tuple[Rational, ...]
_FREE_ENTRIES = 100_000
"""So many numbers are converted without a look at the clock."""


@dataclass(frozen=True)
class HForm:
    """A polyhedron by its inequalities, in integers or fractions.

    Attributes:
        dimension: The number of coordinates of a point y.
        inequalities: Each row (b, *a) says b + a . y >= 0.
        equations: Each row (b, *a) says b + a . y = 0.
    """

    dimension: int
    inequalities: tuple[Row, ...]
    equations: tuple[Row, ...] = ()

    def __post_init__(self) -> None:
        _make_exact(self, ("inequalities", "equations"), constants=1)


@dataclass(frozen=True)
class VForm:
    """A polyhedron by its generators, in integers or fractions.

    Attributes:
        dimension: The number of coordinates.
        points: Their convex hull is taken. Without points, the polyhedron is empty.
        rays: Their cone is added.
        lines: Their span is added.
    """

    dimension: int
    points: tuple[Row, ...]
    rays: tuple[Row, ...] = ()
    lines: tuple[Row, ...] = ()

    def __post_init__(self) -> None:
        _make_exact(self, ("points", "rays", "lines"), constants=0)


def _make_exact(form: HForm | VForm, keys: tuple[str, ...], constants: int) -> None:
    """Check the rows under `keys`, which have `constants` entries more than the dimension, and make them rational."""
    dimension = whole_number(form.dimension, "the dimension", 0, 10**9)
    object.__setattr__(form, "dimension", dimension)
    width = dimension + constants
    for key in keys:
        try:
            rows = tuple(map(tuple, getattr(form, key)))
        except TypeError:
            raise InputError(f"{key} must be a list of rows of numbers") from None
        if set(map(len, rows)) - {width}:
            raise InputError(
                f"each of the {key} must have {width} entries, since the dimension is {dimension}"
            )
        if set(map(type, chain.from_iterable(rows))) - {int, Fraction}:
            rows = tuple(tuple(exact(entry, f"each entry of {key}") for entry in row) for row in rows)
        object.__setattr__(form, key, rows)


def _dual(
    rows: Iterable[Row], both_ways: Iterable[Row], width: int, engine: str, clock: Clock, report: Reporter
) -> tuple[list[Vector], list[Vector]]:
    """The extreme rays and the lines of the dual cone."""
    signed = chain(rows, (tuple(sign * a for a in row) for row in both_ways for sign in (1, -1)))
    distinct = sorted(
        {tuple(coprime(row)) for row in paced(clock, signed, _FREE_ENTRIES / width) if any(row)}
    )
    height = 1 + _FREE_ENTRIES // width
    starts = paced(clock, range(0, len(distinct) or 1, height), free=1)
    cone = Cone(np.concatenate([integer_array(distinct[k : k + height], width) for k in starts]), clock)
    found = cone_facets(cone, engine, clock, report)
    if not found.complete:
        raise Stopped(clock.stopped() or "memory_limit")
    return found.facets, cone.equations


def to_generators(form: HForm, engine: str, clock: Clock, report: Reporter = SILENT) -> VForm:
    """The vertices, extreme rays and a basis of the lines. With lines, a point of each minimal face."""
    size = form.dimension
    rays, lines = _dual(
        [*form.inequalities, (1, *[0] * size)], form.equations, size + 1, engine, clock, report
    )
    bounded = paced(clock, (ray for ray in rays if ray[0]), _FREE_ENTRIES / (size + 1))
    points = [tuple(a if ray[0] == 1 else Fraction(a, ray[0]) for a in ray[1:]) for ray in bounded]
    if not points:
        return VForm(size, ())
    return VForm(size, tuple(points), tuple(r[1:] for r in rays if not r[0]), tuple(r[1:] for r in lines))


def to_inequalities(form: VForm, engine: str, clock: Clock, report: Reporter = SILENT) -> HForm:
    """The facets, and a basis of the equations."""
    size = form.dimension
    if not form.points:
        return HForm(size, ((-1, *[0] * size),))
    rows = [*((1, *point) for point in form.points), *((0, *ray) for ray in form.rays)]
    facets, equations = _dual(rows, ((0, *line) for line in form.lines), size + 1, engine, clock, report)
    return HForm(size, tuple(facet for facet in facets if any(facet[1:])), tuple(equations))
