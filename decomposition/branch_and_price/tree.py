"""The search tree. A node is closed only by a valid bound."""

import math
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from decomposition.branch_and_price.branching import Brancher
from decomposition.branch_and_price.candidates import candidates, last_candidates, selection_of
from decomposition.branch_and_price.decisions import Decision, MasterRow
from decomposition.branch_and_price.generation import Generation
from decomposition.branch_and_price.heuristics import dive, restricted_master
from decomposition.branch_and_price.master import Master, MasterSolution, SavedDuals
from decomposition.branch_and_price.nodes import DOWN, UP, Node, Origin, next_node
from decomposition.branch_and_price.options import BranchAndPriceOptions
from decomposition.branch_and_price.plugins import Plugins
from decomposition.branch_and_price.pricer import Pricer
from decomposition.branch_and_price.problem import Decomposition, Selection, has_crossed_bounds
from decomposition.branch_and_price.state import Accuracy, State
from decomposition.branch_and_price.surplus import choose_by_surplus
from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock
from polytope.runtime.progress import Reporter, finite
from polytope.runtime.stops import Stopped, StoppedBy
from polytope.solutions.optimality import decide
from polytope.solutions.result import Outcome
from polytope.solvers.linear import Row

_CUT_ROUNDS_AT_ROOT = 30
"""Other nodes get one round, since column generation runs again after each. A rule of thumb."""
_HEURISTIC_ROUNDS_AT_ROOT = 300
"""The most rounds of heuristic pricing before the first search for a solution. A rule of thumb."""
_HEURISTICS_GROWTH, _HEURISTICS_PAUSE = 3, 5
"""After node n, diving and the restricted master wait for node 3n + 5, so their share of the time falls."""
_MIP_TIME_DIVISOR = 10
"""The restricted master proves nothing, so it gets a tenth of the time that is left."""
_MOST_LOGGED = 5000
"""The most nodes, and the most rounds of the root, in the statistics. It keeps a saved result small."""
_BEYOND_ROUNDING = 100
"""A gap of this many tolerances is no longer put down to rounding, but to pricing that gave too weak a bound."""


@dataclass(frozen=True, kw_only=True)
class DecompositionResult(Outcome):
    """The `Outcome` for a problem of your own: its `status`, `objective` and `bound`, with this.

    Attributes:
        selection: The solution that costs `objective`, or None if none was found.
    """

    selection: Selection | None = field(repr=False)


