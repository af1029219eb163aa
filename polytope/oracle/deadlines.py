"""Labels for one gate and prices that do not rise: a cost, and each component's deadline.

A part is then replaced as late as the occasions allow. A label stands at an occasion t, before
anything is replaced there. Choosing the next occasion u replaces, at t, all that is due before u.
If fixed costs do not rise either, an occasion that is nobody's deadline can be put off, so none is tried.
"""

from typing import NamedTuple

import numpy as np

from polytope.oracle.completion import CompletionBound
from polytope.oracle.labelling import TRAIL_BYTES, Layer, empty_layer
from polytope.oracle.problem import GateProblem, never_rises
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.kernels import kernel, subroutine

_SIEVE_RANGE = 32_000
"""The sieve scales costs to at most this, just under the largest 16-bit integer."""
_TINY, _HUGE = 1e-300, 1e300
"""They keep the sieve's scale finite when all costs are equal, or a price is infinite."""


class Steps(NamedTuple):
    """The problem and its completion bound, with time as the first index, so that components lie side by side.

    At an occasion t, a component that is due at d adds the less of `replaced_now[t]` and `by_deadline[d]` to the bound.
    """

    due: Ints
    price: Floats
    fixed_cost: Floats
    """[t]: the cost of an occasion. The one at T + 1, which ends every plan, is free."""
    replaced_now: Floats
    """[t, i]: the least charge from a replacement at t on. That one pays no share, as its occasion is paid for."""
    by_deadline: Floats
    """[d, i]: the least charge from a replacement at any step up to d on, or 0 at T + 1.
    Steps that are past may count too: since prices do not rise, they are no cheaper than `replaced_now`."""
    correction: Floats
    gate: int
    only_at_deadlines: bool
    """Whether an occasion is tried only when some component is due."""

    @property
    def at_start(self) -> float:
        """A bound on every plan."""
        return float(np.take_along_axis(self.by_deadline, self.due[:1], axis=0).sum() + self.correction[0])


class _Waiting(NamedTuple):
    """The labels that wait for their next occasion, by rising step."""

    deadline: Ints
    cost: Floats
    bound: Floats
    number: Ints
    """Its number in the sweep, by which its children name their parent."""
    step: Ints
    """The step of its last occasion, or 0 for the root."""


def suits_deadlines(problem: GateProblem) -> bool:
    return problem.prices_never_rise and problem.gates.bit_count() == 1


def steps_of(problem: GateProblem, completion: CompletionBound) -> Steps:
    components, end = problem.due.shape
    due, price = np.ascontiguousarray(problem.due.T, dtype=np.int32), np.ascontiguousarray(problem.price.T)
    fixed_cost, correction = np.zeros(end + 1), np.zeros(end + 1)
    fixed_cost[:end], correction[:end] = problem.fixed_cost[:, problem.gates], completion.correction
    replaced_now, by_deadline = np.zeros((end + 1, components)), np.zeros((end + 1, components))
    replaced_now[:end] = price + completion.cost_to_go.T
    by_deadline[:end] = np.minimum.accumulate(completion.charged + completion.cost_to_go, axis=1).T
    return Steps(
        due, price, fixed_cost, replaced_now, by_deadline, correction, problem.gates, never_rises(fixed_cost)
    )


class DeadlineRule:
    """A dominates B if A, after replacing now all that is due sooner than in B, costs no more.

    Both stand at an occasion, so those replacements are allowed. After them no deadline of A is
    earlier than B's, and A can follow any completion of B.
    """

    dominators_per_batch = 256
    """By trial. A comparison takes only 16 bits for each dominator, so the batch is large."""

    def __init__(self, problem: GateProblem, completion: CompletionBound) -> None:
        self._steps = steps_of(problem, completion)
        self._soonest_due = problem.due.min(axis=0)
        spans = problem.spans
        # A label waits for at most the shortest life. It is then held about four times over while sorted.
        row_bytes = 4 * len(spans) + 30
        self.bytes_per_label = TRAIL_BYTES * problem.horizon + 4 * int(spans.min()) * row_bytes
        zero = np.zeros(1, dtype=np.int32)
        root_deadline = self._steps.due[:1].copy()
        self._waiting = _Waiting(root_deadline, np.zeros(1), np.array([completion.at_start]), zero, zero)

    def extend(self, t: int, cutoff: float) -> Layer:
        return _extend(self._waiting, self._steps, t, cutoff)

    def mark_dominated(
        self, layer: Layer, t: int, dominators: Ints, alive: Flags, start: int, stop: int
    ) -> None:
        _mark_dominated(layer, self._steps.price[t], t, dominators, alive, start, stop)

    def keep(self, layer: Layer, t: int, first_number: int) -> None:
        # Labels expire once even a part that is replaced at their step is due. The oldest go first.
        first = self._waiting.step.searchsorted(self._soonest_due.searchsorted(t, side="right"))
        numbers = np.arange(first_number, first_number + len(layer.cost), dtype=np.int32)
        new = _Waiting(layer.state, layer.cost, layer.bound, numbers, np.full_like(numbers, t))
        self._waiting = _Waiting(
            *[np.concatenate((old[first:], more)) for old, more in zip(self._waiting, new, strict=True)]
        )

    def least_waiting_bound(self) -> float:
        return float(self._waiting.bound.min(initial=np.inf))


