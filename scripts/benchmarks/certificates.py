"""Certificates of optimality: the time to make and to check them, beside SCIP's exact mode. A * is a time-out.

The exact mode needs the program `scip`, version 10 or later, on the PATH. The PySCIPOpt wheel lacks that mode.

    micromamba create --prefix ./scip --channel conda-forge scip    # and put ./scip/bin on the PATH

"Make" is the whole solve with its certificate, in a fresh process and without imports. "Check" is `orpkit.check` of the
result. "Script" is the whole process of scripts/verify.py, which gets a sixth of the limit.
"""

import gzip
import json
import re
import shutil
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from fractions import Fraction
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from harness import agree, header, main, row, run_orpkit
from solving import FRONTIER, HARD, ROUTINE, loaded

import orpkit

SCRIPT = Path(__file__).parents[1] / "verify.py"
COLUMNS = [
    "Instance",
    "Certified",
    "Core",
    "Nodes",
    "Zipped kB",
    "Make, s",
    "Peak MB",
    "Check, s",
    "Script, s",
]
_SCIP_SETTINGS = [
    "exact enable TRUE",
    "presolving emphasis off",
    "separating emphasis off",
    "conflict enable FALSE",
]
"""With these, the certificate that SCIP writes covers the problem as stated, and every step of its proof."""


def _measured(
    instance: orpkit.Instance, flags: Namespace, limit: float
) -> tuple[dict[str, Any], float, list[object]]:
    """The result, the seconds to make and check it, and its cells."""
    run = run_orpkit("solve", instance, "--certify", "--time-limit", limit)
    result, certificate = run.result, run.result["certificate"]
    start = time.perf_counter()
    verdict = orpkit.check(instance, result)
    checking, is_optimal = time.perf_counter() - start, result["statistics"]["certified"] == "optimal"
    if not verdict or "certificate" in verdict.unverified:
        sys.exit(f"A certificate did not pass: {verdict}")
    stop = result["statistics"]["certificate_stopped_by"]
    proved = f"{float(certificate['bound'] * Fraction(certificate['unit'])):.10g}"
    cells = [
        proved if is_optimal else f"{proved} of {result['objective']:.10g}, {stop}",
        f"{len(certificate['core'])} of {len(instance.components)}",
        f"{sum(step.count(0) for step in certificate['decisions']):,}",
        f"{len(gzip.compress(json.dumps(certificate).encode())) / 1000:,.1f}",
        f"{run.seconds:.3g}",
        f"{run.megabytes:.0f}",
        f"{checking:.2g}",
        _by_script(result, is_optimal, flags.limit / 6),
    ]
    return result, run.seconds + checking, cells


def _by_script(result: dict[str, Any], is_optimal: bool, limit: float) -> str:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "result.json")).write_text(json.dumps(result))
        start = time.perf_counter()
        try:
            run = subprocess.run(
                [sys.executable, "-I", SCRIPT, path], capture_output=True, timeout=max(limit, 1)
            )
        except subprocess.TimeoutExpired:
            return f"{time.perf_counter() - start:.0f}*"
    if run.returncode != (0 if is_optimal else 3):
        sys.exit(f"The script disagrees: {run.stdout.decode()}")
    return f"{time.perf_counter() - start:.2g}"


def _exact_scip(instance: orpkit.Instance, limit: float) -> tuple[dict[str, Any], float, float]:
    """Its result, its seconds without reading, and the MB of its certificate. Checking that is not counted."""
    with tempfile.TemporaryDirectory() as folder:
        orpkit.save(instance, Path(folder, "model.mps"))
        settings = [*_SCIP_SETTINGS, f"limits time {limit}", "certificate filename proof.vipr"]
        commands = [*(f"set {setting}" for setting in settings), "read model.mps", "optimize", "quit"]
        log = subprocess.run(
            ["scip", "-c", " ".join(commands)], cwd=folder, capture_output=True, text=True
        ).stdout
        size = sum(path.stat().st_size for path in Path(folder).glob("proof.vipr*"))
    if "exact solving mode" not in log:
        sys.exit(f"This scip has no exact mode:\n{log}")
    seconds, objective, bound = (
        float(re.findall(rf"^{label} +: (\S+)", log, re.MULTILINE)[-1])
        for label in (r"Solving Time \(sec\)", "Primal Bound", "Dual Bound")
    )
    status = "optimal" if "[optimal solution found]" in log else "feasible"
    return (
        {"status": status, "objective": objective, "bound": bound},
        min(max(seconds, 0.01), limit),
        size / 1e6,
    )


def routine(flags: Namespace) -> None:
    instances = loaded(ROUTINE, flags)
    if shutil.which("scip") is None:
        print(f"There is no program `scip`, so it is left out.\n\n{__doc__}")
        _table("Routine set", instances, flags)
        return
    header("Routine set", *COLUMNS, "Exact SCIP, s", "Its MB", "SCIP / (make + check)")
    ratios, marks = [], []
    for name, instance in instances.items():
        result, ours, cells = _measured(instance, flags, 600)
        theirs, seconds, size = _exact_scip(instance, flags.limit)
        agree(result, theirs)
        ratios.append(seconds / ours)
        marks.append("" if theirs["status"] == "optimal" else "*")
        row(
            name,
            *cells,
            f"{seconds:.3g}{marks[-1]}",
            f"{size:.1f}",
            f"{'> ' * len(marks[-1])}{ratios[-1]:.1f}",
        )
    print(f"\nGeometric mean: {'> ' * any(marks)}{geometric_mean(ratios):.1f}")


def _table(title: str, instances: dict[str, orpkit.Instance], flags: Namespace) -> None:
    header(title, *COLUMNS)
    for name, instance in instances.items():
        row(name, *_measured(instance, flags, flags.limit)[2])


def others(flags: Namespace) -> None:
    instances = loaded([(name, None) for name in ("engine-a", "engine-b", "weibull-4x60")], flags)
    instances |= {path.stem: orpkit.load(path) for path in flags.files}
    _table("Modules and interval costs", instances, flags)


def frontier(flags: Namespace) -> None:
    _table("Frontier set", loaded([*FRONTIER, ("engine-c", None)], flags), flags)


def hard(flags: Namespace) -> None:
    instances = {
        f"{label}, {pattern}": orpkit.vary_costs(instance, pattern)
        for name, pattern in HARD[: 1 if flags.quick else None]
        for label, instance in loaded([(name, None)], flags).items()
    }
    _table("Costs that rise and fall", instances, flags)


if __name__ == "__main__":
    main(__doc__, [routine, others, frontier, hard], limit=60, files=True)
