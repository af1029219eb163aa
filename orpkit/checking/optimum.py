"""What a small amount of work shows of an instance's least cost."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from decomposition.certificates.plans import check_plan
from decomposition.fleet.compact import solve_fleet_compact
from decomposition.production.model import Fleet
from orpkit.checking.audit import Audit
from polytope.certificates.ages import is_quick, least_by_ages
from polytope.certificates.paths import without_a_plan
from polytope.certificates.schedules import check_schedule, cost_parts
from polytope.model.formulation import Formulation
from polytope.model.instance import Instance
from polytope.oracle.oracle import PointOracle
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import Clock

BY_LABELLING = "a new run of labelling"
_MOST_ORACLE_VARIABLES = 200_000
"""Beyond this, the oracle takes most of a search's time to start."""
_MOST_ORACLE_INTERVALS = 3_000_000
"""The same for the y, which the oracle takes as whole arrays."""
_MOST_FLEET_BINARIES = 300
"""Beyond this, SCIP rarely finds a plan or a bound within a search's time."""


@dataclass(frozen=True)
class Evidence:
    """No solution costs less than `lower`, as `source` shows, and one costs `upper`. Both may be infinite."""

    lower: float = 0.0
    upper: float = math.inf
    source: str = "the signs of the costs"


def least_schedule_cost(instance: Instance, audit: Audit) -> Evidence:
    if without_a_plan(instance, audit.clock):
        return Evidence(math.inf, math.inf, "following the allowed intervals")
    return WeightedSums(instance, audit).least(Fraction(1), Fraction(1))


class WeightedSums:
    """Searches for the least weighted sum of maintenance and interval costs. Its bare instance must have schedules."""

    def __init__(self, instance: Instance, audit: Audit) -> None:
        self._formulation, self._audit = Formulation(instance), audit
        self._is_quick = is_quick(self._formulation)
        self.source = "exact dynamic programming" if self._is_quick else BY_LABELLING

    def least(self, on_maintenance: Fraction, on_intervals: Fraction) -> Evidence:
        """Exactly where that is quick, and else by the oracle, whose schedule has to pass the checker."""
        search, evidence = self._exactly if self._is_quick else self._by_labelling, Evidence()
        with self._audit.attempt(is_timed=not self._is_quick) as clock:
            evidence = search(on_maintenance, on_intervals, clock)
        return evidence

    def _exactly(self, on_maintenance: Fraction, on_intervals: Fraction, clock: Clock) -> Evidence:
        (whole, scale), grid = self._whole_costs, self._formulation.grid.size
        common = math.lcm(on_maintenance.denominator, on_intervals.denominator)
        form = np.concatenate(
            (whole[:grid] * int(on_maintenance * common), whole[grid:] * int(on_intervals * common))
        )
        scaled = least_by_ages(self._formulation, form, clock)
        least = math.inf if scaled is None else float(Fraction(scaled, scale * common))
        return Evidence(least, least, self.source)

    def _by_labelling(self, on_maintenance: Fraction, on_intervals: Fraction, clock: Clock) -> Evidence:
        formulation, grid = self._formulation, self._formulation.grid.size
        if (
            grid > _MOST_ORACLE_VARIABLES
            or formulation.size - grid > _MOST_ORACLE_INTERVALS
            or clock.stopped()
        ):
            return Evidence()
        self._audit.report("checking the bound")
        costs = formulation.cost
        objective = np.concatenate((costs[:grid] * float(on_maintenance), costs[grid:] * float(on_intervals)))
        found = self._oracle.minimize(objective, clock)
        if not found.points:
            return Evidence(max(found.bound, 0.0), math.inf, self.source)
        schedule = formulation.schedule(found.points[0])
        if not check_schedule(formulation.instance, schedule):
            return Evidence()
        parts = cost_parts(formulation.instance, schedule)
        upper = float(on_maintenance * parts.maintenance + on_intervals * parts.intervals)
        return Evidence(max(found.bound, 0.0), upper, self.source)

    @cached_property
    def _whole_costs(self) -> tuple[Ints, int]:
        """The costs as they are written in decimal, times a scale that makes them whole, and that scale."""
        distinct, places = np.unique(self._formulation.cost, return_inverse=True)
        costs = [Fraction(repr(cost)) for cost in distinct.tolist()]
        scale = math.lcm(*(cost.denominator for cost in costs))
        return np.array([int(cost * scale) for cost in costs], dtype=object)[places], scale

    @cached_property
    def _oracle(self) -> PointOracle:
        return PointOracle(self._formulation)


def least_plan_cost(fleet: Fleet, audit: Audit) -> Evidence:
    """By the compact model, whose plan has to pass the checker."""
    evidence = Evidence()
    if fleet.horizon * sum(g.count * len(g.components) for g in fleet.groups) > _MOST_FLEET_BINARIES:
        return evidence
    audit.report("checking the bound")
    with audit.attempt() as clock:
        found, source = solve_fleet_compact(fleet, clock), "a new run of the compact model on SCIP"
        verdict = None if found.plan is None else check_plan(fleet, found.plan)
        upper = verdict.cost if verdict and verdict.cost is not None else math.inf
        evidence = Evidence(math.inf if found.status == "infeasible" else found.bound or 0.0, upper, source)
    return evidence
