"""Our counterparts of Tables 11 to 18 of Soltani (2011). * is a limit.

Instances 1, 2, 4, 7 and 8 are the thesis's. Its 3, 5 and 6 are not published, so ours are drawn to resemble them.
"""

import functools
from argparse import Namespace

from harness import header, main, row, timed

import orpkit


def bed(flags: Namespace) -> dict[str, orpkit.Instance]:
    instances = {str(k): orpkit.load(f"soltani-{k}") for k in (1, 2, 4, 7, 8)} | {
        "like 3": orpkit.generate("hpt", horizon=10, lives=(2, 8)),
        "like 5": orpkit.load("hpt-like-100"),
        "like 6": orpkit.load("lpt-like-150", horizon=110),
    }
    return dict(list(instances.items())[: 1 if flags.quick else None])


def turbines(flags: Namespace) -> dict[str, orpkit.Instance]:
    horizons = (30,) if flags.quick else (55, 60, 70, 80, 90, 100)
    return {f"hpt-like, T = {t}": orpkit.load("hpt-like-100", horizon=t) for t in horizons}


@functools.cache
def separated(instance: orpkit.Instance, limit: float, family: str, **options: object) -> orpkit.CutResult:
    return orpkit.cuts(instance, family, time_limit=limit, **options)


def mip_table(title: str, instances: dict[str, orpkit.Instance], flags: Namespace, with_cuts: bool) -> None:
    header(title, "Instance", "LP", "Optimum", "Nodes", "Seconds")
    for name, instance in instances.items():
        cuts = separated(instance, flags.limit, "cg") if with_cuts else orpkit.cuts(instance, [])
        result = orpkit.solve(instance, "mip", cuts=cuts, time_limit=6 * flags.limit)
        row(name, cuts.bound, result.objective, result.statistics["nodes"], timed(result))


def cut_table(
    title: str, instances: dict[str, orpkit.Instance], flags: Namespace, family: str, **options: object
) -> None:
    header(title, "Instance", "Cuts", "Seconds", "Bound", "Gap closed")
    for name, instance in instances.items():
        result = separated(instance, flags.limit, family, **options)
        row(name, len(result.cuts), timed(result), result.bound, f"{result.gap_closed or 0:.1%}")


def table11(flags: Namespace) -> None:
    mip_table("Table 11: the LP and the optimum", bed(flags), flags, with_cuts=False)


def table12(flags: Namespace) -> None:
    cut_table("Table 12: rank 1", bed(flags), flags, "cg")
    cut_table("Table 12, with the thesis's plain model", bed(flags), flags, "cg", plain=True)


def table13(flags: Namespace) -> None:
    cut_table("Table 13: projected on z", bed(flags), flags, "projected-cg")


def table14(flags: Namespace) -> None:
    mip_table("Table 14: the LP and the optimum by horizon", turbines(flags), flags, with_cuts=False)


def table15(flags: Namespace) -> None:
    cut_table("Table 15: rank 1 by horizon", turbines(flags), flags, "cg")
    cut_table("Table 15: projected on z by horizon", turbines(flags), flags, "projected-cg")


def table16(flags: Namespace) -> None:
    cut_table("Table 16: ranks up to 10", bed(flags), flags, "cg", rank=10)


def table17(flags: Namespace) -> None:
    mip_table("Table 17: the MIP with the cuts of Table 12", bed(flags), flags, with_cuts=True)


def table18(flags: Namespace) -> None:
    mip_table("Table 18: the MIP with the cuts of Table 15", turbines(flags), flags, with_cuts=True)


if __name__ == "__main__":
    main(__doc__, [table11, table12, table13, table14, table15, table16, table17, table18], limit=20)
