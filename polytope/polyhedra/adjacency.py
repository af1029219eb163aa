"""Adjacency decomposition: go from facet to facet over ridges, one facet of each orbit at a time.

Nearly all the time goes into the few facets that hold the most generators. A guide may name facets
that are to stay unexplored. The list is then proved complete as `completeness.py` explains.
"""

import contextlib
import heapq
from collections.abc import Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any, Protocol

import numpy as np

from polytope.polyhedra.completeness import (
    Relaxation,
    outer_generators,
    smallest_relaxation,
    uncovered,
    violated_facet,
)
from polytope.polyhedra.cone import TOO_LARGE, Checkpoint, Cone, Receiver, Vector
from polytope.polyhedra.neighbours import neighbours
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import Clock, halt
from polytope.runtime.errors import InputError
from polytope.runtime.progress import Reporter
from polytope.runtime.stops import Stopped
from polytope.runtime.workers import stopping_at_a_loss

_GENERATORS_PER_TASK = 2000
"""Small facets take a few milliseconds, so a dozen or so share a task. A large one has its own."""
_TASKS_PER_THREAD = 2
"""A thread finds its next task waiting, while the result of its last is being filed."""
_POLL_SECONDS = 0.1


class Guide(Protocol):
    """What the caller knows about its cone. Only `orbit` bears on the result, and the rest on the time."""

    def orbit(self, facet: Vector) -> set[Vector]:
        """The images of a facet under the cone's symmetries, in normal form."""

    def sorting(self, facet: Vector) -> Sequence[int]:
        """The coordinates by which the generators of a facet are best sorted."""

    def is_skipped(self, facet: Vector) -> bool:
        """Whether the facet and its images are to stay unexplored."""

    def relaxations(self, skipped: set[Vector], explored: set[Vector]) -> Iterable[Relaxation]:
        """Ever tighter relaxations for the proof, each with all skipped facets and perhaps some explored ones."""


