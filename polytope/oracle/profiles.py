"""Labels for any prices and any gates: a cost, and a profile for each component.

Only the gates are branched on. A component's profile sums up every way of using the openings so far, as a
list of *options*: a deadline, and the surcharge for it over the cheapest way. Both rise along the list.
Few profiles differ, so they are stored once a step, and a label holds their numbers.

A label's bound takes for each component the option of least surcharge plus cost to come. What another option
would add to the bound is its *reduced cost*, and what the bound lacks to the cutoff is the label's *slack*.
No plan below the cutoff relies on an option whose reduced cost reaches the slack, so that one is left out.
"""

from typing import NamedTuple

import numpy as np

from polytope.oracle.completion import CompletionBound
from polytope.oracle.labelling import TRAIL_BYTES, Layer, empty_layer, hash_slots
from polytope.oracle.paths import cost_by_deadline
from polytope.oracle.problem import GateProblem, ProblemArrays
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.kernels import kernel, subroutine

_LANES = 128
"""The dominators that the sieve takes at once. As a constant, it lets the compiler unroll the loops over them."""
_SIEVE_RANGE = 16_000
"""The sieve scales the largest slack to this. Twice as much still fits in a 16-bit integer."""
_OVER_RANGE = _SIEVE_RANGE + 2
"""More than the sieve lets pass for any label."""
_PROFILE_BYTES = 300
"""About what a profile of a few options takes, with its successors and its row in the sieve."""
_WIDE_LAYER = 2000
"""With one gate, most labels leave it closed, and their children are tested anyway. From this many labels on,
only those that open it are tested. By trial, twice as many labels then take under half the time."""


class _Profiles(NamedTuple):
    """The profiles after one step t."""

    component: Ints
    """[number]: whose profile it is."""
    first: Ints
    """[number]: its options are first[number]..first[number + 1] - 1."""
    deadline: Ints
    surcharge: Floats
    reduced_cost: Floats
    to_come: Floats
    """[i, k]: the completion bound's term for a component that is due at t + k."""
    spans: Ints


class _Transitions(NamedTuple):
    """[number, 0 or 1]: what becomes of a profile in a step at which its gate is closed or open."""

    successor: Ints
    paid: Floats
    """The cost that becomes certain."""
    bound: Floats
    """That cost, plus the component's term of the completion bound."""


class ProfileRule:
    """A dominates B if A costs no more even when each profile is read where that favours B most.

    A completion of B relies on one option for each component. A can have the same deadlines or later ones,
    and pays for each at most the largest difference between the two profiles more than B does.

    With a `start`, it labels the suffix after that step, in which a component may begin with any deadline at
    minus its cost to come.
    """

    dominators_per_batch = _LANES

    def __init__(self, problem: GateProblem, completion: CompletionBound, start: int = 0) -> None:
        self._problem, self._completion = problem, completion
        count = len(problem.gate)
        # A generous estimate: a child for each mask, some copies while sorting, and profiles of its own.
        rows, row_bytes = problem.choices.shape[1] + 6, 4 * count + 60
        self.bytes_per_label = TRAIL_BYTES * problem.horizon + rows * row_bytes + _PROFILE_BYTES * count
        to_come = _costs_to_come(completion, int(problem.spans.max()), start)
        if start == 0:
            self._profiles, cost = _first_deadlines(problem, to_come), 0.0
            bound = completion.at_start
        else:
            self._profiles, cost = _any_deadlines(problem, to_come, start)
            bound = completion.correction[start]
        self._waiting = Layer(
            state=np.arange(count, dtype=np.int32)[None],
            cost=np.array([cost]),
            bound=np.array([bound]),
            parent=np.zeros(1, dtype=np.int32),
            mask=np.zeros(1, dtype=np.int16),
        )
        self._first_number, self._cutoff = 0, np.inf

    def extend(self, t: int, cutoff: float) -> Layer:
        waiting, problem, completion = self._waiting, self._problem.arrays, self._completion
        if t > self._problem.horizon:
            rows = np.flatnonzero(waiting.cost < cutoff)
            cost = waiting.cost[rows]
            return Layer(waiting.state[rows], cost, cost, rows + self._first_number, np.zeros_like(rows))
        self._cutoff = cutoff
        self._profiles, transitions = _advance(self._profiles, waiting, problem, completion, t, cutoff)
        return _extend(waiting, self._first_number, transitions, problem, completion.correction[t], t, cutoff)

    def mark_dominated(
        self, layer: Layer, t: int, dominators: Ints, alive: Flags, start: int, stop: int
    ) -> None:
        only_open = len(layer.cost) >= _WIDE_LAYER and self._problem.gates.bit_count() == 1
        _mark_dominated(layer, self._profiles, t, self._cutoff, dominators, alive, start, stop, only_open)

    def keep(self, layer: Layer, t: int, first_number: int) -> None:
        self._waiting, self._first_number = layer, first_number

    def least_waiting_bound(self) -> float:
        return float(self._waiting.bound.min(initial=np.inf))


