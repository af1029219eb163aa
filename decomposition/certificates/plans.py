"""The checker of plans. It follows each machine with the true functions, and shares no logic with the solvers."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction

from decomposition.production.model import Fleet, MachineGroup, MachinePlan
from polytope.certificates.schedules import Verdict
from polytope.runtime.errors import shown
from polytope.runtime.tolerances import FEASIBILITY

KEEPS_THE_RULES = "The plan keeps every rule within a relative 1e-6."
_MOST_BEYOND_USE = 10
"""A capacity far above what is made and needed would excuse too much, so it counts only up to so many times that."""


def conditions(group: MachineGroup, machine: MachinePlan) -> list[dict[str, float]]:
    """The best condition of each component after each period. A better one never harms."""
    full = {part.name: part.max_condition for part in group.components}
    history = [full]
    for t, output in enumerate(machine.output, 1):
        before, after = history[-1], dict(full)
        for part in group.components:
            if t not in machine.maintenance.get(part.name, ()):
                cross = sum(
                    curve(min(1.0, 1 - before[name] / full[name])) for name, curve in part.cross_wear.items()
                )
                load = part.load_wear(min(max(output, 0.0), group.capacity))
                after[part.name] = float(part.decay * before[part.name] - load - cross)
        history.append(after)
    return history[1:]


def _malformed(fleet: Fleet, plan: Sequence[MachinePlan]) -> Iterator[str]:
    for number, count in Counter(machine.group for machine in plan).items():
        if not 1 <= number <= len(fleet.groups) or count > fleet.groups[number - 1].count:
            yield f"the fleet does not have {count} machines in group {number}"
            return
    for k, machine in enumerate(plan, 1):
        if len(machine.output) != fleet.horizon:
            yield f"machine {k} has {len(machine.output)} outputs, but there are {fleet.horizon} periods"
        for name, periods in machine.maintenance.items():
            if name not in (part.name for part in fleet.groups[machine.group - 1].components):
                yield f"machine {k} has no component {shown(name)}"
            if len(set(periods)) < len(periods) or not all(1 <= t <= fleet.horizon for t in periods):
                yield f"machine {k}: the periods of {shown(name)} must be distinct, and within 1..{fleet.horizon}"


def _machine_faults(
    group: MachineGroup, machine: MachinePlan, demand: Sequence[float], share: float
) -> Iterator[str]:
    for part in group.components:
        periods = sorted(machine.maintenance.get(part.name, ()))
        for _, run in itertools.groupby(enumerate(periods), key=lambda pair: pair[1] - pair[0]):
            if len(listed := list(run)) < part.duration:
                yield f"the maintenance of {shown(part.name)} from period {listed[0][1]} is shorter than {part.duration}"
        for other in part.implies:
            for t in sorted(set(periods) - set(machine.maintenance.get(other, ()))):
                yield f"{shown(part.name)} is maintained in period {t} without {shown(other)}"
    for t, (output, condition) in enumerate(zip(machine.output, conditions(group, machine), strict=True), 1):
        most = 0.0 if any(t in periods for periods in machine.maintenance.values()) else group.capacity
        for part in group.components:
            if condition[part.name] < -share * part.max_condition:
                yield f"{shown(part.name)} is worn out in period {t}"
                return
            most = min(
                most, group.capacity * float(part.limit(max(condition[part.name], 0.0) / part.max_condition))
            )
        slack = share * min(group.capacity, _MOST_BEYOND_USE * max(most, demand[t - 1]) or math.inf)
        if not -slack <= output <= most + slack:
            yield f"its output in period {t} is {output:.9g}, outside 0..{most:.9g}"


def check_plan(fleet: Fleet, plan: Sequence[MachinePlan], share: float = FEASIBILITY) -> Verdict:
    """Every rule that a plan breaks, and its cost. A machine that does nothing is unused.

    A rule may be missed by this `share` of the full condition, the capacity or the demand, so units play no part.
    """
    if malformed := tuple(_malformed(fleet, plan)):
        return Verdict(malformed)
    used = [
        (k, fleet.groups[machine.group - 1], machine) for k, machine in enumerate(plan, 1) if machine.is_used
    ]
    faults = [
        f"machine {k}: {fault}"
        for k, group, machine in used
        for fault in _machine_faults(group, machine, fleet.demand, share)
    ]
    for t, demand in enumerate(fleet.demand):
        if (made := sum(machine.output[t] for machine in plan)) < (1 - share) * demand:
            faults.append(f"the output in period {t + 1} is {made:.9g}, but the demand is {demand:.9g}")
    cost = sum(
        Fraction(repr(p.cost)) * len(m.maintenance.get(p.name, ())) for _, g, m in used for p in g.components
    )
    return Verdict(
        tuple(faults),
        float(cost),
        f"{KEEPS_THE_RULES} Its optimality is not proved again.",
    )
