"""Shares of the gap as bars: of one instance, or their means over several."""

import statistics
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from orpkit.display.canvas import axes, literal
from orpkit.display.text import number
from orpkit.features.shares.text import BEST_FAMILIES, BEST_SHAPES, best_entries, lives_text
from polytope.runtime.errors import InputError
from polytope.runtime.stops import stop_phrase
from separation.shapes.shape import Shape
from separation.shares.results import GapShares, ShapeShare
from separation.shares.tally import Tally, has_shares, place_of

_INCHES_PER_BAR = 0.22
_LONGEST_LABEL = 64


class _Bar(NamedTuple):
    """Its length is the mean of the `shares`, and several are also drawn as dots."""

    label: str
    shares: Sequence[float]


def _label(shape: Shape) -> str:
    return f"{shape}  ({lives_text(shape)})"


def _bars(entries: Sequence[ShapeShare], prefix: str = "") -> list[_Bar]:
    return [_Bar(prefix + _label(entry.shape), [entry.gap_closed or 0.0]) for entry in entries]


def plot_shares(result: GapShares, ax: Any = None) -> Any:
    if not has_shares(result):
        raise InputError("there are no shares to draw: the LP has no gap, or the run stopped too early")
    groups = sorted(result.groups, key=lambda group: place_of(group.name))
    sections = {
        "a group alone": [_Bar(group.name, [group.gap_closed or 0.0]) for group in groups],
        "a shape alone (lives)": _bars(best_entries(result, periodic=False, most=BEST_SHAPES)),
        "a periodic family alone": _bars(best_entries(result, periodic=True, most=BEST_FAMILIES)),
        "greedy: with those above it": _bars(result.greedy[:1])
        + _bars(result.greedy[1 : 2 * BEST_SHAPES], "+ "),
    }
    start, end = number(result.lp_bound, result.optimum), number(result.optimum, result.lp_bound)
    ax = _draw(sections, f"share of the gap from {start} to {end}, in %", ax)
    if result.stopped_by != "completed":
        ax.set_title(literal(f"Incomplete: {stop_phrase(result.stopped_by)}", _LONGEST_LABEL))
    return ax


def plot_shares_together(results: Sequence[GapShares], ax: Any = None) -> Any:
    tally = Tally()
    for result in results:
        tally.add(result)
    return plot_tally(tally, ax)


def plot_tally(tally: Tally, ax: Any = None) -> Any:
    if not tally.by_group():
        raise InputError("there are no shares to draw: no LP has a gap, or the runs stopped too early")
    sections = {
        "a group alone": [_Bar(name, shares) for name, shares in tally.by_group().items()],
        "a shape alone (lives)": [_Bar(_label(s), tally.shapes[s]) for s in tally.best_shapes(BEST_SHAPES)],
    }
    ax = _draw(sections, "share of the gap, in %: the mean, and a dot for each instance", ax)
    runs = tally.endings.total()
    if stopped := runs - tally.endings["completed"]:
        ax.set_title(f"Incomplete: {stopped:,} of {runs:,} runs stopped early")
    return ax


def _draw(sections: Mapping[str, list[_Bar]], xlabel: str, ax: Any) -> Any:
    """Each section has a colour, under a line with its title."""
    shown = {title: bars for title, bars in sections.items() if bars}
    lines = sum(len(bars) + 1.5 for bars in shown.values())
    ax, top = axes(ax, 10, 0.8 + _INCHES_PER_BAR * lines), 0.0
    labels: dict[float, str] = {}
    has_dots = any(len(bar.shares) > 1 for bars in shown.values() for bar in bars)
    for colour, (title, bars) in enumerate(shown.items()):
        ax.text(0.5, top, title, va="center", fontweight="bold", fontsize="small", color=f"C{colour}")
        for offset, bar in enumerate(bars, 1):
            shares, place = [100 * share for share in bar.shares], top + offset
            mean, labels[place] = statistics.fmean(shares), literal(bar.label, _LONGEST_LABEL)
            ax.barh(place, mean, color=f"C{colour}", alpha=0.75)
            if len(shares) > 1:
                ax.plot(shares, [place] * len(shares), ".", color="0.2", markersize=4, clip_on=False)
            # Beside a dot, the mean would be read as that dot's value.
            ax.text(102 if has_dots else mean + 1, place, f"{mean:.1f}", va="center", fontsize="small")
        top += len(bars) + 1.5
    ax.set_yticks(list(labels), labels.values(), fontfamily="monospace", fontsize="small")
    ax.tick_params(axis="y", length=0)
    ax.set(xlim=(0, 100), ylim=(lines - 0.7, -0.7), xlabel=xlabel)
    return ax
