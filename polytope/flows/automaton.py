"""The schedules of a few components as walks through their deadlines.

A state gives each component a *deadline*: all its runs of steps that end before then hold a replacement.
A deadline of horizon + 1 means that it needs no more. There are two kinds of arc.

- To *replace* is to hold an occasion at the earliest deadline, for the components that are due then.
  The arc uses their x, and the z, m and v that give access to them. They get new deadlines.
- To *advance* is to move one deadline a step earlier. The arc uses nothing.

The variables that a walk from `start` to `end` uses are a schedule. Each schedule from which nothing can be left
out is a walk that uses no variable twice. So the walks have the same dominant as the schedules.

Since time is not part of a state, two lives a and b have a + b - 1 states a step, where their ages have a * b.
The price is that the graph has cycles: shortest walks need prices that are not negative, and Dijkstra's method.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from polytope.model.access import OCCASION, gate_of, ways_to_open
from polytope.model.formulation import Formulation
from polytope.model.instance import Component, Instance, longest_interval
from polytope.model.lives import components_to_replace, deadlines
from polytope.model.selection import select
from polytope.model.traits import LIVES_ALONE, Shortcut
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.loading import load

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_AUTOMATON = Shortcut("the flow through the deadlines", LIVES_ALONE)


@dataclass(frozen=True, eq=False)
class Automaton:
    """The states that can be reached from `start`, and their arcs. From each of them, `end` can be reached.

    Attributes:
        formulation: That of the instance. Its columns are the variables that the arcs use.
        components: Those that have to be replaced at all.
        states: [state, component]: its deadline. The states are ordered by their earliest deadlines.
        start: The state before step 1, which follows from the remaining lives.
        end: The state in which nothing is due any more, which takes the final lives into account.
        tails: For each arc, the state that it leaves. The arcs are ordered by tail, and then by head.
        heads: For each arc, the state that it enters. Parallel arcs differ in their activities.
        uses: [arc, line of the formulation's grid]: whether the arc uses that variable, at its step.
    """

    formulation: Formulation
    components: tuple[Component, ...]
    states: Ints
    start: int
    end: int
    tails: Ints
    heads: Ints
    uses: Flags

    @cached_property
    def steps(self) -> Ints:
        """For each arc, the earliest deadline of its tail. An arc that replaces does so at this step."""
        return _earliest(self.states, self.formulation.instance.horizon)[self.tails]

    @cached_property
    def usage(self) -> "csr_array":
        """[column of the formulation, arc]: 1 if the arc uses the variable."""
        arcs, lines = np.nonzero(self.uses)
        columns = self.formulation.grid[lines, self.steps[arcs] - 1]
        shape = (self.formulation.size, len(self.tails))
        return load("scipy.sparse").csr_array((np.ones(len(arcs)), (columns, arcs)), shape=shape)

    @cached_property
    def balance(self) -> "csr_array":
        """[state, arc]: 1 if the arc enters the state, and -1 if it leaves."""
        arcs = np.arange(len(self.tails))
        places = (np.concatenate((self.heads, self.tails)), np.tile(arcs, 2))
        signs = np.repeat([1.0, -1.0], len(arcs))
        return load("scipy.sparse").csr_array((signs, places), shape=(len(self.states), len(arcs)))

    def least_cost(self, prices: Floats) -> float:
        """Of a schedule, at prices that are not negative. For whole prices, a result below 2^53 is exact."""
        if self.start == self.end:
            return 0.0
        first_parallel = np.flatnonzero(np.diff(self.tails * len(self.states) + self.heads, prepend=-1))
        costs = np.minimum.reduceat(prices @ self.usage, first_parallel)
        graph = _graph(len(self.states), self.tails[first_parallel], self.heads[first_parallel], costs)
        return float(load("scipy.sparse.csgraph").dijkstra(graph, indices=self.start)[self.end])


def automaton_size(instance: Instance) -> int:
    """At least the number of its states before `end`, times the ways to open its modules. Nothing is built."""
    horizon = instance.horizon
    spans = [min(longest_interval(part, horizon), horizon) for part in components_to_replace(instance)]
    states_per_step = math.prod(spans) - math.prod(span - 1 for span in spans)
    ways = math.prod(len(module.activities) or 1 for module in instance.modules)
    return horizon * states_per_step * ways


def automaton_of(instance: Instance) -> Automaton:
    """Time and memory grow with `automaton_size`, which the caller must limit."""
    select(instance, _AUTOMATON)
    formulation, parts = Formulation(instance), components_to_replace(instance)
    due = deadlines(instance)[[instance.components.index(part) for part in parts]]
    space = _StateSpace(due)
    arcs = [_replacing_arcs(space, formulation, parts)]
    arcs += [_advancing_arcs(space, axis, len(formulation.owners)) for axis in range(len(parts))]
    tails, heads, uses = (np.concatenate(arrays) for arrays in zip(*arcs, strict=True))
    start, end = space.numbers(due[None, :, 0])[0], len(space.states) - 1

    order = np.lexsort((heads, tails))
    graph = _graph(len(space.states), tails[order], heads[order], np.ones(len(order)))
    is_reached = np.zeros(len(space.states), dtype=bool)
    is_reached[load("scipy.sparse.csgraph").breadth_first_order(graph, start)[0]] = True
    kept = order[is_reached[tails[order]] & (heads[order] != start)]
    number = np.cumsum(is_reached) - 1
    return Automaton(
        formulation=formulation,
        components=tuple(parts),
        states=space.states[is_reached],
        start=int(number[start]),
        end=int(number[end]),
        tails=number[tails[kept]],
        heads=number[heads[kept]],
        uses=uses[kept],
    )


def _earliest(states: Ints, horizon: int) -> Ints:
    return states.min(axis=1, initial=horizon + 1)


def _graph(states: int, tails: Ints, heads: Ints, lengths: Floats) -> "csr_array":
    """For arcs in the order of their tails. Built in this way, it keeps those of length 0."""
    starts = np.searchsorted(tails, np.arange(states + 1))
    arrays = (lengths, heads.astype(np.int32), starts.astype(np.int32))
    return load("scipy.sparse").csr_array(arrays, shape=(states, states))


class _StateSpace:
    """The deadlines that can stand together: each follows from a replacement before the earliest of them.

    `due[i, s]` is the deadline of component i after a replacement at step s, or at the start for s = 0.
    """

    def __init__(self, due: Ints) -> None:
        self.due, self.horizon = due, due.shape[1] - 1
        self._spans = (due - np.arange(self.horizon + 1)).max(axis=1).tolist()
        offsets = self._offsets()
        candidates = np.vstack([step + offsets for step in range(1, self.horizon + 1)])
        candidates = candidates[self.holds(candidates)]
        states = np.vstack((candidates, np.full((1, len(due)), self.horizon + 1)))
        self._keys, order = np.unique(self._key(states), return_index=True)
        self.states: Ints = states[order]

    def _offsets(self) -> Ints:
        """How far each deadline may lie after the earliest, listed by the first component that is the earliest."""
        count = len(self._spans)
        blocks = [np.zeros((0, count), dtype=int)]
        for first in range(count):
            choices = [range(1, span) for span in self._spans[:first]]
            choices += [range(1), *map(range, self._spans[first + 1 :])]
            blocks.append(np.array(list(itertools.product(*choices)), dtype=int).reshape(-1, count))
        return np.vstack(blocks)

    def _key(self, states: Ints) -> Ints:
        earliest = _earliest(states, self.horizon)
        keys = earliest
        for deadline, span in zip(states.T, self._spans, strict=True):
            keys = keys * span + (deadline - earliest)
        return keys

    def holds(self, states: Ints) -> Flags:
        """For each row of deadlines, whether it is a state."""
        latest = self.due.T[_earliest(states, self.horizon) - 1]
        return (states <= latest).all(axis=1)

    def numbers(self, states: Ints) -> Ints:
        return np.searchsorted(self._keys, self._key(states))


class _Arcs(NamedTuple):
    tails: Ints
    heads: Ints
    uses: Flags


def _replacing_arcs(space: _StateSpace, formulation: Formulation, parts: Sequence[Component]) -> _Arcs:
    states = space.states[:-1]
    steps = _earliest(states, space.horizon)
    is_replaced = states == steps[:, None]
    heads = space.numbers(np.where(is_replaced, space.due.T[steps], states))

    tails, uses = [np.zeros(0, dtype=int)], [np.zeros((0, len(formulation.owners)), dtype=bool)]
    patterns, numbers, counts = np.unique(is_replaced, axis=0, return_inverse=True, return_counts=True)
    by_pattern = np.split(np.argsort(numbers.ravel(), kind="stable"), np.cumsum(counts))[:-1]
    for pattern, alike in zip(patterns, by_pattern, strict=True):
        for way in _ways(formulation, list(itertools.compress(parts, pattern))):
            tails.append(alike)
            uses.append(np.tile(way, (len(alike), 1)))
    all_tails = np.concatenate(tails)
    return _Arcs(all_tails, heads[all_tails], np.vstack(uses))


def _ways(formulation: Formulation, replaced: Sequence[Component]) -> list[list[bool]]:
    """The lines that an occasion for these components uses, for each minimal set of activities."""
    ways = ways_to_open(formulation.instance)
    modules = [module for module in ways if any(part.module == module for part in replaced)]
    choices = itertools.product(*(ways[module] for module in modules))
    sets = dict.fromkeys(frozenset[str]().union(*choice) for choice in choices)
    minimal = [activities for activities in sets if not any(other < activities for other in sets)]
    always = {OCCASION, *map(gate_of, replaced), *(("x", part.name) for part in replaced)}
    return [
        [
            (letter, name) in always or (letter == "v" and name in activities)
            for letter, name in formulation.owners
        ]
        for activities in minimal
    ]


def _advancing_arcs(space: _StateSpace, axis: int, lines: int) -> _Arcs:
    """None leads to a needless replacement: of a component that needs no more, or so early that it gains nothing."""
    deadline, due = space.states[:, axis], space.due[axis]
    tails = np.flatnonzero((deadline <= space.horizon) & (due[deadline - 1] > due[0]))
    advanced = space.states[tails]
    advanced[:, axis] -= 1
    is_state = space.holds(advanced)
    uses = np.zeros((is_state.sum(), lines), dtype=bool)
    return _Arcs(tails[is_state], space.numbers(advanced[is_state]), uses)