@kernel
def _extend(waiting: _Waiting, steps: Steps, u: int, cutoff: float) -> Layer:
    """Give each waiting label its next occasion at u."""
    deadline, old_cost, _, number, step = waiting
    due, price, fixed_cost = steps.due, steps.price, steps.fixed_cost[u]
    labels, components = deadline.shape
    end = len(due)
    must_be_due = steps.only_at_deadlines and u < end
    replaced_now, by_deadline, correction = steps.replaced_now[u], steps.by_deadline, steps.correction[u]
    state, cost, bound, parent, mask = empty_layer(labels, components)
    count = 0
    for k in range(labels):
        t = step[k]
        paid = old_cost[k] + fixed_cost
        soonest = end
        for i in range(components):
            replaced = deadline[k, i] < u
            state[count, i] = due[t, i] if replaced else deadline[k, i]
            paid += price[t, i] if replaced else 0.0
            soonest = min(soonest, state[count, i])
        # A part that is due before u even if replaced at t rules u out. So the root replaces nothing.
        if soonest < u or (must_be_due and soonest > u):
            continue
        least_total = paid + correction
        for i in range(components):
            least_total += min(replaced_now[i], by_deadline[state[count, i], i])
        if least_total < cutoff:
            cost[count], bound[count] = paid, least_total
            parent[count], mask[count] = number[k], steps.gate
            count += 1
    return Layer(state[:count], cost[:count], bound[:count], parent[:count], mask[:count])


@subroutine
def _dominates(deadline: Ints, cost: Floats, price: Floats, a: int, b: int) -> bool:
    total = cost[a]
    for i in range(len(price)):
        total += price[i] if deadline[a, i] < deadline[b, i] else 0.0
    return total <= cost[b]


@kernel
def _mark_dominated(
    layer: Layer, price: Floats, t: int, dominators: Ints, alive: Flags, start: int, stop: int
) -> None:
    """Sieve all dominators at once in 16-bit integers, and test the few that pass with `_dominates`.

    The sieve rounds in the dominators' favour. It only saves time: the exact test alone removes a label.
    """
    deadline, cost = layer.state, layer.cost
    components, batch = len(price), len(dominators)

    # Costs count from the cheapest dominator's, on a scale at which no total overflows.
    cheapest, highest = np.inf, -np.inf
    for a in dominators:
        cheapest, highest = min(cheapest, cost[a]), max(highest, cost[a])
    spread = max(highest - cheapest, _TINY)
    price_cap, all_prices = _HUGE, 0.0
    for i in range(components):
        if price[i] == np.inf:
            price_cap = spread
    for i in range(components):
        all_prices += min(price[i], price_cap)
    scale = _SIEVE_RANGE / (spread + all_prices)

    scaled_price = np.empty(components, dtype=np.int16)
    for i in range(components):
        scaled_price[i] = np.int16(min(price[i], price_cap) * scale)
    scaled_cost = np.empty(batch, dtype=np.int16)
    life_left = np.empty((components, batch), dtype=np.int16)
    for k, a in enumerate(dominators):
        scaled_cost[k] = np.int16((cost[a] - cheapest) * scale)
        for i in range(components):
            life_left[i, k] = min(deadline[a, i] - t, _SIEVE_RANGE)

    totals = np.empty(batch, dtype=np.int16)
    for b in range(start, stop):
        if not alive[b] or cost[b] < cheapest:
            continue
        # The loops over the batch have no early exit, so that they compile to vector instructions.
        for k in range(batch):
            totals[k] = scaled_cost[k]
        for i in range(components):
            life_to_match, extra = np.int16(min(deadline[b, i] - t, _SIEVE_RANGE)), scaled_price[i]
            for k in range(batch):
                totals[k] += extra if life_left[i, k] < life_to_match else np.int16(0)
        allowed = np.int16(min((cost[b] - cheapest) * scale + 1, _SIEVE_RANGE + 1))
        any_passed = False
        for k in range(batch):
            any_passed |= totals[k] <= allowed
        if not any_passed:
            continue
        for k in range(batch):
            if (
                totals[k] <= allowed
                and dominators[k] < b
                and _dominates(deadline, cost, price, dominators[k], b)
            ):
                alive[b] = False
                break
