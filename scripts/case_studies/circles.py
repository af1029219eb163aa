"""Cutting circles from rectangles with the least trim loss, after 6.1 of Allman and Zhang (2021). The data are ours."""

import itertools
import math
from functools import partial

import numpy as np
from comparison import main
from pyscipopt import quicksum

import orpkit

_LARGEST_COVER = 6


def too_long(radii, length, breadth):
    """Whether these circles need more than `length` in every order, when `breadth` lets them only partly pass."""

    def needed(order):
        centres = []
        for r in order:
            gaps = (math.sqrt(max(0, breadth * (2 * (r + s) - breadth))) for s in order)
            centres.append(max([r, *(centre + gap for centre, gap in zip(centres, gaps, strict=False))]))
        return max(centre + r for centre, r in zip(centres, order, strict=True))

    return all(needed(order) > length + 1e-9 for order in itertools.permutations(radii))


def covers(radii, width, height):
    """Minimal sets of circles that plainly do not fit together. They tighten the model for both methods."""
    found = [{i} for i, radius in enumerate(radii) if 2 * radius > min(width, height)]
    for size in range(2, _LARGEST_COVER + 1):
        for chosen in map(set, itertools.combinations(range(len(radii)), size)):
            own = [radii[i] for i in chosen]
            if not any(cover <= chosen for cover in found) and (
                too_long(own, width, height) or too_long(own, height, width)
            ):
                found.append(chosen)
    return found


def rectangle(radii, width, height, too_many, scip):
    """Which circles to cut from one rectangle, and where."""
    cut = [scip.addVar(f"cut{i}", "B") for i in range(len(radii))]
    used = scip.addVar("used", "B")
    fitting = [i for i, radius in enumerate(radii) if 2 * radius <= min(width, height)]
    x = {i: scip.addVar(f"x{i}", lb=radii[i], ub=width - radii[i]) for i in fitting}
    y = {i: scip.addVar(f"y{i}", lb=radii[i], ub=height - radii[i]) for i in fitting}
    for chosen in cut:
        scip.addCons(chosen <= used)
    for cover in too_many:
        scip.addCons(quicksum(cut[i] for i in cover) <= (len(cover) - 1) * used)
    for i, j in itertools.combinations(fitting, 2):
        apart = radii[i] + radii[j]
        scip.addCons((x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 >= apart**2 * (cut[i] + cut[j] - 1))
    for i in fitting[:1]:  # Any layout can be mirrored so that this circle is in the lower left quarter.
        scip.chgVarUb(x[i], width / 2)
        scip.chgVarUb(y[i], height / 2)
    trim = width * height * used - quicksum(
        math.pi * r * r * chosen for r, chosen in zip(radii, cut, strict=True)
    )
    scip.addCons(trim >= 0)
    return cut, trim


def problem(circles: int, rectangles: int, seed: int = 0) -> orpkit.NonconvexProblem:
    """A block for each rectangle. The linking rows say that each circle is cut exactly once."""
    random = np.random.default_rng(seed)
    radii = random.uniform(0.5, 1.2, circles).round(2).tolist()
    sizes = np.column_stack(
        (random.uniform(2.4, 6.0, rectangles), random.uniform(2.0, 3.6, rectangles))
    ).round(1)
    once = np.vstack((np.eye(circles), -np.eye(circles)))
    blocks = [
        orpkit.ScipBlock(partial(rectangle, radii, *size, covers(radii, *size)), once)
        for size in sizes.tolist()
    ]
    return orpkit.NonconvexProblem(blocks, once.sum(axis=1))


if __name__ == "__main__":
    main(
        __doc__,
        problem,
        tiny=(3, 2),
        small=[(4, 5), (6, 20)],  # The second is the paper's smallest.
        wins=[(6, 40)],
        loses=[(6, 3)],
        paper=[(8, 60), (10, 100)],
    )
