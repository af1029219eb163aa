"""A cone from its generators, and its facets by any engine. Every conversion comes down to this."""

import contextlib
import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from polytope.polyhedra.engines import ENGINES
from polytope.polyhedra.exact import echelon, exact_rank, gram, scaled_inverse
from polytope.polyhedra.external import external_facets, is_installed
from polytope.polyhedra.incremental import LARGEST_ENTRY, Description
from polytope.runtime.abandoning import run_kernels
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import UNLIMITED, Clock, paced
from polytope.runtime.errors import InputError, one_of
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.stops import Stopped

Vector = tuple[int, ...]
Receiver = Callable[[Iterable[Vector]], None]
"""Takes facets in normal form as they are found, perhaps more than once. It may raise `Stopped`."""
TOO_LARGE = "the numbers grow too large for the engine incremental; use normaliz or cdd"
_INCREMENTAL_FROM = 400
_SECONDS_BETWEEN_SAVES = 5.0
_LARGEST_BATCH = 500
_PRODUCTS_PER_BATCH = 50_000_000
_SAMPLED_ROWS = 2000
_VALUES_AT_A_TIME = 2_000_000


def primitive(vector: Iterable[Any]) -> Vector:
    values = [int(entry) for entry in vector]
    divisor = math.gcd(*values) or 1
    return tuple(entry // divisor for entry in values)


def integer_array(rows: Any, width: int) -> Ints:
    """Machine integers if no row's entries add up to more than `LARGEST_ENTRY`, and Python's otherwise."""
    array = np.array(rows, dtype=None if isinstance(rows, np.ndarray) else object).reshape(-1, width)
    return array.astype(np.int64 if np.abs(array).sum(axis=1).max(initial=0) <= LARGEST_ENTRY else object)


class Cone:
    """All nonnegative combinations of the rows of `generators`.

    The `pivots` are the first coordinates that determine the rest. A normal that is 0 on all other
    coordinates is in *normal form*, which is unique for each facet, whatever engine finds it.
    """

    def __init__(self, generators: Ints, clock: Clock = UNLIMITED) -> None:
        self.generators = generators
        rows, self.pivots = echelon(gram(generators, clock), clock)
        self.rank, width = len(rows), generators.shape[1]
        self._equations: dict[int, Vector] = {}
        for column in paced(clock, sorted(set(range(width)) - set(self.pivots)), _LARGEST_BATCH):
            scale = rows[0][self.pivots[0]] if rows else 1
            equation = [0] * width
            equation[column] = abs(scale)
            for row, pivot in zip(rows, self.pivots, strict=True):
                equation[pivot] = -row[column] if scale > 0 else row[column]
            self._equations[column] = primitive(equation)

    @property
    def equations(self) -> list[Vector]:
        return list(self._equations.values())

    @property
    def batch(self) -> int:
        """How many normals can be compared with all generators, and labelled, in a twentieth of a second."""
        return max(1, min(_LARGEST_BATCH, _PRODUCTS_PER_BATCH // (self.generators.size or 1)))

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

    def is_facet(self, normal: Sequence[int], clock: Clock = UNLIMITED) -> bool:
        values = self.generators @ np.array(normal, dtype=object if max(map(abs, normal)) > 2**40 else None)
        if values.min() < 0 or not values.any():
            return False
        tight = np.flatnonzero(values == 0)
        # A sample of many tight generators nearly always has the rank of them all.
        strides = dict.fromkeys((1 + len(tight) // _SAMPLED_ROWS, 1))
        return any(exact_rank(self.generators[tight[::k]], clock) == self.rank - 1 for k in strides)


def is_adjacency_state(state: dict[str, Any]) -> bool:
    """The other kind of state is that of the engine `incremental` in one piece."""
    return "finished" in state


@dataclass
class Checkpoint:
    """The state that a run starts from, if any, and where it hands its state every few seconds."""

    state: dict[str, Any] | None = None
    keep: Callable[[dict[str, Any]], None] | None = None
    _due: float = field(default=0.0, init=False)

    @property
    def is_of_adjacency(self) -> bool:
        return self.state is not None and is_adjacency_state(self.state)

    def offer(self, state: Callable[[], dict[str, Any]], clock: Clock, *, last: bool = False) -> None:
        if self.keep is not None and (last or clock.seconds >= self._due):
            start = clock.seconds
            self.keep(state())
            self._due = clock.seconds + max(
                min(_SECONDS_BETWEEN_SAVES, start / 2), 30 * (clock.seconds - start)
            )


@dataclass(frozen=True)
class Enumeration:
    """Facets in normal form. All of them if `complete`, and otherwise none."""

    facets: list[Vector]
    complete: bool
    engine: str


def chosen_engine(engine: str, generators: Ints, small: int = _INCREMENTAL_FROM) -> str:
    if one_of(engine, ENGINES, "engine") != "auto":
        return engine
    if len(generators) >= small and generators.min() >= -1 and generators.max() <= 1:
        return "incremental"
    return next(filter(is_installed, ("normaliz", "cdd")), "incremental")


def cone_facets(
    cone: Cone,
    engine: str,
    clock: Clock,
    report: Reporter = SILENT,
    checkpoint: Checkpoint | None = None,
    receive: Receiver | None = None,
    give_up: Callable[[Description], bool] | None = None,
) -> Enumeration:
    """All facets in one run of an engine.

    Only the engine `incremental` uses a checkpoint, hands facets to `receive` before it ends, and
    asks as it goes whether to `give_up`.
    """
    chosen = chosen_engine(engine, cone.generators)
    if cone.rank == 0:
        return Enumeration([], True, chosen)
    try:
        generators = run_kernels(lambda: cone.generators[:, cone.pivots], 5 * cone.generators.size, clock)
        if chosen == "incremental":
            saving = checkpoint or Checkpoint()
            normals = _incremental(cone, generators, clock, report, saving, receive, give_up)
        else:
            normals = external_facets(generators, chosen, clock, report)
        if normals is None:
            return Enumeration([], False, chosen)
        facets = sorted(map(cone.embedded, paced(clock, normals, 10 * _LARGEST_BATCH)))
        if receive is not None and chosen != "incremental":
            receive(facets)
    except Stopped:
        return Enumeration([], False, chosen)
    except OverflowError:
        other = chosen_engine(engine, generators, len(generators) + 1)
        if other == "incremental":
            raise InputError(TOO_LARGE) from None
        return cone_facets(cone, other, clock, report, None, receive)
    return Enumeration(facets, True, chosen)


def _basis_first(generators: Ints, clock: Clock) -> Ints:
    """The generators in their order, but with the first independent ones moved to the front."""
    basis: list[int] = []
    for start in paced(clock, range(0, len(generators), 500), free=10):
        rows = [*basis, *range(start, min(start + 500, len(generators)))]
        basis = [rows[k] for k in echelon(generators[rows].T, clock)[1]]
        if len(basis) == generators.shape[1]:
            break
    order = np.concatenate((basis, np.delete(np.arange(len(generators)), basis)))
    return run_kernels(lambda: np.ascontiguousarray(generators[order]), 10 * generators.size, clock)


def _starting_description(ordered: Ints, checkpoint: Checkpoint, clock: Clock) -> Description:
    rank = ordered.shape[1]
    if ordered.dtype == object:
        raise OverflowError
    if checkpoint.state is None:
        done, rows = rank, [primitive(row) for row in scaled_inverse(ordered[:rank].T, clock)]
    else:
        done, rows = checkpoint.state["done"], checkpoint.state["facets"]
    facets = np.array(rows, dtype=np.int64).reshape(-1, rank)
    if facets.max(initial=0) > LARGEST_ENTRY or facets.min(initial=0) < -LARGEST_ENTRY:
        raise OverflowError
    return run_kernels(lambda: Description(ordered, done, facets), done * facets.size, clock)


def _incremental(
    cone: Cone,
    generators: Ints,
    clock: Clock,
    report: Reporter,
    checkpoint: Checkpoint,
    receive: Receiver | None,
    give_up: Callable[[Description], bool] | None,
) -> list[list[int]] | None:
    """The facets, or None if the clock stopped first or the run gave up."""
    ordered = _basis_first(generators, clock)
    run = _starting_description(ordered, checkpoint, clock)

    def state() -> dict[str, Any]:
        return {"done": run.done, "facets": run.facets().tolist()}

    def hand_over(normals: Ints) -> None:
        if receive is not None:
            receive(cone.embedded(normal.tolist()) for normal in run.lasting(normals, clock))

    finished = False
    with ThreadPoolExecutor(clock.threads) as pool, contextlib.suppress(Stopped):
        hand_over(run.facets())
        while not run.finished and not (give_up and give_up(run)):
            before = run.done
            run.advance(clock, pool)
            hand_over(run.facets(since=before))
            report("double description", to_go=len(ordered) - run.done, facets=len(run))
            checkpoint.offer(state, clock)
        finished = run.finished
    checkpoint.offer(state, clock, last=True)
    return run.facets().tolist() if finished else None


def satisfied(normals: Ints, generators: Ints) -> Ints:
    """For each normal, whether no generator violates it. Small integers are exact as floats."""
    exact = object if object in (normals.dtype, generators.dtype) else float
    rows, good = normals.astype(exact), np.ones(len(normals), dtype=bool)
    height = max(256, _VALUES_AT_A_TIME // (len(normals) or 1))
    for start in range(0, len(generators), height):
        good[good] = (rows[good] @ generators[start : start + height].T.astype(exact) >= 0).all(axis=1)
    return good
