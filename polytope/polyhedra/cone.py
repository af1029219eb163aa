"""A cone from its generators, and its facets by any engine. Every conversion comes down to this."""

import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from polytope.polyhedra.external import external_facets, is_installed
from polytope.polyhedra.incremental import LARGEST_ENTRY, Description
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError, one_of
from polytope.runtime.loading import load

Vector = tuple[int, ...]
ENGINES = ("auto", "cdd", "normaliz", "incremental")
_INCREMENTAL_FROM = 400
_SECONDS_BETWEEN_SAVES = 5.0


def primitive(vector: Iterable[Any]) -> Vector:
    values = [int(entry) for entry in vector]
    divisor = math.gcd(*values) or 1
    return tuple(entry // divisor for entry in values)


def integer_array(rows: Any, width: int) -> Ints:
    """Machine integers if no row's entries add up to more than `LARGEST_ENTRY`, and Python's otherwise."""
    array = np.array(rows, dtype=None if isinstance(rows, np.ndarray) else object).reshape(-1, width)
    return array.astype(np.int64 if np.abs(array).sum(axis=1).max(initial=0) <= LARGEST_ENTRY else object)


def _echelon(matrix: Ints) -> tuple[list[list[int]], list[int]]:
    """The reduced row echelon form, scaled to integers, and its pivot columns."""
    reduced, _, rank = load("flint").fmpz_mat(matrix.tolist()).rref()
    rows = [[int(entry) for entry in row] for row in reduced.tolist()[:rank]]
    return rows, [next(j for j, entry in enumerate(row) if entry) for row in rows]


def exact_rank(matrix: Ints) -> int:
    if matrix.size == 0:
        return 0
    narrow = matrix.T @ matrix if len(matrix) > 2 * matrix.shape[1] else matrix
    return int(load("flint").fmpz_mat(narrow.tolist()).rank())


class Cone:
    """All nonnegative combinations of the rows of `generators`.

    The `pivots` are the first coordinates that determine the rest. A normal that is 0 on all other
    coordinates is in *normal form*, which is unique for each facet, whatever engine finds it.
    """

    def __init__(self, generators: Ints) -> None:
        self.generators = generators
        rows, self.pivots = _echelon(generators.T @ generators)
        self.rank, width = len(rows), generators.shape[1]
        self._equations: dict[int, Vector] = {}
        for column in sorted(set(range(width)) - set(self.pivots)):
            scale = rows[0][self.pivots[0]] if rows else 1
            equation = [0] * width
            equation[column] = abs(scale)
            for row, pivot in zip(rows, self.pivots, strict=True):
                equation[pivot] = -row[column] if scale > 0 else row[column]
            self._equations[column] = primitive(equation)

    @property
    def equations(self) -> list[Vector]:
        return list(self._equations.values())

    def normal_form(self, normal: Sequence[int]) -> Vector:
        for column, equation in self._equations.items():
            if factor := normal[column]:
                normal = [equation[column] * a - factor * e for a, e in zip(normal, equation, strict=True)]
        return primitive(normal)

    def embedded(self, normal: Sequence[int]) -> Vector:
        """A normal that is given on the pivots alone."""
        full = [0] * self.generators.shape[1]
        for pivot, entry in zip(self.pivots, normal, strict=True):
            full[pivot] = entry
        return primitive(full)

    def is_facet(self, normal: Sequence[int]) -> bool:
        values = self.generators @ np.array(normal, dtype=object if max(map(abs, normal)) > 2**40 else None)
        return bool(values.min() >= 0) and exact_rank(self.generators[values == 0]) == self.rank - 1


@dataclass
class Checkpoint:
    """The state that a run starts from, if any, and where it hands its state every few seconds."""

    state: dict[str, Any] | None = None
    keep: Callable[[dict[str, Any]], None] | None = None
    _due: float = field(default=0.0, init=False)

    def offer(self, state: Callable[[], dict[str, Any]], clock: Clock, *, last: bool = False) -> None:
        if self.keep is not None and (last or clock.seconds >= self._due):
            start = clock.seconds
            self.keep(state())
            self._due = clock.seconds + max(
                min(_SECONDS_BETWEEN_SAVES, start / 2), 30 * (clock.seconds - start)
            )


@dataclass(frozen=True)
class Enumeration:
    """Facets in normal form. They are all of them if `complete`."""

    facets: list[Vector]
    complete: bool
    engine: str


def chosen_engine(engine: str, generators: Ints, small: int = _INCREMENTAL_FROM) -> str:
    if one_of(engine, ENGINES, "engine") != "auto":
        return engine
    if len(generators) >= small and np.abs(generators).max() <= 1:
        return "incremental"
    return "normaliz" if is_installed("normaliz") else "cdd"


def cone_facets(cone: Cone, engine: str, clock: Clock, checkpoint: Checkpoint | None = None) -> Enumeration:
    """All facets in one run of an engine. Only the engine `incremental` uses a checkpoint."""
    chosen, generators = chosen_engine(engine, cone.generators), cone.generators[:, cone.pivots]
    if cone.rank == 0:
        return Enumeration([], True, chosen)
    if chosen != "incremental":
        found = external_facets(generators.tolist(), chosen, clock)
        return Enumeration(sorted(map(cone.embedded, found or [])), found is not None, chosen)
    try:
        normals, complete = _incremental(generators, clock, checkpoint or Checkpoint())
    except OverflowError:
        if engine != "auto":
            raise InputError(
                "the numbers grow too large for the engine incremental; use normaliz or cdd"
            ) from None
        return cone_facets(cone, chosen_engine("auto", generators, len(generators) + 1), clock)
    return Enumeration(sorted(map(cone.embedded, normals)), complete, chosen)


def _basis_first(generators: Ints) -> Ints:
    """The generators in their order, but with the first independent ones moved to the front."""
    basis: list[int] = []
    for start in range(0, len(generators), 500):
        rows = [*basis, *range(start, min(start + 500, len(generators)))]
        basis = [rows[k] for k in _echelon(generators[rows].T)[1]]
        if len(basis) == generators.shape[1]:
            break
    return np.concatenate((generators[basis], np.delete(generators, basis, axis=0)))


def _incremental(generators: Ints, clock: Clock, checkpoint: Checkpoint) -> tuple[list[list[int]], bool]:
    """At a stop, the facets so far that no later generator violates are facets of the whole cone."""
    ordered, rank = _basis_first(generators), generators.shape[1]
    if checkpoint.state is None:
        inverse = load("flint").fmpz_mat(ordered[:rank].T.tolist()).inv().numer_denom()[0]
        done, facets = rank, [primitive(row) for row in inverse.tolist()]
    else:
        done, facets = checkpoint.state["done"], checkpoint.state["facets"]
    if ordered.dtype == object or any(abs(entry) > LARGEST_ENTRY for facet in facets for entry in facet):
        raise OverflowError
    run = Description(np.ascontiguousarray(ordered), done, np.array(facets, dtype=np.int64).reshape(-1, rank))

    def state() -> dict[str, Any]:
        return {"done": run.done, "facets": run.facets.tolist()}

    with ThreadPoolExecutor(clock.threads) as pool:
        while run.done < len(ordered) and not clock.stopped():
            run.add_next(pool, clock.threads)
            clock.report("double description", to_go=len(ordered) - run.done, facets=len(run.facets))
            checkpoint.offer(state, clock)
    checkpoint.offer(state, clock, last=True)
    return run.facets[satisfied(run.facets, ordered[run.done :])].tolist(), run.done == len(ordered)


def satisfied(normals: Ints, generators: Ints) -> Ints:
    """For each normal, whether no generator violates it. Small integers are exact as floats."""
    exact = object if object in (normals.dtype, generators.dtype) else float
    rows, good = normals.astype(exact), np.ones(len(normals), dtype=bool)
    for start in range(0, len(generators), 256):
        good[good] = (rows[good] @ generators[start : start + 256].T.astype(exact) >= 0).all(axis=1)
    return good
