"""A multiproduct batch plant for many scenarios, after 6.4 of Allman and Zhang (2021). The data are ours."""

from functools import partial

import numpy as np
from comparison import main
from pyscipopt import quicksum

import orpkit

MOST_UNITS = 5
VOLUME = 2.5
HOURS = 100.0


def bundle(share, prices, scenarios, scip):
    """How many parallel units each stage has. In each scenario, each product gets a batch size and a cycle time."""
    units = [scip.addVar(f"units{j}", "I", lb=1, ub=MOST_UNITS) for j in range(len(prices))]
    costs = []
    for s, (demand, times, sizes) in enumerate(scenarios):
        hours = []
        for i, amount in enumerate(demand):
            batch = scip.addVar(f"batch{s},{i}", lb=0.1, ub=VOLUME / max(sizes[i]))
            cycle = scip.addVar(f"cycle{s},{i}", lb=max(times[i]) / MOST_UNITS, ub=max(times[i]))
            batches = scip.addVar(f"batches{s},{i}", ub=amount / 0.1)
            scip.addCons(batches * batch >= amount)
            for count, time in zip(units, times[i], strict=True):
                scip.addCons(count * cycle >= time)
            hours.append(batches * cycle)
            costs.append(0.3 * batches + 0.5 * amount * batch**0.6 + 4 * cycle**-1)
        scip.addCons(quicksum(hours) <= HOURS)
        costs.append(quicksum(price * count**0.8 for price, count in zip(prices, units, strict=True)))
    return units, share * quicksum(costs)


def problem(stages: int, scenarios: int, seed: int = 0, products: int = 2) -> orpkit.ScenarioProblem:
    """Each block bundles an easy scenario with a hard one. More units never harm, so the problem is monotone."""
    random = np.random.default_rng(seed)
    prices = random.uniform(15, 30, stages).round().tolist()
    times, sizes = random.uniform(3, 12, (products, stages)), random.uniform(1, 2.5, (products, stages))

    def drawn():
        noise = random.uniform(0.9, 1.1, (2, products, stages))
        demand = random.uniform(14, 32, products) / products
        return (
            demand.round(1).tolist(),
            (times * noise[0]).round(2).tolist(),
            (sizes * noise[1]).round(2).tolist(),
        )

    ranked = sorted((drawn() for _ in range(scenarios)), key=lambda scenario: sum(scenario[0]))
    bundles = [[ranked[k] for k in sorted({b, scenarios - 1 - b})] for b in range((scenarios + 1) // 2)]
    return orpkit.ScenarioProblem(
        [partial(bundle, 1 / scenarios, prices, own) for own in bundles], monotone=True
    )


if __name__ == "__main__":
    main(
        __doc__,
        problem,
        tiny=(2, 4),
        small=[(3, 6), (5, 40)],
        wins=[(6, 500)],  # Twice the paper's largest, which the full-space model can prove in time.
        loses=[(6, 2)],
        paper=[(3, 50), (5, 150), (6, 250)],
    )
