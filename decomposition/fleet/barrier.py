"""The most revenue under curved wear, by a primal-dual barrier method in the outputs.

Each period has the rules: every condition is at least 0, every limit allows the output, and the output lies within
its bounds. Each step sums their cuts by their multipliers. That is a valid inequality however far the method is
from the optimum, as the module `relaxed` shows, so no bound depends on its convergence.
"""

from typing import NamedTuple

import numpy as np

from decomposition.fleet.relaxed import (
    CUT_SLACK,
    FAR_WORN_OUT,
    RUNNING,
    Effort,
    OutputLp,
    copy_into,
    line_at,
    revenue_bound,
    worst_violation,
)
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.kernels import inlined, kernel, subroutine

_FIRST_HALVINGS = 6
_FIRST_SLACK = 0.05
"""The outputs are halved until they are feasible, and each rule starts with at least this slack."""
_LEAST_SLACK = 1e-100
"""Slacks are divisors, so none may underflow to 0."""
_TO_BOUNDARY = 0.99
_LEAST_CENTRING = 0.05
"""The usual safeguards: the share of the way to a slack of 0, and of the mean complementarity that a step aims at."""
_VALUE, _BY_OUTPUT, _BY_CONDITION, _SLACK, _MULTIPLIER, _SLACK_STEP, _MULTIPLIER_STEP = range(7)
"""The entries of a rule. Its value must be at most 0, and rises with the period's output and with one lost condition.
A rule that does not apply has the multiplier 0."""


class Newton(NamedTuple):
    rules: Floats
    """For each period: those of the conditions, those of the limits, and the two bounds."""
    gradients: Floats
    """Of each lost condition before each period, in the outputs."""
    worth: Floats
    """Of each condition before each period, by the multipliers."""
    weights: Floats
    """Of the square of each gradient in the matrix."""
    matrix: Floats
    """The lower triangle of Newton's equations, with the right-hand side as its last row."""


@inlined
def _clear(array: Floats) -> None:
    flat = array.reshape(-1)
    for j in range(len(flat)):
        flat[j] = 0.0


@subroutine
def _is_far_worn_out(condition: Floats) -> bool:
    least = 0.0
    for left in condition.reshape(-1):
        least = min(least, left)
    return least < FAR_WORN_OUT


@subroutine
def _linearise_rules(lp: OutputLp, states: Ints, newton: Newton) -> None:
    """At `lp.output`, which the machine has just followed."""
    rules, gradients, slopes, pairs, output = newton.rules, newton.gradients, lp.slopes, lp.pairs, lp.output
    count, horizon = states.shape
    for t in range(horizon):
        for k in range(count):
            if states[k, t] == RUNNING:
                for u in range(t):
                    gradients[t + 1, k, u] = lp.decay[k] * gradients[t, k, u]
                gradients[t + 1, k, t] = slopes[t, k] if lp.most[t] > 0 else 0.0
            allowed, slope, _ = line_at(lp.lines, count + k, lp.condition[t + 1, k])
            rules[t, k, _VALUE], rules[t, k, _BY_CONDITION] = -lp.condition[t + 1, k], 1.0
            rules[t, count + k, _VALUE], rules[t, count + k, _BY_CONDITION] = output[t] - allowed, slope
            rules[t, count + k, _BY_OUTPUT] = 1.0
        for c in range(len(pairs)):
            if states[pairs[c, 0], t] == RUNNING:
                for u in range(t):
                    gradients[t + 1, pairs[c, 0], u] += (
                        slopes[t, 2 * count + c] * gradients[t, pairs[c, 1], u]
                    )
        rules[t, 2 * count, _VALUE], rules[t, 2 * count, _BY_OUTPUT] = -output[t], -1.0
        rules[t, 2 * count + 1, _VALUE], rules[t, 2 * count + 1, _BY_OUTPUT] = output[t] - lp.most[t], 1.0


@subroutine
def _start(lp: OutputLp, states: Ints, rules: Floats, mean_revenue: float) -> None:
    count, horizon = states.shape
    for t in range(horizon):
        for i in range(2 * count + 2):
            is_bound = i >= 2 * count
            if (i < count or lp.most[t] > 0) and (is_bound or states[i % count, t] == RUNNING):
                rules[t, i, _SLACK] = max(-rules[t, i, _VALUE], _LEAST_SLACK if is_bound else _FIRST_SLACK)
                rules[t, i, _MULTIPLIER] = _FIRST_SLACK * mean_revenue / rules[t, i, _SLACK]


