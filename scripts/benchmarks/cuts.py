"""The strength of each family of cuts, and branch-and-cut. A cell is bound (seconds); * is a limit."""

from argparse import Namespace

from harness import header, main, row, timed

import orpkit

INSTANCES = ("soltani-1", "soltani-2", "soltani-4", "soltani-8", "soltani-7", "short-lives-100")


def cell(result: orpkit.CutResult) -> str:
    return f"{result.bound:.2f}{' c' if result.closure_proved else ''} ({timed(result)})"


def strength(flags: Namespace) -> None:
    families = ("structured", "zero-half", "cg", "hull")
    header("Bounds; c marks a proved closure", "Instance", "LP", *families, "Optimum")
    for name in INSTANCES[: 2 if flags.quick else None]:
        results = [orpkit.cuts(orpkit.load(name), family, time_limit=flags.limit) for family in families]
        row(name, results[0].lp_bound, *map(cell, results), results[0].optimum)


def projected(flags: Namespace) -> None:
    keeps = ((), ("counts",), ("c2",), ("c1", "counts"))
    header("Gap closed by projected-cg", "Instance", *(" and ".join(["z", *keep]) for keep in keeps))
    for name in INSTANCES[: 1 if flags.quick else None]:
        results = [
            orpkit.cuts(orpkit.load(name), "projected-cg", keep=k, time_limit=flags.limit / 9) for k in keeps
        ]
        row(name, *(f"{result.gap_closed or 0:.0%} ({timed(result)})" for result in results))


def tree(flags: Namespace) -> None:
    header("Branch-and-cut beside plain SCIP", "Instance", "Method", "Objective", "Bound", "Nodes", "Seconds")
    for name in INSTANCES[2:3] if flags.quick else INSTANCES[4:]:
        for method, options in (("branch-and-cut", {}), ("mip", {"solver": "scip"})):
            result = orpkit.solve(orpkit.load(name), method, time_limit=4 * flags.limit, **options)
            row(name, method, result.objective, result.bound, result.statistics["nodes"], timed(result))


if __name__ == "__main__":
    main(__doc__, [strength, projected, tree], limit=45)
