"""Labels for interval costs: a cost, and for each component the regret of every step for its next replacement."""

from typing import NamedTuple

import numpy as np

from polytope.oracle.intervals.problem import IntervalArrays
from polytope.oracle.intervals.regrets import Regrets
from polytope.oracle.labelling import Layer, first_equal_row, hash_slots
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.kernels import kernel


class _Profiles(NamedTuple):
    regret: Floats
    length: Ints
    component: Ints
    step: Ints
    least_from: Floats


class _Waiting(NamedTuple):
    state: Ints
    cost: Floats
    bound: Floats
    number: Ints


def _empty(count: int, width: int) -> _Profiles:
    return _Profiles(
        np.empty((count, width)),
        np.empty(count, np.int64),
        np.empty(count, np.int64),
        np.empty(count, np.int64),
        np.empty((count, width + 1)),
    )


class IntervalRule:
    dominators_per_batch = 128

    def __init__(self, reduced: Regrets, most_children: int, start: int = 0) -> None:
        problem, correction = reduced.problem, reduced.correction
        self._problem, self._shares, self._correction, self._most = (
            problem,
            reduced.shares,
            correction,
            most_children,
        )
        root_cost = 0.0 if start else reduced.shortest_paths
        self.least_complete_cost = np.inf
        n, _, width = problem.cost.shape
        self.bytes_per_label = 1000
        self.dropped_bound = np.inf
        self._count = 0
        self._profiles = _empty(0, width)
        self._staying = _Waiting(np.empty((0, n), np.int32), np.empty(0), np.empty(0), np.empty(0, np.int32))
        new = self._new = _empty(n, width)
        new.regret[:] = np.inf
        new.length[:] = width
        new.component[:] = np.arange(n)
        for s in range(max(0, start - width + 1), start + 1):
            k = start - s
            v = problem.cost[:, s, k:]
            m = v.min(axis=1, keepdims=True)
            new.regret[:, : width - k] = np.minimum(
                new.regret[:, : width - k], v - np.where(m < np.inf, m, 0)
            )
        self.keep(
            Layer(
                np.arange(n, dtype=np.int32)[None],
                np.array([root_cost]),
                np.array([root_cost + correction[start]]),
                np.zeros(1, np.int32),
                np.zeros(1, np.int16),
            ),
            start,
            0,
        )

    def extend(self, t: int, cutoff: float) -> Layer:
        problem, waiting = self._problem, self._waiting
        self._cutoff = cutoff
        term = np.empty((self._count, 2))
        _terms(self._profiles, self._shares, t, term)
        if t > problem.horizon:
            cost = waiting.cost + term[waiting.state, 1].sum(axis=1)
            rows = np.flatnonzero(cost < cutoff)
            self.least_complete_cost = float(cost[rows].min(initial=np.inf))
            return Layer(
                waiting.state[rows], cost[rows], cost[rows], waiting.number[rows], np.zeros_like(rows)
            )
        masks = problem.choices[t][problem.choices[t] >= 0]
        bounds = np.empty((len(masks), len(waiting.cost)))
        _child_bounds(waiting, term, problem.arrays, masks, self._correction[t], t, bounds)
        rows = np.flatnonzero(bounds[0] < cutoff) if masks[0] == 0 else np.empty(0, np.int64)
        self._staying = _Waiting(
            waiting.state[rows], waiting.cost[rows], bounds[0, rows], waiting.number[rows]
        )
        if masks[0] == 0:
            bounds[0] = np.inf
        choice, rows = np.nonzero(bounds < cutoff)
        bound = bounds[choice, rows]
        if len(rows) > self._most:
            order = np.argpartition(bound, self._most)
            self.dropped_bound = min(self.dropped_bound, bound[order[self._most]])
            order = order[: self._most]
            choice, rows, bound = choice[order], rows[order], bound[order]
        mask = masks[choice]
        layer = Layer(
            waiting.state[rows],
            bound - self._correction[t],
            bound,
            waiting.number[rows],
            mask.astype(np.int16),
        )
        slack = np.zeros((self._count, 2))
        room = _slacks(layer, problem.gate, cutoff, slack)
        self._new = _empty(room, problem.cost.shape[2])
        count = _advance(layer, self._profiles, problem.arrays, self._shares, term, slack, t, self._new)
        self._new = _Profiles(*(a[:count] for a in self._new))
        return layer

    def mark_dominated(
        self, layer: Layer, t: int, dominators: Ints, alive: Flags, start: int, stop: int
    ) -> None:
        _mark_dominated(layer, self._new, self._cutoff, dominators, alive, start, stop)

    def keep(self, layer: Layer, t: int, first_number: int) -> None:
        staying = self._staying
        used, state = _renumbered(layer.state, len(self._new.step))
        if self._count + len(used) > len(self._profiles.step):
            old, old_state = _renumbered(staying.state, self._count)
            staying = staying._replace(state=old_state)
            grown = _empty(2 * (len(old) + len(used)), self._new.regret.shape[1])
            _store(self._profiles, old, grown, 0)
            self._profiles, self._count = grown, len(old)
        self._new.step[:] = t
        _store(self._new, used, self._profiles, self._count)
        numbers = np.arange(first_number, first_number + len(layer.cost), dtype=np.int32)
        new = _Waiting(state + np.int32(self._count), layer.cost, layer.bound, numbers)
        self._count += len(used)
        self._waiting = _Waiting(*map(np.concatenate, zip(staying, new, strict=True)))

    def least_waiting_bound(self) -> float:
        return float(self._waiting.bound.min(initial=np.inf))


