"""What guides adjacency decomposition over the facets of the replacement polytope: their spans in time."""

from collections.abc import Callable, Iterator
from itertools import compress

import numpy as np

from polytope.faces.interval_graph import column_steps
from polytope.model.formulation import Formulation
from polytope.model.instance import Instance
from polytope.model.lives import longest_life
from polytope.polyhedra.completeness import Relaxation
from polytope.polyhedra.cone import Cone, Vector
from polytope.polyhedra.incremental import Description
from polytope.runtime.clock import Clock, paced

_STEPS_SPARED = 2
"""A relaxation is tried without the last steps. Each step costs about twenty times the one before."""


def short_span(instance: Instance) -> int:
    """Facets of at most this many steps are skipped.

    That is the longest life, since the model's rows hold the most generators. But the relaxation of
    facets that span over half the horizon has too many generators to list.
    """
    return min(max(map(longest_life, instance.components)), instance.horizon // 2)


class Spans:
    """A guide that skips the facets of at most `short` steps. With `short` None, it skips none.

    A facet's steps are read from the form in which it is `written`.
    """

    def __init__(
        self,
        formulation: Formulation,
        orbit: Callable[[Vector], set[Vector]],
        short: int | None,
        written: Callable[[Vector], Vector] = tuple,
    ) -> None:
        self._formulation, self.orbit, self._short, self._written = formulation, orbit, short, written
        self._horizon, self._steps = formulation.instance.horizon, column_steps(formulation).tolist()

    def _ends(self, facet: Vector) -> tuple[int, int]:
        """The first and the last step with a coefficient, counted from 0. Both are -1 if there is none."""
        steps = list(compress(self._steps, self._written(facet)[1:]))
        return min(steps, default=-1), max(steps, default=-1)

    def sorting(self, facet: Vector) -> list[int]:
        """Rays first, and then by occasions, from the middle of the facet's span outwards.

        Of some twenty orders that we tried, this made the fewest ridges on the way, half as many as from the start.
        """
        middle = sum(self._ends(facet)) / 2
        steps = sorted(range(self._horizon), key=lambda t: abs(t - middle))
        return [0, *(1 + self._formulation.z[steps]).tolist()]

    def _span(self, facet: Vector) -> int:
        first, last = self._ends(facet)
        return last - first + 1

    def is_skipped(self, facet: Vector) -> bool:
        return self._short is not None and self._span(facet) <= self._short

    def relaxations(self, skipped: set[Vector], explored: set[Vector]) -> Iterator[Relaxation]:
        """The skipped facets, and then the explored ones with them, one span more each time."""

        def place(facet: Vector) -> tuple[int, int, Vector]:
            """By last step. There the skipped facets go from long to short, and then the others from short to long.

            Of the orders tried, this made the fewest generators on the way, by factors of four and more.
            """
            return self._ends(facet)[1], -self._span(facet) if facet in skipped else self._span(facet), facet

        facets = set(skipped)
        for span in (None, *sorted(set(map(self._span, explored)))):
            facets.update(facet for facet in explored if self._span(facet) == span)
            trial = sum(self._ends(facet)[1] < self._horizon - _STEPS_SPARED for facet in facets)
            yield Relaxation(sorted(facets, key=place), trial)

    def seeds(self, cone: Cone, clock: Clock) -> Iterator[Vector]:
        """All facets that stay unexplored, and those of one step more, from the cone's projections."""
        length = min((self._short or 0) + 1, self._horizon)
        tried: set[Vector] = set()
        for first in range(self._horizon - length + 1):
            columns = [0, *(j for j, t in enumerate(self._steps, 1) if first <= t < first + length)]
            occasions = [0, *(1 + self._formulation.z[first : first + length]).tolist()]
            keys = np.unique(cone.generators[:, occasions + columns], axis=0)
            found = Description(keys[:, len(occasions) :]).finish(clock).facets()
            normals = np.zeros((len(found), cone.generators.shape[1]), dtype=np.int64)
            normals[:, columns] = found
            for normal in paced(clock, map(cone.normal_form, normals.tolist())):
                if normal not in tried:
                    tried |= self.orbit(normal)
                    if cone.is_facet(normal, clock):
                        yield normal
