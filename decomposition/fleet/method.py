"""The method `branch-and-price` for fleets: a block for each group, linked by the demand."""

from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from decomposition.engine.options import EngineOptions
from decomposition.engine.pricer import thread_pool
from decomposition.engine.problem import Block, Decomposition
from decomposition.engine.tree import Tree
from decomposition.fleet.checker import verified_fleet_result
from decomposition.fleet.model import Fleet, FleetResult
from decomposition.fleet.pricing import MachinePricer
from polytope.runtime.clock import Clock
from polytope.runtime.scaling import whole_unit
from polytope.runtime.tolerances import NONLINEAR_OPTIMALITY


def solve_fleet_by_branch_and_price(
    fleet: Fleet, clock: Clock, executor: Executor | None = None, **options: Any
) -> FleetResult:
    settings = replace(EngineOptions(ordered_pricing=True), **options)
    pricers = [MachinePricer(fleet, number) for number in range(1, len(fleet.groups) + 1)]
    blocks = [
        Block(p, p.variables, group.count, optional=True)
        for p, group in zip(pricers, fleet.groups, strict=True)
    ]
    unit = whole_unit(np.array([part.cost for group in fleet.groups for part in group.components]))
    with thread_pool(executor, clock) as pool:
        found = Tree(
            Decomposition(blocks, fleet.demand, unit=unit), settings, clock, NONLINEAR_OPTIMALITY, pool
        ).solve(known_bound=0.0)
    machines = None
    if found.selection is not None:
        machines = [
            pricer.plan(column)
            for pricer, used in zip(pricers, found.selection.columns, strict=True)
            for column in used
        ]
    return verified_fleet_result(fleet, machines, found)
