"""The core: the few components that dictate the occasions, into which most others fit at no extra cost.

No plan costs a component less than it pays *alone*, with every gate open. So the optimum for the core,
plus what the others pay alone, is a lower bound. It is the optimum if the core's best plan costs
the others no more than that. Otherwise it is raised by moving those who pay more into the core.
"""

from typing import NamedTuple

import numpy as np

from polytope.oracle.interval_problem import IntervalProblem
from polytope.oracle.problem import Evaluation, GateProblem
from polytope.runtime.arrays import Floats, Ints

_GROWTH_DIVISOR = 4
"""A core grows by one component, and one more for every so many that it has. By trial: a larger
step saves rounds, but every needless component multiplies the labels."""


class Outsiders(NamedTuple):
    """The components outside a core, by falling excess. Among equals, the shortest life is first."""

    components: Ints
    excess: Floats
    """What each pays in a plan, above what it pays alone."""


def with_every_gate_open(problem: GateProblem | IntervalProblem) -> Evaluation:
    """Its component costs are what each pays alone. Its cost is infinite only if there is no plan at all."""
    return problem.evaluate(problem.choices.max(axis=1, initial=0))


def first_core(problem: GateProblem | IntervalProblem) -> Ints:
    """The component of the shortest life, which needs the most occasions."""
    return np.array([np.argmin(problem.spans)])


def rank_outsiders(
    problem: GateProblem | IntervalProblem, core: Ints, plan: Ints, cost_alone: Floats
) -> Outsiders:
    excess = problem.evaluate(plan).component_costs - cost_alone
    excess[core] = -1  # No excess is negative, so the core sorts last.
    outside = np.lexsort((problem.spans, -excess))[: len(excess) - len(core)]
    return Outsiders(outside, excess[outside])


def enlarged(core: Ints, outsiders: Outsiders, steady_prices: bool) -> Ints:
    """The core with the worst outsiders."""
    paying_more = np.count_nonzero(outsiders.excess > 0)
    joining = max(1, min(1 + len(core) // _GROWTH_DIVISOR, paying_more))
    if not steady_prices:
        # Each component now has cheap steps of its own, so many will have to join. Take half of the excess.
        within_half = int(np.searchsorted(np.cumsum(outsiders.excess), outsiders.excess.sum() / 2))
        joining = max(joining, within_half + 1)
    return np.sort(np.concatenate((core, outsiders.components[:joining])))
