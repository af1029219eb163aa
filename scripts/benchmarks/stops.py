"""How long each command runs on past its time limit, and past Ctrl-C, at large sizes."""

import contextlib
import json
import random
import signal
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from harness import header, main, row

import orpkit

PATIENCE = 60
"""Seconds after which a run that should have ended is killed."""
STUDY = 'instances = ["short-lives-100", "random-100x100"]\nruns = [{ command = "solve", method = "mip" }]\n'
METHODS = ("mip", "mip --solver scip", "mip --solver cp-sat", "branch-and-cut", "benders", "branch-and-price")


def plain(horizon: int, *lives: int) -> orpkit.Instance:
    return orpkit.Instance(horizon, 10, [orpkit.Component(life, 1 + k % 5) for k, life in enumerate(lives)])


def points(count: int, dimension: int) -> orpkit.VForm:
    draw = random.Random(0)
    return orpkit.VForm(dimension, tuple(tuple(draw.choices((0, 1), k=dimension)) for _ in range(count)))


INPUTS = {
    "2x14.json": lambda: plain(14, 3, 4),
    "3x9.json": lambda: plain(9, 3, 4, 5),
    "forced.json": lambda: plain(9, 1, 3, 4),
    "2x8.json": lambda: plain(8, 3, 4),
    "4x1000.json": lambda: plain(1000, 3, 4, 5, 7),
    "50x1000.json": lambda: plain(1000, *range(5, 55)),
    "4x100000.json": lambda: plain(100_000, 7, 11, 13, 17),
    "10000x400.json": lambda: plain(400, *random.Random(0).choices(range(5, 61), k=10_000)),
    "varying.json": lambda: orpkit.generate(components=40, horizon=300, lives=(4, 30), costs="seasonal"),
    "weibull.json": lambda: orpkit.generate("weibull", components=50, horizon=480),
    "fleet.json": lambda: orpkit.generate("fleet-high", horizon=50, machines=100),
    "tall.ext": lambda: points(200_000, 20),
    "wide.ext": lambda: points(700, 500),
}


def overrun(arguments: list[str], seconds: float, interrupt: bool) -> str:
    """Seconds from the stop to the end of the process, and how it ended. A limit counts from the process's start."""
    limit = [] if interrupt else ["--time-limit", str(seconds)]
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        command = [sys.executable, "-m", "orpkit", *arguments, "--json", "--quiet", *limit]
        with subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL) as process:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(seconds)
                return f"ended before, with status {process.returncode}"
            if interrupt:
                process.send_signal(signal.SIGINT)
            try:
                process.wait(PATIENCE)
            except subprocess.TimeoutExpired:
                process.kill()
                return f"over {PATIENCE}"
        late = time.perf_counter() - start - seconds
        output.seek(0)
        reason = json.loads(output.read() or "{}").get("stopped_by", f"status {process.returncode}")
    return f"{late:.1f} ({reason})"


@contextlib.contextmanager
def inputs(commands: list[list[str]]) -> Iterator[None]:
    """A scratch folder that holds the files which the commands name."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("study.toml").write_text(STUDY)
        for name in INPUTS.keys() & {word for command in commands for word in command}:
            orpkit.save(INPUTS[name](), name)
        yield


def table(title: str, lines: list[str], flags: Namespace) -> None:
    commands = [line.split() for line in lines[: 1 if flags.quick else None]]
    header(
        f"{title}: seconds past a stop at {flags.limit:g} s", "Command", "Time limit, with start-up", "Ctrl-C"
    )
    with inputs(commands):
        for command in commands:
            # A study has no limit of its own. With --quick, only Ctrl-C is tried.
            limited = None if flags.quick or command[0] == "study" else overrun(command, flags.limit, False)
            Path("state").unlink(missing_ok=True)
            row(f"`{' '.join(command)}`", limited, overrun(command, flags.limit, True))


def solving(flags: Namespace) -> None:
    lines = [
        f"solve {name} --method {method}"
        for name in ("varying.json", "50x1000.json", "4x100000.json", "10000x400.json")
        for method in ("auto", "labelling", *METHODS)
    ]
    lines += [f"solve engine-c --method {method}" for method in ("labelling", "branch-and-price")]
    lines += ["solve weibull.json", "solve weibull.json --method mip", "front weibull.json"]
    lines += [f"solve fleet.json --method {method}" for method in ("mip", "branch-and-price")]
    table("Solving", [*lines, "study study.toml --out out"], flags)


def cutting(flags: Namespace) -> None:
    families = ("structured", "zero-half", "hull", "cg", "projected-cg --keep c1")
    lines = [
        f"cuts {name} --family {family}" for name in ("50x1000.json", "4x100000.json") for family in families
    ]
    lines += ["cuts 4x1000.json --rounds 1 --faces", "cuts 4x1000.json --family hull --route flows"]
    table("Cuts", lines, flags)


def polyhedra(flags: Namespace) -> None:
    ways = ("--engine incremental", "--engine walk", "--engine normaliz", "--adjacency", "--checkpoint state")
    lines = [f"facets {name} {way}" for name in ("2x14.json", "3x9.json", "forced.json") for way in ways]
    lines += [
        "facets 4x1000.json --sample 1000",
        "face 4x1000.json z[1]+z[2]+z[3]>=1",
        "face 4x1000.json z[1]+z[2]+z[3]>=1 --lift",
        "vertices 2x8.json --fractional",
        "convert tall.ext out.ine",
        "convert wide.ext out.ine",
    ]
    table("Polyhedra", lines, flags)


if __name__ == "__main__":
    signal.signal(
        signal.SIGINT, signal.default_int_handler
    )  # A background job would pass on that it ignores it.
    main(__doc__, [solving, cutting, polyhedra], limit=5)
