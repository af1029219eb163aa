"""What pricing proves about a node: the bounds of Lagrange and Farley, and infeasibility by Farkas's lemma."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from decomposition.branch_and_price.master import Master, MasterSolution
from decomposition.branch_and_price.problem import Priced, PricingRequest
from polytope.runtime.arrays import Floats
from polytope.runtime.tolerances import INTEGRALITY

PROVED_VIOLATION = INTEGRALITY
"""A node is infeasible once its rows must be violated by more than this, which `State.offer` lets pass."""
_SUMMATION_ERROR = 1e-15
"""What rounding can add to a sum, as a share of the sizes of its terms: a few units in a double's last place."""


def lagrangian_bound(
    master: Master, duals: Floats, cost_weight: float, block_bounds: Iterable[float]
) -> float:
    """A bound on the node for any duals >= 0, given bounds on the blocks' pricing problems at those duals.

    It is duals . rhs, plus the least reduced cost of the master's variables and of each copy of a block.
    An optional block may stay unused, which costs 0. A block that is needed and has no column makes it infinite.
    """
    problem = master.problem
    block_terms = [
        block.count * (min(bound, 0.0) if block.optional else bound)
        for block, bound in zip(problem.blocks, block_bounds, strict=True)
    ]
    if math.inf in block_terms:
        return math.inf
    span = problem.spans[0]
    reduced = master.reduced_costs(duals, cost_weight)
    best_values = np.where(reduced > 0, master.lower[span], master.upper[span])
    # On an unbounded variable, a reduced cost within the LP's tolerance counts as 0. That tolerance follows the
    # size of the objective, so it must not swallow the variable's own cost.
    tolerance = master.reduced_cost_tolerance(cost_weight)
    has_cost = cost_weight * problem.parts[0].cost != 0
    noise = np.where(has_cost, np.minimum(tolerance, master.reduced_cost_rounding(duals)), tolerance)
    counted = np.isfinite(best_values) | (np.abs(reduced) > noise)
    terms = np.concatenate((duals * master.rhs, reduced[counted] * best_values[counted], block_terms))
    return float(terms.sum() - _SUMMATION_ERROR * np.abs(terms).sum())


def farkas_proves_infeasible(master: Master, ray: Floats, block_bounds: Iterable[float]) -> bool:
    """Without costs, the Lagrangian bound is positive only if no columns at all can satisfy the rows.

    The master's artificial column makes the ray sum to at most 1, so some row is violated by at least that bound.
    """
    return lagrangian_bound(master, ray, 0.0, block_bounds) > PROVED_VIOLATION


def estimated_bound(
    master: Master, duals: Floats, requests: Sequence[PricingRequest], answers: Sequence[Priced]
) -> float:
    """What the Lagrangian bound would be if the columns found were the best. It guides, and proves nothing."""
    values = []
    for request, answer in zip(requests, answers, strict=True):
        if answer.columns:
            values.append(request.value(answer.columns[0]))
        else:
            values.append(max(answer.bound, min(request.threshold, 0.0)))
    return lagrangian_bound(master, duals, requests[0].cost_weight, values)


def farley_bound(master: Master, solution: MasterSolution, answers: Sequence[Priced], margin: float) -> float:
    """The bound of Farley (1990), from pricing at the master's duals.

    If no column's reduced cost is below -r times its cost, the duals divided by 1 + r are feasible, and so
    the LP's value divided by 1 + r is a bound. Unlike the Lagrangian bound, it does not weaken with the
    number of copies. `margin` covers the columns whose reduced cost is too near to 0 to be priced.
    The argument needs that no cost is negative, which a block promises by giving a `least_cost`.
    """
    if master.problem.master is not None or not all(answer.least_cost > 0 for answer in answers):
        return -math.inf
    ratios = (
        (dual - answer.bound) / answer.least_cost
        for answer, dual in zip(answers, solution.convexity, strict=True)
    )
    return (solution.value - margin) / (1 + max(0.0, *ratios)) - margin


def subgradient(
    master: Master, solution: MasterSolution, requests: Sequence[PricingRequest], answers: Sequence[Priced]
) -> Floats:
    """Of the Lagrangian bound at the duals of `requests`: by how much the best columns fall short of each row."""
    span = master.problem.spans[0]
    shortfall = master.rhs - master.matrix[:, span] @ solution.y[span]
    for k, (block, request, answer) in enumerate(zip(master.problem.blocks, requests, answers, strict=True)):
        if answer.columns and (not block.optional or request.value(answer.columns[0]) < 0):
            shortfall -= block.count * master.entries(k, answer.columns[0])
    return shortfall
