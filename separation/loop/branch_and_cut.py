"""The method `branch-and-cut`: our loop at the root, and then SCIP's tree with our separators in it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from polytope.compact.conditioning import Attempt, Conditioned, solve_conditioned
from polytope.model.formulation import Formulation, strengthened_formulation
from polytope.model.instance import Instance
from polytope.model.lives import shortest_lives
from polytope.model.relaxations import relaxed_instance
from polytope.model.schedule import Schedule
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import Clock
from polytope.runtime.loading import load
from polytope.runtime.progress import Reporter, finite
from polytope.runtime.stops import Stopped
from polytope.solutions.result import Result
from polytope.solvers.linear import LinearModel, MipOutcome, compact_model
from polytope.solvers.scip import add_row, branch_first_on, guarded, new_scip, offer_start, scip_outcome
from polytope.solvers.weakening import for_mip
from separation.certificates.cut import Cut
from separation.loop.pool import Pool
from separation.loop.root import Root, RootEffort, cut_at_root, is_split, tree_separators
from separation.loop.rounds import TailingOff
from separation.separators.catalogue import DEFAULT_SEPARATORS
from separation.separators.catalogue import separators as named_separators
from separation.separators.interface import Separator

# All were chosen by trial.
_DEPTHS_BETWEEN_CUTS = 5
"""SCIP calls our separators at every so many levels of its tree, since a call costs far more than a node."""
_CUTS_PER_NODE = 20
"""Fewer than at the root, since each one slows the LPs below the node."""
_LARGEST_PRODUCT_FOR_TRIPLES = 300
"""Of the three shortest lives. The oracle's work on a subsystem grows with the product of its lives."""
_LARGEST_PRODUCT_FOR_FOUR = 600
"""The same for four lives, with side constraints. A cap on the crew restricts a group only if that is well above it."""
_ROOT_EFFORT = RootEffort(time_share=0.6, tailing_off=TailingOff(rounds=8, share=0.005), thorough=True)
"""Cuts at the root serve the whole tree, so they may take most of the time."""
_ROOT_EFFORT_WITH_ROWS = RootEffort(
    time_share=0.6, tailing_off=TailingOff(rounds=3, share=0.02), thorough=False
)
"""With side constraints a round costs several times as much, and the tree is quicker than the last rounds."""


def default_separators(instance: Instance, options: Mapping[str, Any] | None = None) -> list[Separator]:
    """The hulls of groups by a split of the costs or, where there is none, over short windows.

    Short windows keep the cuts sparse, and triples are worth their price there only where lives are short.
    `options` change what they name, and leave the other choices as they are.
    """
    options = options or {}
    chosen = tree_separators(instance, DEFAULT_SEPARATORS, options)
    if any(is_split(separator, instance) for separator in chosen):
        return chosen
    lives = shortest_lives(relaxed_instance(instance).components)
    size = 3 if math.prod(lives[:3]) <= _LARGEST_PRODUCT_FOR_TRIPLES else 2
    if instance.constraints and len(lives) >= 4 and math.prod(lives[:4]) <= _LARGEST_PRODUCT_FOR_FOUR:
        size = 4
    size = options.get("size", size)
    # With side rows, longer windows cost far more than they add to the bound.
    window = min((1 if instance.constraints else 2) * sum(lives[:size]), instance.horizon)
    return named_separators(DEFAULT_SEPARATORS, {"size": size, "window": window, **options})


