"""Can machines with given patterns meet the demand? An LP shares it out, over outputs that are generated as needed."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from decomposition.fleet.responses import FINE, Market, PatternPool
from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock, paced
from polytope.runtime.loading import load
from polytope.solvers.linear import LinearModel
from polytope.solvers.relaxation import Relaxation

_MOST_ROUNDS = 30
"""Of column generation. Most patterns that cannot meet the demand show it in a few. A rule of thumb."""
_SURPLUS = 1e-6
"""The share of the demand that is asked for on top, to cover the LP's tolerance."""
_STEADYING = 1e-3
"""A new column is drawn to the machine's first outputs by this share of the mean price. Else it would make nothing
in a period without a price."""

Machines = Sequence[tuple[PatternPool, int]]
"""Each by its pool, and by its pattern's place there."""


def balanced_outputs(demand: Floats, machines: Machines, outputs: Floats, clock: Clock) -> Floats | None:
    """For each machine, starting from these feasible outputs. None if none are found that meet the demand.

    The LP minimises the worst shortfall, in units of the mean demand. Machines of one pattern get equal outputs.
    """
    counts, unit, horizon = Counter(machines), demand.mean(), len(demand)
    kinds, sizes = list(counts), np.array(list(counts.values()))
    kind_of = np.array([kinds.index(machine) for machine in machines])
    capacities = np.array([pool.maker.group.capacity / unit for pool, _ in kinds])
    firsts = outputs[[machines.index(kind) for kind in kinds]]
    lp = _shortfall_lp(demand / unit * (1 + _SURPLUS), sizes)
    owners, columns = np.zeros(0, dtype=int), np.zeros((0, horizon))
    new_owners, new = kind_of, outputs
    for _ in range(_MOST_ROUNDS):
        owners, columns = np.append(owners, new_owners), np.vstack((columns, new))
        entries = np.hstack((capacities[new_owners, None] * new, -np.eye(len(kinds))[new_owners]))
        lp.add_columns(np.zeros(len(new)), entries)
        solution = lp.solve(clock)
        weights = np.maximum(solution.point[1:], 0) * (owners == np.arange(len(kinds))[:, None])
        means = weights @ columns / np.maximum(sizes, weights.sum(axis=1))[:, None]
        if (sizes * capacities @ means >= demand / unit).all():
            return means[kind_of]
        prices = solution.duals[:horizon]
        pull = np.full(horizon, _STEADYING / horizon)
        responses = [
            pool.respond(place, Market(prices + pull * first, pull), effort=FINE)[1]
            for (pool, place), first in paced(clock, zip(kinds, firsts, strict=True))
        ]
        new_owners, new = np.arange(len(kinds)), np.array(responses)
        if sizes * capacities @ new @ prices <= demand / unit @ prices:
            break  # Even at their best for these prices, the machines earn less than the demand is worth.
    return None


def _shortfall_lp(demand: Floats, sizes: Floats) -> Relaxation:
    """Its one column is the shortfall. Its rows are the periods, and then the number of machines of each pattern."""
    in_rows = np.append(np.ones(len(demand)), np.zeros(len(sizes)))
    matrix, rhs = load("scipy.sparse").csr_array(in_rows[:, None]), np.append(demand, -sizes)
    model = LinearModel(np.ones(1), matrix, rhs, np.zeros(1), np.full(1, np.inf), np.zeros(1, dtype=bool))
    return Relaxation(model, "primal")