def _first_deadlines(problem: GateProblem, to_come: Floats) -> _Profiles:
    count = len(to_come)
    nothing = np.zeros(count)
    return _Profiles(
        np.arange(count),
        np.arange(count + 1),
        problem.due[:, 0].copy(),
        nothing,
        nothing,
        to_come,
        problem.spans,
    )


def _any_deadlines(problem: GateProblem, to_come: Floats, t: int) -> tuple[_Profiles, float]:
    """Profiles that offer each deadline after t at minus its cost to come, and the cost of their first options."""
    count, waits = to_come.shape
    possible = (t + np.arange(waits) <= problem.due[:, t, None]) & (to_come < np.inf)
    next_is_as_cheap = np.zeros_like(possible)
    next_is_as_cheap[:, :-1] = possible[:, 1:] & (to_come[:, 1:] == to_come[:, :-1])
    component, wait = np.nonzero(possible & ~next_is_as_cheap)
    first = np.searchsorted(component, np.arange(count + 1))
    cost = -to_come[component, wait]
    cheapest = cost[first[:-1]]
    surcharge = cost - cheapest[component]
    profiles = _Profiles(
        np.arange(count), first, t + wait, surcharge, np.zeros(len(cost)), to_come, problem.spans
    )
    return profiles, float(cheapest.sum())


@kernel
def _costs_to_come(completion: CompletionBound, longest_wait: int, t: int) -> Floats:
    to_come = np.empty((len(completion.charged), longest_wait + 1))
    for i in range(len(to_come)):
        cost_by_deadline(completion.charged[i], completion.cost_to_go[i], t, to_come[i])
    return to_come


@kernel
def _advance(
    old: _Profiles, waiting: Layer, problem: ProblemArrays, completion: CompletionBound, t: int, cutoff: float
) -> tuple[_Profiles, _Transitions]:
    """The distinct profiles after step t, and how those of the waiting labels lead to them."""
    slack = _largest_slacks(waiting, len(old.component), cutoff)
    room = options = 0
    for number in range(len(slack)):
        if slack[number] > 0:
            room += 2
            options += 2 * (old.first[number + 1] - old.first[number]) + 1
    component, first = np.empty(room, np.int64), np.zeros(room + 1, np.int64)
    deadline, surcharge, reduced_cost = np.empty(options, np.int64), np.empty(options), np.empty(options)
    to_come = _costs_to_come(completion, old.to_come.shape[1] - 1, t)
    successor = np.zeros((len(slack), 2), np.int32)
    paid, bound = np.empty((len(slack), 2)), np.full((len(slack), 2), np.inf)
    slots, bits = hash_slots(room), surcharge.view(np.int64)
    count = 0
    for number in range(len(slack)):
        if slack[number] <= 0:
            continue
        i = old.component[number]
        for is_open in range(2):
            # The successor is written as profile `count`. It is overwritten next if an earlier one equals it.
            begin = end = first[count]
            price, renewal = problem.price[i, t] if is_open else np.inf, np.inf
            for option in range(old.first[number], old.first[number + 1]):
                if old.reduced_cost[option] < slack[number]:
                    renewal = min(renewal, old.surcharge[option] + price)
                    if old.deadline[option] > t and old.surcharge[option] < renewal:
                        deadline[end], surcharge[end] = old.deadline[option], old.surcharge[option]
                        end += 1
            if renewal < np.inf and (end == begin or deadline[end - 1] < problem.due[i, t]):
                deadline[end], surcharge[end] = problem.due[i, t], renewal
                end += 1
            least = np.inf
            for option in range(begin, end):
                reduced_cost[option] = surcharge[option] + to_come[i, deadline[option] - t]
                least = min(least, reduced_cost[option])
            if least == np.inf:
                continue
            paid[number, is_open], bound[number, is_open] = surcharge[begin], least
            for option in range(begin, end):
                surcharge[option] -= paid[number, is_open]
                reduced_cost[option] -= least
            component[count], first[count + 1] = i, end
            successor[number, is_open] = _first_equal_profile(slots, component, first, deadline, bits, count)
            count += successor[number, is_open] == count
    new = _Profiles(
        component[:count], first[: count + 1], deadline, surcharge, reduced_cost, to_come, old.spans
    )
    return new, _Transitions(successor, paid, bound)


