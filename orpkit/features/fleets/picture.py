"""The plan of a fleet: output, condition and maintenance by machine."""

from typing import Any

import numpy as np

from decomposition.certificates.plans import conditions
from decomposition.production.model import FleetResult
from orpkit.display.canvas import new_figure, whole_ticks
from orpkit.display.text import number
from polytope.runtime.errors import InputError


def plot_plan(result: FleetResult, ax: Any = None) -> Any:
    """A row for each machine in use. Given `ax`, only the output is drawn."""
    fleet = result.instance
    used = [(k, machine) for k, machine in enumerate(result.plan or (), 1) if machine.is_used]
    if not used:
        raise InputError("the result holds no plan that uses a machine")
    output, worst, stops = [machine.output for _, machine in used], [], []
    for row, (_, machine) in enumerate(used):
        group = fleet.groups[machine.group - 1]
        worst.append(
            [
                min(state[p.name] / p.max_condition for p in group.components)
                for state in conditions(group, machine)
            ]
        )
        stops += [(t, row) for t in set().union(*machine.maintenance.values())]
    panels = [ax] if ax else new_figure(11, min(30, 2.2 + 0.22 * len(used))).subplots(1, 2, sharey=True)
    edges = (np.arange(fleet.horizon + 1) + 0.5, np.arange(len(used) + 1) - 0.5)
    views = ((output, "Blues", None, "output"), (worst, "RdYlGn", 1, "condition of the most worn component"))
    for panel, (values, colours, top, label) in zip(panels, views, strict=False):
        mesh = panel.pcolormesh(*edges, values, cmap=colours, vmin=0, vmax=top)
        panel.figure.colorbar(mesh, ax=panel, label=label, location="bottom", shrink=0.7, aspect=30)
        if stops:
            panel.scatter(*zip(*stops, strict=True), marker="x", color="black", s=25)
        panel.set(xlabel="period")
        whole_ticks(panel.xaxis)
    panels[0].set_yticks(range(len(used)), [str(k) for k, _ in used])
    panels[0].set(ylabel="machine", ylim=(len(used) - 0.5, -0.5))
    panels[0].set_title(
        f"Cost {number(result.objective)} ({result.status}); a cross is maintenance", loc="left"
    )
    return panels[0]
