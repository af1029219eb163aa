"""`solve` with interval costs. A cell is solve seconds / process seconds / peak MB; * is a time-out.

HiGHS and SCIP get the flow formulation. Instances are drawn by `generate weibull`, or named with --files.
"""

from argparse import Namespace
from dataclasses import replace

from harness import header, main, row, run_orpkit
from solving import beside_peers

import orpkit

BESIDE_PEERS = [(4, 120), (8, 120), (20, 100), (4, 240), (10, 160)]
SEEDS = range(10)
LARGE = [(50, 120), (100, 120), (4, 1000), (8, 480), (20, 300), (50, 240), (20, 480), (50, 480)]
QUICK_SIZE = (2, 20)


def _drawn(components: int, horizon: int, seed: int = 0) -> orpkit.Instance:
    return orpkit.generate("weibull", components=components, horizon=horizon, seed=seed)


def peers(flags: Namespace) -> None:
    instances = {path.stem: orpkit.load(path) for path in flags.files}
    instances |= {f"{n} x {t}": _drawn(n, t) for n, t in ([QUICK_SIZE] if flags.quick else BESIDE_PEERS)}
    flags.peers = ["highs", "scip"]
    beside_peers("Interval costs", instances, flags)


def _alone(title: str, instances: dict[str, orpkit.Instance], flags: Namespace) -> None:
    header(title, "Instance", "Best", "Occasions", "orpkit", "Gap", "Nodes")
    for name, instance in instances.items():
        run = run_orpkit("solve", instance, "--time-limit", flags.limit)
        result = run.result
        gap = f"{1 - result['bound'] / result['objective']:.2%}"
        row(
            name,
            f"{result['objective']:.10g}",
            len(result["occasions"]),
            run,
            gap,
            result["statistics"].get("nodes"),
        )


def twenty(flags: Namespace) -> None:
    size, seeds = (QUICK_SIZE, [0]) if flags.quick else ((20, 240), SEEDS)
    _alone("20 components over 240 steps", {f"seed {seed}": _drawn(*size, seed) for seed in seeds}, flags)


def large(flags: Namespace) -> None:
    _alone(
        "Where it ends",
        {f"{n} x {t}": _drawn(n, t) for n, t in ([QUICK_SIZE] if flags.quick else LARGE)},
        flags,
    )


def ageing(flags: Namespace) -> None:
    """Bundled instances, where the failures in a whole life cost 0.4 replacements."""
    instances = {}
    for name in ["soltani-4"] if flags.quick else ["course", "hpt-like-150", "engine-a", "engine-b"]:
        instance = orpkit.load(name)
        parts = [
            replace(
                part,
                interval_cost=orpkit.Weibull(part.life, 3, 0.4 * part.cost),
                remaining_life=min(part.first_due, part.life),
            )
            for part in instance.components
        ]
        instances[name] = replace(instance, components=parts)
    _alone("Lives, modules and failures together", instances, flags)


if __name__ == "__main__":
    main(__doc__, [peers, twenty, large, ageing], limit=30, files=True)
