"""Fleets: branch-and-price beside the compact MINLP. A cell is status, objective, bound and seconds.

--files takes fleets, or folders of them, in place of the 40 drawn ones. With --record, a run that the file
already holds is not made again, so the work can be stopped, or done in parts and then summed up.
"""

import json
import os
import random
import sys
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any

from harness import agree, header, main, row

import orpkit
from orpkit.formats.files import write_atomically

Run = dict[str, Any]
KEYS = ("status", "objective", "bound", "gap", "seconds")
RECORD_VERSION = 1
SMALL_FLEETS, SMALL_LIMIT = 200, 20
FACTOR, ALLOWANCE = 1.5, 1.0
"""`auto` is slow on a fleet if it takes more than this many times the compact model's time, plus so many seconds."""
TOLERANCE = 1e-5
"""That of `optimal` for fleets."""


def large_fleets(flags: Namespace) -> dict[str, orpkit.Fleet]:
    """Those of --files or of the folder that ORPKIT_FLEETS names, or else 40 drawn ones."""
    if flags.quick:
        return {"production-tiny": orpkit.load("production-tiny")}
    folder = os.environ.get("ORPKIT_FLEETS")
    if given := flags.files or ([Path(folder)] if folder else []):
        paths = [
            path for each in given for path in (sorted(each.glob("*.json")) if each.is_dir() else [each])
        ]
        return {path.stem: orpkit.load(path) for path in paths}
    shapes = [
        (kind, t, g, seed) for kind in ("high", "low") for t in (10, 20) for g in (1, 2) for seed in range(5)
    ]
    return {
        "-".join(map(str, s)): orpkit.generate(f"fleet-{s[0]}", horizon=s[1], groups=s[2], seed=s[3])
        for s in shapes
    }


def steady_output(group: orpkit.MachineGroup, horizon: int) -> float:
    """The most that the group can make in every period without maintenance, in steps of 5% of its capacity."""
    one = orpkit.Fleet([0] * horizon, [replace(group, count=1)])
    levels = [group.capacity * step / 20 for step in range(21)]
    lasting = [y for y in levels if orpkit.check(one, [orpkit.MachinePlan(1, (y,) * horizon, {})])]
    return group.count * max(lasting, default=0.0)


def small_fleet(seed: int) -> orpkit.Fleet:
    """2 to 4 machines of 1 to 3 components over 4 to 8 periods. So that they need maintenance in that time, the
    conditions are cut to an eighth, and the demand is more than a steady output without any could meet."""
    draw = random.Random(seed)
    while True:
        sizes = {"horizon": draw.randint(4, 8), "machines": draw.randint(2, 4), "groups": draw.randint(1, 2)}
        fleet = orpkit.generate(
            "fleet-high", seed=draw.randrange(10**6), components=draw.randint(1, 3), **sizes
        )
        groups = [
            replace(
                group, components=[replace(p, max_condition=p.max_condition / 8) for p in group.components]
            )
            for group in fleet.groups
        ]
        steady = sum(steady_output(group, fleet.horizon) for group in groups)
        if (
            0 < steady < sum(group.count * group.capacity for group in groups) / 2
        ):  # It leaves room for stops.
            return orpkit.Fleet([round(steady * draw.uniform(1.1, 1.6), 2) for _ in fleet.demand], groups)


def solved(name: str, fleet: orpkit.Fleet, method: str, limit: float, record: Path | None) -> Run:
    runs = json.loads(record.read_text())["runs"] if record and record.exists() else {}
    key = f"{name}, {method}, {limit:g} s"
    if key not in runs:
        result = orpkit.solve(fleet, method, time_limit=limit)
        if result.stopped_by == "interrupt":
            sys.exit("Interrupted.")
        runs[key] = {field: getattr(result, field) for field in KEYS}
        if record:
            write_atomically(record, json.dumps({"version": RECORD_VERSION, "runs": runs}))
    return runs[key]


def run_all(
    fleets: dict[str, orpkit.Fleet], methods: list[str], limit: float, record: Path | None
) -> dict[str, list[Run]]:
    """By these methods and by `mip`. The script stops at the first contradiction between them."""
    runs: dict[str, list[Run]] = {method: [] for method in (*methods, "mip")}
    header("Each fleet", "Fleet", *runs)
    for name, fleet in fleets.items():
        of_fleet = [solved(name, fleet, each, limit, record) for each in runs]
        row(name, *map(cell, of_fleet))
        agree(*of_fleet, tolerance=TOLERANCE)
        for found, run in zip(runs.values(), of_fleet, strict=True):
            found.append(run)

    columns = ("Decided", "Optimal", "Infeasible", "Left with a plan", "Their mean gap", "Left without")
    header(f"All {len(fleets)} fleets, at {limit:g} s, with no contradiction", "Method", *columns)
    for each, found in runs.items():
        optimal, infeasible, feasible, unknown = (
            sum(run["status"] == status for run in found)
            for status in ("optimal", "infeasible", "feasible", "unknown")
        )
        gaps = [run["gap"] for run in found if run["status"] == "feasible"]
        row(
            each,
            optimal + infeasible,
            optimal,
            infeasible,
            feasible,
            f"{fmean(gaps):.1%}" if gaps else None,
            unknown,
        )
    return runs


def cell(run: Run) -> str:
    return f"{run['status']}, {run['objective']}, {run['bound'] and round(run['bound'], 1)}, {run['seconds']:.1f}"


def compare(flags: Namespace) -> None:
    run_all(large_fleets(flags), ["branch-and-price"], flags.limit, flags.record)


def small(flags: Namespace) -> None:
    fleets = {f"small-{seed}": small_fleet(seed) for seed in range(1 if flags.quick else SMALL_FLEETS)}
    # The proof of `auto` may be the compact model's own, so branch-and-price runs alone too.
    runs = run_all(fleets, ["branch-and-price", "auto"], min(flags.limit, SMALL_LIMIT), flags.record)
    ours, compact = ([run["seconds"] for run in runs[method]] for method in ("auto", "mip"))
    excess = [mine - FACTOR * theirs for mine, theirs in zip(ours, compact, strict=True)]
    slow = f"auto over {FACTOR:g} x mip + {ALLOWANCE:g} s"
    header("Seconds", "auto in all", "mip in all", "Most of auto", f"Most of auto - {FACTOR:g} x mip", slow)
    row(sum(ours), sum(compact), max(ours), max(excess), sum(each > ALLOWANCE for each in excess))


if __name__ == "__main__":
    main(__doc__, [compare, small], limit=60, files=True, record=True)
