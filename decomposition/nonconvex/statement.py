"""A problem as both methods take it."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from decomposition.branch_and_price.problem import Block, Decomposition, Selection, Variables
from decomposition.branch_and_price.state import Accuracy
from decomposition.branch_and_price.tree import DecompositionResult, in_true_costs
from decomposition.nonconvex.pricing import ScipPricer
from decomposition.nonconvex.problem import CLEAR_DIFFERENCE, Built, NonconvexProblem, ScenarioProblem
from decomposition.nonconvex.units import InUnits, coefficient_sizes, unit_for
from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock, paced
from polytope.runtime.errors import InputError
from polytope.runtime.stops import Stopped
from polytope.runtime.tolerances import FEASIBILITY, NONLINEAR_OPTIMALITY, OPTIMALITY
from polytope.solutions.optimality import decide
from polytope.solvers.scip import new_model

Problem = NonconvexProblem | ScenarioProblem

_BUILT_IN_ANY_CASE = 10
"""So many blocks take a tenth of a second, and a mistake in a small problem is then reported under any limit."""
_CANCELLING = 100
"""Constants cancel if their sum is so many times smaller than they are."""
_LAST_DIGITS = 1e-15
"""The error of a sum, as a share of the size of its terms: a few units in a double's last place."""
_BESIDE_TERMS = 10 * OPTIMALITY
"""As a share of terms that cancel, a gap that SCIP cannot close."""


@dataclass(frozen=True)
class Statement:
    """Linked blocks, with costs in multiples of `unit`. Constants that cancel are replaced by their sum.

    `constants` is the size of those that the problem states, in that unit.
    """

    builders: list[InUnits]
    decomposition: Decomposition
    unit: float
    constants: float

    @property
    def accuracy(self) -> Accuracy:
        """SCIP may understate each block's cost by its tolerance, which counts where the objective is near 0."""
        error = FEASIBILITY * sum(block.count for block in self.decomposition.blocks)
        error += _LAST_DIGITS * self.constants
        return Accuracy(
            NONLINEAR_OPTIMALITY, NONLINEAR_OPTIMALITY, max(1.0, 2 * error / NONLINEAR_OPTIMALITY)
        )

    def rounding(self, selection: Selection) -> float:
        """The error that a sum of its costs may have."""
        return _LAST_DIGITS * self._size_of_terms(selection)

    def _size_of_terms(self, selection: Selection) -> float:
        of_master = float(np.abs(self.decomposition.parts[0].cost) @ np.abs(selection.master))
        return self.constants + of_master + sum(abs(c.cost) for used in selection.columns for c in used)

    def in_own_costs(self, result: DecompositionResult) -> DecompositionResult:
        """The result of the problem as it was stated."""

        def true_cost(value: Any) -> Any:
            return None if value is None else value * self.unit

        selection = result.selection
        if selection is not None:
            result = self._allowing_for_cancellation(result, selection)
            columns = [
                [replace(column, cost=true_cost(column.cost) + build.offset) for column in used]
                for build, used in zip(self.builders, selection.columns, strict=True)
            ]
            selection = Selection(selection.master, columns)
        return replace(
            result,
            objective=true_cost(result.objective),
            bound=true_cost(result.bound),
            tolerance=true_cost(result.tolerance),
            statistics=in_true_costs(result.statistics, true_cost),
            history=tuple(entry.converted(true_cost) for entry in result.history),
            selection=selection,
        )

    def _allowing_for_cancellation(self, result: DecompositionResult, best: Selection) -> DecompositionResult:
        """Where large terms cancel in the objective, the tolerance covers their rounding.

        It also covers a small gap that their size explains, if the search could do no more.
        """
        assert result.objective is not None and result.tolerance is not None
        bound = -math.inf if result.bound is None else result.bound
        tolerance, gap = max(result.tolerance, self.rounding(best)), result.objective - bound
        explained = min(
            _BESIDE_TERMS * self._size_of_terms(best), CLEAR_DIFFERENCE * max(abs(result.objective), 1.0)
        )
        if result.stopped_by in ("precision", "stalled") and gap <= tolerance + explained:
            tolerance += gap
        claim = decide(result.objective, bound, tolerance, result.stopped_by, result.method)
        return replace(result, **claim._asdict())


def statement_of(problem: Problem, clock: Clock) -> Statement:
    """It builds each block once, and raises `Stopped` if the clock stops first."""
    builders = (
        problem.scenarios if isinstance(problem, ScenarioProblem) else [b.build for b in problem.blocks]
    )
    bounds, sizes, constants = [], [], []
    for build in paced(clock, builders, free=_BUILT_IN_ANY_CASE):
        scip = new_model()
        built = Built.into(scip, build)
        cost = built.centred
        bounds.append(built.bounds)
        sizes += [size for term in (*cost.linear, *cost.nonlinear) for size in coefficient_sizes(term)]
        constants.append((cost.constant, cost.size))
    if isinstance(problem, ScenarioProblem):
        if any(other != bounds[0] for other in bounds):
            raise InputError("all scenarios must have the same linking variables and bounds")
        problem = problem.linked(len(bounds[0][0]))
    counts, master = np.array([block.count for block in problem.blocks]), problem.master
    offsets, constant_sizes = np.array(constants).T
    rest, settled = (None, np.zeros(0)) if master is None else _without_constants(master)
    total = math.fsum((*(counts * offsets), *settled))
    if _CANCELLING * abs(total) < counts @ np.abs(offsets) + np.abs(settled).sum():
        master = rest
        offsets[0] -= total / counts[0]
    else:
        offsets[:] = 0.0
    unit = unit_for(sizes if master is None else [*sizes, *np.abs(master.cost).tolist()])
    scaled = [InUnits(build, unit, offset) for build, offset in zip(builders, offsets.tolist(), strict=True)]
    blocks = [
        Block(ScipPricer(build), Variables(block.linking, upper, lower), block.count)
        for build, block, (lower, upper) in zip(scaled, problem.blocks, bounds, strict=True)
    ]
    if master is not None:
        master = replace(master, cost=master.cost / unit)
    size = float(counts @ constant_sizes + np.abs(settled).sum())
    return Statement(scaled, Decomposition(blocks, problem.rhs, master), unit, size / unit)


def _without_constants(master: Variables) -> tuple[Variables, Floats]:
    """A variable that is fixed, or in no row, takes its cheapest value for free. Also returns what each would cost."""
    cheapest = np.where(master.cost > 0, master.lower, master.upper)
    is_settled = (master.lower == master.upper) | (abs(master.linking).sum(axis=0) == 0)
    is_settled &= np.isfinite(cheapest) & (master.lower <= master.upper) & (master.cost != 0)
    lower, upper = (np.where(is_settled, cheapest, bound) for bound in (master.lower, master.upper))
    rest = replace(master, lower=lower, upper=upper, cost=np.where(is_settled, 0.0, master.cost))
    return rest, master.cost[is_settled] * cheapest[is_settled]


def stopped_early(stop: Stopped, method: str, clock: Clock) -> DecompositionResult:
    """The result of a run that ended before its problem was stated."""
    claim = decide(None, -math.inf, 0.0, stop.reason, method)
    return DecompositionResult(
        **claim._asdict(), method=method, seconds=clock.seconds, statistics={"nodes": 0}, selection=None
    )
