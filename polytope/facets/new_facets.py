"""The *new* facets of a variant: those that no valid inequality of the bare polytope defines.

The inequalities that define one facet differ by the variant's equations. By Farkas's lemma, either one of them
holds for the bare polytope, or a mixture of bare schedules meets the equations and violates the facet. The first
phase of the simplex method finds one of the two, in rationals, with columns from the bare polytope's oracle.
"""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from polytope.certificates.members import UNEXPLAINED
from polytope.faces.exact_polytope import ExactPolytope, TooLargeForOracle, reduced
from polytope.faces.normals import inequality_of, normal_of
from polytope.facets.listing import FacetList
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.model.side_rows import FAMILY
from polytope.model.transforms import without_constraints
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import Clock
from polytope.runtime.progress import Reporter
from polytope.runtime.stops import Stopped

Mixture = list[tuple[Fraction, Ints]]
"""Points with positive weights, whose sum need not be 1."""


class BarePolytope:
    """The bare polytope of an instance, beside a variant with these `equations`."""

    def __init__(self, instance: Instance, equations: Sequence[Inequality]) -> None:
        self.formulation = Formulation(without_constraints(instance))
        self._polytope = ExactPolytope(self.formulation)
        own = set(self._polytope.flow.equations if self._polytope.flow else ())
        self._equations = [normal_of(self.formulation, row) for row in equations if row not in own]

    def compare(self, facet: Inequality, clock: Clock) -> Inequality | Mixture:
        """A form of the facet that holds for the bare polytope, or else a mixture that shows it to be new."""
        normal = np.array(normal_of(self.formulation, facet), dtype=object)
        point = self._violating(normal, clock)
        if point is None:
            return facet
        # The weights must give 0 in the row of each equation, and 1 in the last row, that of the violation.
        rows = np.array([*self._equations, -normal], dtype=object)
        inverse = np.eye(len(rows), dtype=object) * Fraction(1)
        basis: list[Ints | None] = [None] * len(rows)
        """None stands for an artificial variable. The last column of the `inverse` has the basis's values."""
        while True:
            if point is not None:
                _pivot(inverse, basis, rows[:, 0] + rows[:, 1:][:, point != 0].sum(axis=1), point)
            duals = inverse[[member is None for member in basis]].sum(axis=0)
            if duals[-1] == 0:
                pairs = zip(inverse[:, -1], basis, strict=True)
                return [(weight, member) for weight, member in pairs if member is not None and weight]
            scale = math.lcm(*(dual.denominator for dual in duals))
            form = reduced(np.array([int(-dual * scale) for dual in duals], dtype=object) @ rows)
            if (point := self._violating(form, clock)) is None:
                return inequality_of(self.formulation, form.tolist())

    def _violating(self, normal: Ints, clock: Clock) -> Ints | None:
        point, least = self._polytope.minimum(normal[1:], clock)
        return point if normal[0] + least < 0 else None


def _pivot(inverse: Ints, basis: list[Ints | None], column: Ints, point: Ints) -> None:
    """The point enters the basis. The lexicographic rule prevents cycling."""
    direction = inverse @ column
    blocking = np.flatnonzero(direction > 0).tolist()
    leaving = min(blocking, key=lambda k: tuple(inverse[k, ::-1] / direction[k]))
    row = inverse[leaving] / direction[leaving]
    changed = np.flatnonzero(direction)
    inverse[changed] -= np.outer(direction[changed], row)
    inverse[leaving], basis[leaving] = row, point


def with_new_facets_marked(listing: FacetList, clock: Clock, report: Reporter) -> FacetList:
    """The list with `is_new` on each facet. At a limit, that is None where it was not yet decided."""
    if not listing.instance.constraints or not listing.facets:
        return listing
    bare, start, stopped_by = (
        BarePolytope(listing.instance, listing.equations),
        clock.seconds,
        listing.stopped_by,
    )
    # A symmetry of the variant is one of the bare polytope, so one facet decides its orbit.
    by_orbit = {facet.orbit: False for facet in listing.facets if facet.family not in (FAMILY, UNEXPLAINED)}
    try:
        for done, facet in enumerate(listing.facets):
            if facet.orbit not in by_orbit:
                report("comparing with the bare polytope", done=done, left=len(listing.facets) - done)
                with contextlib.suppress(TooLargeForOracle):
                    by_orbit[facet.orbit] = not isinstance(bare.compare(facet, clock), Inequality)
    except Stopped as stop:
        stopped_by = stop.reason
    facets = tuple(facet.labelled(is_new=by_orbit.get(facet.orbit)) for facet in listing.facets)
    return replace(
        listing, facets=facets, stopped_by=stopped_by, seconds=listing.seconds + clock.seconds - start
    )
