"""The method `branch-and-price`, with a pricer for each block."""

import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from decomposition.branch_and_price.options import BranchAndPriceOptions
from decomposition.branch_and_price.problem import Priced, PricingRequest
from decomposition.branch_and_price.tree import DecompositionResult, Tree
from decomposition.nonconvex.grid import Grid, grid_size
from decomposition.nonconvex.pricing import ScipPricer
from decomposition.nonconvex.problem import ScenarioProblem
from decomposition.nonconvex.scenarios import Screening, Sharing
from decomposition.nonconvex.statement import Problem, Statement, statement_of, stopped_early
from decomposition.nonconvex.tabled import Exclusions, TabledPricer
from polytope.runtime.clock import Clock, halt
from polytope.runtime.loading import load
from polytope.runtime.orphans import prepare_pool_worker
from polytope.runtime.progress import Reporter
from polytope.runtime.stops import Stopped

_MOST_SCIP_THREADS = 8
"""More get a process each. Threads start at once, but SCIP crashes when nonlinear models have met a few dozen."""
_MOST_WAITING_THREADS = 128
"""With an executor, a thread waits for each solve that is under way. Few clusters run more at once."""
_MOST_KEPT_BLOCKS, _KEPT_BYTES = 100, 4e6
"""Up to this many blocks keep their SCIP models. Those of a block in the case studies take about so many bytes."""
_LARGEST_GRID = 2**17
"""Every pricing passes over its block's table. With more points, that takes longer than a solve by SCIP."""
_MOST_TABLE_BYTES = 4e8
"""Of all tables and grids together. It allows a hundred blocks with the largest grid."""
_BYTES_PER_POINT = 26
"""A block keeps two bounds, its direct cost and two flags at each point."""
_FRACTION_OF_MEMORY = 1 / 3
"""Of what the memory limit leaves free, for the tables and again for the kept models. The rest is for the solves."""


def solve_by_discretisation(
    problem: Problem,
    clock: Clock,
    report: Reporter,
    options: BranchAndPriceOptions,
    executor: Executor | None,
    screens: bool = True,
) -> DecompositionResult:
    """Without `screens`, scenarios are left to branching. The case studies compare the two."""
    # Each step of a dive would price every block on SCIP several times.
    settings = options.with_defaults(diving=False)
    try:
        statement = statement_of(problem, clock)
    except Stopped as stop:
        return stopped_early(stop, "branch-and-price", clock)
    blocks, clock = statement.decomposition.blocks, clock.within()
    with _workers(executor, clock, len(blocks)) as (threads, remote):
        pricers = _pricers(statement, remote, clock)
        prices: Sequence[Callable[[PricingRequest], Priced]] = pricers
        designs: Screening | Sharing | None = None
        if isinstance(problem, ScenarioProblem):
            if tabled := [pricer for pricer in pricers if isinstance(pricer, TabledPricer)]:
                designs = Screening(tabled, problem.monotone, statement.accuracy, threads, screens)
            else:
                designs = Sharing(
                    [p for p in pricers if isinstance(p, ScipPricer)],
                    problem.monotone,
                    statement.accuracy,
                    threads,
                )
                prices = designs.pricers
        decomposition = replace(
            statement.decomposition,
            blocks=[replace(block, price=price) for block, price in zip(blocks, prices, strict=True)],
            share=None if designs is None else designs.share,
        )
        tree = Tree(
            decomposition, settings, clock, report.in_units(statement.unit), statement.accuracy, threads
        )
        if isinstance(designs, Screening):
            designs.tell = tree.learn
        result = tree.solve()
    statistics = {**result.statistics, "scip_solves": sum(pricer.solves for pricer in pricers)}
    if designs is not None:
        statistics |= designs.statistics
    return statement.in_own_costs(replace(result, statistics=statistics))


def _pricers(
    statement: Statement, executor: Executor | None, clock: Clock
) -> list[TabledPricer | ScipPricer]:
    """With a table for each block that has few enough points, if memory allows. Scenarios have all or none."""
    bounds = [(tuple(b.variables.lower), tuple(b.variables.upper)) for b in statement.decomposition.blocks]
    sizes = {box: size for box in set(bounds) if 0 < (size := grid_size(*box)) <= _LARGEST_GRID}
    room = _FRACTION_OF_MEMORY * clock.free_memory()
    in_grids = sum(8 * len(lower) * size for (lower, _), size in sizes.items())
    in_tables = _BYTES_PER_POINT * sum(sizes.get(box, 0) for box in bounds)
    if in_grids + in_tables > min(room, _MOST_TABLE_BYTES):
        sizes = {}
    exclusions = {box: Exclusions(Grid(*box)) for box in sizes}
    keeps_models = len(bounds) <= min(_MOST_KEPT_BLOCKS, room / _KEPT_BYTES)
    return [
        TabledPricer(build, exclusions[box], executor, keeps_models)
        if box in exclusions
        else ScipPricer(build, executor, keeps_models)
        for build, box in zip(statement.builders, bounds, strict=True)
    ]


@contextmanager
def _workers(
    executor: Executor | None, clock: Clock, blocks: int
) -> Iterator[tuple[Executor | None, Executor | None]]:
    """The threads on which the blocks' pricers run, and the executor to which those send their solves, if any.

    That is the caller's, or else worker processes, which leave Ctrl-C to us and end with the run.
    """
    with ExitStack() as stack:
        # A worker of multiprocessing.Pool is a daemon, which may not start a pool of its own.
        may_have_children = not multiprocessing.current_process().daemon
        if executor is None and clock.threads > _MOST_SCIP_THREADS and may_have_children:
            executor = load("loky").ProcessPoolExecutor(
                clock.threads, initializer=prepare_pool_worker, initargs=(os.getpid(),)
            )
            stack.callback(executor.shutdown, kill_workers=True)
        count = min(clock.threads, _MOST_SCIP_THREADS) if executor is None else _MOST_WAITING_THREADS
        threads = None
        if min(count, blocks) > 1:
            threads = stack.enter_context(ThreadPoolExecutor(count))
            # After an error in one block, the others need not finish.
            stack.callback(halt, clock, "interrupt")
        yield threads, executor
