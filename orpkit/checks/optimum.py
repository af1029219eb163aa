"""What a small amount of work shows of an instance's least cost."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from decomposition.fleet.checker import check_plan
from decomposition.fleet.compact import solve_fleet_compact
from decomposition.fleet.model import Fleet
from orpkit.checks.audit import Audit
from polytope.facets.recheck import is_quick, least_by_ages
from polytope.model.checker import check_schedule
from polytope.model.formulation import Formulation
from polytope.model.instance import Instance
from polytope.oracle.oracle import PointOracle

_MOST_ORACLE_VARIABLES = 200_000
"""Beyond this, the oracle takes most of a search's time to start."""
_MOST_FLEET_BINARIES = 300
"""Beyond this, SCIP rarely finds a plan or a bound within a search's time."""


@dataclass(frozen=True)
class Evidence:
    """No solution costs less than `lower`, as `source` shows, and one costs `upper`. Both may be infinite."""

    lower: float = 0.0
    upper: float = math.inf
    source: str = "the signs of the costs"


def least_schedule_cost(instance: Instance, audit: Audit) -> Evidence:
    """Exactly where that is quick, and else by the oracle, whose schedule has to pass the checker."""
    formulation = Formulation(instance)
    with audit.attempt(is_timed=False) as clock:
        if is_quick(formulation):
            costs = [Fraction(repr(cost)) for cost in formulation.cost.tolist()]
            scale = math.lcm(*(cost.denominator for cost in costs))
            whole = np.array([int(cost * scale) for cost in costs], dtype=object)
            scaled = least_by_ages(formulation, whole, clock)
            least = math.inf if scaled is None else float(Fraction(scaled, scale))
            return Evidence(least, least, "exact dynamic programming")
    evidence = Evidence()
    with audit.attempt() as clock:
        if formulation.size <= _MOST_ORACLE_VARIABLES and not clock.stopped():
            audit.report("checking the bound")
            found = PointOracle(formulation).minimize(formulation.cost, clock)
            verdict = check_schedule(instance, formulation.schedule(found.points[0]))
            if verdict and verdict.cost is not None:
                evidence = Evidence(max(found.bound, 0.0), verdict.cost, "a new run of labelling")
    return evidence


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
