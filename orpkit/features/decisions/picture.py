"""The chart of a decision."""

from typing import Any

from orpkit.display.canvas import axes
from orpkit.display.text import number
from orpkit.features.decisions.text import by_urgency, conclusion
from polytope.planning.results import Decision

_COLOURS = {"should": "tab:red", "wait": "tab:blue"}


def plot_decision(decision: Decision, ax: Any = None) -> Any:
    """A bar for each part: to the right if putting it off costs more, and to the left if replacing it now does."""
    ax, parts = axes(ax), by_urgency(decision)
    if decision.schedule is None:
        ax.set_axis_off()
        ax.set_title(conclusion(decision), loc="left", wrap=True)
        return ax
    size = min(10, 240 / len(parts))
    for row, (_, each) in enumerate(parts):
        if each.regret and each.advice in _COLOURS:
            length = each.regret if each.advice == "should" else -each.regret
            bar = ax.barh(row, length, color=_COLOURS[each.advice], hatch=None if each.proved else "//")
            ax.bar_label(bar, [number(each.regret)], padding=3, fontsize=size)
        elif each.advice == "must" or (each.proved and each.now is None):
            reason = "it cannot wait" if each.advice == "must" else "impossible now"
            ax.annotate(reason, (0, row), (4, 0), textcoords="offset points", va="center", fontsize=size)
    ax.use_sticky_edges = False
    ax.margins(x=0.2)  # Room for the labels.
    ax.axvline(0, color="0.3", linewidth=0.8)
    labels = [f"{name}: {each.advice or 'open'}" for name, each in parts]
    ax.set_yticks(range(len(parts)), labels, parse_math=False, fontsize=size)
    ax.set(xlabel="cost if later minus cost if now", ylim=(len(parts) - 0.5, -0.5))
    ax.set_title("Replace at step 1?" + ("" if decision.complete else " Not all is proved."), loc="left")
    return ax
