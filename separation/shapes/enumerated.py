"""The shapes of a pair of lives: its facets over a window of steps, and the periodic families that those suggest."""

import itertools
from collections import Counter
from typing import NamedTuple, Protocol

from polytope.facets.enumeration import Enumerator
from polytope.facets.listing import FacetList
from polytope.facets.periodic_families import with_families
from polytope.facets.vertices import MAX_LISTED_STEPS, reduced_points
from polytope.model.formulation import Formulation
from polytope.model.instance import Instance
from polytope.model.lives import shortest_lives
from polytope.model.transforms import plain_instance
from polytope.polyhedra.cone import Checkpoint
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError
from polytope.runtime.progress import Reporter
from polytope.runtime.stops import StoppedBy
from separation.shapes.given import sifted, source_of
from separation.shapes.shape import Shape
from separation.shapes.validity import is_within_limits, valid_among

_ALWAYS_LISTED = 12
"""Steps. Short lives then take minutes, and each further step takes ten times as long."""
_MOST_GENERATORS = 10_000
"""Over more steps. That is about as many as short lives have over 12."""
_FEW_GENERATORS = 1000
"""Below this, our own engine is done before another's process has started, and no walk is needed."""


class Request(NamedTuple):
    """What one list of shapes is of."""

    lives: tuple[int, int]
    window: int
    periodic: bool


class Cache(Protocol):
    """Keeps complete lists between runs."""

    def get(self, request: Request) -> tuple[Shape, ...] | None: ...
    def put(self, request: Request, shapes: tuple[Shape, ...]) -> None: ...


def pairs_of_lives(instance: Instance, window: int) -> list[tuple[int, int]]:
    """Those of two components that can have facets beyond the LP's rows, the shortest first.

    A life of 1 forces every occasion, and one beyond the window has no row in the window's plain polytope. Either
    leaves the polytope of the other component alone, which is integral.
    """
    counts = Counter(life for life in shortest_lives(instance.components) if 1 < life <= window)
    pairs = itertools.combinations_with_replacement(sorted(counts), 2)
    return sorted(((a, b) for a, b in pairs if a < b or counts[a] > 1), key=lambda pair: pair[::-1])


def cached_shapes(request: Request, cache: Cache | None, clock: Clock) -> tuple[Shape, ...] | None:
    """None unless the cache has the list, and every shape in it is verified anew."""
    shapes = None if cache is None else cache.get(request)
    if shapes is None or not all(
        shape.lives == request.lives and is_within_limits(shape) for shape in shapes
    ):
        return None
    return shapes if valid_among(shapes, clock).issuperset(shapes) else None


def listed_shapes(
    request: Request, listing_clock: Clock, clock: Clock, report: Reporter
) -> tuple[tuple[Shape, ...], StoppedBy]:
    """If `listing_clock` stops, they are those of the facets so far. If `clock` does, `Stopped` is raised."""
    listing = _facets(request, listing_clock, report)
    if request.periodic and listing.complete:
        listing = with_families(listing, listing_clock, report)
    return sifted([source_of(listing)], clock).shapes, listing.stopped_by


def _facets(request: Request, clock: Clock, report: Reporter) -> FacetList:
    if (longest := longest_window(request.lives, request.window, clock)) < request.window:
        raise InputError(
            f"the shapes of lives {request.lives[0]} and {request.lives[1]} can be listed over a window of "
            f"at most {longest} steps, not {request.window}"
        )
    enumerator = Enumerator(plain_instance(request.lives, request.window), clock, report)
    engine = "incremental" if len(enumerator.cone.generators) < _FEW_GENERATORS else "auto"
    return enumerator.run(engine, False, Checkpoint())


def longest_window(lives: tuple[int, int], wanted: int, clock: Clock) -> int:
    """Up to the `wanted` one. It grows by a step at a time, so that no long list is made only to be counted."""
    for steps in range(_ALWAYS_LISTED + 1, wanted + 1):
        formulation = Formulation(plain_instance(lives, steps))
        if steps > MAX_LISTED_STEPS or len(reduced_points(formulation, clock)) > _MOST_GENERATORS:
            return steps - 1
    return wanted
