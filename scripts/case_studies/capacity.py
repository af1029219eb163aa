"""Capacity planning with congestion, after 6.2 of Allman and Zhang (2021). The model's details and the data are ours."""

import math
from functools import partial

import numpy as np
from comparison import main
from pyscipopt import quicksum

import orpkit

MOST_UNITS = 6
LEAD_TIME = 4.0
RISK = 0.05


def period(demand, speed, running_cost, making_cost, scip):
    """How many units of each kind run, and how the orders are shared among them.

    Each unit is a queue with exponential waiting times. An order is late with at most the probability RISK
    if the spare capacity, measured in orders of the unit's average length, is large enough.
    """
    kinds, products = range(len(speed)), range(len(demand))
    running = [scip.addVar(f"running{i}", "I", ub=MOST_UNITS) for i in kinds]
    rate = [[scip.addVar(f"rate{i},{j}", ub=speed[i][j]) for j in products] for i in kinds]
    for i in kinds:
        load = scip.addVar(f"load{i}", ub=1)
        scip.addCons(load == quicksum(rate[i][j] / speed[i][j] for j in products))
        scip.addCons(quicksum(rate[i]) * (1 - load) >= -math.log(RISK) / LEAD_TIME * load)
    made = [[running[i] * rate[i][j] for j in products] for i in kinds]
    for j in products:
        scip.addCons(quicksum(made[i][j] for i in kinds) >= demand[j])
    cost = quicksum(
        running_cost[i] * running[i] + quicksum(making_cost[i][j] * made[i][j] for j in products)
        for i in kinds
    )
    return running, cost


def problem(kinds: int, products: int, periods: int, seed: int = 0) -> orpkit.NonconvexProblem:
    """A block for each period. The master builds units, and (13) lets no more run than were built."""
    random = np.random.default_rng(seed)
    speed, making = (
        random.uniform(3, 8, (kinds, products)).round(1),
        random.uniform(0.2, 1, (kinds, products)).round(2),
    )
    running, building = random.uniform(1, 3, kinds).round(1), random.uniform(8, 15, kinds).round(1)
    demand = (
        random.uniform(2, 5, (periods, products)) * np.linspace(1, 1.6, periods)[:, None] * kinds / products
    ).round(1)
    built = np.kron(np.tril(np.ones((periods, periods))), np.eye(kinds))
    master = orpkit.Variables(
        built, upper=MOST_UNITS, cost=np.outer(0.95 ** np.arange(periods), building).ravel()
    )
    in_period = np.split(-np.eye(periods * kinds), periods, axis=1)
    data = (speed.tolist(), running.tolist(), making.tolist())
    blocks = [
        orpkit.ScipBlock(partial(period, d, *data), rows)
        for d, rows in zip(demand.tolist(), in_period, strict=True)
    ]
    return orpkit.NonconvexProblem(blocks, np.zeros(periods * kinds), master)


if __name__ == "__main__":
    main(
        __doc__,
        problem,
        tiny=(2, 1, 2),
        small=[(2, 2, 3), (2, 3, 12)],
        wins=[(3, 4, 24)],
        loses=[(5, 10, 1)],
        paper=[(5, 10, 6), (10, 20, 12), (15, 30, 36)],
    )
