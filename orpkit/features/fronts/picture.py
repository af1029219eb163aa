"""The chart of a front."""

from itertools import pairwise
from typing import Any

import numpy as np

from orpkit.display.canvas import axes, titled, whole_ticks
from orpkit.display.text import counted
from polytope.front.criteria import Criteria
from polytope.front.results import Front

_WIDEST_LINEAR = 10
"""An axis that would reach past this many times the least total turns logarithmic there, or the bend is lost."""


def plot_front(front: Front, ax: Any = None) -> Any:
    """Risk against cost. The edges between the points are not schedules, and so are dotted."""
    ax = axes(ax)
    if front.against == "occasions" and front.points:
        return _plot_ranges(front, ax)
    places = np.array([(point.cost, point.risk) for point in front.points]).reshape(-1, 2)
    proved = np.array([point.proved for point in front.points], dtype=bool)
    if len(places) > 1:
        # An edge is curved where an axis is logarithmic.
        edges = np.concatenate([np.linspace(left, right, 30) for left, right in pairwise(places)])
        ax.plot(*edges.T, color="0.6", linestyle=":", zorder=1)
    if proved.any():
        ax.scatter(*places[proved].T, s=16, color="tab:blue", label="supported point")
    if not proved.all():
        ax.scatter(*places[~proved].T, s=16, facecolors="white", edgecolors="tab:blue", label="not proved")
    if front.chosen is not None:
        ax.scatter(*places[front.chosen], s=130, marker="*", color="tab:red", label="the optimum of solve")
    labels = ["cost of maintenance", "risk: cost of intervals"]
    if len(places):
        bend = places.sum(axis=1).min()
        for k, (set_scale, set_limits) in enumerate(
            [(ax.set_xscale, ax.set_xlim), (ax.set_yscale, ax.set_ylim)]
        ):
            if 0 < _WIDEST_LINEAR * bend < places[:, k].max():
                set_scale("symlog", linthresh=bend)
                set_limits(-0.05 * bend, 1.3 * places[:, k].max())
                labels[k] += f" (logarithmic beyond {bend:.4g})"
        ax.legend(frameon=False)
    ax.set(xlabel=labels[0], ylabel=labels[1])
    title = counted(len(places), "point") + ("" if front.complete else ", not complete")
    ax.set_title("Infeasible" if front.complete and not len(places) else title, loc="left")
    return ax


def _plot_ranges(front: Front, ax: Any) -> Any:
    """A level for each plan, over the occasion costs at which it is optimal."""
    own = Criteria(front.instance, front.against).own_weight
    ends = [float(end) for end in (*(least for least, _ in front.ranges), own or 0) if 0 < end < np.inf] or [
        1.0
    ]
    is_wide = max(ends) > _WIDEST_LINEAR * np.median(ends)
    left, right = (min(ends) / 2, 2 * max(ends)) if is_wide else (0, 1.3 * max(ends))
    for point, (least, greatest) in zip(front.points, front.ranges, strict=True):
        style = "solid" if front.complete else "dashed"
        ax.hlines(
            point.occasions,
            max(least, left),
            min(greatest, right),
            color="tab:blue",
            linewidth=3,
            linestyle=style,
        )
        # A dot at its start shows a plan whose range is too short for a line.
        ax.plot(max(least, left), point.occasions, "o", color="tab:blue", clip_on=False)
    if own is not None:
        ax.axvline(float(own), color="tab:red", linestyle=":", label="the instance's occasion cost")
    ax.set_xscale("log" if is_wide else "linear")
    whole_ticks(ax.yaxis)
    ax.set(xlabel="cost of an occasion", ylabel="occasions in the optimal plan", xlim=(left, right))
    return titled(ax, counted(len(front.points), "plan") + ("" if front.complete else ", not complete"))
