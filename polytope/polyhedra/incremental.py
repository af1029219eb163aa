"""The double description method in machine integers, for cones whose entries stay small.

Generators are added one at a time. One that leaves the span of the earlier ones turns an equation into
a facet. Otherwise the facets that it violates give way to their combinations with satisfied neighbours.
Once no equation is left, the state is just the list of facets, so a run can pause and resume.

By duality, the same method finds the generators of a cone from its inequalities.
"""

from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np

from polytope.polyhedra.ridges import Incidence, bit, empty_incidence, lowest_bit, ridges, toggle
from polytope.runtime.abandoning import run_kernels, run_on_thread
from polytope.runtime.arrays import Flags, Ints
from polytope.runtime.clock import Clock, halt
from polytope.runtime.kernels import kernel

LARGEST_ENTRY = 2**20
"""With entries up to this size, and generators of at most as much in all, no product leaves 64 bits."""
_PAIRS_PER_LOOK = 10_000_000
"""Pairs of facets that are compared between two looks at the clock, in some hundredths of a second."""
_PARALLEL_FROM = 400_000
"""Fewer pairs take under a millisecond, which threads would lose in handing over."""
_PAIRS_PER_ENTRY = 0.3
"""The value of a generator on a facet costs about as much as this many pairs for each entry."""
_LARGE_TABLE = 150_000
"""Slots. The ridges of one degenerate facet take time in the square of them, and can outlast a limit by far."""
_FIRST_SLOTS = 512
"""Most facets that adjacency decomposition explores have fewer ridges on the way, so they need no second allocation."""


class _Table(NamedTuple):
    """The facets by slot, and the equations."""

    normals: Ints
    """0 in a free slot."""
    made_by: Ints
    """The generator with which each facet appeared."""
    incidence: Incidence
    equations: Ints
    """The first `sizes[_EQUATIONS]` rows hold."""
    sizes: Ints


_DONE, _EQUATIONS, _FACETS, _TOP = range(4)
"""The places in `sizes`: generators added, equations, facets, and the slot from which all are free."""


