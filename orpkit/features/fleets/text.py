"""The plan of a fleet."""

from decomposition.production.model import FleetResult, MachinePlan
from orpkit.display.text import counted, table
from orpkit.features.schedules.text import headline, time_log


def _maintenance(machine: MachinePlan) -> str:
    return (
        "; ".join(f"{name} in {', '.join(map(str, ts))}" for name, ts in machine.maintenance.items() if ts)
        or "none"
    )


def plan_text(result: FleetResult) -> str:
    lines = [headline(result), *time_log(result)]
    if result.plan is not None:
        used = [
            (k, m.group, f"{sum(m.output):.4g}", _maintenance(m))
            for k, m in enumerate(result.plan, 1)
            if m.is_used
        ]
        unused = counted(len(result.plan) - len(used), "machine")
        lines = [
            table([("machine", "group", "output", "maintenance"), *used], "rrrl"),
            f"Unused: {unused}.",
            "",
            *lines,
        ]
    return "\n".join(lines)
