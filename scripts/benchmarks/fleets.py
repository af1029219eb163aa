"""Fleets: branch-and-price beside the compact MINLP. A cell is status, objective, bound and seconds."""

import os
from argparse import Namespace
from pathlib import Path
from statistics import fmean

from harness import agree, header, main, row

import orpkit


def fleets(flags: Namespace) -> dict[str, orpkit.Fleet]:
    """Those in the folder that ORPKIT_FLEETS names, or else 40 drawn ones."""
    if flags.quick:
        return {"production-tiny": orpkit.load("production-tiny")}
    if folder := os.environ.get("ORPKIT_FLEETS"):
        return {path.stem: orpkit.load(path) for path in sorted(Path(folder).glob("*.json"))}
    shapes = [
        (kind, t, g, seed) for kind in ("high", "low") for t in (10, 20) for g in (1, 2) for seed in range(5)
    ]
    return {
        "-".join(map(str, s)): orpkit.generate(f"fleet-{s[0]}", horizon=s[1], groups=s[2], seed=s[3])
        for s in shapes
    }


def compare(flags: Namespace) -> None:
    results: dict[str, list[orpkit.FleetResult]] = {"branch-and-price": [], "mip": []}
    header("Each fleet", "Fleet", *results)
    for name, fleet in fleets(flags).items():
        pair = [orpkit.solve(fleet, method, time_limit=flags.limit) for method in results]
        agree(*map(vars, pair))
        for found, result in zip(results.values(), pair, strict=True):
            found.append(result)
        row(
            name,
            *(f"{r.status}, {r.objective}, {r.bound and round(r.bound, 1)}, {r.seconds:.1f}" for r in pair),
        )
    header("In all", "Method", "Optimal", "Infeasible", "Left with a plan", "Their mean gap", "Left without")
    for method, found in results.items():
        counts = [
            sum(r.status == status for r in found)
            for status in ("optimal", "infeasible", "feasible", "unknown")
        ]
        gaps = [result.gap for result in found if result.status == "feasible"]
        row(method, *counts[:3], f"{fmean(gaps):.1%}" if gaps else None, counts[3])


if __name__ == "__main__":
    main(__doc__, [compare], limit=60)