def _renumbered(state: Ints, count: int) -> tuple[Ints, Ints]:
    used = np.zeros(count, dtype=bool)
    used[state] = True
    return np.flatnonzero(used), (np.cumsum(used, dtype=np.int32) - 1)[state]


@kernel
def _store(source: _Profiles, used: Ints, profiles: _Profiles, first: int) -> None:
    for j in range(len(used)):
        old, number = used[j], first + j
        length = source.length[old]
        profiles.component[number], profiles.step[number], profiles.length[number] = (
            source.component[old],
            source.step[old],
            length,
        )
        least = np.inf
        profiles.least_from[number, length] = least
        for k in range(length - 1, -1, -1):
            least = min(least, source.regret[old, k])
            profiles.regret[number, k], profiles.least_from[number, k] = source.regret[old, k], least


@kernel
def _terms(profiles: _Profiles, shares: Floats, t: int, term: Floats) -> None:
    for number in range(len(term)):
        k = t - profiles.step[number] - 1
        closed = replaced = np.inf
        if k < profiles.length[number]:
            closed = profiles.least_from[number, k + 1]
            replaced = profiles.regret[number, k] - shares[profiles.component[number], t]
        term[number, 0], term[number, 1] = closed, min(closed, replaced)


@kernel
def _child_bounds(
    waiting: _Waiting,
    term: Floats,
    problem: IntervalArrays,
    masks: Ints,
    correction: float,
    t: int,
    bounds: Floats,
) -> None:
    state = waiting.state
    is_open = np.empty(state.shape[1], dtype=np.int64)
    for j in range(len(masks)):
        for i in range(len(is_open)):
            is_open[i] = problem.gate[i] & masks[j] != 0
        constant = problem.fixed_cost[t, masks[j]] + correction
        for row in range(len(state)):
            total = waiting.cost[row] + constant
            for i in range(len(is_open)):
                total += term[state[row, i], is_open[i]]
            bounds[j, row] = total


@kernel
def _slacks(layer: Layer, gate: Ints, cutoff: float, slack: Floats) -> int:
    count = 0
    for row in range(len(layer.cost)):
        for i in range(len(gate)):
            number, is_open = layer.state[row, i], int(gate[i] & layer.mask[row] != 0)
            count += slack[number, is_open] == 0
            slack[number, is_open] = max(slack[number, is_open], cutoff - layer.bound[row])
    return count


