"""The figures of an experiment on cuts. Each needs a measured instance."""

from typing import Any

import numpy as np

from orpkit.display.canvas import axes, literal
from orpkit.studies.strength import Experiment, Strength, has_failed, measured, seconds_of, was_stopped

_WIDTH = 6.5
"""In inches: the text of a page, so that a paper need not shrink the letters."""
_SPREAD = 0.25
"""How far a dot may lie above or below the middle of its bar, whose neighbours are 1 away."""
_MARKS: dict[str, dict[str, Any]] = {
    "an instance": {"marker": "o", "markersize": 3.5},
    "stopped early": {"marker": ">", "markersize": 5, "markerfacecolor": "white"},
    "failed": {"marker": "x", "markersize": 5},
}
_SHORTEST = 1e-3
"""In seconds. The logarithmic axis of time starts no earlier."""
_TIMES = 500
"""At which a curve is evaluated. More would not show, and would swell the PDF of a large study."""


def _strongest_first(experiment: Experiment) -> list[tuple[int, Strength]]:
    """Each with its place in the study, which gives it the same colour in every figure."""
    families = (entry for entry in enumerate(experiment.families) if entry[1].instances)
    return sorted(families, key=lambda entry: -(entry[1].mean or 0.0))


def plot_strength(experiment: Experiment, ax: Any = None) -> Any:
    """A bar for each family's mean share, and a mark for each instance, at the same height in every bar."""
    families = _strongest_first(experiment)
    ax = axes(ax, _WIDTH, min(1.1 + 0.5 * len(families), 30))
    marks: dict[str, list[tuple[float, float]]] = {kind: [] for kind in _MARKS}
    for place, (colour, each) in enumerate(families):
        ax.barh(place, 100 * (each.mean or 0.0), color=f"C{colour}", alpha=0.45)
        ax.text(103, place, each.mean_text, va="center")
        cases = measured(each.family, experiment.cases)
        offsets = np.linspace(-_SPREAD, _SPREAD, len(cases)) if len(cases) > 1 else [0.0]
        for case, offset in zip(cases, offsets, strict=True):
            row = case.records[each.family].row
            kind = "failed" if has_failed(row) else "stopped early" if was_stopped(row) else "an instance"
            marks[kind].append((100 * case.share(each.family), place + offset))
    for kind, points in marks.items():
        if points:
            ax.plot(
                *zip(*points, strict=True), ls="", color="0.15", clip_on=False, label=kind, **_MARKS[kind]
            )
    ax.text(103, -0.6, "mean", va="center", fontsize="small")
    ax.set_yticks(range(len(families)), [literal(each.family, 30) for _, each in families])
    ax.tick_params(axis="y", length=0, pad=6)
    ax.set(xlim=(0, 100), ylim=(len(families) - 0.4, -0.6), xlabel="share of the gap closed, in %")
    ax.legend(
        frameon=False, ncols=3, loc="lower left", bbox_to_anchor=(0, 1), fontsize="small", borderaxespad=0
    )
    return ax


def plot_strength_in_time(experiment: Experiment, ax: Any = None) -> Any:
    """Each family's mean share if every run had been stopped at a time. A dot marks the end of its longest run."""
    families = _strongest_first(experiment)
    gains = {each.family: _gains(experiment, each.family) for _, each in families}
    ends = {
        name: max(_SHORTEST, *(seconds_of(c.records[name].row) for c in measured(name, experiment.cases)))
        for name in gains
    }
    earliest = min([*ends.values(), *(seconds for own in gains.values() for seconds, _ in own)])
    first, last = max(earliest, _SHORTEST) / 2, 1.5 * max(ends.values())
    ax = axes(ax, _WIDTH, max(3.5, min(0.25 * len(families), 30)))
    for colour, each in families:
        times = np.sort(np.append(np.geomspace(first, last, _TIMES), ends[each.family]))
        moments, sizes = np.array([(0.0, 0.0), *sorted(gains[each.family])]).T
        means = 100 * np.cumsum(sizes)[np.searchsorted(moments, times, "right") - 1] / each.instances
        ax.step(
            times,
            means,
            where="post",
            color=f"C{colour}",
            linestyle=("-", "--", "-.", ":")[colour % 4],
            marker="o",
            markersize=4,
            markevery=[int(np.searchsorted(times, ends[each.family]))],
            label=literal(each.family, 30) + "*" * bool(each.stopped or each.failed),
        )
    ax.set(xscale="log", xlim=(first, last), ylim=(-2, 102))
    ax.set(xlabel="seconds from the first LP on", ylabel="mean share of the gap closed, in %")
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _gains(experiment: Experiment, family: str) -> list[tuple[float, float]]:
    """When a bound rose on some instance, and by which share of its gap."""
    gains = []
    for case in measured(family, experiment.cases):
        reached = 0.0
        for seconds, bound in case.records[family].rises:
            gains.append((seconds, case.share_at(bound) - reached))
            reached = case.share_at(bound)
    return gains