@subroutine
def _sum_cuts(lp: OutputLp, states: Ints, newton: Newton) -> None:
    """Into `lp.cut`, backwards by the chain rule. On the way, the curvatures enter the matrix and the weights."""
    rules, worth, weights, pairs, cut = newton.rules, newton.worth, newton.weights, lp.pairs, lp.cut
    count, horizon = states.shape
    cut[horizon] = 0.0
    for t in range(horizon - 1, -1, -1):
        cut[t] = 0.0
        for i in range(2 * count):
            k, multiplier = i % count, rules[t, i, _MULTIPLIER]
            worth[t + 1, k] += multiplier * rules[t, i, _BY_CONDITION]
            cut[t] += multiplier * rules[t, i, _BY_OUTPUT]
            cut[horizon] += multiplier * (CUT_SLACK * horizon - rules[t, i, _VALUE])
        for k in range(count):
            if states[k, t] == RUNNING:
                cut[t] += worth[t + 1, k] * lp.slopes[t, k]
                worth[t, k] += lp.decay[k] * worth[t + 1, k]
                newton.matrix[t, t] += worth[t + 1, k] * line_at(lp.lines, k, lp.output[t])[2]
                curvature = line_at(lp.lines, count + k, lp.condition[t + 1, k])[2]
                weights[t + 1, k] += rules[t, count + k, _MULTIPLIER] * curvature
        for c in range(len(pairs)):
            k, cause = pairs[c, 0], pairs[c, 1]
            if states[k, t] == RUNNING:
                _, slope, curvature = line_at(lp.lines, 2 * count + c, 1 - lp.condition[t, cause])
                worth[t, cause] += worth[t + 1, k] * slope
                weights[t, cause] += worth[t + 1, k] * curvature
        cut[horizon] += cut[t] * (lp.output[t] + CUT_SLACK * horizon)


@subroutine
def _complete_equations(lp: OutputLp, newton: Newton, prices: Floats, falls: Floats, target: float) -> None:
    """For a step towards a product of `target` for each slack and its multiplier."""
    rules, gradients, matrix = newton.rules, newton.gradients, newton.matrix
    horizon, count = len(prices), gradients.shape[1]
    for t in range(horizon):
        if lp.most[t] > 0:
            matrix[horizon, t] += prices[t] - falls[t] * lp.output[t]
            matrix[t, t] += falls[t]
        else:
            matrix[t, t] += 1.0
        for i in range(2 * count + 2):
            if not rules[t, i, _MULTIPLIER] > 0:
                continue
            k, slack = i % count, rules[t, i, _SLACK]
            by_output, by_condition = rules[t, i, _BY_OUTPUT], rules[t, i, _BY_CONDITION]
            ratio = rules[t, i, _MULTIPLIER] / slack
            pull = target / slack + ratio * (rules[t, i, _VALUE] + slack)
            matrix[horizon, t] -= pull * by_output
            matrix[t, t] += ratio * by_output * (by_output + by_condition * gradients[t + 1, k, t])
            newton.weights[t + 1, k] += ratio * by_condition * by_condition
            for u in range(t + 1 if i < 2 * count else 0):
                matrix[horizon, u] -= pull * by_condition * gradients[t + 1, k, u]
                matrix[t, u] += ratio * by_output * by_condition * gradients[t + 1, k, u]
        for k in range(count):
            for u in range(t + 1):
                factor = newton.weights[t + 1, k] * gradients[t + 1, k, u]
                for v in range(u + 1 if factor else 0):
                    matrix[u, v] += factor * gradients[t + 1, k, v]


@subroutine
def _solve(matrix: Floats) -> bool:
    """By Cholesky's method, into the last row. False if rounding has left the matrix indefinite."""
    size = matrix.shape[1]
    for j in range(size):
        for i in range(j, size + 1):
            entry = matrix[i, j]
            for u in range(j):
                entry -= matrix[i, u] * matrix[j, u]
            if i == j and not 0 < entry < np.inf:
                return False
            matrix[i, j] = np.sqrt(entry) if i == j else entry / matrix[j, j]
    for j in range(size - 1, -1, -1):
        matrix[size, j] /= matrix[j, j]
        for u in range(j):
            matrix[size, u] -= matrix[size, j] * matrix[j, u]
    return True