class Tree:
    """One run: take an open node, generate columns and cuts, look for solutions, and prune or branch."""

    def __init__(
        self,
        problem: Decomposition,
        options: BranchAndPriceOptions,
        clock: Clock,
        report: Reporter,
        accuracy: Accuracy,
        executor: Executor | None = None,
        plugins: Plugins | None = None,
    ) -> None:
        self._problem, self._options, self._clock = problem, options, clock
        self._state = State(problem, clock, report, accuracy)
        self._master = Master(problem, options.simplex, accuracy.sought)
        self._pricer = Pricer(problem.blocks, self._state, clock, executor)
        self._plugins = plugins or Plugins()
        self._brancher = Brancher(options.branching, clock.seed)
        self._root = Node((), -math.inf, SavedDuals(np.zeros(len(problem.rhs)), {}))
        self._open = [self._root]
        self._closed_bound = math.inf
        """The least bound of the leaves: the nodes that were pruned, and those that could not be branched."""
        self._log: list[dict[str, Any]] = []
        self._nodes_made, self._next_heuristic_node = 1, 1
        self._seeks_early_solution, self._wants_mip = True, options.restricted_master

    def start_from(self, selection: Selection, *, is_rough: bool = False) -> None:
        """A rough solution does not spare the search for a good one before the first exact pricing."""
        if self._state.offer(selection):
            self._seeks_early_solution &= is_rough
            self._master.add_columns(
                (k, column) for k, used in enumerate(selection.columns) for column in used
            )

    def start_at(self, linking_duals: Floats, cuts: Iterable[tuple[Row, float]]) -> None:
        """Put these cuts into the master, and price first at these duals, which also centre the smoothing."""
        cut_duals = {MasterRow(terms, rhs): dual for (terms, rhs), dual in cuts}
        self._master.add_rows(list(cut_duals))
        self._state.counts["cuts"] += len(cut_duals)
        self._root.centre = SavedDuals(linking_duals, cut_duals)

    def learn(self, bound: float, selection: Selection | None) -> None:
        """Take in a bound on the whole problem, and a solution. The master stays as it is, so a hook may call this."""
        if selection is not None:
            self._state.offer(selection)
        self._state.history.record(bound, nodes=self._state.counts["nodes"])

    def solve(self, known_bound: float = -math.inf) -> DecompositionResult:
        state, node = self._state, None
        self._root.bound = math.inf if has_crossed_bounds(self._problem) else known_bound
        stopped_by: StoppedBy = "completed"
        try:
            while self._open:
                if state.counts["nodes"] == self._options.node_limit:
                    raise Stopped("iteration_limit")
                node = next_node(self._options.node_order, self._open, node, state)
                state.counts["nodes"] += 1
                self._replace(node, self._process(node))
                self._report()
        except Stopped as stop:
            stopped_by = stop.reason
        self._report()
        return self._result(stopped_by)

    def _replace(self, node: Node, children: list[Node]) -> None:
        """Put a node's children in its place, and close every open node that the best solution prunes."""
        waiting = [other for other in (*self._open, *children) if other is not node]
        leaves = [other for other in waiting if self._state.prunes(other.bound)]
        if not children:
            leaves.append(node)
        self._closed_bound = min([self._closed_bound, *(leaf.bound for leaf in leaves)])
        self._open = [other for other in waiting if not self._state.prunes(other.bound)]

    def _report(self) -> None:
        bound = min([self._closed_bound, *(node.bound for node in self._open)])
        self._state.history.record(self._state.rounded_up(bound), nodes=self._state.counts["nodes"])

    def _process(self, node: Node) -> list[Node]:
        """The node's children. It has none if it is pruned, or if it cannot be branched."""
        self._master.enter(node.decisions)
        solution = self._relax(node)
        if solution is not None:
            self._update_pseudocosts(node, solution)
            self._search_locally(solution)
            count = self._state.counts["nodes"]
            if count >= self._next_heuristic_node:
                self._next_heuristic_node = _HEURISTICS_GROWTH * count + _HEURISTICS_PAUSE
                self._look_for_solutions(node, solution)
        if self._is_closed(node, solution):
            self._log_node(node, "infeasible" if node.bound == math.inf else "pruned")
            return []
        children = [] if solution is None else self._branch(node, solution)
        self._log_node(node, "branched" if children else "unsettled")
        return children

    def _update_pseudocosts(self, node: Node, solution: MasterSolution) -> None:
        if (origin := node.origin) is not None:
            self._brancher.observe(
                origin.key, origin.side, origin.distance, solution.value - origin.parent_value
            )

    def _is_closed(self, node: Node, solution: MasterSolution | None) -> bool:
        if self._state.prunes(node.bound):
            return True
        return solution is not None and self._state.settles(node.bound, solution.value)

    def _log_node(self, node: Node, outcome: str) -> None:
        if len(self._log) < _MOST_LOGGED:
            self._log.append(
                {"node": node.number, "parent": node.parent, "bound": finite(node.bound), "outcome": outcome}
            )

    def _generation_at(self, node: Node, heuristic_rounds: int | None = None) -> Generation:
        return Generation(
            self._master,
            self._state,
            self._options,
            self._plugins,
            self._pricer,
            self._clock,
            node,
            heuristic_rounds,
        )

    def _relax(self, node: Node) -> MasterSolution | None:
        """Columns and cuts in turn."""
        at_root = node is self._root
        if at_root and self._seeks_early_solution and self._options.heuristic_pricing:
            # A first solution should not have to wait for exact pricing.
            rough = self._generation_at(node, _HEURISTIC_ROUNDS_AT_ROOT).run(self._may_branch)
            if rough is not None:
                self._look_for_solutions(node, rough)
        solution = self._generation_at(node).run(self._may_branch)
        for _ in range(_CUT_ROUNDS_AT_ROOT if at_root else 1):
            if solution is None or not self._add_cuts(solution, at_root):
                break
            solution = self._generation_at(node).run(self._may_branch)
        return solution

    def _add_cuts(self, solution: MasterSolution, at_root: bool) -> bool:
        if self._problem.cuts is None:
            return False
        with self._state.timing("separation"):
            rows = [
                MasterRow(terms, rhs) for terms, rhs in self._problem.cuts(solution.y, at_root, self._clock)
            ]
        if not rows:
            return False
        self._state.counts["cuts"] += len(rows)
        self._master.add_rows(rows)
        return True

    def _may_branch(self, solution: MasterSolution) -> bool:
        """Column generation calls this in each round, so solutions and progress need not wait for the node's end."""
        is_integral = self._harvest(solution)
        if self._state.counts["nodes"] == 1 and self._state.counts["exact pricings"]:
            self._search_locally(solution)  # The root may never end, and by now its duals are good.
        self._report()
        return not is_integral

    def _harvest(self, solution: MasterSolution) -> bool:
        """Keep what an LP solution offers, and say whether it is integral."""
        selection = selection_of(self._problem, solution.y[self._problem.spans[0]], solution.used)
        if selection is not None:
            self._state.offer(selection)
        if self._problem.complete is not None:
            with self._state.timing("heuristics"):
                for completed in self._problem.complete(solution.y, solution.used, self._clock):
                    self.start_from(completed)
        return selection is not None

    def _search_locally(self, solution: MasterSolution) -> None:
        state, search = self._state, self._plugins.local_search
        if search is not None and not state.prunes(solution.value):
            with state.timing("heuristics"):
                for selection in search(solution, state.least_pruning_bound, self._clock):
                    self.start_from(selection)
                    self._report()

    def _look_for_solutions(self, node: Node, solution: MasterSolution) -> None:
        with self._state.timing("heuristics"):
            if self._options.diving:
                for deeper in dive(self._master, self._generation_at, node, solution):
                    self._harvest(deeper)
                    if self._state.prunes(deeper.value):
                        break
                self._master.enter(node.decisions)
            if self._wants_mip and not self._state.prunes(node.bound):
                # After the first time, a local search finds more in the same time.
                self._wants_mip = self._plugins.local_search is None
                share = self._clock.within(self._clock.remaining / _MIP_TIME_DIVISOR, threads=1)
                if selection := restricted_master(self._master, self._state, share):
                    self._state.offer(selection)

    def _branch(self, node: Node, solution: MasterSolution) -> list[Node]:
        def gain_of(decision: Decision) -> float:
            self._master.enter((*node.decisions, decision))
            return self._master.value(self._clock) - solution.value

        with self._state.timing("branching"):
            found = candidates(self._problem, solution.y, solution.used)
            if not found and not self._state.prunes(solution.value):
                found = last_candidates(self._problem, solution.y, node.decisions)
            if not found:
                return []
            choice = None
            if self._plugins.branches_by_surplus:
                choice = choose_by_surplus(self._master, self._state, self._pricer, solution, self._clock)
            chosen = choice.candidate if choice else self._brancher.choose(found, gain_of)
        up = self._child(node, chosen.up, Origin(chosen.key, UP, 1 - chosen.fraction, solution.value))
        down = self._child(node, chosen.down, Origin(chosen.key, DOWN, chosen.fraction, solution.value))
        children = [down, up] if choice and choice.prefers_up else [up, down]
        children[-1].continues_dive = choice is not None and bool(self._options.diving)
        return children

    def _child(self, parent: Node, decision: Decision, origin: Origin) -> Node:
        number = self._nodes_made
        self._nodes_made += 1
        return Node((*parent.decisions, decision), parent.bound, parent.centre, number, parent.number, origin)

    def _result(self, stopped_by: StoppedBy) -> DecompositionResult:
        state, history = self._state, self._state.history
        # The history caps its bound at the best solution. The root's is not capped, so a false one is noticed.
        bound = max(history.bound, state.rounded_up(self._root.bound))
        tolerance = state.tolerance(bound)
        if stopped_by == "completed" and history.objective - bound > _BEYOND_ROUNDING * tolerance:
            stopped_by = "stalled"
        claim = decide(finite(history.objective), bound, tolerance, stopped_by, "branch-and-price")
        statistics = {"iterations": history.iterations, "cuts": 0, "nodes": 0, **state.counts} | {
            "root_bound": finite(min(self._root.bound, history.objective)),
            "seconds": dict(state.seconds),
            "tree": self._log,
            "root_rounds": [
                {"master": value, "bound": finite(bound)} for value, bound in self._root.trace[:_MOST_LOGGED]
            ],
        }
        return DecompositionResult(
            **claim._asdict(),
            method="branch-and-price",
            seconds=self._clock.seconds,
            statistics=statistics,
            history=tuple(history.entries),
            selection=state.best,
        )


def in_true_costs(statistics: Mapping[str, Any], true_cost: Callable[[float], float]) -> dict[str, Any]:
    """The statistics of a run on working costs, with each bound and each value of the master converted."""

    def converted(entry: Mapping[str, Any]) -> dict[str, Any]:
        costs = [key for key in ("bound", "root_bound", "master") if entry.get(key) is not None]
        return {**entry, **{key: true_cost(entry[key]) for key in costs}}

    logs = [key for key in ("tree", "root_rounds") if key in statistics]
    return converted(statistics) | {key: list(map(converted, statistics[key])) for key in logs}
