"""`solve` beside HiGHS, SCIP and didppy. A cell is solve seconds / process seconds / peak MB; * is a time-out.

Each run has a fresh process. The solve seconds of orpkit include building its model and checking its schedule,
those of didppy building its model, and those of HiGHS and SCIP neither. None includes imports or reading.
"""

import tempfile
import time
import tracemalloc
from argparse import Namespace
from collections.abc import Iterable
from statistics import geometric_mean, median
from typing import NamedTuple

import numpy as np
from harness import PEERS, Run, agree, header, main, row, run_orpkit, run_peer

import orpkit

ROUTINE = [("course", horizon) for horizon in (100, 125, 150, 200)] + [
    (name, None)
    for name in (
        *(
            "short-lives-100",
            "two-parts-500",
            "two-parts-1000",
            "hpt-like-100",
            "hpt-like-150",
            "lpt-like-150",
        ),
        *("random-50x60", "random-10x200", "random-20x120", "random-100x100"),
    )
]
FRONTIER = [("course", 400), ("course", 700), ("random-50x120", None), ("random-20x300", None)]
QUICK_HORIZON = 12
VARIED = ["soltani-7", "course", "hpt-like-100", "random-50x60"]
HARD = [
    ("random-50x60", "random"),
    ("random-50x60", "seasonal"),
    ("random-10x200", "seasonal"),
    ("random-10x200", "random"),
    ("random-20x120", "seasonal"),
    ("random-50x120", "seasonal"),
    ("engine-c", "random"),
]


class Ratio(NamedTuple):
    """The fastest peer's seconds over ours. It is a lower bound unless some peer proved the optimum."""

    value: float
    exact: bool

    def __str__(self) -> str:
        return f"{'' if self.exact else '> '}{self.value:,.1f}"


def _ratio(ours: Run, peers: Iterable[Run | None]) -> Ratio | None:
    runs = [run for run in peers if run]
    if not runs:
        return None
    return Ratio(min(run.seconds for run in runs) / ours.seconds, any(run.proved for run in runs))


def _summarise(rival: str, ratios: dict[str, Ratio | None]) -> None:
    if known := {name: ratio for name, ratio in ratios.items() if ratio}:
        values, exact = zip(*known.values(), strict=True)
        mean, least = Ratio(geometric_mean(values), all(exact)), min(known, key=known.get)
        print(f"Against {rival}: geometric mean {mean}, and least {known[least]} on {least}.")


def beside_peers(title: str, instances: dict[str, orpkit.Instance], flags: Namespace) -> None:
    names = [PEERS[peer] for peer in flags.peers]
    has_didppy = "didppy" in flags.peers
    ratios = ["Fastest peer / orpkit", "didppy / orpkit"] if has_didppy else ["Fastest peer / orpkit"]
    header(title, "Instance", "Optimum", "orpkit", *names, *ratios)
    against_all, against_didppy, confirmed = {}, {}, []
    for name, instance in list(instances.items())[: 1 if flags.quick else None]:
        if not flags.quick:
            run_orpkit("solve", instance, "--time-limit", 5)  # Fills the cache of kernels.
        ours = run_orpkit("solve", instance, "--time-limit", 600)
        peers = {peer: run_peer(peer, instance, flags.limit) for peer in flags.peers}
        agree(*(run.result for run in (ours, *peers.values()) if run))
        if ours.proved and any(run and run.proved for run in peers.values()):
            confirmed.append(name)
        against_all[name], against_didppy[name] = (
            _ratio(ours, peers.values()),
            _ratio(ours, [peers.get("didppy")]),
        )
        cells = [against_all[name], against_didppy[name]][: len(ratios)]
        row(name, f"{ours.result['objective']:.10g}", ours, *peers.values(), *cells)
    print()
    _summarise("the fastest peer", against_all)
    _summarise("didppy", against_didppy)
    print(f"A peer proved the same optimum on: {'; '.join(confirmed) or 'none'}.")
    print(f"No peer did on: {'; '.join(name for name in against_all if name not in confirmed) or 'none'}.")


def loaded(names: list[tuple[str, int | None]], flags: Namespace) -> dict[str, orpkit.Instance]:
    if flags.quick:
        names = [(names[0][0], QUICK_HORIZON)]
    return {f"{name}, T = {t}" if t else name: orpkit.load(name, horizon=t) for name, t in names}


def routine(flags: Namespace) -> None:
    beside_peers("Routine set", loaded(ROUTINE, flags), flags)


def frontier(flags: Namespace) -> None:
    beside_peers("Frontier set", loaded(FRONTIER, flags), flags)


