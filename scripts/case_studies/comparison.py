"""Runs a case study by branch-and-price beside the full-space model on SCIP."""

import argparse
import inspect
import sys
from pathlib import Path

import orpkit
from decomposition.engine.options import EngineOptions
from decomposition.nonconvex.discretisation import solve_by_discretisation
from polytope.runtime.progress import SILENT

sys.path.insert(0, str(Path(__file__).parents[1] / "benchmarks"))
from harness import agree, header, row, timed

SECTIONS = {
    "small": "Small sizes",
    "wins": "Sizes at which only branch-and-price is expected to finish",
    "loses": "Sizes at which the full-space model is expected to be faster",
    "paper": "Sizes of Allman and Zhang (2021), with our data",
}


def by_branching(problem, limit, threads):
    """Scenarios as in the paper: no design is excluded for its cost."""
    clock = orpkit.Clock(limit, threads=threads)
    return solve_by_discretisation(problem, clock, SILENT, EngineOptions(), None, screens=False)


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
        default=["branch-and-price", "mip", "mip-alone"],
        help="mip-alone has one thread, and branching is for scenarios (default: all but branching)",
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--limit", type=float, default=120, help="seconds for each run (default: 120)")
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
    if flags.size or flags.quick:
        tables = {"Chosen sizes": flags.size or [tiny]}
    else:
        tables = {SECTIONS[section]: sizes[section] for section in flags.sections or SECTIONS}
    for title, chosen in tables.items():
        columns = ("Method", "Objective", "Bound", "Nodes", "Solves by SCIP", "Seconds")
        header(f"{title}. * is a time-out", ", ".join(names), *columns)
        for size in chosen:
            compare(problem(*size, flags.seed), ", ".join(map(str, size)), flags)


def compare(problem, label: str, flags: argparse.Namespace) -> None:
    results = []
    for method in flags.methods:
        if method == "branching" and not isinstance(problem, orpkit.ScenarioProblem):
            continue  # It would only repeat branch-and-price.
        result = METHODS[method](problem, flags.limit, flags.threads)
        results.append(vars(result))
        counts = (result.statistics.get(key) for key in ("nodes", "scip_solves"))
        row(label, method, result.objective, result.bound, *counts, timed(result))
    agree(*results, tolerance=1e-4)
