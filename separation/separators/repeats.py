"""A cut of a subsystem holds wherever that subsystem recurs, so each is tried at every shift in time."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from polytope.facets.subsystem import Subsystem
from polytope.model.formulation import Formulation
from polytope.runtime.arrays import Floats
from polytope.runtime.tolerances import VIOLATION
from separation.cuts.cut import Cut
from separation.separators.interface import Point

_MOST = 150


class Repeats:
    def __init__(self) -> None:
        self._formulation: Formulation | None = None
        self._shapes: dict[tuple[bytes, int], tuple[Cut, Subsystem, np.ndarray, Floats]] = {}

    def add(self, cut: Cut, formulation: Formulation) -> None:
        if formulation is not self._formulation:
            self._formulation, self._shapes = formulation, {}
        subsystem, instance = cut.certificate, formulation.instance
        assert isinstance(subsystem, Subsystem)
        plain_ends = all(
            part.first_due >= part.life and part.final_life == 1 for part in subsystem.of(instance).components
        )
        if plain_ends:
            grid = formulation.vector(cut.terms).reshape(formulation.grid.shape)[
                :, subsystem.first - 1 : subsystem.last
            ]
            lines = np.flatnonzero(grid.any(axis=1))
            self._shapes.setdefault((grid.tobytes(), cut.rhs), (cut, subsystem, lines, grid[lines]))

    def violated(self, point: Point) -> Iterator[Cut]:
        """The most distant shifts."""
        if point.formulation is not self._formulation:
            return
        values, found = point.array.reshape(point.formulation.grid.shape), []
        late = {part.name for part in point.instance.components if part.first_due > part.life}
        for cut, subsystem, lines, grid in self._shapes.values():
            sides = np.einsum("lsk,lk->s", sliding_window_view(values[lines], grid.shape[1], axis=1), grid)
            distances = (cut.rhs - sides) / np.linalg.norm(grid)
            for start in np.flatnonzero(distances > 100 * VIOLATION).tolist():
                if start or late.isdisjoint(subsystem.components):
                    found.append((-distances[start], start + 1 - subsystem.first, cut, subsystem))
        for _, shift, cut, subsystem in sorted(found, key=lambda entry: entry[0])[:_MOST]:
            moved = Subsystem(subsystem.components, subsystem.first + shift, subsystem.last + shift)
            yield Cut(cut.shifted(shift), cut.family, moved)
