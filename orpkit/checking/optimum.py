"""What a small amount of work shows of an instance's least cost."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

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
from polytope.runtime.arrays import Floats, Ints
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

    def least(
        self,
        on_maintenance: Fraction,
        on_intervals: Fraction,
        per_occasion: Fraction = Fraction(0),
        fixed: Mapping[str, int] | None = None,
    ) -> Evidence:
        """Exactly where that is quick, and else by the oracle, whose schedule has to pass the checker."""
        search, evidence = self._exactly if self._is_quick else self._by_labelling, Evidence()
        values = {self._formulation.column(name): value for name, value in (fixed or {}).items()}
        with self._audit.attempt(is_timed=not self._is_quick) as clock:
            evidence = search((on_maintenance, on_intervals, per_occasion), values, clock)
        return evidence

    def _weighted(self, costs: Ints | Floats, weights: Sequence[int | float], unit: int = 1) -> Any:
        formulation, grid = self._formulation, self._formulation.grid.size
        objective = np.concatenate((costs[:grid] * weights[0], costs[grid:] * weights[1]))
        objective[formulation.z] += weights[2] * unit
        return objective

    def _exactly(self, weights: Sequence[Fraction], fixed: Mapping[int, int], clock: Clock) -> Evidence:
        """A fixing that is broken costs more than any schedule does."""
        (whole, scale), common = self._whole_costs, math.lcm(*(weight.denominator for weight in weights))
        form = self._weighted(whole, [int(weight * common) for weight in weights], scale)
        penalty = form.sum() + 1
        for column, value in fixed.items():
            form[column] += -penalty if value else penalty
        scaled = least_by_ages(self._formulation, form, clock)
        scaled = penalty if scaled is None else scaled + penalty * sum(fixed.values())
        least = math.inf if scaled >= penalty else float(Fraction(scaled, scale * common))
        return Evidence(least, least, self.source)

    def _by_labelling(self, weights: Sequence[Fraction], fixed: Mapping[int, int], clock: Clock) -> Evidence:
        formulation, grid = self._formulation, self._formulation.grid.size
        if (
            grid > _MOST_ORACLE_VARIABLES
            or formulation.size - grid > _MOST_ORACLE_INTERVALS
            or clock.stopped()
        ):
            return Evidence()
        self._audit.report("checking the bound")
        pattern = self._oracle.fixings(fixed)
        found = self._oracle.minimize(
            self._weighted(formulation.cost, list(map(float, weights))), clock, fixed=pattern
        )
        if not found.points:
            return Evidence(max(found.bound, 0.0), math.inf, self.source)
        schedule = formulation.schedule(found.points[0])
        if not check_schedule(formulation.instance, schedule) or (found.points[0] == 1 - pattern).any():
            return Evidence()
        amounts = (*cost_parts(formulation.instance, schedule), Fraction(len(schedule.occasions)))
        upper = float(sum(weight * amount for weight, amount in zip(weights, amounts, strict=True)))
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
