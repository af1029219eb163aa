"""The greedy dual beside the LP of the same subproblem."""

import timeit
from argparse import Namespace

import numpy as np
from harness import header, main, row
from scipy.optimize import linprog

import orpkit
from decomposition.benders.subproblem import MasterView


def dual(flags: Namespace) -> None:
    header(
        "Microseconds for one dual",
        "Instance",
        "Greedy",
        "LP, cold",
        "LP, warm",
        "Cold / greedy",
        "Warm / greedy",
    )
    for name in ("soltani-7", "hpt-like-100", "lpt-like-150", "two-parts-1000")[: 1 if flags.quick else None]:
        instance = orpkit.load(name)
        part, random = instance.components[0], np.random.default_rng(0)
        gaps = random.integers(max(1, part.life // 2), part.life + 1, (30, instance.horizon))
        points = [np.isin(instance.steps, np.cumsum(gap)).astype(float) for gap in gaps]
        greedy, warm = (MasterView(part, instance.horizon, rule) for rule in ("greedy", "lp"))
        rows = -np.array([[a <= t <= b for t in instance.steps] for a, b in greedy.windows], dtype=float)
        costs, sides = np.full(instance.horizon, part.cost), -np.ones(len(rows))

        def cold(z: np.ndarray, costs=costs, rows=rows, sides=sides) -> None:
            linprog(costs, rows, sides, bounds=np.column_stack((0 * z, z)))

        times = [
            1e6
            * min(timeit.repeat(lambda f=f, points=points: list(map(f, points)), number=1, repeat=3))
            / len(points)
            for f in (greedy.integer_dual, cold, warm.integer_dual)
        ]
        row(name, *(f"{t:.1f}" for t in times), round(times[1] / times[0]), round(times[2] / times[0]))


if __name__ == "__main__":
    main(__doc__, [dual], limit=60)
