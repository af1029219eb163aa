"""To explore a facet is to list its ridges, and to find the neighbour on the other side of each."""

from collections.abc import Sequence

import numpy as np

from polytope.polyhedra.cone import Cone, Vector, cone_facets, integer_array
from polytope.polyhedra.incremental import Description
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import Clock, paced
from polytope.runtime.kernels import kernel
from polytope.runtime.stops import Stopped

_PRODUCTS_PER_LOOK = 200_000_000
"""Multiplications between two looks at the clock. They take some hundredths of a second."""

Task = tuple[Vector, Sequence[int]]
"""A facet, and the coordinates by which its generators are sorted, the most significant first."""


def neighbours(generators: Ints, tasks: Sequence[Task], engine: str, clock: Clock) -> Ints | None:
    """The neighbours of some facets of a cone of 0/1 generators, or None if the clock stopped first."""
    columns = np.ascontiguousarray(generators.T, dtype=np.int32)
    try:
        found = [_across_ridges(generators, columns, task, engine, clock) for task in tasks]
    except Stopped:
        return None
    return np.concatenate(found)


def _across_ridges(generators: Ints, columns: Ints, task: Task, engine: str, clock: Clock) -> Ints:
    facet, order = _small([task[0]])[0], list(task[1])
    heights = np.empty(len(generators), dtype=np.int32)
    _evaluate(facet, columns, heights)
    tight = generators[heights == 0]
    tight = tight[np.lexsort((tight.sum(axis=1), *tight[:, order].T[::-1]))]
    ridges = _ridges(tight, engine, clock)
    step = 1 + _PRODUCTS_PER_LOOK // columns.size
    parts = (ridges[start : start + step] for start in paced(clock, range(0, len(ridges), step)))
    return np.concatenate([_rotated(facet, heights, part, columns) for part in parts])


def _small(normals: Sequence[Vector] | Ints) -> Ints:
    """Normals whose values on 0/1 generators fit in 32 bits."""
    array = integer_array(normals, len(normals[0]))
    if array.dtype == object:
        raise OverflowError
    return array.astype(np.int32)


def _ridges(tight: Ints, engine: str, clock: Clock) -> Ints:
    if engine == "incremental":
        return _small(Description(tight).finish(clock).facets())
    found = cone_facets(Cone(tight.astype(np.int64), clock), engine, clock)
    if not found.complete:
        raise Stopped(clock.stopped() or "memory_limit")
    return _small(found.facets)


@kernel
def _evaluate(normal: Ints, columns: Ints, values: Ints) -> None:
    """The normal's value on each generator. They are stored by coordinate, since most of a normal is 0."""
    for k in range(len(values)):
        values[k] = 0
    for j in range(len(normal)):
        entry = normal[j]
        if entry:
            for k in range(len(values)):
                values[k] += entry * columns[j, k]


@kernel
def _rotated(facet: Ints, heights: Ints, ridges: Ints, columns: Ints) -> Ints:
    """The facet, turned about each ridge until it meets a generator: the one of least value per height."""
    turned, values = np.empty(ridges.shape, dtype=np.int64), np.empty_like(heights)
    for r in range(len(ridges)):
        _evaluate(ridges[r], columns, values)
        value, height = 1, 0  # An infinite quotient. A generator on the facet never undercuts it.
        for k in range(len(heights)):
            if values[k] * height < value * heights[k]:
                value, height = int(values[k]), int(heights[k])
        divisor = 0
        for j in range(len(facet)):
            turned[r, j] = height * ridges[r, j] - value * facet[j]
            divisor = np.gcd(divisor, turned[r, j])
        for j in range(len(facet)):
            turned[r, j] //= divisor
    return turned
