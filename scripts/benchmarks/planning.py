"""A planner's questions on drawn instances with Weibull failures. A cell is seconds; * is a time-out."""

from argparse import Namespace
from dataclasses import replace

import numpy as np
from harness import header, main, row, timed

import orpkit


def drawn(components: int, horizon: int, seed: int, used: bool) -> orpkit.Instance:
    """With `used`, each part has lived a drawn share of its Weibull scale."""
    instance = orpkit.generate("weibull", components=components, horizon=horizon, lives=(12, 60), seed=seed)
    shares = np.random.default_rng(seed).random(components) * used
    parts = [
        replace(c, age=int(c.interval_cost.scale * s))
        for c, s in zip(instance.components, shares, strict=True)
    ]
    return replace(instance, components=parts)


def questions(flags: Namespace) -> None:
    size = (3, 8) if flags.quick else (25, 48)
    header(
        f"{size[0]} parts over {size[1]} steps",
        "Parts",
        "Seed",
        "solve",
        "decide",
        "--best 10",
        "--against occasions",
    )
    for used, seed in (
        [(True, 0)] if flags.quick else [(used, seed) for used in (False, True) for seed in range(3)]
    ):
        instance, limit = drawn(*size, seed, used), {"time_limit": flags.limit}
        orpkit.solve(instance, **limit)  # Loads the kernels.
        best = orpkit.solve(instance, best=10, **limit)
        results = [
            orpkit.solve(instance, **limit),
            orpkit.decide(instance, **limit),
            replace(best, stopped_by=best.statistics["alternatives_stopped_by"]),
            orpkit.front(instance, against="occasions", **limit),
        ]
        row("used" if used else "new", seed, *map(timed, results))


if __name__ == "__main__":
    main(__doc__, [questions], limit=10)
