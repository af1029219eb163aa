"""Cutting circles from rectangles with the least trim loss, after 6.1 of Allman and Zhang (2021). The data are ours."""

import itertools
import math
from functools import partial

import numpy as np
from comparison import main
from pyscipopt import quicksum

import orpkit


def rectangle(radii, width, height, scip):
    """Which circles to cut from one rectangle, and where."""
    cut = [scip.addVar(f"cut{i}", "B") for i in range(len(radii))]
    used = scip.addVar("used", "B")
    fitting = [i for i, radius in enumerate(radii) if 2 * radius <= min(width, height)]
    x = {i: scip.addVar(f"x{i}", lb=radii[i], ub=width - radii[i]) for i in fitting}
    y = {i: scip.addVar(f"y{i}", lb=radii[i], ub=height - radii[i]) for i in fitting}
    for i, chosen in enumerate(cut):
        scip.addCons(chosen <= (used if i in fitting else 0))
    for i, j in itertools.combinations(fitting, 2):
        apart = radii[i] + radii[j]
        if math.hypot(width - apart, height - apart) < apart:  # They overlap even in opposite corners.
            scip.addCons(cut[i] + cut[j] <= 1)
        else:
            scip.addCons((x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 >= apart**2 * (cut[i] + cut[j] - 1))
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
    blocks = [orpkit.ScipBlock(partial(rectangle, radii, *size), once) for size in sizes.tolist()]
    return orpkit.NonconvexProblem(blocks, once.sum(axis=1))


if __name__ == "__main__":
    main(__doc__, problem, sizes=[(4, 5), (6, 20)], tiny=(3, 2))
