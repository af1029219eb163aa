"""One machine with lines in place of its curves, and why the cuts that they give are valid.

Each component is, in each period, `RUNNING`, `MAINTAINED` or `OPEN`. An open one is restored, but does not stop the
machine. A bound on the revenue holds for every pattern that the open entries can be decided into, for these reasons.

1. A line under a convex wear, or over a concave limit, relaxes the model, wherever the line touches.
2. Cross wear and limits do not fall, so a better condition never harms. By induction over the periods, each true
   condition is thus at most the affine function of the outputs that the lines give. Restoring it only raises that.
3. A cut asks that this function is at least 0, or allows the output. So it stays valid as open entries are decided.
4. Load wear does not fall. So a pattern is feasible only if it is so without output, and a period that pays
   nothing needs none.
5. The bound is worked out from the cuts and their multipliers by weak duality. Rounding in the multipliers, or
   stopping their search early, can weaken the bound but not break it.

`Fleet` refuses functions that curve the wrong way or fall, so these hold for every fleet.
"""

from typing import NamedTuple

import numpy as np

from decomposition.fleet.machine import Machine, supporting_lines
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.kernels import inlined, subroutine

RUNNING, MAINTAINED, OPEN = 0, 1, 2

FAR_WORN_OUT = -1.0
"""Past this, later periods are not looked at, since cross wear could grow until it overflows."""
CUT_SLACK = 1e-13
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
    output: Floats
    """The best outputs of the last LP. They may break the true curves a little."""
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
        output=np.zeros(horizon),
        pivots=np.zeros(1, dtype=np.int64),
    )


def twin(lp: OutputLp) -> OutputLp:
    """For another thread."""
    return OutputLp(*(array if array is lp.lines else array.copy() for array in lp))


@inlined
def copy_into(target: np.ndarray, source: np.ndarray) -> None:
    """Numba's own assignment to a slice is slow to compile, and to run."""
    flat_target, flat_source = target.reshape(-1), source.reshape(-1)
    for j in range(len(flat_source)):
        flat_target[j] = flat_source[j]


@inlined
def line_at(lines: Floats, curve: int, argument: float) -> tuple[float, float, float]:
    """A line's value and slope, and the curvature. Outside 0..1, the line of the nearest interval goes on.

    It is a weighted mean of the lines of two intervals, which is valid too, so that the slope has no jumps.
    """
    intervals = lines.shape[1]
    position = min(max(0.0, argument * intervals - 0.5), intervals - 1.0)
    left = min(int(position), intervals - 2)
    weight, turn = position - left, lines[curve, left + 1, 1] - lines[curve, left, 1]
    intercept = lines[curve, left, 0] + weight * (lines[curve, left + 1, 0] - lines[curve, left, 0])
    slope = lines[curve, left, 1] + weight * turn
    return intercept + slope * argument, slope, abs(turn) * intervals if 0 <= argument <= 1 else 0.0


@subroutine
def worst_violation(lp: OutputLp, states: Ints, output: Floats, load: float) -> tuple[float, int, int, bool]:
    """Follow the machine at `load` times the outputs. Returns the violation, its period and its component, and
    whether it is of the limit. Otherwise the condition is negative."""
    decay, pairs, lines, condition, slopes = lp.decay, lp.pairs, lp.lines, lp.condition, lp.slopes
    count, horizon = states.shape
    worst, period, component, of_limit = 0.0, 0, 0, False
    for t in range(horizon):
        made = load * output[t]
        for k in range(count):
            if states[k, t] == RUNNING:
                wear, slopes[t, k], _ = line_at(lines, k, made)
                condition[t + 1, k] = decay[k] * condition[t, k] - wear
            else:
                condition[t + 1, k] = 1.0
        for c in range(len(pairs)):
            if states[pairs[c, 0], t] == RUNNING:
                wear, slopes[t, 2 * count + c], _ = line_at(
                    lines, 2 * count + c, 1 - condition[t, pairs[c, 1]]
                )
                condition[t + 1, pairs[c, 0]] -= wear
        least = 0.0
        for k in range(count):
            left = condition[t + 1, k]
            least = min(least, left)
            if -left > worst:
                worst, period, component, of_limit = -left, t, k, False
            if made > 0:
                allowed, slopes[t, count + k], _ = line_at(lines, count + k, left)
                if made - allowed > worst:
                    worst, period, component, of_limit = made - allowed, t, k, True
        if least < FAR_WORN_OUT:
            break
    return worst, period, component, of_limit


@subroutine
def revenue_bound(inequality: Floats, prices: Floats, most: Floats, falls: Floats | None = None) -> float:
    """By weak duality, from one valid inequality in the outputs, whose last entry is its right-hand side.

    With `falls`, a price drops as the output y rises, and a period earns price * y - fall * y^2 / 2.
    """
    bound, without_wear = inequality[len(most)], 0.0
    for t in range(len(most)):
        fall = 0.0 if falls is None else falls[t]
        bound += _most_earned(prices[t] - inequality[t], fall, most[t])
        without_wear += _most_earned(prices[t], fall, most[t])
    return bound if bound < without_wear else without_wear  # Also if an overflow has left no number.


@inlined
def _most_earned(price: float, fall: float, most: float) -> float:
    if price <= 0:
        return 0.0
    output = price / fall if price < fall * most else most
    return (price - fall * output / 2) * output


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
    most_steps: int
    """Of the barrier method, which takes over if the pivots do not suffice."""
