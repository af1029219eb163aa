"""Instances with side constraints: known values, and `solve` beside three MIP solvers.

The peers get the same strengthened rows as our own methods, such as x[*,t] <= 2 z[t] for a cap of 2.
"""

import statistics
from dataclasses import replace

from harness import agree, header, main, row, run_orpkit, run_peer

import orpkit
from polytope.model.inequality import row_inequality
from polytope.model.side_rows import strengthened_rows

PEERS = {"highs": "HiGHS", "scip": "SCIP", "cp-sat": "CP-SAT"}
KNOWN = [
    ("soltani-7", None, "x[*,t] <= 2"),
    ("soltani-7", None, "x[*,t] <= 2", "z[t..t+1] <= 1"),
    ("short-lives-100", None, "x[*,t] <= 2"),
    ("short-lives-100", None, "x[*,t] <= 1"),
    ("course", 100, "x[*,t] <= 3"),
    ("course", None, "z[t..t+7] <= 1"),
    ("course", None, "z[t..t+10] <= 1"),
    ("course", None, "x[*,t] <= 3"),
    ("course", None, "x[*,t] <= 2"),
]
CHANGED = [
    *KNOWN[:3],
    ("soltani-7", None, "z[1..T] <= 19", "x[c3,t] + x[c2,t] <= 1"),
    ("short-lives-100", None, "x[*,t] <= 3", "z[40..41] = 0", "x[c1,t] <= x[c2,t..t+1]"),
    *KNOWN[6:],
    ("course", None, "z[1..T] <= 11"),
    ("course", None, "z[30..36] = 0", "z[85..92] = 0"),
    ("two-parts-500", None, "x[*,t] <= 1"),
    ("lpt-like-150", None, "x[*,t] <= 4"),
    ("engine-a", None, "m[*,t] <= 4"),
    ("weibull-4x60", None, "x[*,t] <= 2"),
]
"""In each, the constraints raise the optimum. The first five have short lives."""


def loaded(case):
    name, horizon, *rows = case
    title = name if horizon is None else f"{name}, T = {horizon}"
    return (
        orpkit.load(name, horizon=horizon, constraints=rows),
        title,
        ", ".join(f"`{text}`" for text in rows),
    )


def known(flags):
    header("Known values", "Instance", "Constraints", "Status", "Best", "Bound", "Seconds")
    for instance, *labels in map(loaded, KNOWN[: 1 if flags.quick else None]):
        result = orpkit.solve(instance, time_limit=flags.limit)
        row(*labels, result.status, result.objective, result.bound, f"{result.seconds:.2g}")


def peers(flags):
    columns = ("Instance", "Constraints", "Bare", "Best", "orpkit", *PEERS.values(), "Fastest peer / orpkit")
    header("Beside the peers, in seconds", *columns)
    ratios, too_slow = [], 0
    for instance, *labels in map(loaded, [("soltani-7", 9, "x[*,t] <= 2")] if flags.quick else CHANGED):
        ours = run_orpkit("solve", instance, "--time-limit", flags.limit)
        strong = replace(instance, constraints=list(map(row_inequality, strengthened_rows(instance))))
        theirs = [run_peer(peer, strong, flags.limit) for peer in PEERS]
        agree(*(run.result for run in (ours, *theirs)))
        fastest = min(run.seconds for run in theirs)
        ratios.append(fastest / ours.seconds)
        too_slow += ours.seconds > 1.5 * fastest + 1
        cells = (f"{run.seconds:.3g}{'' if run.proved else '*'}" for run in (ours, *theirs))
        bare = orpkit.solve(replace(instance, constraints=())).objective
        is_a_bound = not any(run.proved for run in theirs)
        row(*labels, bare, ours.result["objective"], *cells, f"{'> ' * is_a_bound}{ratios[-1]:.1f}")
    print(
        f"\nGeometric mean: {statistics.geometric_mean(ratios):.1f}. Over 1.5 times the peer plus 1 s: {too_slow}."
    )


if __name__ == "__main__":
    main(__doc__, [known, peers], limit=60)
