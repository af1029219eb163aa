"""Runs a case study by branch-and-price beside the full-space model on SCIP."""

import argparse
import inspect
import sys
from pathlib import Path

import orpkit
from decomposition.branch_and_price.options import BranchAndPriceOptions
from decomposition.nonconvex.discretisation import solve_by_discretisation
from polytope.runtime.progress import SILENT

sys.path.insert(0, str(Path(__file__).parents[1] / "benchmarks"))
from harness import agree, header, row, timed

SECTIONS = {
    "small": ("Small sizes", 60),
    "wins": ("A size at which only branch-and-price is expected to finish", 120),
    "loses": ("Sizes at which the full-space model is expected to be faster", 60),
    "paper": ("Sizes of Allman and Zhang (2021), with our data", 30),
}
"""The title of each, and the seconds for each of its runs."""
CHOSEN = ("Chosen sizes", 120)


def by_branching(problem, limit, threads):
    """Scenarios as in the paper: no design is excluded for its cost."""
    clock = orpkit.Clock(limit, threads=threads)
    return solve_by_discretisation(problem, clock, SILENT, BranchAndPriceOptions(), None, screens=False)


METHODS = {
    "branch-and-price": lambda problem, limit, threads: orpkit.solve(
        problem, "branch-and-price", time_limit=limit, threads=threads
    ),
    "mip": lambda problem, limit, threads: orpkit.solve(problem, "mip", time_limit=limit, threads=threads),
    "mip-alone": lambda problem, limit, _: orpkit.solve(problem, "mip", time_limit=limit, threads=1),
    "branching": by_branching,
}


def parse_flags(description: str, names: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)} (default: all)")
    parser.add_argument(
        "--size",
        type=int,
        nargs=len(names),
        action="append",
        metavar=tuple(map(str.upper, names)),
        help="in place of the sections",
    )
    parser.add_argument(
        "--methods",
        nargs="+",
        choices=METHODS,
        default=["branch-and-price", "mip"],
        help="mip-alone has one thread, and branching is for scenarios (default: the first two)",
    )
    parser.add_argument("--seed", type=int, default=0)
    limits = ", ".join(f"{section} {limit}" for section, (_, limit) in SECTIONS.items())
    parser.add_argument("--limit", type=float, help=f"seconds for each run (default: {limits})")
    parser.add_argument("--threads", type=int)
    parser.add_argument("--quick", action="store_true", help="one tiny size")
    flags = parser.parse_args()
    if unknown := set(flags.sections) - SECTIONS.keys():
        parser.error(f"no such section: {', '.join(unknown)}")
    return flags


def main(description: str, problem, tiny: tuple[int, ...], **sizes: list[tuple[int, ...]]) -> None:
    """`sizes` has a list for each of the `SECTIONS`."""
    names = list(inspect.signature(problem).parameters)[: len(tiny)]
    flags = parse_flags(description, names)
    methods = flags.methods
    if not isinstance(problem(*tiny), orpkit.ScenarioProblem):
        methods = [method for method in methods if method != "branching"]  # It would repeat branch-and-price.
    if flags.size or flags.quick:
        tables = [(*CHOSEN, flags.size or [tiny])]
    else:
        tables = [(*SECTIONS[section], sizes[section]) for section in flags.sections or SECTIONS]
    columns = [name for method in methods for name in (f"`{method}`: objective", "gap", "nodes", "seconds")]
    for title, usual_limit, chosen in tables:
        limit = usual_limit if flags.limit is None else flags.limit
        header(
            f"{title}, at {limit:g} s. * marks a run that stopped without a proof.",
            ", ".join(names),
            *columns,
        )
        for size in chosen:
            compare(problem(*size, flags.seed), size, methods, limit, flags.threads)


def compare(problem, size, methods: list[str], limit: float, threads: int | None) -> None:
    """Print a row. Stop after it if the methods contradict each other, and without it at Ctrl-C."""
    results = []
    for method in methods:
        results.append(METHODS[method](problem, limit, threads))
        if results[-1].stopped_by == "interrupt":
            sys.exit("Interrupted")
    row(", ".join(map(str, size)), *(cell for result in results for cell in cells_of(result)))
    agree(*map(vars, results), tolerance=1e-4)


def cells_of(result) -> tuple[object, ...]:
    """Without a solution there is no gap, so the bound stands in its place."""
    objective = "infeasible" if result.status == "infeasible" else result.objective
    if result.gap is not None:
        gap = f"{100 * result.gap:.3g}%"
    else:
        gap = None if result.bound is None else f"bound {result.bound:.6g}"
    return objective, gap, result.statistics.get("nodes"), timed(result)
