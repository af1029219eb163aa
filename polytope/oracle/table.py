"""Few, short lives: dynamic programming over every combination of the components' last replacements.

A component's *span* is its longest interval. So its last replacement is one of the `span` latest steps, and the
remainder of that step modulo the span names it. A state is a number in mixed radix, whose digit i is that
remainder for component i. A digit then stays as it is while time passes. At step t, a replacement sets it to
t modulo the span, and a component that has this digit already is due.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from polytope.oracle.interval_problem import IntervalProblem
from polytope.oracle.problem import GateProblem
from polytope.oracle.restating import as_intervals
from polytope.runtime.abandoning import run_kernels
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.clock import Clock
from polytope.runtime.kernels import kernel, subroutine

_MOST_ENTRIES = 20_000_000
"""A table of up to this size, 160 MB, is kept whole. Of a larger one, each stretch of steps is filled twice."""


class _TableProblem(NamedTuple):
    cost: Floats
    """[i, s, k], as in an `IntervalProblem`."""
    gate: Ints
    fixed_cost: Floats
    choices: Ints
    span: Ints
    stride: Ints
    """[i]: what one unit of digit i adds to the state."""


def state_count(problem: GateProblem | IntervalProblem) -> int:
    return math.prod(problem.spans.tolist())


def work_per_step(problem: GateProblem | IntervalProblem) -> int:
    """About one operation for each state, component and mask. On average a gate is open in half of the masks."""
    return state_count(problem) * len(problem.gate) * 2 ** (problem.gates.bit_count() - 1)


def bytes_needed(problem: GateProblem | IntervalProblem) -> int:
    """For one stretch, the last row of each stretch, and a row to work in."""
    steps = _stretch(problem)
    return 8 * state_count(problem) * (steps + math.ceil(problem.horizon / steps) + 2)


def _stretch(problem: GateProblem | IntervalProblem) -> int:
    """The steps whose rows are held at one time. The square root of the horizon takes the least memory."""
    return min(problem.horizon, max(_MOST_ENTRIES // state_count(problem), math.isqrt(problem.horizon)))


def best_plan(problem: GateProblem | IntervalProblem, clock: Clock) -> Ints:
    """An optimal plan of a feasible problem. Raises `Stopped` if the clock stops first."""
    arrays, horizon, steps = _arrays(problem), problem.horizon, _stretch(problem)
    rows = np.empty((steps + 1, state_count(problem)))
    ends = {horizon: _cost_of_ending(arrays, rows.shape[1])}

    def fill(start: int) -> Floats:
        """Row k: the least cost of the later steps, from each state just after step start + k."""
        stretch = rows[: min(steps, horizon - start) + 1]
        stretch[-1] = ends[start + len(stretch) - 1]
        run_kernels(partial(_fill, arrays, start, stretch), steps * work_per_step(problem), clock)
        return stretch

    starts = range(0, horizon, steps)
    for start in reversed(starts[1:]):
        ends[start] = fill(start)[0].copy()
    plan, state = np.zeros(horizon + 1, dtype=np.int64), 0
    for start in starts:
        state = _read_plan(arrays, start, fill(start), state, plan)
    return plan


def costs_to_go(cost: Floats, occasion_cost: Floats, may_rest: Flags, span: Ints, clock: Clock) -> Floats:
    """[t, state]: the least cost after step t, for components behind one gate whose `span` does not rise.

    `cost` is as in an `IntervalProblem`, and all costs may have either sign. A step that may not rest has an occasion.
    """
    fixed_cost = np.column_stack((np.where(may_rest, 0.0, np.inf), occasion_cost))
    choices, gate = np.tile(np.arange(2), (len(fixed_cost), 1)), np.ones(len(span), dtype=np.int64)
    arrays = _TableProblem(cost, gate, fixed_cost, choices, span, np.cumprod(span) // span)
    rows = np.empty((len(fixed_cost), int(span.prod())))
    rows[-1] = _cost_of_ending(arrays, rows.shape[1])
    run_kernels(partial(_fill, arrays, 0, rows), rows.size * len(span), clock)
    return rows


def _arrays(problem: GateProblem | IntervalProblem) -> _TableProblem:
    """The longest span gets the lowest digit, so that the innermost loops are long."""
    cost = (as_intervals(problem) if isinstance(problem, GateProblem) else problem).cost
    order = np.argsort(-problem.spans, kind="stable")
    span = problem.spans[order]
    stride = np.cumprod(span) // span
    return _TableProblem(cost[order], problem.gate[order], problem.fixed_cost, problem.choices, span, stride)


@subroutine
def _cost_of_interval(problem: _TableProblem, i: int, digit: int, t: int) -> float:
    """Of the interval that ends at step t, and starts at the latest earlier step with this digit."""
    k = (t - 1 - digit) % problem.span[i]
    return problem.cost[i, t - 1 - k, k] if k < t else np.inf


@kernel
def _cost_of_ending(problem: _TableProblem, size: int) -> Floats:
    """For each state after the last step, the cost of the intervals that end at T + 1."""
    values = np.empty(size)
    values[0] = 0.0
    for i in range(len(problem.span)):
        stride = problem.stride[i]
        for digit in range(problem.span[i] - 1, -1, -1):
            cost = _cost_of_interval(problem, i, digit, len(problem.fixed_cost))
            for k in range(stride):
                values[digit * stride + k] = values[k] + cost
    return values


@subroutine
def _offer_replacement(values: Floats, stride: int, span: int, new: int, costs: Floats) -> None:
    """Let each state move to the digit `new`, at the cost that its own digit has. One with that digit must."""
    if stride == 1:
        for block in range(0, len(values), span):
            line = values[block : block + span]
            renewed, line[new] = line[new], np.inf
            for digit in range(span):
                line[digit] = min(line[digit], costs[digit] + renewed)
        return
    for block in range(0, len(values), stride * span):
        renewed_line = values[block + new * stride : block + (new + 1) * stride]
        for digit in range(span):
            if digit != new:
                line, cost = values[block + digit * stride : block + (digit + 1) * stride], costs[digit]
                for k in range(stride):
                    line[k] = min(line[k], cost + renewed_line[k])
        for k in range(stride):
            renewed_line[k] += costs[new]


@subroutine
def _forbid_digit(values: Floats, stride: int, span: int, digit: int) -> None:
    for block in range(digit * stride, len(values), stride * span):
        for state in range(block, block + stride):
            values[state] = np.inf


@kernel
def _fill(problem: _TableProblem, start: int, rows: Floats) -> None:
    """From the last row, fill those before it. Row 0 belongs to step `start`."""
    span, stride, size = problem.span, problem.stride, rows.shape[1]
    trial, costs = np.empty(size), np.empty((len(span), span[0]))
    for t in range(start + len(rows) - 1, start, -1):
        after, before = rows[t - start], rows[t - start - 1]
        for i in range(len(span)):
            for digit in range(span[i]):
                costs[i, digit] = _cost_of_interval(problem, i, digit, t)
        for state in range(size):
            before[state] = np.inf
        for mask in problem.choices[t]:
            if mask < 0:
                break
            for state in range(size):
                trial[state] = after[state] + problem.fixed_cost[t, mask]
            for i in range(len(span)):
                if mask & problem.gate[i]:
                    _offer_replacement(trial, stride[i], span[i], t % span[i], costs[i])
                else:
                    _forbid_digit(trial, stride[i], span[i], t % span[i])
            for state in range(size):
                before[state] = min(before[state], trial[state])


@kernel
def _read_plan(problem: _TableProblem, start: int, rows: Floats, state: int, plan: Ints) -> int:
    """Go forwards through a stretch, and at each step replace the subset that the table finds cheapest.

    Returns the state at the end. Each subset leads to a state of its own, so there are no more of them than states.
    """
    room = min(rows.shape[1], 1 << min(len(problem.span), 40))
    reached, masks, costs = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
    for t in range(start + 1, start + len(rows)):
        subsets, reached[0], masks[0], costs[0] = 1, state, 0, 0.0
        for i in range(len(problem.span)):
            digit, new = state // problem.stride[i] % problem.span[i], t % problem.span[i]
            cost, copies = _cost_of_interval(problem, i, digit, t), 0 if digit == new else subsets
            for k in range(
                subsets
            ):  # The subsets with i follow those without it, or replace them if it is due.
                reached[copies + k] = reached[k] + (new - digit) * problem.stride[i]
                masks[copies + k], costs[copies + k] = masks[k] | problem.gate[i], costs[k] + cost
            subsets += copies
        least = np.inf
        for k in range(subsets):
            total = costs[k] + problem.fixed_cost[t, masks[k]] + rows[t - start, reached[k]]
            if total < least:
                least, state, plan[t] = total, reached[k], masks[k]
    return state