class Description:
    """The facets and the equations of the cone of the first `done` generators.

    To resume, give `done` and the `facets` of these generators, which must span the space.
    """

    def __init__(self, generators: Ints, done: int = 0, facets: Ints | None = None) -> None:
        self.generators = np.ascontiguousarray(generators, dtype=np.int64)
        width = generators.shape[1]
        count = 0 if facets is None else len(facets)
        slots = 64 * ((count + width + _FIRST_SLOTS) // 64)
        self._table = _Table(
            normals=np.zeros((slots, width), dtype=np.int32),
            made_by=np.zeros(slots, dtype=np.int32),
            incidence=empty_incidence(slots, len(generators)),
            equations=np.eye(width, dtype=np.int64),
            sizes=np.array([done, width if facets is None else 0, count, count]),
        )
        if facets is not None:
            self._table.normals[:count] = facets
            _enter_all(self._table, self.generators)

    @property
    def done(self) -> int:
        return int(self._table.sizes[_DONE])

    @property
    def finished(self) -> bool:
        return self.done == len(self.generators)

    def __len__(self) -> int:
        return int(self._table.sizes[_FACETS])

    @property
    def equations(self) -> Ints:
        return self._table.equations[: self._table.sizes[_EQUATIONS]]

    def facets(self, since: int = 0) -> Ints:
        """The facets that have appeared since this many generators were done."""
        table = self._table
        used = np.unpackbits(table.incidence.used.astype("<u8").view(np.uint8), bitorder="little")
        return table.normals[used.view(bool) & (table.made_by >= since)]

    def lasting(self, normals: Ints, clock: Clock) -> Ints:
        """Those of the facets that no generator to come violates. They are facets of the whole cone."""
        later = self.generators[self.done :]
        return normals[run_kernels(lambda: _never_violated(normals, later), len(normals) * later.size, clock)]

    @property
    def _is_large(self) -> bool:
        return bool(self._table.sizes[_TOP] > _LARGE_TABLE)

    def advance(self, clock: Clock, pool: Executor | None = None) -> None:
        """Add at least one generator, and more while that is quick.

        After `Stopped`, the description still holds. After OverflowError, for too large an entry, it does not.
        """
        clock.raise_if_stopped()
        before, pool = self.done, pool if clock.threads > 1 else None
        most_pairs = _PAIRS_PER_LOOK if pool is None else _PARALLEL_FROM
        _add_while_quick(self._table, self.generators, 0 if self._is_large else most_pairs)
        if self.done == before:
            self._add_in_parts(clock, pool)

    def finish(self, clock: Clock) -> "Description":
        while not self.finished:
            self.advance(clock)
        return self

    def _add_in_parts(self, clock: Clock, pool: Executor | None) -> None:
        """Add a generator that violates many facets, or that needs more slots."""
        table = self._table
        values = _values(table.normals, table.sizes[_TOP], self.generators[self.done])
        violated, satisfied = np.flatnonzero(values < 0), _positive_bits(values)

        def ridges_of(part: Ints) -> Ints:
            clock.raise_if_stopped()
            work = partial(ridges, table.incidence, part, satisfied, self.done, _ridge_rank(table))
            return run_on_thread(work, clock).result() if self._is_large else work()

        # Several parts for each thread, since they differ in their work.
        count = max(4 * clock.threads, len(violated) * len(values) // _PAIRS_PER_LOOK)
        parts = np.array_split(violated, max(1, min(len(violated), count)))
        pairs = np.concatenate(list((map if pool is None else pool.map)(ridges_of, parts)))
        self._reserve(len(self) + len(pairs) + len(self.equations), clock)
        _exchange(self._table, values, pairs)

    def _reserve(self, slots: int, clock: Clock) -> None:
        table = self._table
        if slots <= len(table.normals):
            return
        slots = 64 * (1 + (slots + slots // 4) // 64)
        in_use = sum(array.nbytes for array in (table.normals, table.made_by, *table.incidence))
        if in_use * slots / len(table.normals) > clock.free_memory():
            halt(clock, "memory_limit")
            clock.raise_if_stopped()

        def grown(array: Ints) -> Ints:
            larger = np.zeros((len(array) * slots // len(table.normals), *array.shape[1:]), array.dtype)
            larger[: len(array)] = array
            return larger

        self._table = table._replace(
            normals=grown(table.normals),
            made_by=grown(table.made_by),
            incidence=Incidence(*map(grown, table.incidence)),
        )


@kernel
def _add_while_quick(table: _Table, generators: Ints, most_pairs: int) -> None:
    """Stops for a look at the clock, or before a generator that needs over `most_pairs` or more slots."""
    sizes, work = table.sizes, 0.0
    while sizes[_DONE] < len(generators) and work < _PAIRS_PER_LOOK:
        generator = generators[sizes[_DONE]]
        values = _values(table.normals, sizes[_TOP], generator)
        work += _PAIRS_PER_ENTRY * len(values) * len(generator)
        if _raise_dimension(table, generator, values):
            continue
        violated = np.flatnonzero(values < 0)
        if len(violated) * len(values) > most_pairs:
            return
        work += len(violated) * len(values)
        pairs = ridges(table.incidence, violated, _positive_bits(values), sizes[_DONE], _ridge_rank(table))
        # A slot is kept for each equation, since it may become a facet.
        if sizes[_FACETS] + len(pairs) + sizes[_EQUATIONS] > len(table.normals):
            return
        _exchange(table, values, pairs)


@kernel
def _ridge_rank(table: _Table) -> int:
    return int(table.normals.shape[1] - table.sizes[_EQUATIONS] - 2)


@kernel
def _values(normals: Ints, count: int, generator: Ints) -> Ints:
    values = np.zeros(count, dtype=np.int64)
    for k in range(count):
        value = 0
        for j in range(len(generator)):
            value += np.int64(normals[k, j]) * np.int32(generator[j])  # 32-bit factors multiply faster.
        values[k] = value
    return values


@kernel
def _positive_bits(values: Ints) -> Ints:
    bits = np.zeros((len(values) + 63) // 64, dtype=np.uint64)
    for k in range(len(values)):
        if values[k] > 0:
            bits[k >> 6] |= bit(k)
    return bits


@kernel
def _combine(weight: int, row: Ints, other_weight: int, other: Ints, result: Ints) -> None:
    """result = weight * row + other_weight * other, in coprime integers."""
    divisor = 0
    for j in range(len(row)):
        if divisor != 1:
            divisor = np.gcd(divisor, weight * row[j] + other_weight * other[j])
    for j in range(len(row)):
        entry = weight * row[j] + other_weight * other[j]
        if divisor > 1:
            entry //= divisor
        if abs(entry) > LARGEST_ENTRY:
            raise OverflowError
        result[j] = entry


@kernel
def _free_slot(used: Ints, start: int) -> int:
    """The first one. All before `start` are known to be used."""
    word = start >> 6
    while not ~used[word]:
        word += 1
    return int(64 * word + lowest_bit(~used[word]))


@kernel
def _enter(table: _Table, slot: int) -> None:
    """Count in the facet whose normal and generators stand in the slot."""
    toggle(table.incidence, slot)
    table.made_by[slot] = table.sizes[_DONE]
    table.sizes[_FACETS] += 1
    table.sizes[_TOP] = max(table.sizes[_TOP], slot + 1)


@kernel
def _mark_tight(table: _Table, values: Ints) -> None:
    """Note the next generator on the facets where its value is 0."""
    (tight, holders, used), generator = table.incidence, table.sizes[_DONE]
    for slot in range(len(values)):
        if values[slot] == 0 and used[slot >> 6] & bit(slot):
            tight[slot, generator >> 6] |= bit(generator)
            holders[slot >> 6, generator] |= bit(slot)


@kernel
def _raise_dimension(table: _Table, generator: Ints, values: Ints) -> bool:
    """Add the generator if it violates an equation. The new cone is a pyramid over the old one."""
    normals, equations, sizes = table.normals, table.equations, table.sizes
    heights = _values(equations, sizes[_EQUATIONS], generator)
    base = -1
    for k in range(len(heights)):
        if heights[k] and (base < 0 or abs(heights[k]) < abs(heights[base])):
            base = k
    if base < 0:
        return False
    slot, height = _free_slot(table.incidence.used, 0), abs(heights[base])
    for j in range(len(generator)):
        normals[slot, j] = equations[base, j] if heights[base] > 0 else -equations[base, j]
    # All other equations and facets are tilted about the old cone until they hold the generator.
    for k in range(len(heights)):
        if k != base:
            _combine(height, equations[k], -heights[k], normals[slot], equations[k - (k > base)])
    for k in range(len(values)):
        if values[k]:
            _combine(height, normals[k], -values[k], normals[slot], normals[k])
            values[k] = 0
    _mark_tight(table, values)
    for word in range(table.incidence.tight.shape[1]):
        table.incidence.tight[slot, word] = 0
    for earlier in range(sizes[_DONE]):
        table.incidence.tight[slot, earlier >> 6] |= bit(earlier)
    _enter(table, slot)
    sizes[_EQUATIONS] -= 1
    sizes[_DONE] += 1
    return True


@kernel
def _exchange(table: _Table, values: Ints, pairs: Ints) -> None:
    """Add the generator: a facet through it and each ridge of `pairs` comes, and the violated ones go."""
    normals, (tight, _, used), generator = table.normals, table.incidence, table.sizes[_DONE]
    _mark_tight(table, values)
    slot = 0
    for k in range(len(pairs)):
        violated, satisfied, slot = pairs[k, 0], pairs[k, 1], _free_slot(used, slot)
        _combine(values[satisfied], normals[violated], -values[violated], normals[satisfied], normals[slot])
        for word in range(tight.shape[1]):
            tight[slot, word] = tight[violated, word] & tight[satisfied, word]
        tight[slot, generator >> 6] |= bit(generator)
        _enter(table, slot)
    for slot in range(len(values)):
        if values[slot] < 0:
            toggle(table.incidence, slot)
            table.sizes[_FACETS] -= 1
            for j in range(normals.shape[1]):
                normals[slot, j] = 0
    table.sizes[_DONE] += 1


@kernel
def _enter_all(table: _Table, generators: Ints) -> None:
    """Work out the incidence of the facets from which a run resumes."""
    count = table.sizes[_FACETS]
    for generator in range(table.sizes[_DONE]):
        values = _values(table.normals, count, generators[generator])
        for slot in range(count):
            if values[slot] == 0:
                table.incidence.tight[slot, generator >> 6] |= bit(generator)
    for slot in range(count):
        toggle(table.incidence, slot)


@kernel
def _never_violated(normals: Ints, generators: Ints) -> Flags:
    holds = np.ones(len(normals), dtype=np.bool_)
    for k in range(len(normals)):
        for g in range(len(generators)):
            value = 0
            for j in range(normals.shape[1]):
                value += np.int64(normals[k, j]) * np.int32(generators[g, j])
            if value < 0:
                holds[k] = False
                break
    return holds
