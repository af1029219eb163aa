"""The plan of a fleet."""

from collections.abc import Sequence

from decomposition.production.model import FleetResult, MachinePlan
from orpkit.display.notebook import Block
from orpkit.display.tables import Table
from orpkit.display.text import counted, table
from orpkit.features.schedules.text import headline_and_work


def _maintenance(machine: MachinePlan) -> str:
    return (
        "; ".join(f"{name} in {', '.join(map(str, ts))}" for name, ts in machine.maintenance.items() if ts)
        or "none"
    )


def _machines(plan: Sequence[MachinePlan]) -> Table:
    used = [(k, m.group, f"{sum(m.output):.4g}", _maintenance(m)) for k, m in enumerate(plan, 1) if m.is_used]
    unused = counted(len(plan) - len(used), "machine")
    return Table(("machine", "group", "output", "maintenance"), used, f"Unused: {unused}.")


def plan_text(result: FleetResult) -> str:
    if result.plan is None:
        return headline_and_work(result)
    machines = _machines(result.plan)
    return (
        f"{table([machines.columns, *machines.rows], 'rrrl')}\n{machines.note}\n\n{headline_and_work(result)}"
    )


def plan_page(result: FleetResult) -> list[Block]:
    return (
        [headline_and_work(result)]
        if result.plan is None
        else [_machines(result.plan), headline_and_work(result)]
    )
