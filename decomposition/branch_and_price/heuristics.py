"""Solutions from the columns at hand: the restricted master as a MIP, and diving."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from decomposition.branch_and_price.candidates import by_pattern, is_whole, selection_of, total_use
from decomposition.branch_and_price.decisions import Decision, MasterRow, VariableBound
from decomposition.branch_and_price.generation import Generation
from decomposition.branch_and_price.master import Master, MasterSolution
from decomposition.branch_and_price.nodes import Node
from decomposition.branch_and_price.problem import Column, Decomposition, Selection
from decomposition.branch_and_price.state import State
from polytope.runtime.clock import Clock
from polytope.runtime.loading import load
from polytope.solvers.highs import solve_highs
from polytope.solvers.linear import LinearModel, sparse_rows

_MOST_MIP_NODES = 300
_MOST_MIP_COLUMNS = 600
"""The restricted master proves nothing, so its MIP is kept small. Both are rules of thumb."""
_LEAST_IMPROVEMENT = 0.99
"""In units of cost. A better solution gains a whole unit, and the rest is left for rounding."""
_ROUNDS_PER_DIVE_STEP = 15
"""Rounds of pricing after each rounding, to repair the LP rather than solve it. A rule of thumb."""


def restricted_master(master: Master, state: State, clock: Clock) -> Selection | None:
    """The best selection from the newest columns, in which each pattern is used a whole number of times."""
    problem, columns = master.problem, master.columns[-_MOST_MIP_COLUMNS:]
    cutoff = state.history.objective - _LEAST_IMPROVEMENT * (problem.unit or 0)
    model = _integer_master(problem, columns, master.scale, cutoff)
    point = solve_highs(model, clock, mip_max_nodes=_MOST_MIP_NODES).point
    if point is None:
        return None
    first = len(problem.parts[0].cost)
    used: list[list[tuple[Column, float]]] = [[] for _ in problem.blocks]
    for (block, column), weight in zip(columns, point[first : first + len(columns)], strict=True):
        if weight > 0:
            used[block].append((column, weight))
    return selection_of(problem, point[:first], used)


def _integer_master(
    problem: Decomposition, columns: Sequence[tuple[int, Column]], scale: float, cutoff: float
) -> LinearModel:
    """Its variables are the master's, a weight for each column, and an integer sum of weights for each pattern."""
    sparse, variables = load("scipy.sparse"), problem.parts[0]
    cost = np.append(variables.cost, [column.cost for _, column in columns]) / scale
    entries = np.array([problem.parts[block + 1].linking @ column.values for block, column in columns])
    entries = entries.reshape(len(columns), len(problem.rhs))
    model = LinearModel(
        cost=cost,
        matrix=sparse.hstack([variables.linking, sparse.csr_array(entries.T)], format="csr"),
        rhs=problem.rhs,
        lower=np.append(variables.lower, np.zeros(len(columns))),
        upper=np.append(variables.upper, np.full(len(columns), np.inf)),
        integer=np.append(variables.integer, np.zeros(len(columns), dtype=bool)),
    )
    rows: list[dict[int, float]] = []
    sides: list[float] = []
    patterns, most_uses = [], []
    for k, block in enumerate(problem.blocks):
        places = {column: j for j, (owner, column) in enumerate(columns, len(variables.cost)) if owner == k}
        rows += [dict.fromkeys(places.values(), 1.0), dict.fromkeys(places.values(), -1.0)]
        sides += [0 if block.optional else block.count, -block.count]
        for group in by_pattern([(column, 0.0) for column in places], block.variables.integer):
            patterns.append(np.array([places[column] for column, _ in group]))
            most_uses.append(block.count)
    if cutoff < math.inf:
        rows.append(dict(enumerate((-cost).tolist())))
        sides.append(-cutoff / scale)
    model = model.with_rows(sparse_rows(rows, len(cost)), np.array(sides, dtype=float))
    return model.with_counts(patterns, most_uses)


def dive(
    master: Master, generation_at: Callable[[Node, int], Generation], start: Node, solution: MasterSolution
) -> Iterator[MasterSolution]:
    """Round something up, price heuristically, and go on until the LP is integral or that fails."""
    node = Node(start.decisions, start.bound, start.centre)
    while decisions := _round_up_pattern(master.problem, solution) or _round_up_variable(
        master.problem, solution
    ):
        node.decisions += decisions
        master.enter(node.decisions)
        deeper = generation_at(node, _ROUNDS_PER_DIVE_STEP).run(may_branch=lambda _: False)
        if deeper is None:
            return
        solution = deeper
        yield solution


def _round_up_pattern(problem: Decomposition, solution: MasterSolution) -> tuple[Decision, ...]:
    """The pattern whose use is nearest below a whole number. Nothing, if all are whole."""
    fractional = [
        (k, group)
        for k, block in enumerate(problem.blocks)
        for group in by_pattern(solution.used[k], block.variables.integer)
        if not is_whole(total_use(group))
    ]
    if not fractional:
        return ()
    k, group = max(fractional, key=lambda pair: total_use(pair[1]) % 1)
    block, (column, _) = problem.blocks[k], group[0]
    box = tuple(
        (j, column.values[j], column.values[j]) for j in np.flatnonzero(block.variables.integer).tolist()
    )
    if block.aggregated:
        return (MasterRow({}, math.ceil(total_use(group)), block=k, box=box, sign=1.0),)
    return tuple(VariableBound(problem.spans[k + 1].start + j, low, high) for j, low, high in box)


def _round_up_variable(problem: Decomposition, solution: MasterSolution) -> tuple[Decision, ...]:
    """The same for the master's integer variables."""
    y = solution.y
    fractional = [j for j in np.flatnonzero(problem.parts[0].integer).tolist() if not is_whole(y[j])]
    if not fractional:
        return ()
    nearest = max(fractional, key=lambda j: y[j] % 1)
    return (VariableBound(nearest, math.ceil(y[nearest]), math.inf),)
