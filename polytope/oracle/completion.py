"""Completion bounds, from a split of each step's fixed cost among the components.

Give each component a share >= 0 at each step, and charge it price + share for a replacement. A plan's
true cost is then what the components are charged, plus the fixed costs, less the shares collected.
The first term is at least the sum of the components' shortest paths. The others add up to at least
the *correction*: at each step, the least of a mask's fixed cost less all the shares behind its gates.
So the bound is valid for any shares, and from any step on. It is the Lagrangian relaxation of x <= z,
and the volume algorithm (Barahona and Anbil, 2000) improves the shares.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from polytope.oracle.paths import fill_cost_to_go
from polytope.oracle.problem import GateProblem, ProblemArrays
from polytope.runtime.abandoning import run_kernels
from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock
from polytope.runtime.kernels import kernel
from polytope.runtime.tolerances import ROUNDING

_WORK_BETWEEN_CHECKS = 3_000_000
"""Operations of the ascent between two looks at the clock, few enough that a stop is not kept waiting."""
_LEAST_SQUARED_NORM = 1e-9
"""Keeps the step finite when the direction vanishes."""

# These values were chosen by trial. They bear on the bound's strength, and not on its validity.
_SHORT_LIFE_EXPONENT = 8
"""First shares fall with this power of the life, since the shortest lives cause most occasions."""
_NEW_SUBGRADIENT_WEIGHT = 0.05
"""The direction is a running mean of subgradients. A small weight damps their zigzag."""
_FIRST_PACE, _LEAST_PACE, _MOST_PACE = 0.3, 1e-4, 2.0
"""The pace is the multiple of Polyak's step that is taken."""
_PACE_AFTER_GAIN, _PACE_AFTER_FAILURE = 1.15, 0.97
"""Factors on the pace. A failure still improves the direction, so it slows the pace only a little."""


class CompletionBound(NamedTuple):
    """What a partial plan must still pay: its components' costs to go, plus the correction."""

    charged: Floats
    """[i, t]: price + share."""
    cost_to_go: Floats
    """[i, s]: the least that the component is charged after a replacement at s."""
    correction: Floats
    """[t]: the correction for the steps after t. It is at most 0."""

    @property
    def at_start(self) -> float:
        """A bound on every plan."""
        return float(self.cost_to_go[:, 0].sum() + self.correction[0])

    @property
    def magnitude(self) -> float:
        """No finite sum of the bound's terms is larger in size."""
        terms = self.charged + self.cost_to_go
        return float(
            terms.max(axis=1, where=terms < np.inf, initial=0.0).sum() + np.abs(self.correction).max()
        )


class _Lagrangian(NamedTuple):
    """Where `_solve_lagrangian` writes its results."""

    cost_to_go: Floats
    correction: Floats
    subgradient: Floats
    """[i, t]: x - z."""


def completion_bound(problem: GateProblem, target: float, rounds: int, clock: Clock) -> CompletionBound:
    """The bound after `rounds` of ascent towards `target`, the cost of some plan. It may raise `Stopped`."""
    shares = _first_shares(problem)
    solution = _Lagrangian(np.empty_like(shares), np.empty(problem.horizon + 1), np.empty_like(shares))
    solve = partial(_solve_lagrangian, problem.arrays, shares, solution)
    work = shares.size * problem.choices.shape[1]
    value = run_kernels(solve, work, clock)
    if rounds > 0:
        ascend = partial(_ascend, problem.arrays, shares, solution.subgradient, target)
        pace, batch = _FIRST_PACE, 1 + _WORK_BETWEEN_CHECKS // work
        while rounds > 0 and value < problem.cutoff(target) and not clock.stopped():
            value, pace = run_kernels(partial(ascend, value, pace, min(batch, rounds)), work, clock)
            rounds -= batch
        run_kernels(solve, work, clock)
    # The shares are added in one sum and taken off in another, so their rounding errors need not cancel.
    correction = solution.correction - ROUNDING * shares.sum()
    return CompletionBound(problem.price + shares, solution.cost_to_go, correction)


def _first_shares(problem: GateProblem) -> Floats:
    weight = (problem.spans.min() / problem.spans) ** _SHORT_LIFE_EXPONENT
    own_gate = problem.fixed_cost[:, problem.gate].T
    to_share = np.where(np.isfinite(own_gate), own_gate, 0.0)
    return np.ascontiguousarray(to_share * (weight / weight.sum())[:, None])


@kernel
def _solve_lagrangian(problem: ProblemArrays, shares: Floats, solution: _Lagrangian) -> float:
    """Fill `solution` for these shares, and return their bound on every plan."""
    due, price, gate, fixed_cost, choices = problem
    cost_to_go, correction, subgradient = solution
    count, end = due.shape

    # The gates: each step on its own opens those whose shares most exceed their fixed cost.
    correction[end - 1] = 0.0
    for t in range(end - 1, 0, -1):
        least, best = 0.0, 0
        for mask in choices[t]:
            if mask > 0:
                reduced_cost = fixed_cost[t, mask]
                for i in range(count):
                    reduced_cost -= shares[i, t] if mask & gate[i] else 0.0
                if reduced_cost < least:
                    least, best = reduced_cost, mask
        correction[t - 1] = correction[t] + least
        for i in range(count):
            subgradient[i, t] = -1.0 if best & gate[i] else 0.0

    # The components: each on its own takes its shortest path.
    value = correction[0]
    successor, charged = np.empty(end, dtype=np.int64), np.empty(end)
    for i in range(count):
        subgradient[i, 0] = 0.0
        for t in range(end):
            charged[t] = price[i, t] + shares[i, t]
        fill_cost_to_go(due[i], charged, cost_to_go[i], successor)
        value += cost_to_go[i, 0]
        t = successor[0]
        while t < end:
            subgradient[i, t] += 1.0
            t = successor[t]
    return value


@kernel
def _ascend(
    problem: ProblemArrays,
    shares: Floats,
    direction: Floats,
    target: float,
    value: float,
    pace: float,
    rounds: int,
) -> tuple[float, float]:
    """Improve `shares`, whose bound is `value`, and `direction` in place. Returns the new value and pace."""
    trial = np.empty_like(shares)
    solution = _Lagrangian(np.empty_like(shares), np.empty(shares.shape[1]), np.empty_like(shares))
    best, tried = shares.ravel(), trial.ravel()
    mean, subgradient = direction.ravel(), solution.subgradient.ravel()
    for _ in range(rounds):
        squared_norm = _LEAST_SQUARED_NORM
        for k in range(len(best)):
            # A share of 0 cannot fall, so that part of the direction does not count.
            squared_norm += mean[k] ** 2 if best[k] > 0 or mean[k] > 0 else 0.0
        step = pace * (target - value) / squared_norm
        for k in range(len(best)):
            tried[k] = max(0.0, best[k] + step * mean[k])
        reached = _solve_lagrangian(problem, trial, solution)
        for k in range(len(best)):
            mean[k] += _NEW_SUBGRADIENT_WEIGHT * (subgradient[k] - mean[k])
        if reached > value:
            value, pace = reached, min(_MOST_PACE, pace * _PACE_AFTER_GAIN)
            for k in range(len(best)):
                best[k] = tried[k]
        else:
            pace = max(_LEAST_PACE, pace * _PACE_AFTER_FAILURE)
    return value, pace
