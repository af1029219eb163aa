"""A problem as both methods take it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from decomposition.engine.problem import Block, Decomposition, Variables
from decomposition.engine.state import Accuracy
from decomposition.engine.tree import DecompositionResult
from decomposition.nonconvex.pricing import ScipPricer
from decomposition.nonconvex.problem import Builder, Built, NonconvexProblem, ScenarioProblem
from decomposition.nonconvex.units import InUnits, coefficient_sizes, unit_for
from polytope.model.optimality import decide
from polytope.runtime.clock import Clock, paced
from polytope.runtime.errors import InputError
from polytope.runtime.stops import Stopped
from polytope.runtime.tolerances import FEASIBILITY, NONLINEAR_OPTIMALITY
from polytope.solvers.scip import new_model

Problem = NonconvexProblem | ScenarioProblem

_BUILT_IN_ANY_CASE = 10
"""So many blocks take a tenth of a second, and a mistake in a small problem is then reported under any limit."""


@dataclass(frozen=True)
class Statement:
    """Linked blocks, with costs in multiples of `unit`."""

    builders: list[Builder]
    decomposition: Decomposition
    unit: float

    @property
    def accuracy(self) -> Accuracy:
        """SCIP may understate each block's cost by its tolerance, which counts where the objective is near 0."""
        error = FEASIBILITY * sum(block.count for block in self.decomposition.blocks)
        return Accuracy(
            NONLINEAR_OPTIMALITY, NONLINEAR_OPTIMALITY, max(1.0, 2 * error / NONLINEAR_OPTIMALITY)
        )


def statement_of(problem: Problem, clock: Clock) -> Statement:
    """It builds each block once, and raises `Stopped` if the clock stops first."""
    builders = (
        problem.scenarios if isinstance(problem, ScenarioProblem) else [b.build for b in problem.blocks]
    )
    bounds, sizes = [], []
    for build in paced(clock, builders, free=_BUILT_IN_ANY_CASE):
        scip = new_model()
        built = Built.into(scip, build)
        bounds.append(built.bounds)
        sizes += coefficient_sizes(built.stated_cost)
    if isinstance(problem, ScenarioProblem):
        if any(other != bounds[0] for other in bounds):
            raise InputError("all scenarios must have the same linking variables and bounds")
        problem = problem.linked(len(bounds[0][0]))
    master = problem.master
    unit = unit_for(sizes if master is None else [*sizes, *np.abs(master.cost).tolist()])
    scaled: list[Builder] = [InUnits(build, unit) for build in builders]
    blocks = [
        Block(ScipPricer(build), Variables(block.linking, upper, lower), block.count)
        for build, block, (lower, upper) in zip(scaled, problem.blocks, bounds, strict=True)
    ]
    if master is not None:
        master = replace(master, cost=master.cost / unit)
    return Statement(scaled, Decomposition(blocks, problem.rhs, master), unit)


def stopped_early(stop: Stopped, method: str, clock: Clock) -> DecompositionResult:
    """The result of a run that ended before its problem was stated."""
    claim = decide(None, -math.inf, 0.0, stop.reason, method)
    return DecompositionResult(
        **claim._asdict(), method=method, seconds=clock.seconds, statistics={"nodes": 0}, selection=None
    )
