"""Is an LP solution integral? If so, its selection. If not, the ways to branch."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from decomposition.engine.master import Bound, Decision, Row
from decomposition.engine.problem import Box, Column, Decomposition, Selection, in_box
from polytope.runtime.arrays import Flags, Floats
from polytope.runtime.tolerances import INTEGRALITY

Used = Sequence[tuple[Column, float]]


@dataclass(frozen=True)
class Candidate:
    """Two branches that lose no solution between them, and that both exclude the LP's."""

    key: object
    fraction: float
    down: Decision
    up: Decision


def is_whole(value: float) -> bool:
    return abs(value - round(value)) <= INTEGRALITY


def by_pattern(used: Used, integer: Flags) -> list[list[tuple[Column, float]]]:
    """The columns grouped by the values of their integer variables."""
    groups = defaultdict(list)
    for column, weight in used:
        groups[(column.values[integer] + 0.0).tobytes()].append((column, weight))
    return list(groups.values())


def total(group: Used) -> float:
    return sum(weight for _, weight in group)


def selection_of(problem: Decomposition, own: Floats, used: Sequence[Used]) -> Selection | None:
    """None unless each pattern is used a whole number of times. Columns of one pattern are averaged:
    that is the repair step of Dionísio and others."""
    integer = problem.parts[0].integer
    if not all(map(is_whole, own[integer])):
        return None
    chosen = []
    for block, columns in zip(problem.blocks, used, strict=True):
        groups = by_pattern(columns, block.variables.integer)
        if not all(is_whole(total(group)) for group in groups):
            return None
        chosen.append(
            [_merged(group, block.variables.integer) for group in groups for _ in range(round(total(group)))]
        )
    return Selection(np.where(integer, np.rint(own), own), chosen)


def _merged(group: Used, integer: Flags) -> Column:
    cheapest = min((column for column, _ in group), key=lambda column: column.cost)
    if len(group) == 1 or integer.all():
        return cheapest
    weights = [weight for _, weight in group]
    values = np.average([column.values for column, _ in group], axis=0, weights=weights)
    return Column(
        np.where(integer, cheapest.values, values),
        float(np.average([c.cost for c, _ in group], weights=weights)),
    )


def candidates(problem: Decomposition, y: Floats, used: Sequence[Used]) -> list[Candidate]:
    """Fractional variables of the highest priority, in their order. Failing those, what else tells columns apart."""
    priority = problem.joined("priority")
    fractional = np.flatnonzero(problem.joined("integer") & (np.abs(y - np.rint(y)) > INTEGRALITY))
    if not len(fractional):
        return [found for k in range(len(used)) for found in _within_block(problem, k, used[k])]
    aggregated = np.repeat(
        [False, *(b.aggregated for b in problem.blocks)], [s.stop - s.start for s in problem.spans]
    )
    found = []
    for j in fractional[priority[fractional] == priority[fractional].max()].tolist():
        floor = math.floor(y[j])
        branches: tuple[Decision, Decision] = (
            (Row({j: -1}, -floor), Row({j: 1}, floor + 1)) if aggregated[j] else _split(j, floor)
        )
        found.append(Candidate(j, y[j] - floor, *branches))
    return found


def _split(position: int, floor: float) -> tuple[Bound, Bound]:
    return Bound(position, -math.inf, floor), Bound(position, floor + 1, math.inf)


def _within_block(problem: Decomposition, k: int, used: Used) -> Iterator[Candidate]:
    block = problem.blocks[k]
    groups = by_pattern(used, block.variables.integer)
    patterns = [(group[0][0].values, total(group)) for group in groups if not is_whole(total(group))]
    if not patterns:
        return
    if block.aggregated:
        box = fractional_box(patterns, block.variables.integer)
        count = total([(c, w) for c, w in used if in_box(c.values, box)])
        floor = math.floor(count)
        yield Candidate(
            (k, box), count - floor, Row({}, -floor, k, box, -1.0), Row({}, floor + 1, k, box, 1.0)
        )
    else:  # An average of general integers can be whole without being a solution (Allman and Zhang, Remark 1).
        values = np.array([values for values, _ in patterns])
        for j in np.flatnonzero(block.variables.integer & (np.ptp(values, axis=0) > 0)).tolist():
            position = problem.spans[k + 1].start + j
            yield Candidate(
                position, 0.5, *_split(position, math.floor((values[:, j].min() + values[:, j].max()) / 2))
            )


def fractional_box(patterns: Sequence[tuple[Floats, float]], integer: Flags) -> Box:
    """A small set of bounds within which distinct patterns, each of fractional use, have a fractional
    total (Vanderbeck, 2000). A single pattern has one, so halving the patterns must end in one."""
    values, weights = np.array([v for v, _ in patterns]), np.array([weight for _, weight in patterns])
    box: Box = ()
    while is_whole(weights.sum()):
        options = [
            (j, level, values[:, j] >= level)
            for j in np.flatnonzero(integer).tolist()
            for level in np.unique(values[:, j])[1:].tolist()
        ]
        j, level, above = max(
            options, key=lambda o: (not is_whole(weights[o[2]].sum()), min(o[2].sum(), (~o[2]).sum()))
        )
        upwards = (
            above.sum() >= (~above).sum()
            if not is_whole(weights[above].sum())
            else above.sum() <= (~above).sum()
        )
        box += ((j, level, math.inf) if upwards else (j, -math.inf, level - 1),)
        values, weights = values[above == upwards], weights[above == upwards]
    return box
