"""Benders: what each option buys, and our counterparts of Tables 4, 5 and 8 of Soltani (2011). * is a limit.

Only instance 2 is the thesis's own, by its ranges. The others are drawn or chosen to resemble its Table 1.
"""

import timeit
from argparse import Namespace

import numpy as np
from harness import header, main, row, timed
from scipy.optimize import linprog

import orpkit
from decomposition.benders.subproblem import MasterView

BED = {
    "like 1": ("soltani-7", 10),
    "2": ("soltani-7", None),
    "like 3": ("short-lives-100", None),
    "like 4": ("random-50x60", None),
    "like 5": ("hpt-like-100", None),
    "like 6": ("lpt-like-150", None),
    "like 7": ("two-parts-500", None),
    "like 8": ("two-parts-1000", None),
}
SWITCHES = ("lazy", "multi_cut", "root_phase", "stabilise", "pareto", "heuristic", "counts")


def bed(flags: Namespace, names: tuple[str, ...] = tuple(BED)) -> dict[str, orpkit.Instance]:
    return {
        name: orpkit.load(BED[name][0], horizon=BED[name][1])
        for name in (("like 1",) if flags.quick else names)
    }


def classic(instance: orpkit.Instance, flags: Namespace, **options: str) -> tuple[str, int, str]:
    """Seconds, iterations, and the gap as the thesis defines it: objective / bound - 1."""
    result = orpkit.solve(instance, "benders", classic=True, time_limit=flags.limit, **options)
    gap = f"{result.objective / result.bound - 1:.1%}" if result.bound else "-"
    return timed(result), result.statistics["iterations"], gap


def options(flags: Namespace) -> None:
    instances = bed(flags, ("2", "like 5", "like 6"))
    header("Seconds, with the gap at the limit", "Run", *(BED[name][0] for name in instances))
    runs = {"default": {}} | {f"--no-{key.replace('_', '-')}": {key: False} for key in SWITCHES}
    for name, given in (runs | {"--classic": {"classic": True}, "HiGHS, compact": {"method": "mip"}}).items():
        results = [
            orpkit.solve(i, **{"method": "benders"} | given, time_limit=flags.limit)
            for i in instances.values()
        ]
        row(name, *(timed(r) + (f" ({r.gap:.1%})" if r.gap else "") for r in results))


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
    for name, instance in bed(flags, ("2", "like 5", "like 6", "like 8")).items():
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
        row(
            BED[name][0], *(f"{t:.1f}" for t in times), round(times[1] / times[0]), round(times[2] / times[0])
        )


def table4(flags: Namespace) -> None:
    columns = [f"{rule}: {what}" for rule in ("LP", "greedy") for what in ("seconds", "iterations", "gap")]
    header("Table 4: the classic algorithm by subproblem", "Instance", *columns)
    for name, instance in bed(flags, ("like 1", "2", "like 3", "like 5", "like 6")).items():
        row(name, *classic(instance, flags, subproblem="lp"), *classic(instance, flags, subproblem="greedy"))


def table5(flags: Namespace) -> None:
    header("Table 5: the classic algorithm at the limit", "Instance", "Seconds", "Iterations", "Gap")
    for name, instance in bed(flags).items():
        row(name, *classic(instance, flags))


def table8(flags: Namespace) -> None:
    header("Table 8: hpt-like by horizon", "Steps", "HiGHS", "Default", "Classic", "Iterations", "Gap")
    for horizon in (30,) if flags.quick else (50, 60, 68, 75, 85, 95, 100, 110, 120, 130, 140, 150):
        instance = orpkit.load("hpt-like-100", horizon=horizon)
        others = (
            timed(orpkit.solve(instance, method, time_limit=flags.limit)) for method in ("mip", "benders")
        )
        row(horizon, *others, *classic(instance, flags))


if __name__ == "__main__":
    main(__doc__, [options, dual, table4, table5, table8], limit=60)