@subroutine
def _largest_slacks(waiting: Layer, profiles: int, cutoff: float) -> Floats:
    """[number]: among the labels that hold this profile. It is 0 if none does."""
    state, slack = waiting.state, np.zeros(profiles)
    for k in range(len(state)):
        own = cutoff - waiting.bound[k]
        for i in range(state.shape[1]):
            slack[state[k, i]] = max(slack[state[k, i]], own)
    return slack


@subroutine
def _first_equal_profile(
    slots: Ints, component: Ints, first: Ints, deadline: Ints, bits: Ints, number: int
) -> int:
    """As `labelling.first_equal_row`, for rows of any length.

    Surcharges are compared by their bits. Two that differ only by rounding stay apart, which loses no plan.
    """
    begin, end = first[number], first[number + 1]
    code = np.uint64(component[number])
    for option in range(begin, end):
        code = (code + np.uint64(bits[option] + (deadline[option] << 16))) * np.uint64(0x9E3779B97F4A7C15)
        code ^= code >> np.uint64(32)
    slot = np.int64(code >> np.uint64(1)) & (len(slots) - 1)
    while slots[slot] >= 0:
        other = slots[slot]
        shift = first[other] - begin
        if component[other] == component[number] and first[other + 1] == end + shift:
            differences = 0
            for option in range(begin, end):
                differences += (deadline[option] != deadline[option + shift]) | (
                    bits[option] != bits[option + shift]
                )
            if differences == 0:
                return other
        slot = (slot + 1) & (len(slots) - 1)
    slots[slot] = number
    return number


@kernel
def _extend(
    waiting: Layer,
    first_number: int,
    transitions: _Transitions,
    problem: ProblemArrays,
    correction: float,
    t: int,
    cutoff: float,
) -> Layer:
    """Give each label each choice of open gates at step t."""
    old_state, old_cost = waiting.state, waiting.cost
    successor, paid, component_bound = transitions
    labels, components = old_state.shape
    state, cost, bound, parent, mask = empty_layer(labels * problem.choices.shape[1], components)
    is_open = np.empty(components, dtype=np.int64)
    count = 0
    for choice in problem.choices[t]:
        if choice < 0:
            break
        fixed_cost = problem.fixed_cost[t, choice]
        for i in range(components):
            is_open[i] = problem.gate[i] & choice != 0
        for k in range(labels):
            least_total = old_cost[k] + fixed_cost + correction
            for i in range(components):
                least_total += component_bound[old_state[k, i], is_open[i]]
            if least_total < cutoff:
                total = old_cost[k] + fixed_cost
                for i in range(components):
                    state[count, i] = successor[old_state[k, i], is_open[i]]
                    total += paid[old_state[k, i], is_open[i]]
                cost[count], bound[count] = total, least_total
                parent[count], mask[count] = first_number + k, choice
                count += 1
    return Layer(state[:count], cost[:count], bound[:count], parent[:count], mask[:count])


@subroutine
def _dominates(layer: Layer, profiles: _Profiles, a: int, b: int, slack_of_b: float) -> bool:
    state, first, deadline, surcharge = layer.state, profiles.first, profiles.deadline, profiles.surcharge
    total = layer.cost[a]
    for i in range(state.shape[1]):
        match, last, excess = first[state[a, i]], first[state[a, i] + 1] - 1, -np.inf
        for option in range(first[state[b, i]], first[state[b, i] + 1]):
            if profiles.reduced_cost[option] < slack_of_b:
                while match < last and deadline[match] < deadline[option]:
                    match += 1
                matched = surcharge[match] if deadline[match] >= deadline[option] else np.inf
                excess = max(excess, matched - surcharge[option])
        total += excess
    return total <= layer.cost[b]


