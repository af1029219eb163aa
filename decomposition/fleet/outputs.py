"""The most revenue of one machine under a given maintenance: cutting planes, on a dense dual simplex in the outputs.

Each component is, in each period, `RUNNING`, `MAINTAINED` or `OPEN`. An open one is restored, but does not stop the
machine. The bound holds for every pattern that the open entries can be decided into, for these reasons.

1. A line under a convex wear, or over a concave limit, relaxes the model, wherever the line touches.
2. Cross wear and limits do not fall, so a better condition never harms. By induction over the periods, each true
   condition is thus at most the affine function of the outputs that the lines give. Restoring it only raises that.
3. A cut asks that this function is at least 0, or allows the output. So it stays valid as open entries are decided.
4. Load wear does not fall. So a pattern is feasible only if it is so without output, and a period that pays
   nothing needs none.
5. The bound is worked out from the cuts and their multipliers by weak duality. Rounding in the simplex, or
   stopping it early, can weaken the bound but not break it.

`Fleet` refuses functions that curve the wrong way or fall, so these hold for every fleet.
"""

from typing import NamedTuple

import numpy as np

from decomposition.fleet.machine import Machine, supporting_lines
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.kernels import inlined, kernel, subroutine

RUNNING, MAINTAINED, OPEN = 0, 1, 2

_WORN_OUT = -1e-9
"""A relative condition below this is negative beyond rounding."""
_FAR_WORN_OUT = -1.0
"""Past this, later periods are not looked at, since cross wear could grow until it overflows."""
_LEAST_PIVOT = 1e-9
_CUT_SLACK = 1e-13
"""For each period, in a cut whose largest coefficient is 1. It covers the rounding in the cut's sums."""


class OutputLp(NamedTuple):
    """A machine's lines, and room to work in. One thread may use it at a time."""

    decay: Floats
    pairs: Ints
    lines: Floats
    """For the loads, the limits and the cross wear in turn, and for each interval: an intercept and a slope."""
    condition: Floats
    """Before each period."""
    slopes: Floats
    """Of the line that each curve has in each period."""
    sensitivity: Floats
    """Of a cut to each condition, after a period and before it."""
    cut: Floats
    """Coefficients of the outputs, and last the most that they add up to."""
    cut_in_basis: Floats
    most: Floats
    """The upper bound of each output."""
    pivots: Ints
    """One number, which counts the work done."""


def output_lp(machine: Machine, horizon: int) -> OutputLp:
    lines = np.concatenate(
        [supporting_lines(machine.load), -supporting_lines(-machine.limit), supporting_lines(machine.cross)]
    )
    count = len(machine.decay)
    return OutputLp(
        machine.decay,
        machine.pairs,
        lines,
        condition=np.ones((horizon + 1, count)),
        slopes=np.zeros((horizon, len(lines))),
        sensitivity=np.zeros((2, count)),
        cut=np.zeros(horizon + 1),
        cut_in_basis=np.zeros(horizon),
        most=np.zeros(horizon),
        pivots=np.zeros(1, dtype=np.int64),
    )


def twin(lp: OutputLp) -> OutputLp:
    """For another thread."""
    return OutputLp(*(array if array is lp.lines else array.copy() for array in lp))


ROWS, EDGES = 0, 1
"""A basis is one array, so that it is copied at once. basis[ROWS, i] is a tight cut, and basis[EDGES, i] the column
of the inverse that belongs to it, followed by the cut's multiplier. The last of the edges holds the outputs, and
the last of the rows the sum of the cuts by their multipliers."""


def first_basis(prices: Floats, wanted: Floats) -> Floats:
    """Full output in each period that pays. `prices` are at least 0."""
    horizon = len(prices)
    basis = np.zeros((2, horizon + 1, horizon + 1))
    basis[:, :horizon, :horizon] = np.eye(horizon)
    basis[ROWS, :horizon, horizon] = basis[EDGES, horizon, :horizon] = np.where(prices > 0, wanted, 0.0)
    basis[EDGES, :horizon, horizon] = prices
    return basis


@inlined
def copy_into(target: np.ndarray, source: np.ndarray) -> None:
    """Numba's own assignment to a slice is slow to compile, and to run."""
    flat_target, flat_source = target.reshape(-1), source.reshape(-1)
    for j in range(len(flat_source)):
        flat_target[j] = flat_source[j]


