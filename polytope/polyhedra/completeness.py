"""A proof that a list of facets is complete, although some of them were never explored.

Let K be any facets of a pointed cone, and let S be facets whose neighbours are all in K or in
S. Suppose that each generator of the relaxation given by K is a generator of the cone, or
violates a member of S. Then K and S are all the facets.

For a missing facet is not implied by K, so a generator p of the relaxation violates it. The facets
that p violates are connected by ridges. None of them is in K, and one is in S. So all are in S.
"""

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from polytope.polyhedra.cone import Cone, Vector, integer_array, satisfied
from polytope.polyhedra.incremental import Description
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import Clock, paced
from polytope.runtime.loading import load
from polytope.runtime.progress import Reporter
from polytope.solvers.linear import LinearModel
from polytope.solvers.warm_lp import WarmLp

_POINTS_PER_LOOK = 4000
"""So many are compared with the first few hundred facets, which cut off most, in a hundredth of a second."""
_TIGHT = 1e-7
"""HiGHS's own tolerance. It only guides: the facet is then computed and tested exactly."""


class Relaxation(NamedTuple):
    """Facets in the order of their insertion. The first `trial` of them show how large the whole will grow."""

    facets: Sequence[Vector]
    trial: int


def _on_pivots(cone: Cone, facets: Sequence[Vector]) -> Ints:
    return integer_array(facets, cone.generators.shape[1])[:, cone.pivots]


def _description(cone: Cone, facets: Sequence[Vector]) -> Description:
    rows = _on_pivots(cone, facets)
    if rows.dtype == object:
        raise OverflowError
    return Description(rows)


def smallest_relaxation(cone: Cone, relaxations: Iterable[Relaxation], clock: Clock) -> Sequence[Vector]:
    """The last of the relaxations whose trial has fewer generators at its peak than the one before.

    More facets cut off more of the relaxation, but may leave it with more corners.
    """
    best: Sequence[Vector] = ()
    lowest_peak = math.inf
    for facets, trial in relaxations:
        run, peak = _description(cone, facets[:trial]), 0
        while not run.finished and peak < lowest_peak:
            run.advance(clock)
            peak = max(peak, len(run))
        if peak >= lowest_peak:
            break
        best, lowest_peak = facets, peak
    return best


def outer_generators(cone: Cone, facets: Sequence[Vector], clock: Clock, report: Reporter) -> Ints | None:
    """The generators of the relaxation by these facets that lie outside the cone, on the cone's pivots.

    The facets are inserted in the order given. None if the relaxation is not pointed.
    """
    relaxation = _description(cone, facets)
    with ThreadPoolExecutor(clock.threads) as pool:
        while not relaxation.finished:
            relaxation.advance(clock, pool)
            report("proof", to_go=len(facets) - relaxation.done, generators=len(relaxation))
    if len(relaxation.equations):
        return None
    found = relaxation.facets()
    own = {row.tobytes() for row in cone.generators[:, cone.pivots].astype(found.dtype)}
    return found[[row.tobytes() not in own for row in paced(clock, found, free=_POINTS_PER_LOOK)]]


def uncovered(cone: Cone, points: Ints, facets: Sequence[Vector], clock: Clock) -> Ints:
    """Those of the points that violate none of the facets. It is quickest if large facets come first."""
    rows = _on_pivots(cone, facets)
    parts = (points[k : k + _POINTS_PER_LOOK] for k in paced(clock, range(0, len(points), _POINTS_PER_LOOK)))
    return np.concatenate([points[:0], *(part[satisfied(part, rows)] for part in parts)])


def violated_facet(cone: Cone, point: Ints, clock: Clock) -> Vector | None:
    """A facet that cuts off a point outside the cone, or None if floating point fails to show one.

    The valid normals whose mean over the generators is at most 1 form a polytope. Its vertices but 0 are the facets.
    """
    generators = cone.generators[:, cone.pivots]
    count, free = len(generators), np.full(cone.rank, np.inf)
    model = LinearModel(
        cost=point.astype(float),
        matrix=load("scipy.sparse").csr_array(np.vstack((generators, -generators.mean(axis=0)))),
        rhs=np.append(np.zeros(count), -1.0),
        lower=-free,
        upper=free,
        integer=np.zeros(cone.rank, dtype=bool),
    )
    guess = WarmLp(model).solve("dual", clock).point
    for normal in Cone(generators[generators @ guess < _TIGHT], clock).equations:
        sign = -1 if np.dot(normal, point.astype(object)) > 0 else 1
        facet = cone.embedded([sign * entry for entry in normal])
        if np.dot(normal, point.astype(object)) and cone.is_facet(facet, clock):
            return facet
    return None
