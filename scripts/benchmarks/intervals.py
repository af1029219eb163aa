"""`solve` with interval costs. A cell is solve seconds / process seconds / peak MB; * is a time-out.

HiGHS and SCIP get the flow formulation. Instances are drawn by `generate weibull`, or named with --files.
"""

from argparse import Namespace
from dataclasses import replace

from harness import agree, header, main, row, run_orpkit, timed
from solving import beside_peers

import orpkit

BESIDE_PEERS = [(4, 120), (8, 120), (20, 100), (4, 240), (10, 160)]
SEEDS = range(10)
LARGE = [(50, 120), (100, 120), (4, 1000), (8, 480), (20, 300), (50, 240), (20, 480), (50, 480)]
BESIDE_DECOMPOSITIONS = [(4, 60), (4, 120), (20, 100)]
METHODS = ("labelling", "mip", "benders", "branch-and-price")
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


def _aged(name: str, horizon: int | None = None) -> orpkit.Instance:
    """A bundled instance, where the failures in a whole life cost 0.4 replacements."""
    instance = orpkit.load(name, horizon=horizon)
    parts = [
        replace(
            part,
            interval_cost=orpkit.Weibull(part.life, 3, 0.4 * part.cost),
            remaining_life=min(part.first_due, part.life),
        )
        for part in instance.components
    ]
    return replace(instance, components=parts)


def ageing(flags: Namespace) -> None:
    names = ["soltani-4"] if flags.quick else ["course", "hpt-like-150", "engine-a", "engine-b", "engine-c"]
    _alone("Lives, modules and failures together", {name: _aged(name) for name in names}, flags)


def decompositions(flags: Namespace) -> None:
    """In this process, on one thread. A cell is seconds, and after a time-out also the gap."""
    tiny = _drawn(2, 8)
    instances = {"2 x 8": tiny}
    if not flags.quick:
        instances = {f"{n} x {t}": _drawn(n, t) for n, t in BESIDE_DECOMPOSITIONS}
        instances |= {f"{name}, ageing": _aged(name) for name in ("course", "engine-a", "engine-b")}
    for method in METHODS:  # The first run loads the kernels.
        orpkit.solve(tiny, method)
    header("Interval costs by each method", "Instance", "Best", *METHODS)
    for name, instance in instances.items():
        results = [orpkit.solve(instance, method, time_limit=flags.limit, threads=1) for method in METHODS]
        agree(*({"status": r.status, "objective": r.objective, "bound": r.bound} for r in results))
        row(name, f"{min(result.objective for result in results):.10g}", *map(_with_gap, results))


def _with_gap(result: orpkit.Result) -> str:
    gap = "" if result.status == "optimal" else f" / {1 - result.bound / result.objective:.2%}"
    return timed(result) + gap


if __name__ == "__main__":
    main(__doc__, [peers, twenty, large, ageing, decompositions], limit=30, files=True)
