"""What the benchmarks share: their flags, measured child processes, and tables in Markdown."""

import argparse
import contextlib
import json
import math
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import psutil

import orpkit

PEERS = {"highs": "HiGHS", "scip": "SCIP", "didppy": "didppy"}
DIDPPY_WAYS = [("by_occasions", "ACPS"), ("by_occasions", "CAASDy"), ("by_replacements", "CAASDy")]
"""Models and solvers, of which each was the fastest on some routine instance. The first was on the hard ones."""


@dataclass(frozen=True)
class Run:
    result: dict[str, Any]
    wall: float
    megabytes: float

    @property
    def proved(self) -> bool:
        return self.result["status"] == "optimal"

    @property
    def seconds(self) -> float:
        return self.result["seconds"]

    def __str__(self) -> str:
        return f"{self.seconds:.3g}{'' if self.proved else '*'} / {self.wall:.1f} / {self.megabytes:.0f}"


def run_python(*arguments: object, **environment: str) -> Run:
    """Run a Python program that prints one JSON object, in a process of its own."""
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as output:
        process = psutil.Popen(
            [sys.executable, *map(str, arguments)], stdout=output, env=os.environ | environment
        )
        while process.poll() is None:  # The system's own figure for the peak would include our memory.
            with contextlib.suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
        wall = time.perf_counter() - start
        output.seek(0)
        return Run(json.load(output), wall, peak / 2**20)


def run_orpkit(command: str, instance: orpkit.Instance, *flags: object, **environment: str) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        orpkit.save(instance, path := Path(folder, "instance.json"))
        return run_python("-m", "orpkit", command, path, "--json", "--quiet", *flags, **environment)


def run_peer(peer: str, instance: orpkit.Instance, limit: float) -> Run | None:
    """HiGHS or SCIP on the compact model, or didppy in the fastest of its ways. None if it has no model."""
    if peer == "didppy" and not suits_didppy(instance):
        return None
    with tempfile.TemporaryDirectory() as folder:
        orpkit.save(instance, path := Path(folder, "instance.json" if peer == "didppy" else "model.mps"))
        run = partial(run_python, Path(__file__).with_name("peer.py"), peer, path)
        if peer != "didppy":
            return run(limit)
        runs = [run(limit, *DIDPPY_WAYS[0])]
        if runs[0].proved:
            runs += [run(runs[0].seconds, *way) for way in DIDPPY_WAYS[1:]]
        agree(*(each.result for each in runs))
        return min(runs, key=lambda each: (not each.proved, each.seconds))


def suits_didppy(instance: orpkit.Instance) -> bool:
    """Its models have constant costs, and no modules, final lives or interval costs."""
    costs = [instance.occasion_cost, *(part.cost for part in instance.components)]
    return (
        not (instance.is_modular or instance.has_interval_costs)
        and all(part.final_life == 1 for part in instance.components)
        and not any(isinstance(cost, tuple) for cost in costs)
    )


def agree(*results: dict[str, Any], tolerance: float = 1e-6) -> None:
    """Stop if one result's bound, or proof of infeasibility, contradicts another's solution."""
    bounds = [math.inf if result["status"] == "infeasible" else result["bound"] for result in results]
    bound = max((bound for bound in bounds if bound is not None), default=-math.inf)
    if any(
        r["objective"] is not None and r["objective"] + tolerance * abs(r["objective"]) < bound
        for r in results
    ):
        sys.exit(
            f"The runs contradict each other: {[(r['status'], r['objective'], r['bound']) for r in results]}"
        )


def header(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    texts = (
        f"{cell:.6g}" if isinstance(cell, float) else "-" if cell is None else str(cell) for cell in cells
    )
    print("| " + " | ".join(texts) + " |", flush=True)


def timed(result: Any) -> str:
    """A result's seconds, with a star if it stopped at a limit."""
    return f"{result.seconds:.3g}{'' if result.stopped_by == 'completed' else '*'}"


def main(
    description: str,
    sections: Iterable[Callable[[argparse.Namespace], None]],
    limit: float,
    peers: bool = False,
    files: bool = False,
    record: bool = False,
) -> None:
    named = {section.__name__: section for section in sections}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(named)} (default: all)")
    parser.add_argument("--limit", type=float, help=f"seconds for each limited run (default: {limit})")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that the script works")
    if peers:
        parser.add_argument(
            "--peers", nargs="*", choices=PEERS, default=[*PEERS], help="those to run (default: all)"
        )
    if files:
        parser.add_argument("--files", nargs="*", type=Path, default=[], help="more instances to run")
    if record:
        parser.add_argument("--record", type=Path, help="a file that keeps each run, to resume from")
    flags = parser.parse_args()
    flags.limit = flags.limit or (1 if flags.quick else limit)
    if unknown := set(flags.sections) - named.keys():
        parser.error(f"no such section: {', '.join(unknown)}")
    for name in flags.sections or named:
        named[name](flags)
