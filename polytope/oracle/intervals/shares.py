"""A split of each step's fixed cost among the components, as in `polytope.oracle.completion`."""

from functools import partial

import numpy as np

from polytope.oracle.intervals.paths import fill_cost_so_far, previous_replacement
from polytope.oracle.intervals.problem import IntervalArrays, IntervalProblem
from polytope.runtime.abandoning import run_kernels
from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock
from polytope.runtime.kernels import kernel


class Ascent:
    """The volume algorithm. `shares[i, t]` are the best so far, for the steps 0..T + 1."""

    def __init__(self, problem: IntervalProblem, incumbent: float) -> None:
        count, end, _ = problem.cost.shape
        self.shares = np.zeros((count, end + 1))
        self.shares[:, :end] = np.minimum(problem.fixed_cost[:, problem.gate].T, incumbent) / count
        self.shares[:, 0] = 0.0
        self._direction = np.zeros_like(self.shares)
        self._pace = 0.3

    def improve(self, problem: IntervalProblem, target: float, rounds: int, clock: Clock) -> None:
        subgradient, correction = np.zeros_like(self.shares), np.zeros(self.shares.shape[1])

        def solve(shares: Floats) -> float:
            work = partial(solve_lagrangian, problem.arrays, shares, correction, subgradient)
            return run_kernels(work, problem.work, clock)

        value, direction = solve(self.shares), self._direction
        if not direction.any():
            direction += subgradient
        for _ in range(rounds):
            if value >= problem.cutoff(target) or clock.stopped():
                break
            free = np.where((self.shares > 0) | (direction > 0), direction, 0.0).ravel()
            step = self._pace * (target - value) / (1e-9 + free @ free)
            trial = np.clip(self.shares + step * direction, 0.0, target)
            reached = solve(trial)
            direction += 0.05 * (subgradient - direction)
            if reached > value:
                value, self.shares, self._pace = reached, trial, min(2.0, self._pace * 1.15)
            else:
                self._pace = max(1e-4, self._pace * 0.97)


@kernel
def solve_lagrangian(
    problem: IntervalArrays, shares: Floats, correction: Floats, subgradient: Floats
) -> float:
    """Fill the correction and the subgradient for these shares, and return their bound on every plan."""
    count, end = problem.cost.shape[:2]
    gate = problem.gate
    correction[end - 1] = 0.0
    for t in range(end - 1, 0, -1):
        least, best = 0.0, 0
        for mask in problem.choices[t]:
            if mask > 0:
                reduced_cost = problem.fixed_cost[t, mask]
                for i in range(count):
                    reduced_cost -= shares[i, t] if mask & gate[i] else 0.0
                if reduced_cost < least:
                    least, best = reduced_cost, mask
        correction[t - 1] = correction[t] + least
        for i in range(count):
            subgradient[i, t] = -1.0 if best & gate[i] else 0.0
    value = correction[0]
    cost_so_far = np.empty(end + 1)
    for i in range(count):
        fill_cost_so_far(problem.cost[i], problem.first[i], problem.stop[i], shares[i], cost_so_far)
        value += cost_so_far[end]
        t = previous_replacement(problem.cost[i], shares[i], cost_so_far, end)
        while t > 0:
            subgradient[i, t] += 1.0
            t = previous_replacement(problem.cost[i], shares[i], cost_so_far, t)
    return value
