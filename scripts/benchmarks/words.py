"""Facets as words: the family automaton, and describe. A * is a limit, and c a proved closure."""

import os
import sys
import tempfile
import time
from argparse import Namespace
from unittest import mock

from harness import header, main, row, timed

import orpkit
from polytope.model.transforms import plain_instance

LISTS = [((2, 3), 11), ((3, 4), 8), ((3, 4), 10), ((2, 3, 4), 7)]
HORIZONS = (10, 12, 13, 14, 20, 30)


def cuts(flags: Namespace) -> None:
    """Each row has a cache of its own, and leaves the user's alone."""
    columns = ("LP", "Bound", "Optimum", "Reached after, s", "Rounds", "Empty cache, s", "Cached, s")
    header("cuts --family automaton --window 7", "Instance", *columns)
    for name in ("soltani-4",) if flags.quick else ("soltani-7", "short-lives-100"):
        with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ, ORPKIT_CACHE=folder):
            first, second = (
                orpkit.cuts(orpkit.load(name), "automaton", window=7, time_limit=flags.limit)
                for _ in range(2)
            )
        last = first.bound or 0.0
        reached = next((f"{r.seconds:.2f}" for r in first.rounds if r.bound >= last * (1 - 1e-9)), None)
        bound = f"{last:.2f}{' c' if first.closure_proved else ''}"
        row(
            name,
            first.lp_bound,
            bound,
            first.optimum,
            reached,
            len(first.rounds),
            timed(first),
            timed(second),
        )


def describe(flags: Namespace) -> None:
    columns = ("Nodes", "Arcs", "States", "Seconds", "check, s", *(f"At {h}" for h in HORIZONS), "Growth")
    header("describe, with the list at hand", "Lives", "From", *columns)
    for lives, window in [((2, 3), 6)] if flags.quick else LISTS:
        instance = plain_instance(lives, window)
        result = orpkit.describe(instance, facets=orpkit.facets(instance), time_limit=flags.limit)
        start = time.perf_counter()
        if not (verdict := orpkit.check(instance, result)):
            sys.exit(f"A description did not pass: {verdict}")
        row(
            ", ".join(map(str, lives)),
            window,
            *(f"{size:,}" for size in (result.nodes, result.arcs, result.states)),
            timed(result),
            f"{time.perf_counter() - start:.2g}",
            *(f"{result.count_at(horizon):,}" for horizon in HORIZONS),
            f"{result.growth:.4f}",
        )


if __name__ == "__main__":
    main(__doc__, [cuts, describe], limit=60)
