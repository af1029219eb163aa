"""Exact pricing: depth-first branch-and-bound over the patterns of one machine.

A node has decided some entries of the pattern. `spells` says how much its patterns must earn to pay for their
maintenance and beat the best so far, and `outputs` how much they can earn. If that is no more, the node is closed.

There are two ways to branch, and each parts the node's patterns in two. A component is never maintained again, or
it is: that puts its cost into the bound before its periods are known. Or it is maintained in its first open period,
or is not. The most expensive components go first. By the time of the cheap ones the bound is tight, so that their many
patterns of needless maintenance are never listed. Only periods in which maintenance is rewarded go before them.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from decomposition.fleet.machine import Machine
from decomposition.fleet.objective import Objective, pattern_price
from decomposition.fleet.outputs import most_revenue
from decomposition.fleet.relaxed import MAINTAINED, OPEN, RUNNING, Effort, OutputLp, copy_into, twin
from decomposition.fleet.spells import Spells, bound_spells, lent_prices, needed_revenue, new_spells
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.clock import Clock, paced
from polytope.runtime.kernels import kernel, subroutine

_NOT_DUE = -1
_KEPT_PATTERNS = 4
_SHARINGS_IN_CALL = 12
"""Most trees end within one call, so the threads share their nodes every few milliseconds."""
_INNER_VIOLATION, _INNER_PIVOTS_PER_PERIOD = 1e-3, 2
"""The LP of a node that is not a leaf stops early, since its children go on from its basis. A rule of thumb."""


class Stack(NamedTuple):
    """The open nodes, and what the search has found."""

    states: Ints
    due: Ints
    """For each node and component, a period from which on it must be maintained at least once."""
    bases: Floats
    revenue: Floats
    """The bound of each node's parent."""
    size: Ints
    """Two numbers: of the open nodes, and of the patterns found."""
    found: Ints
    """The latest patterns that were each the best so far, in a ring."""
    cutoff: Floats
    """One number. No closed node has a pattern of a lower value."""


class Order(NamedTuple):
    """Of branching."""

    rewarded: Ints
    """The component and the period of each entry whose price is negative, from the lowest. While one is open, the
    bound takes its reward and the period's output too."""
    components: Ints


def stack_bytes(count: int, horizon: int) -> int:
    return _depth(count, horizon) * 8 * (2 * (horizon + 1) ** 2 + count * horizon)


def _depth(count: int, horizon: int) -> int:
    """Each branch leaves one sibling waiting. A path branches on each entry at most once in each way."""
    return 2 * count * horizon + 2


def _new_stack(count: int, horizon: int) -> Stack:
    depth = _depth(count, horizon)
    return Stack(
        states=np.empty((depth, count, horizon), dtype=np.int64),
        due=np.empty((depth, count), dtype=np.int64),
        bases=np.empty((depth, 2, horizon + 1, horizon + 1)),
        revenue=np.empty(depth),
        size=np.zeros(2, dtype=np.int64),
        found=np.empty((_KEPT_PATTERNS, count, horizon), dtype=np.int64),
        cutoff=np.zeros(1),
    )


@subroutine
def _decide(implies: Flags, states: Ints, k: int, first: int, end: int, state: int) -> bool:
    """For the periods first..end - 1, with all that the implications call for. False if it contradicts the node."""
    if end > states.shape[1]:
        return False
    for other in range(len(states)):
        if implies[k, other] if state == MAINTAINED else implies[other, k]:
            for t in range(first, end):
                if states[other, t] != OPEN and states[other, t] != state:
                    return False
                states[other, t] = state
    return True


@subroutine
def _next_branch(states: Ints, due: Ints, order: Order) -> tuple[int, int, bool]:
    """A component, one of its open periods, and whether the question is if it is ever maintained again.

    The component is -1 at a leaf.
    """
    for j in range(len(order.rewarded)):
        k, t = order.rewarded[j, 0], order.rewarded[j, 1]
        if states[k, t] == OPEN:
            return k, t, False
    component, period = -1, -1
    for k in order.components:
        first_open, last_maintained = -1, -1
        for t in range(states.shape[1]):
            if states[k, t] == MAINTAINED:
                last_maintained = t
            elif states[k, t] == OPEN and first_open < 0:
                first_open = t
        if first_open < 0:
            continue
        if due[k] <= last_maintained < first_open:  # Nothing is still due, and nothing is fixed later.
            return k, first_open, True
        if component < 0:
            component, period = k, first_open
    return component, period, False


@subroutine
def _branch(machine: Machine, stack: Stack, node: int, k: int, t: int, on_all_later: bool) -> int:
    """Put the child with maintenance in the node's place, and the other above it. Returns the stack's new size."""
    states, due, implies, horizon = stack.states, stack.due, machine.implies, stack.states.shape[2]
    copy_into(states[node + 1], states[node])
    copy_into(due[node + 1], due[node])
    copy_into(stack.bases[node + 1], stack.bases[node])
    stack.revenue[node + 1] = stack.revenue[node]
    if on_all_later:
        for other in range(len(implies)):
            if implies[k, other]:
                due[node, other] = max(due[node, other], t)
    else:
        is_start = t == 0 or states[node, k, t - 1] == RUNNING
        if not _decide(implies, states[node], k, t, t + (machine.duration[k] if is_start else 1), MAINTAINED):
            stack.revenue[node] = -np.inf
    if _decide(implies, states[node + 1], k, t, horizon if on_all_later else t + 1, RUNNING):
        return node + 2
    return node + 1


