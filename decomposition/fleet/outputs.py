"""The most revenue of one machine under a given maintenance: cutting planes, on a dense dual simplex in the outputs.

The module `relaxed` says why the bound is valid. A few pivots settle linear wear, and show that most patterns are
poor. Against curved wear they close in slowly, and the barrier method takes over.
"""

import numpy as np

from decomposition.fleet.barrier import by_barrier
from decomposition.fleet.relaxed import (
    CUT_SLACK,
    RUNNING,
    Effort,
    OutputLp,
    bound_outputs,
    revenue_bound,
    worst_violation,
)
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.kernels import kernel, subroutine

_WORN_OUT = -1e-9
"""A relative condition below this is negative beyond rounding."""
_LEAST_PIVOT = 1e-9
ROWS, EDGES = 0, 1
"""A basis is one array, so that it is copied at once. basis[ROWS, i] is a tight cut, and basis[EDGES, i] the column
of the inverse that belongs to it, followed by the cut's multiplier. The last of the edges holds the outputs, and
the last of the rows the inequality that proves the bound."""


def first_basis(prices: Floats, wanted: Floats) -> Floats:
    """Full output in each period that pays. `prices` are at least 0."""
    horizon = len(prices)
    basis = np.zeros((2, horizon + 1, horizon + 1))
    basis[:, :horizon, :horizon] = np.eye(horizon)
    basis[ROWS, :horizon, horizon] = basis[EDGES, horizon, :horizon] = np.where(prices > 0, wanted, 0.0)
    basis[EDGES, :horizon, horizon] = prices
    return basis


@subroutine
def _linearise(lp: OutputLp, states: Ints, period: int, component: int, of_limit: bool) -> None:
    """The coefficients of the violated rule in the outputs, by the chain rule, backwards from its period."""
    decay, pairs, slopes, cut, sensitivity = lp.decay, lp.pairs, lp.slopes, lp.cut, lp.sensitivity
    count = len(decay)
    for k in range(count):
        sensitivity[0, k] = 0.0
    sensitivity[0, component] = slopes[period, count + component] if of_limit else 1.0
    cut[period] = 1.0 if of_limit else 0.0
    for t in range(period, -1, -1):
        after = (period - t) % 2
        for k in range(count):
            sensitivity[1 - after, k] = 0.0
            if states[k, t] == RUNNING:
                cut[t] += sensitivity[after, k] * slopes[t, k]
                sensitivity[1 - after, k] = decay[k] * sensitivity[after, k]
        for c in range(len(pairs)):
            if states[pairs[c, 0], t] == RUNNING:
                through_cause = sensitivity[after, pairs[c, 0]] * slopes[t, 2 * count + c]
                sensitivity[1 - after, pairs[c, 1]] += through_cause


@subroutine
def _find_cut(lp: OutputLp, states: Ints, output: Floats, tolerance: float) -> bool:
    """A bound of an output, or else the most violated rule of the machine. False if all hold within `tolerance`."""
    cut, most, horizon = lp.cut, lp.most, len(lp.most)
    worst, period = tolerance, -1
    for t in range(horizon):
        cut[t] = 0.0
        violation = max(-output[t], output[t] - most[t])
        if violation > worst:
            worst, period = violation, t
    if period >= 0:
        cut[period], cut[horizon] = (-1.0, 0.0) if output[period] < 0 else (1.0, most[period])
        return True

    worst, period, component, of_limit = worst_violation(lp, states, output, 1.0)
    if worst <= tolerance:
        return False
    _linearise(lp, states, period, component, of_limit)
    largest, activity = _LEAST_PIVOT, 0.0
    for t in range(period + 1):
        largest = max(largest, abs(cut[t]))
        activity += cut[t] * output[t]
    for t in range(period + 1):
        cut[t] /= largest
    cut[horizon] = (activity - worst) / largest + CUT_SLACK * horizon
    return True


@subroutine
def _pivot(basis: Floats, cut: Floats, in_basis: Floats) -> bool:
    """Make the cut tight, in place of the one whose multiplier falls to 0 first. False if none falls."""
    horizon = len(in_basis)
    for i in range(horizon):
        in_basis[i] = 0.0
    violation = -cut[horizon]
    for t in range(horizon):
        if cut[t] != 0:
            violation += cut[t] * basis[EDGES, horizon, t]
            for i in range(horizon):
                in_basis[i] += cut[t] * basis[EDGES, i, t]
    leaving, least_ratio = -1, np.inf
    for i in range(horizon):
        if in_basis[i] > _LEAST_PIVOT:
            # Among ties at a multiplier of 0, the small shift prefers the largest pivot.
            ratio = (max(basis[EDGES, i, horizon], 0.0) + CUT_SLACK) / in_basis[i]
            if ratio < least_ratio:
                leaving, least_ratio = i, ratio
    if leaving < 0 or violation <= 0:
        return False

    edge = basis[EDGES, leaving]
    for t in range(horizon + 1):
        edge[t] /= in_basis[leaving]
        basis[ROWS, leaving, t] = cut[t]
    for i in range(horizon + 1):
        step = in_basis[i] if i < horizon else violation
        if i != leaving and step != 0:
            for t in range(horizon + 1):
                basis[EDGES, i, t] -= step * edge[t]
    return True


@subroutine
def _proved_revenue(basis: Floats, prices: Floats, most: Floats) -> float:
    horizon = len(most)
    total = basis[ROWS, horizon]
    for t in range(horizon + 1):
        total[t] = 0.0
    for i in range(horizon):
        multiplier = basis[EDGES, i, horizon]
        if multiplier > 0:
            for t in range(horizon + 1):
                total[t] += multiplier * basis[ROWS, i, t]
            total[horizon] += multiplier * CUT_SLACK
    return revenue_bound(total, prices, most)


@kernel
def most_revenue(
    lp: OutputLp, states: Ints, prices: Floats, wanted: Floats, basis: Floats, needed: float, effort: Effort
) -> float:
    """An upper bound, which is -inf if the machine fails even without output. It stops once it is below `needed`.

    `basis` is the first one at these prices, or was left by states of which these decide more.
    """
    most, horizon = lp.most, len(wanted)
    output = basis[EDGES, horizon]
    lp.pivots[0] += 1
    if -worst_violation(lp, states, output, 0.0)[0] < _WORN_OUT:
        return -np.inf
    bound_outputs(states, prices, wanted, most)
    is_settled = False
    for _ in range(effort.most_pivots):
        revenue = 0.0
        for t in range(horizon):
            revenue += prices[t] * output[t]
        is_settled = revenue < needed or not _find_cut(lp, states, output, effort.violation)
        if is_settled or not _pivot(basis, lp.cut, lp.cut_in_basis):
            break
        lp.pivots[0] += 1
    for t in range(horizon):
        lp.output[t] = output[t]
    bound = _proved_revenue(basis, prices, most)
    if is_settled or not effort.most_steps:
        return bound
    return by_barrier(lp, states, prices, np.zeros(horizon), basis[ROWS, horizon], needed, effort)
