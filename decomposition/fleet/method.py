"""The method `branch-and-price` for fleets: a block for each group, linked by the demand."""

import math
from concurrent.futures import Executor
from contextlib import suppress

from decomposition.branch_and_price.options import BranchAndPriceOptions
from decomposition.branch_and_price.parallel import thread_pool
from decomposition.branch_and_price.plugins import Plugins
from decomposition.branch_and_price.problem import Block, Decomposition
from decomposition.branch_and_price.state import Accuracy
from decomposition.branch_and_price.tree import Tree, in_true_costs
from decomposition.fleet.annealing import MOST_MACHINES, PlanSearch
from decomposition.fleet.columns import ColumnMaker, demand_units
from decomposition.fleet.conditioning import FleetAttempt, solve_fleet_conditioned
from decomposition.fleet.construction import first_plan
from decomposition.fleet.pricing import MachinePricer
from decomposition.fleet.proof import FRACTION_OF_TIME_LEFT
from decomposition.production.model import Fleet, FleetResult
from polytope.runtime.clock import Clock, paced
from polytope.runtime.progress import Reporter
from polytope.runtime.stops import Stopped, StoppedBy
from polytope.runtime.tolerances import NONLINEAR_OPTIMALITY
from polytope.solvers.working_costs import WorkingCosts

_PROMISED = NONLINEAR_OPTIMALITY / 2
"""The other half of the tolerance is for the errors of pricing."""
_FINEST = 1e-7
"""Tangents are no more precise than this. It is sought only where one step of cost is that small."""
_AT_BRANCHING = 2e-3
"""Exact pricing is quick enough to prove a bound at every node, if column generation need not tail off."""
_CONSTRUCTION_TIME_DIVISOR = 4
"""The first plan proves nothing, so it gets at most a quarter of the time."""


def _plan_search(fleet: Fleet, makers: list[ColumnMaker], clock: Clock) -> PlanSearch | None:
    if sum(group.count for group in fleet.groups) > MOST_MACHINES or not all(
        maker.has_barrier for maker in makers
    ):
        return None
    return PlanSearch(fleet.demand, makers, clock.seed)


def _why_it_ended(reason: StoppedBy, clock: Clock) -> StoppedBy:
    """Pricing gives a weak bound just before the time limit, and the tree may then stall for lack of time."""
    is_late = clock.seconds >= FRACTION_OF_TIME_LEFT * (clock.seconds + clock.remaining)
    return "time_limit" if reason == "stalled" and is_late else reason


def solve_fleet_by_branch_and_price(
    fleet: Fleet, clock: Clock, report: Reporter, options: BranchAndPriceOptions, executor: Executor | None
) -> FleetResult:
    settings = options.with_defaults(ordered_pricing=True)

    def attempt(fleet: Fleet, working: WorkingCosts, report: Reporter) -> FleetAttempt:
        try:
            pricers = [MachinePricer(fleet, k + 1) for k in paced(clock, range(len(fleet.groups)), free=1)]
        except Stopped as stop:
            return FleetAttempt(None, 0.0, stop.reason)
        makers = [pricer.maker for pricer in pricers]
        blocks = [
            Block(pricer, pricer.maker.variables, group.count, optional=True)
            for pricer, group in zip(pricers, fleet.groups, strict=True)
        ]
        problem = Decomposition(blocks, fleet.demand / demand_units(fleet.demand), unit=working.step)
        accuracy = Accuracy(
            _PROMISED if working.step is None else _FINEST, _PROMISED, at_branching=_AT_BRANCHING
        )
        plugins = Plugins(
            _plan_search(fleet, makers, clock),
            prices_along_rays=settings.heuristic_pricing,
            branches_by_surplus=settings.heuristic_pricing and settings.branching == "reliability",
        )
        with thread_pool(executor, clock) as pool:
            tree = Tree(problem, settings, clock, report, accuracy, pool, plugins)
            with suppress(Stopped):
                share = clock.within(clock.remaining / _CONSTRUCTION_TIME_DIVISOR)
                if start := first_plan(fleet, makers, share):
                    tree.start_from(start, is_rough=True)
            found = tree.solve(known_bound=0.0)
        machines = None
        if found.selection is not None:
            machines = [
                maker.plan(column)
                for maker, used in zip(makers, found.selection.columns, strict=True)
                for column in used
            ]
        bound = math.inf if found.status == "infeasible" else found.bound or 0.0
        statistics = in_true_costs(found.statistics, working.true_cost)
        return FleetAttempt(
            machines, bound, _why_it_ended(found.stopped_by, clock), statistics, found.history
        )

    return solve_fleet_conditioned(fleet, "branch-and-price", attempt, clock, report)