@subroutine
def _sieve_rows(
    state: Ints, profiles: _Profiles, dominators: Ints, t: int, scale: float
) -> tuple[Ints, Ints]:
    """rows[offset[i] + d, j]: what it adds to the bound of dominator j that component i lasts until step d."""
    _, first, deadline, _, reduced_cost, to_come, spans = profiles
    offset, count = np.empty(len(spans), np.int64), 0
    for i in range(len(spans)):
        offset[i], count = count - t - 1, count + spans[i]
    rows = np.full((count, _LANES), _OVER_RANGE, np.int16)
    for i in range(len(spans)):
        for j in range(len(dominators)):
            number = state[dominators[j], i]
            for option in range(first[number], first[number + 1]):
                rows[offset[i] + deadline[option], j] = min(reduced_cost[option] * scale, _OVER_RANGE)
        # A later deadline serves too, but the earlier one is charged its own cost to come.
        for k in range(spans[i] - 1, 0, -1):
            if to_come[i, k] < np.inf:
                row = offset[i] + t + k
                extra = np.int16(min((to_come[i, k] - to_come[i, k + 1]) * scale, _OVER_RANGE))
                own, later = rows[row], rows[row + 1]
                for j in range(_LANES):
                    own[j] = min(own[j], np.int16(later[j] + extra))
    return rows, offset


@kernel
def _mark_dominated(
    layer: Layer,
    profiles: _Profiles,
    t: int,
    cutoff: float,
    dominators: Ints,
    alive: Flags,
    start: int,
    stop: int,
    only_open: bool,
) -> None:
    """Sieve all dominators at once in 16-bit integers, and test the few that pass with `_dominates`.

    The sieve makes the same comparison in bounds and reduced costs. No component's term is then negative, so it
    can end once every total is too large. It rounds in the dominators' favour, and only saves time.
    """
    state, bound = layer.state, layer.bound
    first, deadline, reduced_cost = profiles.first, profiles.deadline, profiles.reduced_cost
    lowest = bound[dominators[0]]
    scale = _SIEVE_RANGE / (cutoff - lowest)
    rows, offset = _sieve_rows(state, profiles, dominators, t, scale)
    # Lane j of `entered` holds the bound of dominator j, from the first row on that comes after it.
    entered, earlier = np.full(_LANES, _OVER_RANGE, np.int16), 0
    totals = np.empty(_LANES, np.int16)
    # Many labels share a profile, so its term is kept in row place[number] of `terms`. The slack falls from
    # label to label, and the term is renewed once that leaves out another option.
    terms, used = np.empty((len(first), _LANES), np.int16), 0
    place, renew_at = np.empty(len(first), np.int32), np.full(len(first), np.inf)
    for b in range(start, stop):
        if not alive[b] or (only_open and layer.mask[b] == 0):
            continue
        while earlier < len(dominators) and dominators[earlier] < b:
            entered[earlier] = np.int16((bound[dominators[earlier]] - lowest) * scale)
            earlier += 1
        slack, allowed = cutoff - bound[b], np.int16((bound[b] - lowest) * scale + 1)
        for j in range(_LANES):
            totals[j] = entered[j]
        for i in range(len(offset)):
            number = state[b, i]
            if slack <= renew_at[number]:
                if renew_at[number] == np.inf:
                    place[number], used = used, used + 1
                term, renew_at[number] = place[number], 0.0
                for j in range(_LANES):
                    terms[term, j] = 0
                for option in range(first[number], first[number + 1]):
                    if reduced_cost[option] < slack:
                        renew_at[number] = max(renew_at[number], reduced_cost[option])
                        row, own = offset[i] + deadline[option], np.int16(reduced_cost[option] * scale + 1)
                        for j in range(_LANES):
                            terms[term, j] = max(terms[term, j], np.int16(rows[row, j] - own))
            term, least = place[number], np.int16(_OVER_RANGE)
            for j in range(_LANES):
                total = min(np.int16(totals[j] + terms[term, j]), np.int16(_OVER_RANGE))
                totals[j], least = total, min(least, total)
            if least > allowed:
                break
        else:
            for j in range(earlier):
                if totals[j] <= allowed and _dominates(layer, profiles, dominators[j], b, slack):
                    alive[b] = False
                    break
