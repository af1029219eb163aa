"""One pass through time, with at most so many labels a step."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from polytope.oracle.constrained.bound import Lagrangian
from polytope.oracle.constrained.core import CoreBound, raise_bounds
from polytope.oracle.constrained.dominance import BATCH, undominated
from polytope.oracle.constrained.problem import BITS_PER_WORD, NONE, ConstrainedProblem
from polytope.oracle.constrained.steps import Labels, Rules, extend
from polytope.runtime.abandoning import run_kernels
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import Clock
from polytope.runtime.progress import Reporter
from polytope.runtime.stops import Stopped

# These values were chosen by trial. None of them bears on the validity of a bound.
_ROOM_PER_LABEL = 12
"""Within a step, the labels multiply before dominance removes most of them."""
_MOST_DOMINATORS = 32 * BATCH
"""Labels of a higher cost seldom dominate one that those do not."""
_REPORT_FROM = 2000
MOST_POINTS = 20


class Swept(NamedTuple):
    points: list[Ints]
    """Those below the cutoff that the sweep met, the cheapest first."""
    unexplored_bound: float
    """A bound on every schedule below the cutoff that was not looked at. Infinite after a full search."""
    labels: int


def bytes_per_label(problem: ConstrainedProblem) -> int:
    """Of the width: its room within a step, a copy of that, and its trail."""
    layout, horizon = problem.layout, problem.structure.formulation.instance.horizon
    return 2 * _ROOM_PER_LABEL * (4 * layout.width + 32) + 4 * horizon * (layout.width - layout.first_word)


def sweep(
    problem: ConstrainedProblem,
    lagrangian: Lagrangian,
    cores: Sequence[CoreBound],
    cutoff: float,
    width: int,
    clock: Clock,
    report: Reporter,
) -> Swept:
    paths, layout = problem.structure.paths, problem.layout
    rules = Rules(paths, layout, problem.sums, problem.cost, problem.fixings, lagrangian.relaxed)
    room = _ROOM_PER_LABEL * width
    labels = Labels(np.empty((room, layout.width), np.int32), np.empty(room), np.empty(room))
    slots = np.empty(4 * room, np.int32)
    labels.state[0], labels.cost[0], labels.bound[0] = 0, 0.0, lagrangian.value
    labels.state[0, : len(paths.due)] = np.where(paths.y_of == NONE, paths.due[:, 0], 0)

    def step(t: int, count: int) -> tuple[int, float, float]:
        count, dropped = extend(rules, labels, count, t, cutoff, slots)
        # A label's own bound must stay the Lagrangian one, since the next step adds to it.
        bounds = labels.bound[:count].copy()
        for core in cores if t < end else ():
            raise_bounds(rules, core, labels.state[:count], labels.cost[:count], t, bounds)
        order = np.flatnonzero(bounds < cutoff)
        order = order[np.lexsort((bounds[order], labels.cost[order]))]
        if len(order) > 1 and t < end:
            order = order[
                undominated(rules, labels.state[order], labels.cost[order], _MOST_DOMINATORS // BATCH)
            ]
        if len(order) > width:
            order = order[np.lexsort((labels.bound[order], bounds[order]))]
            order, dropped = order[:width], min(dropped, bounds[order[width]])
        for array in labels:
            array[: len(order)] = array[order]
        return len(order), dropped, bounds[order].min(initial=math.inf)

    trail, count, unexplored, end = list[Ints](), 1, math.inf, paths.due.shape[1]
    waiting = lagrangian.value
    for t in range(1, end + 1):
        try:
            clock.raise_if_stopped()
            count, dropped, waiting = run_kernels(
                partial(step, t, count), 50 * count * layout.width**2, clock
            )
        except Stopped:
            return Swept([], min(unexplored, waiting), sum(map(len, trail)))
        unexplored = min(unexplored, dropped)
        trail.append(labels.state[:count, layout.first_word :].copy())
        if count == 0:
            break
        if count > _REPORT_FROM:
            report("labelling", step=t, labels=count)
    best = np.argsort(labels.cost[:count], kind="stable")[:MOST_POINTS]
    return Swept(_points(problem, trail, best), unexplored, sum(map(len, trail)))


def _points(problem: ConstrainedProblem, trail: list[Ints], last: Ints) -> list[Ints]:
    """Follow these labels of step T + 1 back through their parents."""
    if not len(last):
        return []
    steps = [trail[-1][last]]
    for layer in reversed(trail[:-1]):
        steps.append(layer[steps[-1][:, -1]])
    word, bit = np.divmod(np.arange(len(problem.layout.lines)), BITS_PER_WORD)
    decided = np.array(steps[:0:-1])[:, :, word] >> bit & 1 == 1
    return [problem.point(decided[:, k]) for k in range(len(last))]
