"""A short way for the classical problem: a few components, constant costs and no modules.

Two beams prove most such instances in about a millisecond, less than it takes to build the formulation and
reduce it. Here their tables come straight from the lives and costs, and no other kernel has to be compiled.
"""

import math
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from polytope.model.instance import Instance
from polytope.model.lives import deadlines, longest_life
from polytope.model.schedule import Schedule
from polytope.model.selection import suits
from polytope.model.traits import LIVES_ALONE, Shortcut, Trait
from polytope.oracle.beam import deadline_beam
from polytope.oracle.deadlines import Steps
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import Clock
from polytope.runtime.progress import Reporter
from polytope.runtime.scaling import EXACT_UNITS
from polytope.solutions.result import Result, verified_result

_CLASSICAL = Shortcut("the classical beams", (*LIVES_ALONE, Trait.NO_MODULES, Trait.CONSTANT_COSTS))

_MOST_COMPONENTS = 12
"""With more, the second beam nearly always overflows."""
_WIDTHS = (5, 300)
"""By trial. The first beam finds an incumbent, against which the second can prune."""


class _WholeCosts(NamedTuple):
    """The costs as multiples of a unit, which is `numerator` / `denominator`."""

    occasion_cost: int
    prices: list[int]
    numerator: int
    denominator: int

    def true_cost(self, units: float) -> float:
        return int(units) * self.numerator / self.denominator


def solve_classical(instance: Instance, clock: Clock, report: Reporter) -> Result | None:
    """A proved optimum, or the best schedule at a stop. None if this way does not apply, or does not suffice."""
    whole = _whole_costs(instance)
    if whole is None:
        return None
    steps = _steps(instance, whole)
    plan, cost, bound, statistics = None, math.inf, 0, {"sweeps": 0, "labels": 0}
    for width in _WIDTHS:
        # Costs and bounds are whole numbers, so a better plan is cheaper by at least 1.
        swept = deadline_beam(steps, cost - 0.5, width, 1, clock, exact=plan is not None)
        statistics["sweeps"] += 1
        statistics["labels"] += swept.labels
        if swept.plans:
            plan, cost = swept.plans[0], swept.cost
        if plan is None:
            return None
        bound = max(bound, math.ceil(min(cost, swept.unexplored_bound)))
        report("labelling", whole.true_cost(bound), whole.true_cost(cost))
        if reason := "completed" if bound == cost else clock.stopped():
            schedule = _schedule(instance, steps.due, plan)
            return verified_result(
                instance, schedule, whole.true_cost(bound), 0.0, "labelling", clock, reason, statistics
            )
    return None


def _whole_costs(instance: Instance) -> _WholeCosts | None:
    """None unless the instance is classical, and the sum of any schedule's costs is exact in floating point."""
    if len(instance.components) > _MOST_COMPONENTS or not suits(instance, _CLASSICAL):
        return None
    costs = [instance.occasion_cost, *(component.cost for component in instance.components)]
    ratios = [Decimal(repr(cost)).as_integer_ratio() for cost in costs]
    denominator = math.lcm(*(below for _, below in ratios))
    scaled = [above * denominator // below for above, below in ratios]
    numerator = math.gcd(*scaled) or 1
    if sum(scaled) // numerator * (instance.horizon + 1) > EXACT_UNITS:
        return None
    occasion_cost, *prices = (cost // numerator for cost in scaled)
    return _WholeCosts(occasion_cost, prices, numerator, denominator)


def _steps(instance: Instance, whole: _WholeCosts) -> Steps:
    """The bound counts the replacements that are left, and charges those of the shortest life for their occasions."""
    due, end = np.ascontiguousarray(deadlines(instance).T, dtype=np.int32), instance.horizon + 1
    price, fixed_cost = np.empty(due.shape), np.zeros(end + 1)
    price[:], fixed_cost[:end] = whole.prices, whole.occasion_cost
    lives = list(map(longest_life, instance.components))
    shares = np.zeros(len(lives))
    shares[lives.index(min(lives))] = whole.occasion_cost
    replacements_left = np.ceil(np.arange(end, -1, -1.0)[:, None] / lives)
    by_deadline = replacements_left * (price[0] + shares)
    replaced_now = by_deadline - shares
    replaced_now[end] = 0.0
    return Steps(
        due, price, fixed_cost, replaced_now, by_deadline, np.zeros(end + 1), 1, only_at_deadlines=True
    )


def _schedule(instance: Instance, due: Ints, plan: Ints) -> Schedule:
    """Each part is replaced at the last occasion that meets its deadline."""
    occasions = plan.nonzero()[0].tolist()
    following = [*occasions[1:], len(plan)]
    replacements = {}
    for i, component in enumerate(instance.components):
        steps, deadline = [], due.item(0, i)
        for t, u in zip(occasions, following, strict=False):
            if deadline < u:
                steps.append(t)
                deadline = due.item(t, i)
        replacements[component.name] = tuple(steps)
    return Schedule(replacements, tuple(occasions))
