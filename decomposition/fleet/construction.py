"""A first plan, before any pricing: the machines take turns to be overhauled, and share each period's demand."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from decomposition.branch_and_price.problem import Column, Selection
from decomposition.fleet.columns import ColumnMaker
from decomposition.fleet.machine import complete_pattern, first_failure, raise_outputs
from decomposition.production.model import Fleet
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock, paced

_HALVINGS = 12
"""Of the bisection for what a machine can make in a period."""
_MOST_TURNS = 20
"""The machines of a group that share a turn do the same, so that the work does not grow with their number."""
_SHORTER_CYCLE = 0.8
"""Each cycle that is tried has this share of the length of the last. A rule of thumb."""


def first_plan(fleet: Fleet, makers: Sequence[ColumnMaker], clock: Clock) -> Selection | None:
    """Without maintenance if that meets the demand, and else with the longest cycle that does, if any."""
    for cycle in _cycles(fleet.horizon):
        turns = [
            (k, pattern, count)
            for k, (group, maker) in enumerate(zip(fleet.groups, makers, strict=True))
            for pattern, count in _turns(maker, group.count, fleet.horizon, cycle, clock)
        ]
        outputs = _shared_outputs(fleet, makers, turns, clock)
        if outputs is not None:
            columns: list[list[Column]] = [[] for _ in makers]
            for (k, pattern, count), output in zip(turns, outputs, strict=True):
                columns[k] += [makers[k].column(pattern, output)] * count
            return Selection(np.zeros(0), columns)
    return None


def _cycles(horizon: int) -> Iterator[int]:
    """0 stands for no maintenance. With a cycle beyond the horizon, only some machines get any."""
    yield 0
    cycle = 2 * horizon
    while cycle > 1:
        yield cycle
        cycle = int(_SHORTER_CYCLE * cycle)


def _turns(
    maker: ColumnMaker, machines: int, horizon: int, cycle: int, clock: Clock
) -> Iterator[tuple[Ints, int]]:
    """Each pattern that a machine survives, with the number of machines that follow it."""
    machine, turns = maker.machine, min(machines, _MOST_TURNS)
    first_stops = Counter(1 + cycle * (m % turns) // turns for m in range(machines))
    for first, count in paced(clock, first_stops.items()):
        pattern = np.zeros((len(machine.decay), horizon), dtype=np.int64)
        if cycle:
            pattern[:, first : max(0, horizon - machine.duration.max()) : cycle] = 1
        idle, condition = np.zeros(horizon), np.ones((horizon + 1, len(pattern)))
        if (
            complete_pattern(machine, pattern)
            and first_failure(machine, pattern, idle, condition, 0) == horizon
        ):
            yield pattern, count


def _shared_outputs(
    fleet: Fleet, makers: Sequence[ColumnMaker], turns: Sequence[tuple[int, Ints, int]], clock: Clock
) -> Floats | None:
    """In each period in turn, all machines make the same share of the most that they can. None if that is too little."""
    outputs = np.zeros((len(turns), fleet.horizon))
    capacities = np.array([count * fleet.groups[k].capacity for k, _, count in turns])
    for t, demand in enumerate(fleet.demand):
        if not demand:
            continue
        for (k, pattern, _), output in paced(clock, zip(turns, outputs, strict=True)):
            raise_outputs(makers[k].machine, pattern, makers[k].wanted, np.array([t]), _HALVINGS, output)
        most = capacities @ outputs[:, t]
        if most < demand:
            return None
        outputs[:, t] *= demand / most
    return outputs