@kernel
def _explore(
    machine: Machine,
    lp: OutputLp,
    objective: Objective,
    spells: Spells,
    stack: Stack,
    order: Order,
    gap: float,
    at_leaves: Effort,
    pivots: int,
) -> None:
    """Go on for about so many pivots, or until no node is open. A better pattern puts the cutoff `gap` below it."""
    at_inner_nodes = Effort(_INNER_VIOLATION, _INNER_PIVOTS_PER_PERIOD * len(objective.wanted), 0)
    size, last_pivot = stack.size[0], lp.pivots[0] + pivots
    while size and lp.pivots[0] < last_pivot:
        size -= 1
        states, due = stack.states[size], stack.due[size]
        lp.pivots[0] += len(states)  # The paths of a component take about as long as a pivot.
        needed = needed_revenue(objective, spells, machine.duration, states, due, lp.most, stack.cutoff[0])
        if stack.revenue[size] <= needed:
            continue
        k, t, on_all_later = _next_branch(states, due, order)
        effort = at_leaves if k < 0 else at_inner_nodes
        revenue = most_revenue(
            lp, states, objective.revenue, objective.wanted, stack.bases[size], needed, effort
        )
        if revenue <= needed:
            continue
        if k < 0:
            copy_into(stack.found[stack.size[1] % _KEPT_PATTERNS], states)
            stack.size[1] += 1
            stack.cutoff[0] = min(stack.cutoff[0], pattern_price(objective, states) - revenue - gap)
        else:
            stack.revenue[size] = revenue
            size = _branch(machine, stack, size, k, t, on_all_later)
    stack.size[0] = size


class PatternTree:
    """A search that can be stopped and taken up again. Each thread has a stack of its own."""

    def __init__(
        self, machine: Machine, lp: OutputLp, objective: Objective, cutoff: float, clock: Clock
    ) -> None:
        self._machine, self._objective = machine, objective
        count, horizon = objective.maintenance.shape
        revenue = np.empty((count, horizon, horizon + 1))
        for k, first in paced(clock, np.ndindex(count, horizon)):
            bound_spells(lp, objective, k, first, revenue)
        stack, spells = _new_stack(count, horizon), new_spells(revenue, lent_prices(machine, objective))
        stack.states[0], stack.due[0], stack.bases[0], stack.revenue[0] = (
            OPEN,
            _NOT_DUE,
            objective.basis,
            math.inf,
        )
        stack.size[0], stack.cutoff[0] = 1, cutoff
        self._workers = [(lp, spells, stack)]
        self._order = _branching_order(machine, objective)

    @property
    def is_finished(self) -> bool:
        return not any(stack.size[0] for _, _, stack in self._workers)

    @property
    def cutoff(self) -> float:
        """Once the search is finished, no pattern has a lower value."""
        return min(float(stack.cutoff[0]) for _, _, stack in self._workers)

    def take_patterns(self) -> list[Ints]:
        """The best of those found since the last call."""
        patterns: list[Ints] = []
        for _, _, stack in self._workers:
            patterns += list(stack.found[: stack.size[1]].copy())
            stack.size[1] = 0
        return patterns

    def advance(self, gap: float, at_leaves: Effort, pivots: int, threads: int) -> None:
        """Search each stack for about so many pivots. A better pattern puts the cutoff `gap` below its value."""
        rounds = _SHARINGS_IN_CALL if threads > 1 else 1

        def explore(worker: tuple[OutputLp, Spells, Stack]) -> None:
            lp, spells, stack = worker
            share = math.ceil(pivots / rounds)
            _explore(self._machine, lp, self._objective, spells, stack, self._order, gap, at_leaves, share)

        with ThreadPoolExecutor(threads) as pool:
            for _ in range(rounds):
                if self.is_finished:
                    break
                cutoff = self.cutoff
                self._balance_stacks(threads)
                for _, _, stack in self._workers:
                    stack.cutoff[0] = cutoff
                list(pool.map(explore, self._workers))

    def _balance_stacks(self, threads: int) -> None:
        """A thread without work takes every second node of the fullest stack."""
        _, spells, fullest = self._workers[0]
        if len(self._workers) < threads and fullest.size[0] > 1:
            count, horizon = self._objective.maintenance.shape
            lp = twin(self._workers[0][0])
            self._workers.append((lp, new_spells(spells.revenue, spells.lent), _new_stack(count, horizon)))
        stacks = [stack for _, _, stack in self._workers]
        for idle in stacks:
            fullest = max(stacks, key=lambda stack: stack.size[0])
            size = fullest.size[0]
            if idle.size[0] or size < 2:
                continue
            idle.size[0], fullest.size[0] = size // 2, size - size // 2
            for name in ("states", "due", "bases", "revenue"):
                nodes = getattr(fullest, name)
                getattr(idle, name)[: size // 2] = nodes[1:size:2]
                nodes[: size - size // 2] = nodes[:size:2].copy()


def _branching_order(machine: Machine, objective: Objective) -> Order:
    """Components go by what one maintenance costs, with the components that it implies and the revenue that it loses.

    A reward counts like a cost, since it too is missing from the bound until the component is decided. The price of
    a start counts for its own component alone: until that one is decided, a single long stop would avoid it.
    """
    periods = np.maximum(machine.duration[:, None], machine.duration) * machine.implies
    price = periods @ np.abs(objective.maintenance).mean(axis=1) + np.abs(objective.start)
    components = np.argsort(-price - periods.max(axis=1) * objective.revenue.mean(), kind="stable")
    is_rewarded = objective.maintenance < 0
    rewarded = np.argwhere(is_rewarded)[np.argsort(objective.maintenance[is_rewarded], kind="stable")]
    return Order(rewarded, components)
