"""How a study scales from one worker to two, and what it costs for each run."""

import tempfile
import time
from argparse import Namespace
from pathlib import Path

from harness import header, main, row

import orpkit

# HiGHS proves few of these in a second, so most runs take their limit.
STUDY = """
generate = [{{ family = "short-lives", seeds = {seeds} }}]
runs = [{{ command = "solve", method = "mip", time_limit = {seconds} }}]
"""


def scaling(flags: Namespace) -> None:
    runs, walls = 2 if flags.quick else 200, []
    header(f"{runs} runs of a second", "Workers", "Seconds", "Share of one worker's", "Overhead a run")
    for workers in (1, 2):
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "study.toml")).write_text(
                STUDY.format(seeds=list(range(runs)), seconds=flags.limit)
            )
            start = time.perf_counter()
            result = orpkit.study(path, Path(folder, "out"), workers=workers)
            walls.append(time.perf_counter() - start)
        overhead = (walls[-1] * workers - sum(entry["seconds"] for entry in result.rows)) / runs
        row(workers, f"{walls[-1]:.1f}", f"{walls[-1] / walls[0]:.2f}", f"{overhead:.3f}")


if __name__ == "__main__":
    main(__doc__, [scaling], limit=1)