@subroutine
def _take_step(newton: Newton, output: Floats, target: float) -> float:
    """As far as keeps the slacks and the multipliers positive. Returns the share of the full step."""
    rules, gradients, step = newton.rules, newton.gradients, newton.matrix[-1]
    count, fall = gradients.shape[1], _TO_BOUNDARY
    for t in range(len(output)):
        for i in range(2 * count + 2):
            slack, multiplier = rules[t, i, _SLACK], rules[t, i, _MULTIPLIER]
            if multiplier > 0:
                lost = 0.0
                for u in range(t + 1 if i < 2 * count else 0):
                    lost += gradients[t + 1, i % count, u] * step[u]
                rise = rules[t, i, _BY_OUTPUT] * step[t] + rules[t, i, _BY_CONDITION] * lost
                rules[t, i, _SLACK_STEP] = -rules[t, i, _VALUE] - slack - rise
                rules[t, i, _MULTIPLIER_STEP] = (
                    target - multiplier * rules[t, i, _SLACK_STEP]
                ) / slack - multiplier
                fall = max(
                    fall, -rules[t, i, _SLACK_STEP] / slack, -rules[t, i, _MULTIPLIER_STEP] / multiplier
                )
    share = _TO_BOUNDARY / fall
    for t in range(len(output)):
        output[t] += share * step[t]
        for i in range(2 * count + 2):
            rules[t, i, _SLACK] = max(_LEAST_SLACK, rules[t, i, _SLACK] + share * rules[t, i, _SLACK_STEP])
            rules[t, i, _MULTIPLIER] += share * rules[t, i, _MULTIPLIER_STEP]
    return share


@kernel
def by_barrier(
    lp: OutputLp,
    states: Ints,
    prices: Floats,
    falls: Floats,
    inequality: Floats,
    needed: float,
    effort: Effort,
) -> float:
    """Improve on the valid `inequality`, in place, and return its bound. `lp.most` is that of these states.

    `falls` are as in `revenue_bound`.
    """
    count, horizon = states.shape
    newton = Newton(
        np.empty((horizon, 2 * count + 2, _MULTIPLIER_STEP + 1)),
        np.empty((horizon + 1, count, horizon)),
        np.empty((horizon + 1, count)),
        np.empty((horizon + 1, count)),
        np.empty((horizon + 1, horizon)),
    )
    _clear(newton.rules)
    _clear(newton.gradients)
    bound, output, rules = revenue_bound(inequality, prices, lp.most, falls), lp.output, newton.rules
    copy_into(output, lp.most)
    for _ in range(_FIRST_HALVINGS):
        for t in range(horizon):
            output[t] /= 2
        if worst_violation(lp, states, output, 1.0)[0] <= 0:
            break

    share = 0.5
    for step in range(effort.most_steps):
        lp.pivots[0] += horizon // 2  # A step takes about as long as so many pivots.
        violation = worst_violation(lp, states, output, 1.0)[0]
        if _is_far_worn_out(lp.condition):
            break  # The later periods have not been followed.
        _linearise_rules(lp, states, newton)
        if step == 0:
            _start(lp, states, rules, max(bound, 0.0) / horizon)
        _clear(newton.worth)
        _clear(newton.weights)
        _clear(newton.matrix)
        _sum_cuts(lp, states, newton)
        proved = revenue_bound(lp.cut, prices, lp.most, falls)
        if proved < bound:
            bound = proved
            copy_into(inequality, lp.cut)
        revenue, products, applying = 0.0, 0.0, 0
        for t in range(horizon):
            revenue += (prices[t] - falls[t] * output[t] / 2) * output[t]
            for i in range(2 * count + 2):
                products += rules[t, i, _SLACK] * rules[t, i, _MULTIPLIER]
                applying += rules[t, i, _MULTIPLIER] > 0
        is_optimal = violation <= effort.violation and bound - revenue <= effort.violation * bound
        if bound < needed or is_optimal or not applying:
            break
        target = max(_LEAST_CENTRING, (1 - share) ** 2) * products / applying
        _complete_equations(lp, newton, prices, falls, target)
        if not _solve(newton.matrix):
            break
        share = _take_step(newton, output, target)
    return bound
