"""A water network for many scenarios, after 6.3 of Allman and Zhang (2021). The network and the data are ours."""

from functools import partial

import numpy as np
from comparison import main
from pyscipopt import quicksum

import orpkit

FLOWS = (40.0, 50.0)
"""The water that each process needs."""
INLET_LIMITS = (0.0, 50.0)
DISCHARGE_LIMIT = 10.0
DIRTIEST = 200.0
PIPES = [("p0", "p1"), ("p0", "t0"), ("p1", "t0"), ("p1", "t1"), ("t0", "t1"), ("t0", "p1"), ("p0", "t1")]
"""Those that may be built. Fresh water reaches every process, and every unit can discharge."""


def scenario(sizes, weight, loads, removals, scip):
    """Processes p add impurity and treatment units t remove a share of it. Pipes come in `sizes` steps of capacity."""
    units, most = ("p0", "p1", "t0", "t1"), sum(FLOWS)
    design = [scip.addVar(f"size {a}-{b}", "I", ub=sizes) for a, b in PIPES]
    flow = {pipe: scip.addVar(f"flow {pipe[0]}-{pipe[1]}", ub=most) for pipe in PIPES}
    outlet = {unit: scip.addVar(f"impurity {unit}", ub=DIRTIEST) for unit in units}
    discharge = {unit: scip.addVar(f"discharge {unit}", ub=most) for unit in units}
    fresh = [scip.addVar(f"fresh p{k}", ub=need) for k, need in enumerate(FLOWS)]
    for pipe, size in zip(PIPES, design, strict=True):
        scip.addCons(flow[pipe] <= most / sizes * size)
    treated = []
    for unit in units:
        k, inflow = int(unit[1]), quicksum(flow[a, b] for a, b in PIPES if b == unit)
        carried = quicksum(flow[a, b] * outlet[a] for a, b in PIPES if b == unit)
        leaving = [flow[a, b] for a, b in PIPES if a == unit] + [discharge[unit]]
        sent = quicksum(stream * outlet[unit] for stream in leaving)
        if unit[0] == "p":
            scip.addCons(inflow + fresh[k] == FLOWS[k])
            scip.addCons(quicksum(leaving) == FLOWS[k])
            scip.addCons(carried + loads[k] == FLOWS[k] * outlet[unit])
            scip.addCons(sent == FLOWS[k] * outlet[unit])
            if any(b == unit for _, b in PIPES):
                scip.addCons(carried <= INLET_LIMITS[k] * FLOWS[k])
        else:
            scip.addCons(quicksum(leaving) == inflow)
            scip.addCons(sent == (1 - removals[k]) * carried)
            treated.append((0.5 + 0.6 * k) * inflow)
    scip.addCons(
        quicksum(discharge[u] * outlet[u] for u in units) <= DISCHARGE_LIMIT * quicksum(discharge.values())
    )
    return design, weight * (
        quicksum(12.0 / sizes * size for size in design) + quicksum(fresh) + quicksum(treated)
    )


def problem(sizes: int, scenarios: int, seed: int = 0) -> orpkit.ScenarioProblem:
    """A larger pipe never harms, so the problem is monotone."""
    random = np.random.default_rng(seed)
    loads = random.uniform(800, 1600, (scenarios, 2)).round().tolist()
    removals = random.uniform((0.6, 0.9), (0.85, 0.98), (scenarios, 2)).round(2).tolist()
    builders = [partial(scenario, sizes, 1 / scenarios, *data) for data in zip(loads, removals, strict=True)]
    return orpkit.ScenarioProblem(builders, monotone=True)


if __name__ == "__main__":
    main(
        __doc__,
        problem,
        tiny=(1, 2),
        small=[(1, 4), (2, 12)],
        wins=[(1, 25)],
        loses=[(4, 2)],
        paper=[(1, 5), (2, 15), (4, 25)],
    )
