"""This checkout beside others, such as the latest release: the same answers, in the same time.

Unpack a release with `git archive COMMIT | tar -x -C FOLDER`, and give `--files FOLDER`. The checkouts take turns, each
in a process of its own. A cell is the least seconds of all turns, so that compiling and a busy moment do not count.
"""

import json
import math
import statistics
import sys
from pathlib import Path

from harness import header, main, row, run_python

import orpkit

HERE = Path(__file__).resolve().parents[2]
TURNS, REPEATS = 2, 2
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


def jobs(section, quick):
    """By name: the function, its arguments, and the field of the result on which the checkouts must agree."""
    if section == "routine":
        return {
            f"{name}, {horizon or 'as bundled'}": ("solve", [orpkit.load(name, horizon=horizon)], "objective")
            for name, horizon in ROUTINE[: 1 if quick else None]
        }
    if section == "engines":
        return {
            name: ("solve", [orpkit.load(name)], "objective") for name in ("engine-a", "engine-b", "engine-c")
        }
    if section == "intervals":
        sizes = [(4, 120), (8, 120), (20, 100), (4, 240), (10, 160), (20, 240)]
        return {
            f"weibull {n} x {steps}": (
                "solve",
                [orpkit.generate("weibull", components=n, horizon=steps)],
                "objective",
            )
            for n, steps in sizes
        }
    if section == "facets":
        return {
            f"lives 3, 4 over {steps}": ("facets", [orpkit.load("soltani-4", horizon=steps)], "facets")
            for steps in (8, 9, 10, 11)
        }
    return {
        f"{name}, {family}": ("cuts", [orpkit.load(name), family], "bound")
        for name in ("soltani-7", "short-lives-100")
        for family in ("structured", "shapes", "hull")
    }


def measured(section, quick):
    """Runs in the checkout that is measured."""
    found = {}
    for name, (function, arguments, field) in jobs(section, quick).items():
        results = [getattr(orpkit, function)(*arguments) for _ in range(REPEATS)]
        answer = getattr(results[0], field)
        found[name] = [
            len(answer) if field == "facets" else answer,
            min(result.seconds for result in results),
        ]
    return found


def compare(flags):
    checkouts = [HERE, *flags.files]
    for section in ("routine", "engines", "intervals", "facets", "cuts")[: 1 if flags.quick else None]:
        turns = [
            [
                run_python(__file__, "--measure", section, int(flags.quick), PYTHONPATH=str(c)).result
                for c in checkouts
            ]
            for _ in range(1 if flags.quick else TURNS)
        ]
        header(section, "Job", "Answer", "This checkout", *(folder.name for folder in flags.files))
        times = []
        for name, (answer, _) in turns[0][0].items():
            if any(not math.isclose(run[name][0], answer, rel_tol=1e-6) for turn in turns for run in turn):
                sys.exit(f"The checkouts disagree on {name}.")
            times.append([min(turn[k][name][1] for turn in turns) for k in range(len(checkouts))])
            row(name, answer, *(f"{seconds:.3g}" for seconds in times[-1]))
        row(
            "geometric mean",
            None,
            *(f"{statistics.geometric_mean(column):.3g}" for column in zip(*times, strict=True)),
        )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        print(json.dumps(measured(sys.argv[2], int(sys.argv[3]))))
    else:
        main(__doc__, [compare], limit=60, files=True)
