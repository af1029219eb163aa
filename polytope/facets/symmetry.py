"""The symmetries of the rules, as they act on facets: orbits, and shapes, which also ignore shifts in time."""

from collections.abc import Callable, Hashable
from functools import cached_property
from operator import itemgetter

import numpy as np

from polytope.faces.flow_polytope import FlowPolytope
from polytope.model.formulation import Formulation, interval_columns
from polytope.model.symmetries import like_components, reversal
from polytope.polyhedra.cone import Vector
from polytope.runtime.clock import UNLIMITED, Clock, paced

_MOST_IMAGES = 50_000
_FREE_ENTRIES = 20_000
"""An orbit with fewer coefficients in all is listed without a look at the clock."""


Move = Callable[[Vector], Vector]


class Symmetry:
    """Acts on normals (-rhs, *coefficients). `normal_form` undoes what equations leave open, if there are any."""

    def __init__(
        self,
        formulation: Formulation,
        normal_form: Callable[[Vector], Vector] | None = None,
        clock: Clock = UNLIMITED,
    ) -> None:
        self._horizon = formulation.instance.horizon
        self._normal_form, self._clock = normal_form, clock
        self._known: dict[Vector, tuple[Hashable, Hashable]] = {}
        self._formulation = formulation
        self._flow = FlowPolytope(formulation) if formulation.instance.has_interval_costs else None
        self._graphs = {graph.line: graph for graph in self._flow.graphs} if self._flow else {}
        self._like = like_components(formulation.instance)
        images = reversal(formulation.instance)
        self._reversal = [] if images is None else [self._move(images, backwards=True)]

    def _move(self, images: dict[int, int], *, backwards: bool) -> Move:
        """Each of these components takes the coefficients of its image. A y on no path stays where it is."""
        grid, sources = self._formulation.grid, np.arange(self._formulation.size)
        lines = [images.get(line, line) for line in range(len(grid))]
        sources[grid] = grid[lines, :: -1 if backwards else 1]
        for line, graph in self._graphs.items():
            ends = (
                (graph.sink - graph.ends, graph.sink - graph.starts)
                if backwards
                else (graph.starts, graph.ends)
            )
            sources[graph.y] = self._graphs[lines[line]].column_of[ends]
        return itemgetter(0, *(sources + 1).tolist())

    def written(self, normal: Vector) -> Vector:
        """The form in which a facet is shown, unless it is a known one. Its shape is read from that."""
        return self._flow.sparse_form(normal) if self._flow else normal

    @cached_property
    def _moves(self) -> list[Move]:
        """They generate the group."""
        pairs = [(first, other) for first, *others in self._like for other in others]
        return [self._move({a: b, b: a}, backwards=False) for a, b in pairs] + self._reversal

    def orbit(self, normal: Vector) -> set[Vector]:
        """All images. Past a size that only large instances reach, some are left out."""
        found, waiting = {normal}, [normal]
        while waiting and len(found) < _MOST_IMAGES:
            if len(found) * len(normal) > _FREE_ENTRIES:
                self._clock.raise_if_stopped()
            current = waiting.pop()
            moved = (move(current) for move in self._moves)
            images = set(map(self._normal_form, moved) if self._normal_form else moved) - found
            found |= images
            waiting += images
        return found

    @cached_property
    def _cells(self) -> list[tuple[int, int]]:
        """The line and the step of each column. The y of one component and one length make a line."""
        cells = [divmod(j, self._horizon) for j in range(self._formulation.grid.size)]
        for y in interval_columns(self._formulation):
            starts, ends = y.starts_and_ends()
            lines = (self._horizon + 2) * y.first + ends - starts
            cells += zip(lines.tolist(), (starts - 1).tolist(), strict=True)
        return cells

    def _shifted(self, normal: Vector) -> tuple[int, tuple[tuple[int, int, int], ...]]:
        constant, *coefficients = self.written(normal)
        terms = [(*cell, a) for cell, a in zip(self._cells, coefficients, strict=True) if a]
        first = min(t for _, t, _ in terms)
        return constant, tuple((line, t - first, a) for line, t, a in terms)

    def _sorted(self, normal: Vector) -> Vector:
        """The image in which like components are in the order of their coefficients."""
        entries, horizon = list(normal), self._horizon
        for lines in self._like:
            spans = [slice(1 + line * horizon, 1 + (line + 1) * horizon) for line in lines]
            for span, coefficients in zip(spans, sorted(normal[span] for span in spans), strict=True):
                entries[span] = coefficients
        return tuple(entries)

    def classes(self, normal: Vector) -> tuple[Hashable, Hashable]:
        """Keys of a normal's orbit, and of its shape, which is its orbit up to a shift in time.

        Without equations, two images decide both, however large the orbit is.
        """
        if self._normal_form is None:
            images = {self._sorted(image) for image in (normal, *(move(normal) for move in self._reversal))}
            return min(images), min(map(self._shifted, images))
        if normal not in self._known:
            images = self.orbit(normal)
            shape = min(map(self._shifted, paced(self._clock, images, 1 + _FREE_ENTRIES / len(normal))))
            self._known |= dict.fromkeys(images, (min(images), shape))
        return self._known[normal]