def varying(flags: Namespace) -> None:
    patterns = ("discounted", "seasonal", "random")
    constant = loaded([(name, None) for name in VARIED], flags)
    instances = {
        f"{n}, {p}": orpkit.vary_costs(instance, p) for n, instance in constant.items() for p in patterns
    }
    beside_peers("Costs that vary over time", instances, flags)


def hard(flags: Namespace) -> None:
    """Each run has two threads and the limit. `auto` gives one of them to a MIP."""
    header(
        "Costs that rise and fall",
        "Instance",
        "Best",
        "auto",
        "Gap",
        "labelling",
        "Gap",
        "Nodes of the split",
        "Suffixes",
    )
    for name, pattern in HARD[: 1 if flags.quick else None]:
        instance = orpkit.vary_costs(
            orpkit.load(name, horizon=QUICK_HORIZON if flags.quick else None), pattern
        )
        if not flags.quick:
            run_orpkit("solve", instance, "--time-limit", 2)  # Fills the cache of kernels.
        limits = ("--threads", 2, "--time-limit", flags.limit)
        runs = [
            run_orpkit("solve", instance, "--method", method, *limits) for method in ("auto", "labelling")
        ]
        agree(*(run.result for run in runs))
        cells = [
            cell for run in runs for cell in (run, f"{1 - run.result['bound'] / run.result['objective']:.2%}")
        ]
        best, counts = min(run.result["objective"] for run in runs), runs[1].result["statistics"]
        row(f"{name}, {pattern}", f"{best:.10g}", *cells, counts.get("nodes"), counts.get("suffixes"))


def engines(flags: Namespace) -> None:
    names = ("engine-a", "engine-b", "engine-c")
    instances = loaded([(name, None) for name in names], flags)
    instances |= {f"{name}, seed {k}": orpkit.generate(name, seed=k) for name in names for k in (1, 2, 3)}
    beside_peers("Engines", instances, flags)


def scaling(flags: Namespace) -> None:
    header("Long horizons", "Lives", "Steps", "Seconds", "MB allocated at the peak")
    for lives in ((25, 40), (3, 4, 5), (11, 18, 34)):
        for horizon in (100,) if flags.quick else (1000, 10_000):
            instance = orpkit.Instance(
                horizon, 10, [orpkit.Component(life, 5 + k) for k, life in enumerate(lives)]
            )
            seconds = median(orpkit.solve(instance).seconds for _ in range(5))
            tracemalloc.start()
            orpkit.solve(instance)
            row(lives, horizon, f"{seconds:.3g}", f"{tracemalloc.get_traced_memory()[1] / 2**20:.2f}")
            tracemalloc.stop()


def small(flags: Namespace) -> None:
    header("Small calls of `Oracle.minimize`, with signed costs and the check", "Instance", "Median ms")
    calls = 5 if flags.quick else 200
    for name in ("soltani-2", "soltani-4", "soltani-7"):
        oracle, times = orpkit.Oracle(orpkit.load(name)), []
        for objective in np.random.default_rng(0).normal(1, 1, (calls, oracle.formulation.size)):
            start = time.perf_counter()
            oracle.minimize(objective, {"z[2]": 1})
            times.append(time.perf_counter() - start)
        row(name, f"{1000 * median(times):.2f}")
    walls = [run_orpkit("solve", orpkit.load("soltani-7")).wall for _ in range(1 if flags.quick else 5)]
    print(f"\nThe whole command on soltani-7: {median(walls):.2f} s")


def compiling(flags: Namespace) -> None:
    """Each first solve finds the cache of kernels empty, as after an install. `--quick` has no first solve."""
    header("Compiling: seconds of the whole command", "Instance", "First solve", "Second solve")
    instances = {
        "course": orpkit.load("course"),
        "hpt-like-100, seasonal": orpkit.vary_costs(orpkit.load("hpt-like-100"), "seasonal"),
        "engine-a": orpkit.load("engine-a"),
        "weibull, 8 x 240": orpkit.generate("weibull", horizon=240),
    }
    for name, instance in list(instances.items())[: 1 if flags.quick else None]:
        with tempfile.TemporaryDirectory() as folder:
            environment = {} if flags.quick else {"NUMBA_CACHE_DIR": folder}
            first = None if flags.quick else round(run_orpkit("solve", instance, **environment).wall, 1)
            row(name, first, round(run_orpkit("solve", instance, **environment).wall, 1))


if __name__ == "__main__":
    main(
        __doc__, [routine, frontier, varying, hard, engines, scaling, small, compiling], limit=30, peers=True
    )
