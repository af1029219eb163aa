"""The method `branch-and-price` for the replacement problem."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np

from decomposition.branch_and_price.options import BranchAndPriceOptions
from decomposition.branch_and_price.parallel import thread_pool
from decomposition.branch_and_price.state import Accuracy
from decomposition.branch_and_price.tree import Tree, in_true_costs
from decomposition.replacement.blocks import partition
from decomposition.replacement.layout import Layout
from polytope.compact.conditioning import Attempt, Conditioned, solve_conditioned
from polytope.model.formulation import build_rows, refuse_if_too_large, strengthened_formulation
from polytope.model.instance import Instance
from polytope.model.schedule import Schedule
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock
from polytope.runtime.progress import Reporter
from polytope.runtime.sparse import row_terms
from polytope.runtime.stops import Stopped
from polytope.runtime.tolerances import OPTIMALITY, SEARCH_GAP
from polytope.solutions.result import Result
from polytope.solvers.linear import Row
from separation.certificates.cut import Cut
from separation.loop.pool import Pool
from separation.loop.root import Root, RootEffort, cut_at_root
from separation.loop.rounds import TailingOff
from separation.separators.interface import Separator

# All three were chosen by trial.
_CUTS_PER_ROUND_AT_ROOT = 150
"""Each round costs a new column generation, so the root takes many cuts at once."""
_CUTS_PER_ROUND_IN_TREE = 10
"""Few, since each is one more row of the master."""
_ROOT_EFFORT = RootEffort(time_share=1 / 3, tailing_off=TailingOff(rounds=4, share=0.02), thorough=False)
"""These rounds only stock the pool, and the master's own rounds go on from there."""


def solve_by_branch_and_price(
    instance: Instance,
    clock: Clock,
    report: Reporter,
    options: BranchAndPriceOptions,
    *,
    blocks: str,
    pricer: str,
    separators: Sequence[Separator],
    cuts: Sequence[Cut],
    executor: Executor | None,
    start: Schedule | None = None,
) -> Result:
    """`cuts` must have been verified."""
    whole, settings = strengthened_formulation(instance), options.with_defaults()
    refuse_if_too_large(whole)
    parts = partition(whole, blocks, clock)

    def attempt(costs: Conditioned, report: Reporter) -> Attempt:
        try:
            build_rows(whole, clock)
        except Stopped as stop:
            return Attempt(
                None, 0.0, {"nodes": 0, "columns": 0, "blocks": len(parts)}, stopped_by=stop.reason
            )
        if separators:
            # Work on the compact LP is far cheaper than on the master.
            root = cut_at_root(whole, costs, separators, cuts, _ROOT_EFFORT, clock, report)
        else:
            root = Root(Pool(whole, ()), costs.start)
            root.pool.add(cuts)
        if root.bound == math.inf:
            return Attempt(None, math.inf, {"nodes": 0, "columns": 0, "blocks": len(parts)})
        layout = Layout(whole, parts, costs.capped, pricer, root.pool.cuts)
        separate = partial(_violated_rows, root.pool, layout) if separators or cuts else None
        problem = layout.decomposition(unit=costs.working.step, cuts=separate)
        with thread_pool(executor, clock) as threads:
            tree = Tree(problem, settings, clock, report, Accuracy(SEARCH_GAP, OPTIMALITY / 2), threads)
            if root.start is not None:
                tree.start_from(layout.selection(root.start))
            if root.row_duals is not None:
                rows = _activated_rows(root.pool, layout, np.array(list(root.cut_duals), dtype=int))
                tree.start_at(
                    layout.linking_duals(root.row_duals), zip(rows, root.cut_duals.values(), strict=True)
                )
            found = tree.solve(known_bound=0.0)
        point = None if found.selection is None else layout.point(found.selection)
        statistics = in_true_costs(found.statistics, costs.working.true_cost) | {"blocks": len(parts)}
        # A limit may strike before the first pricing, which has at least the bound of the compact LP.
        bound = math.inf if found.status == "infeasible" else max(found.bound or 0.0, root.bound)
        return Attempt(point, bound, statistics, found.history, found.stopped_by)

    return solve_conditioned(whole, "branch-and-price", attempt, clock, report, start=start)


def _violated_rows(pool: Pool, layout: Layout, y: Floats, at_root: bool, clock: Clock) -> Iterator[Row]:
    """Cuts that the master's point `y` violates, as rows over `y`."""
    point = np.clip(layout.values(y), 0, 1)
    most = _CUTS_PER_ROUND_AT_ROOT if at_root else _CUTS_PER_ROUND_IN_TREE
    return _activated_rows(pool, layout, pool.separate(point, clock.within(), most, thorough=False))


def _activated_rows(pool: Pool, layout: Layout, numbers: Ints) -> Iterator[Row]:
    """A cut is passed over if it names an interval that the master does not see, as a new one may."""
    matrix, sides = pool.activate(numbers)
    for row, rhs in enumerate(sides):
        terms = row_terms(matrix, row)
        if layout.linked[list(terms)].all():
            yield {int(layout.position[column]): a for column, a in terms.items()}, rhs