def solve_by_branch_and_cut(
    instance: Instance,
    clock: Clock,
    report: Reporter,
    separators: Sequence[Separator],
    cuts: Sequence[Cut] = (),
    start: Schedule | None = None,
) -> Result:
    """`cuts` must have been verified."""
    formulation = strengthened_formulation(instance)
    effort = _ROOT_EFFORT_WITH_ROWS if instance.constraints else _ROOT_EFFORT

    def attempt(costs: Conditioned, report: Reporter) -> Attempt:
        root = cut_at_root(formulation, costs, separators, cuts, effort, clock, report)
        outcome, tree_cuts = _finish(formulation, costs, root, clock, report)
        counts = {
            "nodes": outcome.nodes,
            "root_bound": finite(costs.working.true_cost(root.bound)),
            "root_cuts": len(root.binding),
            "tree_cuts": tree_cuts,
        }
        bound = max(outcome.bound, root.bound)
        point = root.start if outcome.point is None else outcome.point
        return Attempt(point, bound, counts | root.pool.counts, stopped_by=outcome.stopped_by)

    return solve_conditioned(formulation, "branch-and-cut", attempt, clock, report, start=start)


def _finish(
    formulation: Formulation, costs: Conditioned, root: Root, clock: Clock, report: Reporter
) -> tuple[MipOutcome, int]:
    """The outcome of the tree below the root, and how many cuts our separators gave it."""
    if costs.working.safe_bound(root.bound) >= costs.value(root.start):
        return MipOutcome(None, root.bound, nodes=1), 0
    pool = root.pool
    pool.activate(np.array(root.binding, dtype=int))  # They are rows of SCIP's model.
    try:
        model = compact_model(formulation, (for_mip(pool.cuts[k]) for k in root.binding), clock)
        model = replace(model, cost=costs.cost, upper=costs.allowed.astype(float))
        return _search_tree(formulation, model, root.start, pool, clock, report)
    except Stopped as stop:
        return MipOutcome(None, -math.inf, stopped_by=stop.reason), 0


def _search_tree(
    formulation: Formulation,
    model: LinearModel,
    start: Ints | None,
    pool: Pool,
    clock: Clock,
    report: Reporter,
) -> tuple[MipOutcome, int]:
    counted = np.vstack([formulation.x, formulation.z])
    scip, variables = new_scip(model.with_counts(list(counted)), clock)
    if start is not None:
        offer_start(scip, variables, np.append(start, start[counted].sum(axis=1)).astype(float))
    branch_first_on(scip, variables[formulation.size :])
    variables = variables[: formulation.size]
    # On our dense rows, its own cuts only cost time.
    scip.setSeparating(load("pyscipopt").SCIP_PARAMSETTING.OFF)
    if formulation.instance.constraints:  # No split has given a good schedule.
        scip.setHeuristics(load("pyscipopt").SCIP_PARAMSETTING.AGGRESSIVE)
    plugin = _separator_plugin(formulation, pool, variables, clock.within())
    scip.includeSepa(plugin, "orpkit", "the cuts of orpkit", priority=100, freq=_DEPTHS_BETWEEN_CUTS)
    return scip_outcome(scip, variables, clock, report), plugin.added


def _separator_plugin(formulation: Formulation, pool: Pool, variables: list[Any], clock: Clock) -> Any:
    pyscipopt = load("pyscipopt")
    results = pyscipopt.SCIP_RESULT

    class Plugin(pyscipopt.Sepa):  # type: ignore[name-defined]
        added = calls = 0

        @guarded(results.DIDNOTRUN)
        def sepaexeclp(self) -> Any:
            point = np.clip([self.model.getSolVal(None, variable) for variable in variables], 0, 1)
            result = results.DIDNOTFIND
            self.calls += 1
            # The pool is cheap and is always searched. The separators run at the calls 1, 4, 9, 16 and so on.
            if math.isqrt(self.calls) ** 2 == self.calls:
                numbers = pool.separate(point, clock, _CUTS_PER_NODE, thorough=False)
            else:
                numbers = pool.violated(point, _CUTS_PER_NODE)
            for number in numbers:
                cut = for_mip(pool.cuts[number])
                terms = [(variables[formulation.column(name)], a) for name, a in cut.terms.items()]
                self.added += 1
                is_infeasible = add_row(self.model, terms, cut.rhs)
                if is_infeasible:
                    return results.CUTOFF
                result = results.SEPARATED
            return result

    return Plugin()
