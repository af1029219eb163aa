"""Symmetries of the polytope, which ignore costs: swaps of like components, and the reversal of time."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from operator import itemgetter

from polytope.model.formulation import Formulation, windows
from polytope.polyhedra.cone import Vector

_MOST_IMAGES = 50_000


class Symmetry:
    """Acts on normals (-rhs, *coefficients). `normal_form` undoes what equations leave open."""

    def __init__(
        self, formulation: Formulation, normal_form: Callable[[Vector], Vector] | None = None
    ) -> None:
        self._horizon = horizon = formulation.instance.horizon
        self._normal_form = normal_form or (lambda normal: normal)
        like = defaultdict(list)
        for line, part in enumerate(formulation.instance.components):
            like[part.module, frozenset(windows(part, horizon))].append(line)
        grids = []
        for lines in like.values():
            for other in lines[1:]:
                grids.append(grid := formulation.grid.copy())
                grid[[lines[0], other]] = grid[[other, lines[0]]]
        reverse = formulation.grid[:, ::-1].copy()
        for (module, runs), lines in like.items():
            mirrors = like.get((module, frozenset((horizon + 1 - b, horizon + 1 - a) for a, b in runs)), [])
            if len(mirrors) != len(lines):
                break
            reverse[lines] = formulation.grid[mirrors, ::-1]
        else:
            grids.append(reverse)
        self._moves = [itemgetter(0, *(grid.ravel() + 1).tolist()) for grid in grids]

    def orbit(self, normal: Vector) -> set[Vector]:
        """All images. Past a size that only large instances reach, some are left out."""
        found, waiting = {normal}, [normal]
        while waiting and len(found) < _MOST_IMAGES:
            current = waiting.pop()
            images = {self._normal_form(move(current)) for move in self._moves} - found
            found |= images
            waiting += images
        return found

    def _shifted(self, normal: Vector) -> tuple[int, tuple[tuple[int, int, int], ...]]:
        terms = [(*divmod(j, self._horizon), a) for j, a in enumerate(normal[1:]) if a]
        first = min(t for _, t, _ in terms)
        return normal[0], tuple((line, t - first, a) for line, t, a in terms)

    def classes(self, normals: Iterable[Vector]) -> list[tuple[int, int]]:
        """For each normal, the number of its orbit, and of its shape: its orbit up to a shift in time."""
        known: dict[Vector, tuple[int, int]] = {}
        shapes: dict[object, int] = {}
        numbers, orbits = [], 0
        for normal in normals:
            if self._normal_form(normal) not in known:
                images, orbits = self.orbit(self._normal_form(normal)), orbits + 1
                shape = shapes.setdefault(min(map(self._shifted, images)), len(shapes) + 1)
                known |= dict.fromkeys(images, (orbits, shape))
            numbers.append(known[self._normal_form(normal)])
        return numbers
