"""A cut of a subsystem holds wherever that subsystem recurs, so each is tried at every shift in time."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from polytope.model.formulation import Formulation
from polytope.model.instance import Instance, constraints_of
from polytope.model.lives import has_tight_ends, starts_late
from polytope.model.relaxations import part_of
from polytope.model.transforms import Subsystem
from polytope.runtime.arrays import Floats, Ints
from separation.certificates.cut import Cut
from separation.separators.interface import CLEAR_VIOLATION, Point

_MOST_SHIFTS = 150
"""In a round. Each must be verified, and the LP takes fewer still. Chosen by trial."""


class _Pattern(NamedTuple):
    """A cut apart from its time. `coefficients` has a row for each of its `lines` of the formulation's grid."""

    cut: Cut
    subsystem: Subsystem
    lines: Ints
    coefficients: Floats
    side_rows: frozenset[str]
    """Those of its subsystem. The cut may rest on them."""

    def distances(self, grid: Floats) -> Floats:
        """[k]: how far a point lies beyond the cut, once that is moved to start at step k + 1."""
        windows = sliding_window_view(grid[self.lines], self.coefficients.shape[1], axis=1)
        left_sides = np.einsum("lsk,lk->s", windows, self.coefficients)
        return (self.cut.rhs - left_sides) / np.linalg.norm(self.coefficients)

    def shifted(self, shift: int, formulation: Formulation) -> Cut | None:
        """None if a side row does not recur there."""
        subsystem = self.subsystem
        moved = Subsystem(subsystem.components, subsystem.first + shift, subsystem.last + shift)
        if self.side_rows and not self.side_rows <= _side_rows(part_of(moved, formulation)):
            return None
        return Cut(self.cut.shifted(shift), self.cut.family, moved)


def _side_rows(part: Instance) -> frozenset[str]:
    return frozenset(constraint.row for constraint in constraints_of(part))


class Repeats:
    """The patterns of one formulation. A cut of another makes it start again."""

    def __init__(self) -> None:
        self._formulation: Formulation | None = None
        self._patterns: dict[tuple[bytes, int, frozenset[str]], _Pattern] = {}

    def add(self, cut: Cut, formulation: Formulation) -> None:
        if formulation is not self._formulation:
            self._formulation = formulation
            self._patterns = {}
        subsystem = cut.certificate
        assert isinstance(subsystem, Subsystem)
        part = part_of(subsystem, formulation)
        if any(map(has_tight_ends, part.components)):
            return  # It may rest on an early first replacement or on a final life, which do not recur.
        grid = formulation.vector(cut.terms).reshape(formulation.grid.shape)
        window = grid[:, subsystem.first - 1 : subsystem.last]
        lines = np.flatnonzero(window.any(axis=1))
        pattern = _Pattern(cut, subsystem, lines, window[lines], _side_rows(part))
        self._patterns.setdefault((window.tobytes(), cut.rhs, pattern.side_rows), pattern)

    def violated(self, point: Point) -> Iterator[Cut]:
        """The most distant shifts."""
        if point.formulation is not self._formulation:
            return
        grid = point.array.reshape(point.formulation.grid.shape)
        # A component whose first replacement may come late need not obey its life in a window from step 1.
        late = {part.name for part in point.instance.components if starts_late(part)}
        found = []
        for pattern in self._patterns.values():
            distances = pattern.distances(grid)
            holds_from_step_1 = late.isdisjoint(pattern.subsystem.components)
            for start in np.flatnonzero(distances > CLEAR_VIOLATION).tolist():
                if start > 0 or holds_from_step_1:
                    shift = start + 1 - pattern.subsystem.first
                    found.append((distances[start], shift, pattern))
        found.sort(key=lambda entry: -entry[0])
        cuts = (pattern.shifted(shift, point.formulation) for _, shift, pattern in found)
        yield from itertools.islice((cut for cut in cuts if cut is not None), _MOST_SHIFTS)
