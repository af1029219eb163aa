"""What the benchmarks share: their flags, measured child processes, and tables in Markdown."""

import argparse
import contextlib
import json
import math
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

import orpkit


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


def run_python(*arguments: object) -> Run:
    """Run a Python program that prints one JSON object, in a process of its own."""
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as output:
        process = psutil.Popen([sys.executable, *map(str, arguments)], stdout=output)
        while process.poll() is None:  # The system's own figure for the peak would include our memory.
            with contextlib.suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
        wall = time.perf_counter() - start
        output.seek(0)
        return Run(json.load(output), wall, peak / 2**20)


def run_orpkit(command: str, instance: orpkit.Instance, *flags: object) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        orpkit.save(instance, path := Path(folder, "instance.json"))
        return run_python("-m", "orpkit", command, path, "--json", "--quiet", *flags)


def run_peers(instance: orpkit.Instance, limit: float) -> list[Run]:
    """HiGHS and SCIP on the compact model, in processes that import nothing of ours."""
    with tempfile.TemporaryDirectory() as folder:
        orpkit.save(instance, path := Path(folder, "model.mps"))
        return [
            run_python(Path(__file__).with_name("peer.py"), peer, path, limit) for peer in ("highs", "scip")
        ]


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


def main(description: str, sections: Iterable[Callable[[argparse.Namespace], None]], limit: float) -> None:
    named = {section.__name__: section for section in sections}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(named)} (default: all)")
    parser.add_argument("--limit", type=float, help=f"seconds for each limited run (default: {limit})")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that the script works")
    flags = parser.parse_args()
    flags.limit = flags.limit or (1 if flags.quick else limit)
    if unknown := set(flags.sections) - named.keys():
        parser.error(f"no such section: {', '.join(unknown)}")
    for name in flags.sections or named:
        named[name](flags)
