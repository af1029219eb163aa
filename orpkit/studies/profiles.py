"""Performance profiles (Dolan and Moré, 2002)."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from orpkit.display.canvas import axes, literal

_SHORTEST = 1e-3


def plot_profile(rows: Sequence[Mapping[str, Any]], ax: Any = None) -> Any:
    """For each run, the share of instances that it completed within a factor of the fastest run of its command."""
    seconds = [
        max(row["seconds"], _SHORTEST) if row["stopped_by"] == "completed" else math.inf for row in rows
    ]
    fastest: dict[tuple[str, str], float] = {}
    for row, time in zip(rows, seconds, strict=True):
        key = (row["instance"], row["command"])
        fastest[key] = min(fastest.get(key, math.inf), time)
    factors: dict[str, list[float]] = {row["run"]: [] for row in rows}
    for row, time in zip(rows, seconds, strict=True):
        if time < math.inf:
            factors[row["run"]].append(time / fastest[row["instance"], row["command"]])
    # A run may have fewer instances than another, where its own horizon makes some of them equal.
    ax, instances = axes(ax, 8, 4), Counter(row["run"] for row in rows)
    widest = 1.5 * max((factor for own in factors.values() for factor in own), default=1)
    for k, (run, own) in enumerate(factors.items()):
        shares = np.append(np.arange(len(own) + 1), len(own)) / instances[run]
        ax.step(
            [1, *sorted(own), widest],
            shares,
            where="post",
            label=literal(run),
            linestyle=("-", "--", ":")[k % 3],
        )
    ax.set(
        xscale="log",
        ylim=(-0.02, 1.02),
        xlabel="time, as a multiple of the fastest run's",
        ylabel="share of instances completed",
    )
    if factors:
        ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax
