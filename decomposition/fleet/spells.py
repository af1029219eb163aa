"""Bounds from each component alone: what it costs to maintain a machine well enough for a given revenue.

A spell is a run of periods in which a component is not maintained. It begins in full condition. With all other
components kept in full condition, which never harms, the spell's revenue has a bound that depends on nothing else.
So a path of spells and maintenance bounds the machine's revenue, for each component and each number of its starts.
A pattern that earns some revenue gives every component a number of starts whose bound is at least that revenue,
and pays at least the lowest price for such a number. The components are priced apart, which relaxes implications.
"""

from typing import NamedTuple

import numpy as np

from decomposition.fleet.machine import Machine
from decomposition.fleet.objective import Objective, least_box_price
from decomposition.fleet.outputs import most_revenue
from decomposition.fleet.relaxed import MAINTAINED, OPEN, RUNNING, Effort, OutputLp, bound_outputs, copy_into
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.kernels import inlined, kernel, subroutine

_COUNTS = 8
"""The numbers of starts that are told apart. The last stands for all larger ones too."""
_VIOLATION, _MOST_PIVOTS = 1e-4, 40
"""For the LP of a spell, which goes on from that of the spell one period shorter. A rule of thumb."""
_AFTER_RUNNING, _AFTER_MAINTENANCE = 0, 1


class Spells(NamedTuple):
    """Each entry of `paths` and `ends` holds the least price for each number of starts, and then the least loss.

    The loss is the revenue negated. The two need not belong to the same path.
    """

    revenue: Floats
    """For each component and first period, and each period that a spell ends before. -inf if it wears out."""
    lent: Floats
    """See `lent_prices`."""
    prices: Floats
    """Of maintaining each component in each period, after lending."""
    paths: Floats
    """Up to each period, after running and after maintenance that has lasted long enough."""
    ends: Floats
    """Over the whole horizon, for each component."""


def new_spells(revenue: Floats, lent: Floats) -> Spells:
    count, horizon, periods = revenue.shape
    return Spells(
        revenue,
        lent,
        prices=np.empty((count, horizon)),
        paths=np.empty((periods, 2, 2, _COUNTS)),
        ends=np.empty((count, 2, _COUNTS)),
    )


def lent_prices(machine: Machine, objective: Objective) -> Floats:
    """lent[k, j] of the price of maintaining j is charged to k instead, in each period in which k is open.

    That raises no pattern's price, since k implies j. A branch can reward the starts of k by more than k itself
    costs, and without lending each open period would then look like a gain. So j lends what offsets that, as
    far as its own starts are left without a gain.
    """
    price, duration = objective.maintenance.min(axis=1), machine.duration
    surplus = np.minimum(price, price + objective.start / duration)
    lent = np.zeros(machine.implies.shape)
    for k in np.argsort(machine.implies.sum(axis=1), kind="stable"):
        for j in np.flatnonzero(machine.implies[k]):
            lent[k, j] = amount = max(0.0, min(-surplus[k], surplus[j]))
            surplus[k], surplus[j] = surplus[k] + amount, surplus[j] - amount
    return lent


@kernel
def bound_spells(lp: OutputLp, objective: Objective, k: int, first: int, revenue: Floats) -> None:
    """Fill in `Spells.revenue` for the spells of component k that begin in period `first`.

    Outside the spell all is restored in each period, so the LP earns all that is wanted there.
    """
    prices, wanted, horizon = objective.revenue, objective.wanted, len(objective.wanted)
    states, basis = np.empty(objective.maintenance.shape, dtype=np.int64), objective.basis.copy()
    outside = 0.0
    for t in range(horizon):
        outside += prices[t] * wanted[t]
        for j in range(len(states)):
            states[j, t] = OPEN
    for t in range(first, horizon):
        states[k, t] = RUNNING
        outside -= prices[t] * wanted[t]
        total = most_revenue(lp, states, prices, wanted, basis, -np.inf, Effort(_VIOLATION, _MOST_PIVOTS, 0))
        revenue[k, first, t + 1] = total - outside


@inlined
def _extend(paths: Floats, t: int, kind: int, end: int, end_kind: int, price: float, revenue: float) -> None:
    for n in range(_COUNTS):
        paths[end, end_kind, 0, n] = min(paths[end, end_kind, 0, n], paths[t, kind, 0, n] + price)
        paths[end, end_kind, 1, n] = min(paths[end, end_kind, 1, n], paths[t, kind, 1, n] - revenue)


@subroutine
def _cheapest_paths(
    objective: Objective, spells: Spells, most: Floats, row: Ints, k: int, duration: int, due: int
) -> None:
    """Fill in ends[k], over the rows that agree with `row` and have maintenance from `due` on."""
    paths, prices, horizon = spells.paths, spells.prices[k], len(row)
    paths.reshape(-1)[:] = np.inf
    paths[0, _AFTER_RUNNING, 0, 0] = paths[0, _AFTER_RUNNING, 1, 0] = 0.0
    is_reached = True  # Whether a spell may begin in period t.
    for t in range(horizon):
        kind = _AFTER_MAINTENANCE if t else _AFTER_RUNNING
        without_wear = 0.0
        for end in range(t + 1, horizon + 1 if is_reached else 0):
            without_wear += objective.revenue[end - 1] * most[end - 1]
            revenue = min(spells.revenue[k, t, end], without_wear)
            if row[end - 1] == MAINTAINED or revenue == -np.inf:
                break
            may_end = t > due if end == horizon else row[end] != RUNNING  # The last spell leaves nothing due.
            if may_end:
                _extend(paths, t, kind, end, _AFTER_RUNNING, 0.0, revenue)
        is_reached = row[t] != RUNNING
        if not is_reached:
            continue
        _extend(paths, t, _AFTER_MAINTENANCE, t + 1, _AFTER_MAINTENANCE, prices[t], 0.0)
        if t + duration <= horizon:
            price, end = objective.start[k], t + duration
            for u in range(t, end):
                price += np.inf if row[u] == RUNNING else prices[u]
            for n in range(_COUNTS if price < np.inf else 0):
                more = min(n + 1, _COUNTS - 1)
                for side, step in enumerate((price, 0.0)):
                    after = paths[t, _AFTER_RUNNING, side, n] + step
                    paths[end, _AFTER_MAINTENANCE, side, more] = min(
                        paths[end, _AFTER_MAINTENANCE, side, more], after
                    )
    _extend(paths, horizon, _AFTER_MAINTENANCE, horizon, _AFTER_RUNNING, 0.0, 0.0)
    copy_into(spells.ends[k], paths[horizon, _AFTER_RUNNING])


@subroutine
def _lend(objective: Objective, spells: Spells, states: Ints) -> None:
    copy_into(spells.prices, objective.maintenance)
    for k in range(len(states)):
        for j in range(len(states)):
            for t in range(states.shape[1] if spells.lent[k, j] else 0):
                if states[k, t] == OPEN:
                    spells.prices[k, t] += spells.lent[k, j]
                    spells.prices[j, t] -= spells.lent[k, j]


@subroutine
def needed_revenue(
    objective: Objective, spells: Spells, duration: Ints, states: Ints, due: Ints, most: Floats, cutoff: float
) -> float:
    """A pattern below the cutoff earns more than this, if it decides the `OPEN` entries and maintains each
    component k in some period from due[k] on. Infinite if there is none. `most` is room to work in.

    It must earn more than its price less the cutoff. That calls for more maintenance, which raises the price, and so on.
    """
    ends, boxes = spells.ends, least_box_price(objective, states)
    bound_outputs(states, objective.revenue, objective.wanted, most)
    _lend(objective, spells, states)
    for k in range(len(states)):
        _cheapest_paths(objective, spells, most, states[k], k, duration[k], due[k])
    needed = -np.inf
    while True:
        price = boxes
        for k in range(len(states)):
            least = np.inf
            for n in range(_COUNTS):
                if -ends[k, 1, n] > needed:
                    least = min(least, ends[k, 0, n])
            price += least
        if not price - cutoff > needed:
            return needed
        needed = price - cutoff