@kernel
def _advance(
    layer: Layer,
    profiles: _Profiles,
    problem: IntervalArrays,
    shares: Floats,
    term: Floats,
    slack: Floats,
    t: int,
    aged: _Profiles,
) -> int:
    successor = np.full(slack.shape, -1, dtype=np.int32)
    bits = aged.regret.view(np.uint64)
    slots = hash_slots(len(bits))
    key = np.empty((len(bits), 1), np.int64)
    count = 0
    for row in range(len(layer.cost)):
        for i in range(len(problem.gate)):
            number, is_open = layer.state[row, i], int(problem.gate[i] & layer.mask[row] != 0)
            if successor[number, is_open] < 0:
                age = t - profiles.step[number]
                old, new = profiles.regret[number, age : profiles.length[number]], aged.regret[count]
                paid, ceiling = term[number, is_open], slack[number, is_open]
                replaced = profiles.regret[number, age - 1] - shares[i, t] - paid if is_open else np.inf
                length = max(len(old), problem.stop[i, t] if replaced < ceiling else 0)
                intervals = problem.cost[i, t]
                for k in range(length):
                    new[k] = replaced + intervals[k]
                for k in range(len(old)):
                    new[k] = min(new[k], old[k] - paid)
                while new[length - 1] >= ceiling:
                    length -= 1
                code = np.uint64(0)
                b = bits[count]
                for k in range(length):
                    new[k] = new[k] if new[k] < ceiling else np.inf
                for k in range(length):
                    code += b[k] ^ (b[k] >> np.uint64(29))
                key[count, 0] = np.int64(code) + i + 1000 * length
                aged.component[count], aged.length[count] = i, length
                found = first_equal_row(slots, key, count)
                if found != count:
                    different = aged.component[found] != i or aged.length[found] != length
                    other = aged.regret[found]
                    for k in range(length):
                        different |= other[k] != new[k]
                    if different:
                        found = count
                successor[number, is_open] = found
                count += found == count
            layer.state[row, i] = successor[number, is_open]
    return count


@kernel
def _mark_dominated(
    layer: Layer, profiles: _Profiles, cutoff: float, dominators: Ints, alive: Flags, start: int, stop: int
) -> None:
    state, cost, bound = layer.state, layer.cost, layer.bound
    regret, length = profiles.regret, profiles.length
    components, batch, width = state.shape[1], len(dominators), regret.shape[1]
    columns = np.empty((components, width, batch), np.float32)
    filled = np.zeros((components, width), np.bool_)
    points = np.full((len(regret), 3), -1, np.int32)
    totals = np.empty(batch, np.float32)
    base = np.empty(batch, np.float32)
    for j in range(batch):
        base[j] = bound[dominators[j]] - cutoff
    for b in range(start, stop):
        if not alive[b]:
            continue
        slack = cutoff - bound[b]
        for j in range(batch):
            totals[j] = base[j]
        for i in range(components):
            number = state[b, i]
            if points[number, 0] < 0:
                k = 0
                while regret[number, k] > 0:
                    k += 1
                points[number, 0] = k
            k = points[number, 0]
            column = columns[i, k]
            if not filled[i, k]:
                filled[i, k] = True
                for j in range(batch):
                    a = state[dominators[j], i]
                    column[j] = regret[a, k] if k < length[a] else np.inf
            for j in range(batch):
                totals[j] += column[j]
        allowed = np.float32(-slack * (1 - 1e-5))
        for j in range(batch):
            a = dominators[j]
            if totals[j] <= allowed and a < b:
                budget, cap = cost[b] - cost[a], cutoff - bound[a]
                for i in range(components):
                    p, q = state[a, i], state[b, i]
                    if p != q:
                        excess = 0.0
                        for k in range(length[q]):
                            own = regret[q, k]
                            if own < slack:
                                excess = max(excess, (min(regret[p, k], cap) if k < length[p] else cap) - own)
                        budget -= excess
                        if budget < 0:
                            break
                if budget >= 0:
                    alive[b] = False
                    break
