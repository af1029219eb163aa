"""Runs a case study by branch-and-price beside the full-space model on SCIP."""

import argparse
import inspect
import sys
from pathlib import Path

import orpkit

sys.path.insert(0, str(Path(__file__).parents[1] / "benchmarks"))
from harness import agree, header, row, timed


def main(description: str, problem, sizes: list[tuple[int, ...]], tiny: tuple[int, ...]) -> None:
    names = list(inspect.signature(problem).parameters)[: len(tiny)]
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--size", type=int, nargs=len(names), action="append", metavar=tuple(map(str.upper, names))
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--limit", type=float, default=60, help="seconds for each run")
    parser.add_argument("--threads", type=int)
    parser.add_argument("--quick", action="store_true", help="one tiny size")
    flags = parser.parse_args()
    header("* is a time-out", ", ".join(names), "Method", "Objective", "Bound", "Nodes", "Seconds")
    for size in flags.size or ([tiny] if flags.quick else sizes):
        results = []
        for method in ("branch-and-price", "mip"):
            result = orpkit.solve(
                problem(*size, flags.seed), method, time_limit=flags.limit, threads=flags.threads
            )
            results.append(vars(result))
            row(
                ", ".join(map(str, size)),
                method,
                result.objective,
                result.bound,
                result.statistics["nodes"],
                timed(result),
            )
        agree(*results, tolerance=1e-4)
