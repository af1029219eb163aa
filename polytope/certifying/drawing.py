"""One diagram for one bound: its decisions, or else a schedule of the core that refutes the bound."""

from typing import NamedTuple

import numpy as np

from polytope.certificates.optimum.certificate import KEPT
from polytope.certificates.optimum.choices import CLOSED, REPLACED
from polytope.certificates.optimum.diagram import Diagram
from polytope.certificates.optimum.losses import Losses
from polytope.certifying.dominators import decisions_for
from polytope.model.schedule import Schedule
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import Clock
from polytope.runtime.progress import Reporter
from polytope.runtime.stops import Stopped


class Survivor(NamedTuple):
    """The best node after the last step."""

    loss: int
    choices: list[int]


def draw(
    losses: Losses, gap: int, most: int, clock: Clock, report: Reporter
) -> tuple[tuple[int, ...], ...] | Survivor:
    """Raises `Stopped` at a limit, and if the diagram needs more than `most` decisions."""
    if gap < 0:
        return ()
    diagram = Diagram(losses, gap, clock)
    layer, decisions, trail = diagram.root(), list[Ints](), list[tuple[Ints, Ints]]()
    total = 0
    for t in range(1, losses.horizon + 1):
        report("certificate", step=t, nodes=len(layer.loss))
        layer, parent, choice = diagram.children(layer, t)
        if (total := total + len(parent)) > most:
            raise Stopped("memory_limit")
        if not len(parent):
            return tuple(tuple(step.tolist()) for step in decisions)
        decisions.append(decisions_for(layer, gap, clock))
        kept = np.flatnonzero(decisions[-1] == KEPT)
        layer = layer.of(kept)
        trail.append((parent[kept], choice[kept]))
    node, choices = int(np.argmin(layer.loss)), []
    for parent, choice in reversed(trail):
        choices.append(int(choice[node]))
        node = parent[node]
    return Survivor(int(layer.loss.min()), choices[::-1])


def schedule_of(losses: Losses, survivor: Survivor) -> Schedule:
    """Of the core alone: its choices, in which each component takes its shortest path."""
    steps = [
        (step.choices.modes[k], step.choices.setting[k])
        for step, k in zip(losses.steps, survivor.choices, strict=True)
    ]
    modes, settings = (np.array(column).T for column in zip(*steps, strict=True))
    done = {
        line: tuple((np.flatnonzero(row) + 1).tolist())
        for line, row in zip(losses.lines, settings, strict=True)
    }
    replacements = {part.name: _shortest_path(losses, i, modes[i]) for i, part in enumerate(losses.core)}
    opened, performed = (
        {str(name): done[kind, name] for kind, name in done if kind == letter} for letter in "mv"
    )
    return Schedule(replacements, done["z", None], opened, performed)


def _shortest_path(losses: Losses, i: int, modes: Ints) -> tuple[int, ...]:
    """A loss includes the share at the interval's end, so that comes off again."""
    (is_usable, loss), end = losses.intervals[i], losses.horizon + 1
    best: dict[int, tuple[int, tuple[int, ...]]] = {0: (0, ())}
    for t in [*(np.flatnonzero(modes != CLOSED) + 1).tolist(), end]:
        share = 0 if t == end else losses.shares[i, t - 1]
        starts = (s for s in best if t - s <= loss.shape[1] and is_usable[s, t - s - 1])
        ways = [(best[s][0] + int(loss[s, t - s - 1]) - share, (*best[s][1], t)) for s in starts]
        if t < end and modes[t - 1] == REPLACED:
            best = {}
        if ways:
            best[t] = min(ways)
    return best[end][1][:-1]
