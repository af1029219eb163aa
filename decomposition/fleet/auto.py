"""The method `auto` for fleets: branch-and-price, joined on a small fleet by the compact model."""

import math
from collections.abc import Callable
from dataclasses import replace

from decomposition.fleet.compact import solve_fleet_compact
from decomposition.production.curves import Exponential, Expression, GivenCurve
from decomposition.production.model import Fleet, FleetResult
from polytope.runtime.clock import Clock
from polytope.runtime.race import race, race_stopped_by
from polytope.runtime.tolerances import NONLINEAR_OPTIMALITY
from polytope.solutions.optimality import decide

_HEAD_START = 0.4
"""Seconds for which branch-and-price runs alone. It settles most small fleets sooner."""
_MOST_BINARIES = 200
"""Of a small fleet's compact model. With few machines there is little symmetry, and its nodes are far cheaper."""

_LARGEST_SHARE, _LARGEST_EXPONENT = 1e4, 10
"""SCIP's tolerances are absolute, so its verdict is not taken where the compact model is badly scaled."""


def _suits_compact_model(fleet: Fleet) -> bool:
    binaries = fleet.horizon * sum(group.count * len(group.components) for group in fleet.groups)
    least_demand = min(filter(None, fleet.demand), default=math.inf)
    return binaries <= _MOST_BINARIES and all(
        group.capacity <= _LARGEST_SHARE * least_demand
        and _is_ordinary(part.load_wear, group.capacity, part.max_condition)
        and _is_ordinary(part.limit, 1.0, 1.0)
        and all(_is_ordinary(curve, 1.0, part.max_condition) for curve in part.cross_wear.values())
        for group in fleet.groups
        for part in group.components
    )


def _is_ordinary(curve: GivenCurve, end: float, unit: float) -> bool:
    """On 0..end. Users' own functions are not: SCIP may not know them, and two threads cannot share them."""
    if isinstance(curve, Exponential) and abs(curve.rate) * end > _LARGEST_EXPONENT:
        return False
    return not isinstance(curve, Expression) and curve(end) <= _LARGEST_SHARE * unit


def solve_fleet_auto(fleet: Fleet, clock: Clock, by_pricing: Callable[[Clock], FleetResult]) -> FleetResult:
    """The first proof stops the other method."""
    if clock.threads == 1 or not _suits_compact_model(fleet):
        return by_pricing(clock)
    results = race(
        clock, by_pricing, lambda theirs: solve_fleet_compact(fleet, theirs), head_start=_HEAD_START
    )
    if len(results) == 1:
        if results[0].stopped_by == "completed" or clock.stopped():
            return results[0]
        results.append(solve_fleet_compact(fleet, clock))
    return _combined(results, clock)


def _combined(results: list[FleetResult], clock: Clock) -> FleetResult:
    """The best plan with the best bound, under the name of the method that gave the bound.

    The statistics and the history are those of branch-and-price. A bound above the other's plan is an error.
    """
    priced = results[0]
    strongest = max(results, key=_bound)
    cheapest = min(results, key=lambda result: math.inf if result.objective is None else result.objective)
    objective, bound = cheapest.objective, _bound(strongest)
    tolerance = NONLINEAR_OPTIMALITY * (bound if objective is None else objective)
    reason = race_stopped_by(results, clock)
    return replace(
        priced,
        **decide(objective, bound, tolerance, reason, strongest.method)._asdict(),
        method=strongest.method,
        seconds=clock.seconds,
        statistics={**priced.statistics, "tried": [result.method for result in results]},
        plan=cheapest.plan,
    )


def _bound(result: FleetResult) -> float:
    return math.inf if result.status == "infeasible" else result.bound or 0.0
