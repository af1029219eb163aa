"""Column generation at one node: solve the restricted master, price, add columns, and stop at the goal.

`Goal` says when to stop and when to price exactly, `Smoother` at which duals to price, and the module
`bounds` what the answers prove.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from decomposition.branch_and_price import bounds
from decomposition.branch_and_price.goal import Goal
from decomposition.branch_and_price.master import Master, MasterSolution
from decomposition.branch_and_price.nodes import Node
from decomposition.branch_and_price.options import BranchAndPriceOptions
from decomposition.branch_and_price.plugins import Plugins
from decomposition.branch_and_price.pricer import Pricer, improves
from decomposition.branch_and_price.problem import Priced, PricingRequest
from decomposition.branch_and_price.smoothing import Smoother
from decomposition.branch_and_price.state import State
from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock


@dataclass(frozen=True)
class Pricing:
    """All blocks, priced at one vector of duals."""

    duals: Floats
    requests: list[PricingRequest]
    answers: list[Priced]
    estimate: float
    """See `bounds.estimated_bound`."""


class Generation:
    """One pass of column generation at the node that the master has entered. It raises the node's bound.

    With `heuristic_rounds`, the pass seeks only columns: it never prices exactly, and ends after that many rounds.
    """

    def __init__(
        self,
        master: Master,
        state: State,
        options: BranchAndPriceOptions,
        plugins: Plugins,
        pricer: Pricer,
        clock: Clock,
        node: Node,
        heuristic_rounds: int | None = None,
    ) -> None:
        self._master, self._state, self._options, self._plugins = master, state, options, plugins
        self._pricer, self._clock, self._node = pricer, clock, node
        self._round_limit = heuristic_rounds
        self._may_price_exactly = heuristic_rounds is None
        self._smoother = Smoother(options.smoothing, master.restored(node.centre))

    def run(self, may_branch: Callable[[MasterSolution], bool]) -> MasterSolution | None:
        """The node's last LP solution. None if the bound prunes it, or if pricing found no feasible master.

        `may_branch` is told of each feasible LP solution, and says whether the node could be left there.
        None alone does not prove the node infeasible: only its bound does.

        The loop goes on only after new columns, or one that sharing rules out. So it ends if the columns are
        finitely many and none is dropped. With ageing, a column can return, and only the clock is sure to end it.
        """
        master, node, rounds = self._master, self._node, 0
        self._add_first_columns()
        while not self._is_pruned() and not master.empty_blocks():
            solution = self._solve_master()
            columns_before = len(master.columns)
            can_be_branched = solution.feasible and may_branch(solution)
            if len(master.columns) > columns_before:
                continue  # A heuristic has added columns. Pricing would find them again, and think itself done.
            goal = self._goal(solution, can_be_branched)
            if goal.is_reached(node.bound) or rounds == self._round_limit:
                return self._finish(solution)
            has_new_columns = self._price_and_add(goal)
            if not has_new_columns or self._is_pruned():
                return self._finish(solution)
            rounds += 1
            self._state.history.record(iterations=1)
            if self._options.ageing:
                master.drop_old_columns()
        return None

    def _is_pruned(self) -> bool:
        return self._state.prunes(self._node.bound)

    def _add_first_columns(self) -> None:
        """Price at the centre: once at the very start, and while a block has no column within the node's bounds."""
        is_start = not self._node.decisions and not self._node.trace
        while (is_start or self._master.empty_blocks()) and not self._is_pruned():
            is_start = False
            centre = self._smoother.centre
            requests = self._master.requests(centre, 1.0, self._clock)
            answers = self._pricer.price(requests, exact=self._may_price_exactly)
            self._update_bound(centre, requests, answers)
            if not self._add_columns(requests, answers):
                break

    def _solve_master(self) -> MasterSolution:
        with self._state.timing("master"):
            solution = self._master.solve(self._clock)
        self._node.trace.append((solution.value if solution.feasible else None, self._node.bound))
        return solution

    def _finish(self, solution: MasterSolution) -> MasterSolution | None:
        self._node.centre = self._master.saved(self._smoother.centre)
        if not solution.feasible or self._is_pruned():
            return None
        return solution

    def _goal(self, solution: MasterSolution, can_be_branched: bool) -> Goal:
        """Early branching: below the root, an exact bound is worth its time only if it can close the node,
        unless `Accuracy` asks for one."""
        may_branch_early = can_be_branched and self._options.early_branching
        is_below_root = bool(self._node.decisions)
        can_be_closed = self._state.prunes(solution.value)  # No bound will pass the LP's value.
        if solution.feasible and not self._may_price_exactly:
            needs_proof = False
        elif may_branch_early and is_below_root and self._options.heuristic_pricing:
            needs_proof = can_be_closed or self._state.bound_for_branching(solution.value) is not None
        else:
            needs_proof = True
        return Goal(self._master, self._state, solution, may_branch_early, needs_proof)

    def _price_and_add(self, goal: Goal) -> bool:
        """One round: price, and after a mispricing again with less smoothing. False if it is time to stop.

        Pricing has two tiers. The heuristic goes first, and exact pricing follows when the goal calls for it.
        """
        node, solution = self._node, goal.solution
        at_master = goal.master_requests(self._clock)
        if (
            not solution.feasible
            and self._plugins.prices_along_rays
            and self._price_along_ray(goal, at_master)
        ):
            return True
        weights = self._smoother.weights() if solution.feasible else [0.0]  # A Farkas ray is not smoothed.
        for mispricings, weight in enumerate(weights):
            centre, is_smoothed = self._smoother.centre, weight > 0
            duals = weight * centre + (1 - weight) * solution.duals
            requests = goal.requests_at(duals, self._clock) if is_smoothed else at_master

            pricing = self._first_tier(duals, requests)
            added = self._add_columns(at_master, pricing.answers)
            if goal.has_tailed_off(pricing.estimate):
                return False
            if self._needs_second_tier(goal, pricing, heuristic_has_failed=not added and not is_smoothed):
                pricing = self._second_tier(goal, pricing, at_master)
                added += self._add_columns(at_master, pricing.answers)

            if solution.feasible and not is_smoothed:
                farley = bounds.farley_bound(self._master, solution, pricing.answers, goal.margin())
                node.bound = max(node.bound, farley)
            if solution.feasible and mispricings == 0:
                ascent = bounds.subgradient(self._master, solution, pricing.requests, pricing.answers)
                self._smoother.adapt(float(ascent @ (solution.duals - centre)))
            if added or goal.is_reached(node.bound):
                return added > 0
        return False

    def _price_along_ray(self, goal: Goal, at_master: list[PricingRequest]) -> bool:
        """In place of Farkas pricing, price with costs at the centre plus a multiple of the ray. True on progress.

        Unless a column lowers the violation, the Lagrangian bound rises by at least the violation for each unit of
        that multiple. So a long enough step gives such a column, or a bound that the best solution prunes.
        """
        if (step := goal.step_along_ray(self._node.bound)) is None:
            return False
        duals = self._smoother.centre + step * goal.solution.duals
        requests = self._master.requests(duals, 1.0, self._clock)
        answers = self._pricer.price(requests, exact=False)
        added = self._add_columns(at_master, answers)
        gap = goal.gap_to_prune(bounds.estimated_bound(self._master, duals, requests, answers))
        if self._may_price_exactly and gap > 0:
            answers = self._prove([replace(request, gap=gap) for request in requests], answers, at_master)
            bound = bounds.lagrangian_bound(self._master, duals, 1.0, [answer.bound for answer in answers])
            self._node.bound = max(self._node.bound, bound)
            added += self._add_columns(at_master, answers)
        return added > 0 or self._is_pruned()

    def _first_tier(self, duals: Floats, requests: list[PricingRequest]) -> Pricing:
        exact = self._may_price_exactly and not self._options.heuristic_pricing
        return self._update_bound(duals, requests, self._pricer.price(requests, exact))

    def _needs_second_tier(self, goal: Goal, first: Pricing, heuristic_has_failed: bool) -> bool:
        if not self._may_price_exactly or goal.is_reached(self._node.bound):
            return False
        return goal.calls_for_exact_pricing(first.estimate, heuristic_has_failed)

    def _second_tier(self, goal: Goal, first: Pricing, at_master: list[PricingRequest]) -> Pricing:
        gap = goal.exact_pricing_gap(first.estimate)
        requests = [replace(request, gap=gap) for request in first.requests]
        return self._update_bound(first.duals, requests, self._prove(requests, first.answers, at_master))

    def _prove(
        self, requests: list[PricingRequest], answers: list[Priced], at_master: list[PricingRequest]
    ) -> list[Priced]:
        if self._options.ordered_pricing:
            return self._pricer.prove_in_order(requests, answers, at_master)
        return self._pricer.prove(requests, answers)

    def _update_bound(self, duals: Floats, requests: list[PricingRequest], answers: list[Priced]) -> Pricing:
        """Raise the node's bound to what the answers prove, and offer the duals as a centre for smoothing."""
        master, node = self._master, self._node
        self._state.meet_costs(column.cost for answer in answers for column in answer.columns)
        block_bounds = [answer.bound for answer in answers]
        estimate = bounds.estimated_bound(master, duals, requests, answers)
        is_farkas_pricing = requests[0].cost_weight == 0
        if not is_farkas_pricing:
            node.bound = max(node.bound, bounds.lagrangian_bound(master, duals, 1.0, block_bounds))
            self._smoother.observe(duals, estimate)
        elif bounds.farkas_proves_infeasible(master, duals, block_bounds):
            node.bound = math.inf
        return Pricing(duals, requests, answers, estimate)

    def _add_columns(self, at_master: list[PricingRequest], answers: list[Priced]) -> int:
        """Add the best of the columns that improve the master at its own duals, and say how many were new."""
        chosen = []
        for block, (request, answer) in enumerate(zip(at_master, answers, strict=True)):
            improving = [column for column in answer.columns if improves(column, request)]
            chosen += [(block, column) for column in improving[: self._options.columns]]
        share = self._master.problem.share
        if share is None:
            added = self._master.add_columns(chosen)
        else:
            with self._state.timing("sharing"):
                shared = [list(share(column, self._clock)) for _, column in chosen]
            added = self._master.add_columns(pair for pairs in shared for pair in pairs)
            added += shared.count([])  # A column that sharing rules out is progress too: it will not return.
        self._state.counts["columns"] += added
        return added
