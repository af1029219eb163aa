"""A stronger completion bound: the few shortest lives together, exactly, from a table over their ages.

In the Lagrangian bound each component chooses its own steps, so it misses that short lives seldom fit together.
Here a *core* of tied components shares its occasions again. All other terms of the bound stay as they are.
"""

from typing import NamedTuple

import numpy as np

from polytope.oracle.constrained.bound import Relaxed
from polytope.oracle.constrained.problem import NONE, ConstrainedProblem
from polytope.oracle.constrained.steps import Rules, lazy_to_go
from polytope.oracle.table import costs_to_go
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock
from polytope.runtime.kernels import kernel


class CoreBound(NamedTuple):
    """What a label must still pay after step t: `table`, the others' `to_go`, `constant`, less its sums at `price`."""

    place: Ints
    """[i]: its place in the core, or NONE."""
    span: Ints
    table: Floats
    to_go: Floats
    constant: Floats
    price: Floats
    """[t, slot]: the multiplier of the row that has this slot after step t."""


def core_of(problem: ConstrainedProblem, most_entries: float) -> Ints:
    """The tied components of the shortest lives whose table is no larger than this, the longest life first."""
    spans = np.array(problem.structure.spans)
    tied = np.flatnonzero(~problem.is_lazy)
    tied = tied[np.argsort(spans[tied], kind="stable")]
    entries = np.cumprod(spans[tied], dtype=float) * problem.structure.table_shape[1]
    return tied[entries <= most_entries][::-1]


def core_bound(problem: ConstrainedProblem, relaxed: Relaxed, core: Ints, clock: Clock) -> CoreBound:
    """The rows x <= z of the core lose their multipliers, since the table keeps them."""
    structure, fixings = problem.structure, problem.fixings
    formulation, horizon = structure.formulation, structure.formulation.instance.horizon
    reduced, span = relaxed.reduced.copy(), np.array(structure.spans)[core]
    for i in core:
        if formulation.instance.components[i].module is None:
            reduced[formulation.x[i]] -= relaxed.multipliers[formulation.x[i]]
            reduced[formulation.z] += relaxed.multipliers[formulation.x[i]]
    cost = np.array([_interval_costs(problem, reduced, i, span[0]) for i in core])
    occasion_cost, may_rest = (
        np.append(0.0, reduced[formulation.z]),
        np.append(True, fixings[formulation.z] != 1),
    )
    table = costs_to_go(cost, occasion_cost, may_rest, span, clock)

    others = formulation.grid[len(formulation.x) + 1 :]
    by_step = np.where(fixings[others] == 1, reduced[others], np.minimum(reduced[others], 0)).sum(axis=0)
    price, closing = _prices_of_sums(problem, relaxed.multipliers)
    constant = np.cumsum((np.append(by_step, 0.0) + closing)[::-1])[::-1]
    place = np.full(len(structure.spans), NONE)
    place[core] = np.arange(len(core))
    return CoreBound(place, span, table, relaxed.to_go.copy(), constant[: horizon + 1].copy(), price)


def _interval_costs(problem: ConstrainedProblem, reduced: Floats, i: int, width: int) -> Floats:
    """[s, k]: the reduced cost of the interval from s to s + k + 1, with the replacement at its end."""
    paths, x = problem.structure.paths, problem.structure.formulation.x[i]
    ends = np.add.outer(np.arange(len(x) + 1), np.arange(1, width + 1))
    forced = np.append(np.flatnonzero(problem.fixings[x] == 1) + 1, len(x) + 1)
    latest = np.minimum(paths.due[i], forced[np.searchsorted(forced, np.arange(len(x) + 1), side="right")])
    cost = np.where(ends <= latest[:, None], np.append(reduced[x], np.zeros(width + 1))[ends - 1], np.inf)
    if paths.y_of[i] != NONE:
        y = paths.y[paths.y_of[i], : len(x) + 1, :width]
        cost += np.where(y == NONE, np.inf, reduced[y])
    return cost


def _prices_of_sums(problem: ConstrainedProblem, multipliers: Floats) -> tuple[Floats, Floats]:
    """`CoreBound.price`, and for each of the steps 1..T + 1 the priced right sides of the rows that end there."""
    sums, layout, end = problem.sums, problem.layout, problem.structure.table_shape[1] - 1
    steps = np.repeat(np.arange(len(sums.first) - 1) // len(layout.lines), np.diff(sums.first))
    rows, opens = np.unique(sums.row, return_index=True)
    closes = np.flatnonzero(sums.closes)[np.argsort(sums.row[sums.closes == 1])]
    priced = multipliers[rows] * problem.structure.matrix.rhs[rows]
    price = np.zeros((end, layout.lasting - layout.first_slot))
    for k in np.flatnonzero((steps[opens] < steps[closes]) & (multipliers[rows] > 0)):
        price[steps[opens[k]] : steps[closes[k]], sums.slot[opens[k]]] = multipliers[rows[k]]
    return price, np.bincount(steps[closes], priced, end + 1)[1:].astype(float)


@kernel
def raise_bounds(rules: Rules, core: CoreBound, state: Ints, cost: Floats, t: int, bounds: Floats) -> None:
    """Raise the bound of each label of step t to the core's, where that is higher."""
    (due, y_of, _), layout = rules.paths, rules.layout
    # [place, k]: the digit of a part that is due at t + k. Any last replacement with that deadline will do.
    digits, strides = (
        np.zeros((len(core.span), core.to_go.shape[2]), np.int64),
        np.empty(len(core.span), np.int64),
    )
    for place in range(len(core.span)):
        strides[place] = 1 if place == 0 else strides[place - 1] * core.span[place - 1]
    for i in range(len(due)):
        if core.place[i] != NONE:
            span = core.span[core.place[i]]
            for s in range(max(0, t - span + 1), t + 1):
                digits[core.place[i], max(0, min(due[i, s] - t, digits.shape[1] - 1))] = s % span
    for label in range(len(cost)):
        bound, entry = cost[label] + core.constant[t], 0
        for i in range(len(due)):
            value, place = state[label, i], core.place[i]
            if place != NONE:
                entry += strides[place] * (
                    digits[place, value - t] if y_of[i] == NONE else value % core.span[place]
                )
            elif layout.lazy_gate[i] != NONE:
                opened = state[label, layout.opening[layout.lazy_gate[i]]]
                bound += lazy_to_go(due, rules.cost, core.to_go, i, t, value, opened)
            else:
                bound += core.to_go[i, t, value - t] if y_of[i] == NONE else core.to_go[i, value, t - value]
        for slot in range(core.price.shape[1]):
            bound -= core.price[t, slot] * state[label, layout.first_slot + slot]
        bounds[label] = max(bounds[label], bound + core.table[t, entry])
