"""Cheap plans near a given one, for callers who want more than the best."""

from functools import partial

import numpy as np

from polytope.oracle.interval_problem import IntervalProblem
from polytope.oracle.paths import follow_plan
from polytope.oracle.problem import GateProblem
from polytope.runtime.abandoning import run_kernels
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock, paced
from polytope.runtime.kernels import kernel
from polytope.runtime.stops import Stopped

_MOST_MOVES = 200
"""Each move costs one evaluation of a plan, so only the first occasions are moved. The value is a guess."""


def cheap_neighbours(
    problem: GateProblem | IntervalProblem, plan: Ints, count: int, clock: Clock
) -> list[Ints]:
    """The cheapest distinct plans that move one occasion by a step, or split it over two. A stop leaves none."""
    plans = _moves(plan, problem.gates)
    try:
        if isinstance(problem, GateProblem):
            evaluate = partial(_evaluate, problem.due, problem.price, problem.gate, problem.fixed_cost, plans)
            costs = run_kernels(evaluate, _MOST_MOVES * problem.price.size, clock)
        else:
            costs = np.empty(len(plans))
            for k, trial in paced(clock, enumerate(plans)):
                costs[k], plans[k], _ = problem.evaluate(trial)
    except Stopped:
        return []
    distinct = {plans[k].tobytes(): plans[k] for k in np.argsort(costs, kind="stable") if costs[k] < np.inf}
    distinct.pop(plan.tobytes(), None)
    return list(distinct.values())[:count]


@kernel
def _moves(plan: Ints, gates: int) -> Ints:
    """Up to four for each occasion: a step back or on, with or without a new occasion on the other side."""
    occasions = np.flatnonzero(plan)[: _MOST_MOVES // 4]
    plans, count = np.empty((4 * len(occasions), len(plan)), np.int64), 0
    for k in range(len(plans)):
        t = occasions[k // 4]
        shift = 1 if k & 1 else -1
        splits = k & 2 != 0
        if 1 <= t + shift < len(plan):
            trial = plans[count]
            for s in range(len(plan)):
                trial[s] = plan[s]
            trial[t + shift] |= plan[t]
            trial[t] = 0
            if splits and 1 <= t - shift < len(plan):
                trial[t - shift] = gates
            count += 1
    return plans[:count]


@kernel
def _evaluate(due: Ints, price: Floats, gate: Ints, fixed_cost: Floats, plans: Ints) -> Floats:
    """The cost of each plan. Gates that it does not use are taken out of it."""
    costs = np.empty(len(plans))
    for k in range(len(plans)):
        _, used, component_costs = follow_plan(due, price, gate, plans[k])
        costs[k] = component_costs.sum()
        for t in range(len(used)):
            plans[k, t] = used[t]
            costs[k] += fixed_cost[t, used[t]]
    return costs
