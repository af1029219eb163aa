"""Why an instance is infeasible: a small set of its side constraints that no schedule meets."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from polytope.model.constraints import Constraint
from polytope.model.formulation import strengthened_formulation
from polytope.model.instance import Instance, constraints_of
from polytope.oracle.oracle import PointOracle
from polytope.oracle.reduction import TooManyGates
from polytope.runtime.clock import Clock
from polytope.runtime.progress import Reporter
from polytope.solvers.highs import solve_highs
from polytope.solvers.linear import compact_model

_LEAST_SECONDS = 2.0
"""For each test. It gets as long as the proof of infeasibility took, if that is more."""
_TESTS_WORTH_OF_TIME = 10
"""For all tests together, since most take milliseconds."""


def conflict_of(instance: Instance, clock: Clock, report: Reporter) -> tuple[str, ...]:
    """Of an infeasible instance whose bare model has a schedule.

    A constraint is left out only once the rest is proved infeasible. So those that are named always conflict, and
    unless time runs out, each of them is needed for that.
    """
    seconds = max(_LEAST_SECONDS, clock.seconds)
    budget = clock.within(_TESTS_WORTH_OF_TIME * seconds)

    def conflicts(constraints: Sequence[Constraint]) -> bool:
        report("conflict", constraints=len(constraints))
        if not constraints or budget.stopped():
            return False
        return _is_infeasible(replace(instance, constraints=constraints), budget.within(seconds))

    return tuple(constraint.name for constraint in _least_subset(constraints_of(instance), conflicts))


def _least_subset(
    constraints: Sequence[Constraint], conflicts: Callable[[Sequence[Constraint]], bool]
) -> list[Constraint]:
    """Try to drop each half, then each quarter, and so on down to single constraints."""
    kept, size = list(constraints), len(constraints)
    while size > 1:
        size = math.ceil(size / 2)
        for first in reversed(range(0, len(kept), size)):
            if conflicts(rest := kept[:first] + kept[first + size :]):
                kept = rest
    return kept


def _is_infeasible(instance: Instance, clock: Clock) -> bool:
    formulation = strengthened_formulation(instance)
    nothing = np.zeros(formulation.size)
    try:
        found = PointOracle(formulation).minimize(nothing, clock.within(clock.remaining / 2))
        if found.points or found.proved:
            return not found.points
    except TooManyGates:
        pass
    return solve_highs(replace(compact_model(formulation), cost=nothing), clock).bound == math.inf