@inlined
def _line(lines: Floats, curve: int, argument: float) -> tuple[float, float]:
    """The value and the slope. Outside 0..1, the line of the nearest interval goes on."""
    interval = int(min(max(0.0, argument) * lines.shape[1], lines.shape[1] - 1.0))
    slope = lines[curve, interval, 1]
    return lines[curve, interval, 0] + slope * argument, slope


@subroutine
def _worst_violation(lp: OutputLp, states: Ints, output: Floats, load: float) -> tuple[float, int, int, bool]:
    """Follow the machine at `load` times the outputs. Returns the violation, its period and its component, and
    whether it is of the limit. Otherwise the condition is negative."""
    decay, pairs, lines, condition, slopes = lp.decay, lp.pairs, lp.lines, lp.condition, lp.slopes
    count, horizon = states.shape
    worst, period, component, of_limit = 0.0, 0, 0, False
    for t in range(horizon):
        made = load * output[t]
        for k in range(count):
            if states[k, t] == RUNNING:
                wear, slopes[t, k] = _line(lines, k, made)
                condition[t + 1, k] = decay[k] * condition[t, k] - wear
            else:
                condition[t + 1, k] = 1.0
        for c in range(len(pairs)):
            if states[pairs[c, 0], t] == RUNNING:
                wear, slopes[t, 2 * count + c] = _line(lines, 2 * count + c, 1 - condition[t, pairs[c, 1]])
                condition[t + 1, pairs[c, 0]] -= wear
        least = 0.0
        for k in range(count):
            left = condition[t + 1, k]
            least = min(least, left)
            if -left > worst:
                worst, period, component, of_limit = -left, t, k, False
            if made > 0:
                allowed, slopes[t, count + k] = _line(lines, count + k, left)
                if made - allowed > worst:
                    worst, period, component, of_limit = made - allowed, t, k, True
        if least < _FAR_WORN_OUT:
            break
    return worst, period, component, of_limit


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

    worst, period, component, of_limit = _worst_violation(lp, states, output, 1.0)
    if worst <= tolerance:
        return False
    _linearise(lp, states, period, component, of_limit)
    largest, activity = _LEAST_PIVOT, 0.0
    for t in range(period + 1):
        largest = max(largest, abs(cut[t]))
        activity += cut[t] * output[t]
    for t in range(period + 1):
        cut[t] /= largest
    cut[horizon] = (activity - worst) / largest + _CUT_SLACK * horizon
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
            ratio = (max(basis[EDGES, i, horizon], 0.0) + _CUT_SLACK) / in_basis[i]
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
def revenue_bound(inequality: Floats, prices: Floats, most: Floats) -> float:
    """By weak duality, from one valid inequality in the outputs, whose last entry is its right-hand side."""
    bound, without_wear = inequality[len(most)], 0.0
    for t in range(len(most)):
        bound += max(prices[t] - inequality[t], 0.0) * most[t]
        without_wear += prices[t] * most[t]
    return bound if bound < without_wear else without_wear  # Also if an overflow has left no number.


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
            total[horizon] += multiplier * _CUT_SLACK
    return revenue_bound(total, prices, most)


@subroutine
def bound_outputs(states: Ints, prices: Floats, wanted: Floats, most: Floats) -> None:
    count, horizon = states.shape
    for t in range(horizon):
        most[t] = wanted[t] if prices[t] > 0 else 0.0
        for k in range(count):
            if states[k, t] == MAINTAINED:
                most[t] = 0.0


class Effort(NamedTuple):
    """When to stop adding cuts."""

    violation: float
    most_pivots: int


@kernel
def most_revenue(
    lp: OutputLp, states: Ints, prices: Floats, wanted: Floats, basis: Floats, needed: float, effort: Effort
) -> float:
    """An upper bound, which is -inf if the machine fails even without output. It stops once it is below `needed`.

    `basis` is the first one at these prices, or was left by states of which these decide more. Its outputs
    may break the true curves a little.
    """
    most, horizon = lp.most, len(wanted)
    output = basis[EDGES, horizon]
    lp.pivots[0] += 1
    if -_worst_violation(lp, states, output, 0.0)[0] < _WORN_OUT:
        return -np.inf
    bound_outputs(states, prices, wanted, most)
    for _ in range(effort.most_pivots):
        revenue = 0.0
        for t in range(horizon):
            revenue += prices[t] * output[t]
        if revenue < needed or not _find_cut(lp, states, output, effort.violation):
            break
        lp.pivots[0] += 1
        if not _pivot(basis, lp.cut, lp.cut_in_basis):
            break
    return _proved_revenue(basis, prices, most)
