"""Is an LP solution integral? If so, its selection. If not, the ways to branch."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from decomposition.branch_and_price.decisions import Decision, MasterRow, VariableBound
from decomposition.branch_and_price.problem import Box, Column, Decomposition, Selection, in_box
from polytope.runtime.arrays import Flags, Floats
from polytope.runtime.tolerances import INTEGRALITY

Used = Sequence[tuple[Column, float]]
"""Columns of one block, with their weights in the LP."""
_TINY_FRACTION = INTEGRALITY / 100
"""Times a coefficient of up to 100, less than this cannot make a row miss by more than a solution may."""


@dataclass(frozen=True)
class Candidate:
    """Two branches that lose no solution between them, and that both exclude the LP's."""

    key: object
    """What is branched on, under the same key at every node."""
    fraction: float
    down: Decision
    up: Decision


def is_whole(value: float) -> bool:
    return abs(value - round(value)) <= INTEGRALITY


def by_pattern(used: Used, integer: Flags) -> list[list[tuple[Column, float]]]:
    """The columns grouped by their pattern, which is the values of their integer variables."""
    groups = defaultdict(list)
    for column, weight in used:
        pattern = column.values[integer] + 0.0  # The sum turns -0.0 into 0.0, whose bytes differ.
        groups[pattern.tobytes()].append((column, weight))
    return list(groups.values())


def total_use(group: Used) -> float:
    return sum(weight for _, weight in group)


def selection_of(problem: Decomposition, master_values: Floats, used: Sequence[Used]) -> Selection | None:
    """None unless each pattern is used a whole number of times. Columns of one pattern are averaged:
    that is the repair step of Dionísio and others."""
    integer = problem.parts[0].integer
    if not all(map(is_whole, master_values[integer])):
        return None
    chosen = []
    for block, columns in zip(problem.blocks, used, strict=True):
        groups = by_pattern(columns, block.variables.integer)
        if not all(is_whole(total_use(group)) for group in groups):
            return None
        chosen.append(
            [
                _merged(group, block.variables.integer)
                for group in groups
                for _ in range(round(total_use(group)))
            ]
        )
    return Selection(np.where(integer, np.rint(master_values), master_values), chosen)


def _merged(group: Used, integer: Flags) -> Column:
    cheapest = min((column for column, _ in group), key=lambda column: column.cost)
    if len(group) == 1 or integer.all():
        return cheapest
    weights = [weight for _, weight in group]
    values = np.average([column.values for column, _ in group], axis=0, weights=weights)
    cost = float(np.average([column.cost for column, _ in group], weights=weights))
    return Column(np.where(integer, cheapest.values, values), cost)


def candidates(problem: Decomposition, y: Floats, used: Sequence[Used]) -> list[Candidate]:
    """Fractional variables of the highest priority, in their order. Failing those, what else tells columns apart."""
    found = _on_variables(problem, y, INTEGRALITY)
    return found or [each for k in range(len(used)) for each in _within_block(problem, k, used[k])]


def last_candidates(problem: Decomposition, y: Floats, decided: Sequence[Decision]) -> list[Candidate]:
    """For a solution that counts as whole, but misses the rows once it is rounded: its tiny weights carried them.

    A branch that the node has `decided` already is left out, since the LP's tolerance hides it.
    """

    def content(decision: Decision) -> object:
        return vars(decision) if isinstance(decision, MasterRow) else decision

    taken, found = list(map(content, decided)), _on_variables(problem, y, _TINY_FRACTION)
    return [each for each in found if content(each.down) not in taken and content(each.up) not in taken]


def _on_variables(problem: Decomposition, y: Floats, tolerance: float) -> list[Candidate]:
    priority = problem.joined("priority")
    fractional = np.flatnonzero(problem.joined("integer") & (np.abs(y - np.rint(y)) > tolerance))
    if not len(fractional):
        return []
    first_in_line = fractional[priority[fractional] == priority[fractional].max()]
    is_aggregated = np.zeros(len(y), dtype=bool)
    for block, span in zip(problem.blocks, problem.spans[1:], strict=True):
        is_aggregated[span] = block.aggregated
    return [_on_variable(j, y[j], is_aggregated[j]) for j in first_in_line.tolist()]


def _on_variable(position: int, value: float, is_aggregated: bool) -> Candidate:
    """A sum over copies bounds no single column, so its branches are rows of the master."""
    floor = math.floor(value)
    if is_aggregated:
        down, up = MasterRow({position: -1}, -floor), MasterRow({position: 1}, floor + 1)
        return Candidate(position, value - floor, down, up)
    return Candidate(position, value - floor, *_branches(position, floor))


def _branches(position: int, floor: float) -> tuple[VariableBound, VariableBound]:
    return VariableBound(position, -math.inf, floor), VariableBound(position, floor + 1, math.inf)


def _within_block(problem: Decomposition, k: int, used: Used) -> Iterator[Candidate]:
    """For a block whose variables are all whole, although some of its patterns have fractional use."""
    block = problem.blocks[k]
    groups = by_pattern(used, block.variables.integer)
    patterns = [(group[0][0].values, total_use(group)) for group in groups if not is_whole(total_use(group))]
    if not patterns:
        return
    if block.aggregated:
        box = fractional_box(patterns, block.variables.integer)
        count = total_use([(c, w) for c, w in used if in_box(c.values, box)])
        floor = math.floor(count)
        down = MasterRow({}, -floor, block=k, box=box, sign=-1.0)
        up = MasterRow({}, floor + 1, block=k, box=box, sign=1.0)
        yield Candidate((k, box), count - floor, down, up)
    else:  # An average of general integers can be whole without being a solution (Allman and Zhang, Remark 1).
        values = np.array([values for values, _ in patterns])
        for j in np.flatnonzero(block.variables.integer & (np.ptp(values, axis=0) > 0)).tolist():
            position = problem.spans[k + 1].start + j
            middle = math.floor((values[:, j].min() + values[:, j].max()) / 2)
            yield Candidate(position, 0.5, *_branches(position, middle))


def fractional_box(patterns: Sequence[tuple[Floats, float]], integer: Flags) -> Box:
    """A small set of bounds within which distinct patterns, each of fractional use, have a fractional
    total (Vanderbeck, 2000). A single pattern has one, so halving the patterns must end in one."""
    values, weights = np.array([v for v, _ in patterns]), np.array([weight for _, weight in patterns])
    box: Box = ()
    while is_whole(weights.sum()):
        j, level = _best_threshold(values, weights, integer)
        above = values[:, j] >= level
        # If both sides are whole, more splits follow, and the smaller side needs fewer. Else take the larger.
        lead_of_above = above.sum() - (~above).sum()
        keeps_above = lead_of_above <= 0 if is_whole(weights[above].sum()) else lead_of_above >= 0
        if keeps_above:
            box, kept = (*box, (j, level, math.inf)), above
        else:
            box, kept = (*box, (j, -math.inf, level - 1)), ~above
        values, weights = values[kept], weights[kept]
    return box


def _best_threshold(values: Floats, weights: Floats, integer: Flags) -> tuple[int, float]:
    """A variable and a level that part the patterns: into fractional totals if possible, and then most evenly."""

    def merit(split: tuple[int, float]) -> tuple[bool, int]:
        j, level = split
        above = values[:, j] >= level
        return not is_whole(weights[above].sum()), min(above.sum(), (~above).sum())

    variables = np.flatnonzero(integer).tolist()
    return max(((j, level) for j in variables for level in np.unique(values[:, j])[1:].tolist()), key=merit)