class AdjacencyDecomposition:
    """One run on a pointed cone of 0/1 generators. It hands each facet to `receive` as soon as it is found."""

    def __init__(self, cone: Cone, guide: Guide, receive: Receiver, clock: Clock, report: Reporter) -> None:
        self._cone, self._guide, self._receive = cone, guide, receive
        self._clock, self._report = clock, report
        self._columns = cone.generators.T.astype(np.float32)  # Only to rank facets by their size.
        self._facets: set[Vector] = set()
        # An orbit goes by its least member.
        self._explored: list[Vector] = []
        self._unexplored: dict[Vector, set[Vector]] = {}
        self._queue: list[tuple[int, Vector]] = []
        self._held_back: list[Vector] = []
        self._holding_back = True
        self._outer: Ints | None = None
        """The generators outside the cone, of the relaxation by the facets held back, that are not yet cut off."""
        self._has_all_neighbours = False
        """Whether those of the explored facets are all here. They are not while a checkpoint is being read."""
        self._proved = False
        self._last_found = 0.0

    @property
    def complete(self) -> bool:
        """By Balinski's theorem, fewer than rank - 1 facets cannot separate the explored ones from others."""
        rank, waiting = self._cone.rank, self._unexplored.values()
        few = len(waiting) < rank and sum(map(len, waiting)) < rank - 1
        return self._proved or (self._has_all_neighbours and few and bool(self._explored))

    @property
    def statistics(self) -> dict[str, float]:
        """The orbits that were explored, that are still to be explored, and that need not be, and when the last came."""
        skipped = len(self._unexplored) if self.complete else len(self._held_back)
        return {
            "orbits_opened": len(self._explored),
            "orbits_to_open": len(self._unexplored) - skipped,
            "orbits_left_closed": skipped,
            "seconds_to_last_facet": self._last_found,
        }

    def run(self, seeds: Iterable[Vector], engine: str, checkpoint: Checkpoint, executor: Executor) -> None:
        """Go on until the list is complete or the clock stops. There must be a seed. `engine` lists the ridges."""
        try:
            self._resume(checkpoint.state)
        except Stopped:
            return  # The run holds less than the checkpoint, which must therefore stay as it is.
        try:
            with contextlib.suppress(Stopped):
                self._add(() if self.complete else seeds)
                assert self._facets, "adjacency decomposition needs a seed"
                self._explore_all(engine, checkpoint, executor)
                while not self.complete:
                    checkpoint.offer(self._state, self._clock, last=True)
                    self._prove_or_extend()
                    self._explore_all(engine, checkpoint, executor)
        except OverflowError:
            raise InputError(TOO_LARGE) from None
        finally:
            checkpoint.offer(self._state, self._clock, last=True)

    def _resume(self, state: dict[str, Any] | None) -> None:
        if state is not None:
            self._add(map(tuple, state["finished"]), explored=True)
            self._add(map(tuple, state["facets"]))
            self._proved = state.get("proved", False)
        self._has_all_neighbours = True

    def _state(self) -> dict[str, Any]:
        return {"finished": list(self._explored), "facets": list(self._unexplored), "proved": self._proved}

    def _add(self, normals: Iterable[Vector], *, explored: bool = False) -> None:
        for normal in normals:
            if normal in self._facets or (facet := self._cone.normal_form(normal)) in self._facets:
                continue
            if len(self._facets) >= self._cone.batch:
                self._clock.raise_if_stopped()
            orbit = self._guide.orbit(facet)
            self._receive(orbit)
            self._facets |= orbit
            self._last_found = self._clock.seconds
            if explored:
                self._explored.append(min(orbit))
            else:
                self._unexplored[min(orbit)] = orbit
                self._file(min(orbit))

    def _file(self, facet: Vector) -> None:
        """Facets with few generators are explored first. They are quick, and lead to nearly all others."""
        if self._holding_back and self._guide.is_skipped(facet):
            self._held_back.append(facet)
            self._outer = None
        else:
            size = np.count_nonzero(np.array(facet, dtype=np.float32) @ self._columns == 0)
            heapq.heappush(self._queue, (int(size), facet))

    def _next_task(self) -> list[Vector]:
        task: list[Vector] = []
        generators = 0
        while self._queue and (not task or generators + self._queue[0][0] <= _GENERATORS_PER_TASK):
            size, facet = heapq.heappop(self._queue)
            task.append(facet)
            generators += size
        return task

    def _explore_all(self, engine: str, checkpoint: Checkpoint, executor: Executor) -> None:
        """Explore facets until none waits that is not held back."""
        clock, compact = self._clock, self._cone.generators.astype(np.int8)
        workers = clock.within(threads=1)
        running: dict[Future[Ints | None], list[Vector]] = {}
        try:
            while (self._queue or running) and not self.complete:
                clock.raise_if_stopped()
                while self._queue and len(running) < _TASKS_PER_THREAD * clock.threads:
                    facets = self._next_task()
                    tasks = [(facet, self._guide.sorting(facet)) for facet in facets]
                    with stopping_at_a_loss(clock):
                        running[executor.submit(neighbours, compact, tasks, engine, workers)] = facets
                for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                    with stopping_at_a_loss(clock):
                        found = future.result()
                    if found is None:
                        halt(clock, workers.stopped() or "memory_limit")
                        break
                    self._add(map(tuple, found.tolist()))
                    for facet in running.pop(future):
                        self._explored.append(facet)
                        del self._unexplored[facet]
                to_go = len(self._unexplored) - len(self._held_back)
                self._report("adjacency", facets=len(self._facets), orbits_to_go=to_go)
                checkpoint.offer(self._state, clock)
        finally:
            halt(workers, "completed")
            for future in running:
                future.cancel()

    def _prove_or_extend(self) -> None:
        """Prove the list complete, or find a facet that no explored one leads to."""
        cone, clock = self._cone, self._clock
        skipped = {facet for orbit in self._unexplored.values() for facet in orbit}
        explored = self._facets - skipped
        if self._outer is None:
            with contextlib.suppress(OverflowError):
                rows = smallest_relaxation(cone, self._guide.relaxations(skipped, explored), clock)
                self._outer = outer_generators(cone, rows, clock, self._report)
        if self._outer is not None:
            fewest_terms_first = sorted(explored, key=lambda facet: (-facet.count(0), facet))
            self._outer = uncovered(cone, self._outer, fewest_terms_first, clock)
            if len(self._outer) == 0:
                self._proved = True
                return
            if missing := violated_facet(cone, self._outer[0], clock):
                self._add([missing])
                return
        # The relaxation is of no use, so the proof is to explore every facet.
        self._holding_back = False
        while self._held_back:
            self._file(self._held_back.pop())
