"""Seeded fleets, after section 6 of Dionísio and others. The ranges of the numbers are ours."""

from decomposition.production.curves import Curve, Exponential, Linear, Power
from decomposition.production.model import (
    MAX_GROUPS,
    MAX_MACHINES,
    MAX_PARTS,
    MAX_PERIODS,
    Fleet,
    MachineGroup,
    MachinePart,
)
from orpkit.features.instances.draw import Draw
from polytope.runtime.errors import whole_number

FLEETS = {"fleet-low": (1, 3, 0.10), "fleet-high": (3, 7, 0.15)}
"""The least and the most components of a machine, and the chance that one depends on another."""


def draw_fleet(
    family: str,
    draw: Draw,
    horizon: int = 10,
    machines: int = 20,
    groups: int = 1,
    components: int | None = None,
) -> Fleet:
    """The machines are spread evenly over the groups, and the demand is about 0.6 for each."""
    fewest, most, chance = FLEETS[family]
    machines = whole_number(machines, "machines", 1, MAX_MACHINES)
    groups = whole_number(groups, "groups", 1, min(machines, MAX_GROUPS))
    if components is not None:
        fewest = most = whole_number(components, "components", 1, MAX_PARTS)
    drawn = [
        MachineGroup((machines + k) // groups, _parts(draw, draw.whole(fewest, most), chance))
        for k in range(groups)
    ]
    periods = whole_number(horizon, "horizon", 1, MAX_PERIODS)
    return Fleet([draw.real(0.5 * machines, 0.66 * machines, 2) for _ in range(periods)], drawn)


def _parts(draw: Draw, count: int, chance: float) -> list[MachinePart]:
    def some_others(k: int) -> list[str]:
        return [f"k{j}" for j in range(count) if j != k and draw.real(0, 1) < chance]

    return [
        MachinePart(
            name=f"k{k}",
            max_condition=draw.whole(20, 100),
            capacity=draw.real(1, 3, 2),
            cost=draw.whole(1, 20),
            duration=draw.whole(1, 3),
            decay=draw.real(0.9, 0.99),
            load_wear=_wear(draw),
            cross_wear={name: _wear(draw) for name in some_others(k)},
            limit=_limit(draw),
            implies=some_others(k),
        )
        for k in range(count)
    ]


def _wear(draw: Draw) -> Curve:
    scale, kind = draw.real(0.5, 3, 3), draw.whole(0, 3)
    if kind == 0:
        return Exponential(scale, draw.real(0.1, 1, 3))
    return (
        Power(scale / 2, (0.5, 0.5), (draw.real(1, 2, 2), draw.real(1, 3, 2))) if kind == 1 else Linear(scale)
    )


def _limit(draw: Draw) -> Curve:
    kind = draw.whole(0, 5)
    if kind == 0:
        return Exponential(1, draw.real(-3, -1, 3))
    return Power(1, (1,), (draw.real(0.3, 0.8, 3),)) if kind == 1 else Linear(draw.whole(2, 5))
