"""Small runs that together call every kernel, with every list of argument types that it gets in use.

Each function here is one piece of the work of `compile_kernels`. The pieces share few kernels, so that they can
run side by side. No run has a time limit, since the kernels that it reaches must not depend on the machine.
"""

from collections.abc import Callable

import numpy as np

from decomposition.benders.subproblem import BendersSubproblem
from decomposition.fleet.pricing import MachinePricer
from decomposition.fleet.responses import Market, PatternPool
from decomposition.production.model import Fleet
from orpkit.dispatch.solve import solve
from orpkit.dispatch.store import load
from orpkit.features.cuts.api import cuts
from orpkit.features.facets.api import facets
from orpkit.features.instances.recipes import generate, vary_costs
from polytope.model.formulation import Formulation
from polytope.model.instance import Instance
from polytope.oracle.oracle import Oracle
from polytope.runtime.clock import UNLIMITED
from separation.separators.catalogue import Automaton
from separation.separators.interface import Point


def _fleets() -> None:
    fleet = load("production-tiny", kind=Fleet)
    solve(fleet, "branch-and-price", threads=1)
    # The local search joins only after seconds of pricing, so its kernels are called directly.
    pool = PatternPool(MachinePricer(fleet, 1).maker)
    market = Market(np.ones(len(fleet.demand)), np.ones(len(fleet.demand)))
    pool.expand(pool.add(np.zeros_like(pool.patterns[0]), market), market, 0.0, UNLIMITED)
    pool.estimates(market)


def _labelling() -> None:
    Oracle(load("soltani-4", kind=Instance)).minimize(count=100)
    solve(load("course", horizon=700), "labelling")
    solve(vary_costs(load("hpt-like-100", kind=Instance), "seasonal"), "labelling")
    solve(load("engine-a", horizon=30), "labelling")


def _interval_costs() -> None:
    solve(generate("weibull", components=6, horizon=200), "labelling")
    solve(generate("weibull", components=12, horizon=240), "labelling")  # A smaller one needs no sweep.
    oracle = Oracle(load("weibull-4x60", kind=Instance))
    oracle.minimize(-oracle.formulation.cost, count=2)


def _side_constraints() -> None:
    solve(load("course", horizon=60, constraints=["x[*,t] <= 2"]), "labelling")
    solve(load("soltani-4", kind=Instance), "labelling", certify=True)


def _facets() -> None:
    facets(load("soltani-4", horizon=6), "walk")
    facets(load("soltani-4", horizon=8), "incremental", threads=1)


def _cuts() -> None:
    instance = load("soltani-7", horizon=15)
    solve(instance, "branch-and-cut")
    cuts(instance, "zero-half")
    Automaton(window=4).separate(Point(Formulation(instance), {}))


def _benders() -> None:
    instance = load("soltani-4", horizon=8)
    solve(instance, "benders")
    for rule in ("greedy", "path"):
        BendersSubproblem(instance.components[0], instance.horizon, rule).dual(instance.steps)


REHEARSALS: dict[str, Callable[[], None]] = {
    "fleets": _fleets,
    "labelling": _labelling,
    "interval costs": _interval_costs,
    "side constraints and certificates": _side_constraints,
    "facets": _facets,
    "cuts": _cuts,
    "Benders": _benders,
}
"""The longest come first, so that the processes end at about the same time."""
