"""Seeded recipes for instances. They are drawn, most in published ranges, and are not the published data."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import get_args, overload

from decomposition.production.model import Fleet
from orpkit.choices import (
    AeroEngineRecipe,
    CostPattern,
    FleetRecipe,
    IntervalRecipe,
    PlainRecipe,
    Recipe,
)
from orpkit.features.instances.draw import Draw
from orpkit.features.instances.fleet_recipes import FLEETS, draw_fleet
from polytope.model.instance import (
    MAX_PARTS,
    Activity,
    Component,
    Cost,
    Instance,
    Module,
    cost_at,
    require_replacement,
)
from polytope.model.interval_costs import Weibull
from polytope.runtime.errors import InputError, one_of, shown, whole_number

COST_PATTERNS = get_args(CostPattern)
RECIPES = get_args(Recipe)


@dataclass(frozen=True)
class _Ranges:
    horizon: int
    components: int
    lives: tuple[int, int]
    occasion_cost: float
    costs: tuple[float, float]


# All but the first are the ranges of Soltani (2011), Table 1.
_PLAIN = {
    "random": _Ranges(100, 10, (8, 50), 2, (0.1, 2.0)),
    "small": _Ranges(40, 3, (3, 5), 10, (5, 7)),
    "short-lives": _Ranges(100, 4, (3, 7), 10, (5, 9)),
    "dense": _Ranges(60, 50, (6, 55), 1, (0.0089, 1.0)),
    "hpt": _Ranges(100, 9, (15, 80), 1, (0.3613, 4.0255)),
    "lpt": _Ranges(150, 10, (29, 60), 1, (0.3171, 1.5482)),
    "two-parts": _Ranges(500, 2, (25, 40), 1, (0.1324, 0.7451)),
}
# Our own choice. The lives are the Weibull scales: a part wears out within the horizon, or soon after it.
_WEIBULL = _Ranges(120, 8, (30, 150), 20, (10, 50))
_WEIBULL_SHAPES = (2, 4)
_FAILURE_TO_REPLACEMENT_COST = (3, 6)
# Friberg (2015), Table 7.1: the horizon, and each module's number of parts and longest life.
_AERO_ENGINES = {
    "engine-a": (34, (5, 3, 2, 7, 3, 7, 1), (20, 24, 23, 29, 30, 31, 19)),
    "engine-b": (49, (7, 4, 2, 8, 7, 8, 1), (45, 43, 23, 45, 49, 49, 19)),
    "engine-c": (99, (8, 8, 2, 9, 13, 15, 1), (60, 83, 23, 61, 99, 93, 19)),
}
_SHORTEST_LIVES = {
    "fan": 3,
    "compressor": 5,
    "burner": 7,
    "hpt": 11,
    "lpt": 13,
    "afterburner": 17,
    "gearbox": 19,
}
_REQUIRES = {
    "fan": (),
    "gearbox": (),
    "afterburner": (),
    "lpt": ("afterburner",),
    "hpt": ("lpt",),
    "burner": ("hpt",),
    "axle": ("fan", "lpt"),
    "compressor": ("axle", "gearbox", "burner"),
}


@overload
def generate(
    family: PlainRecipe | AeroEngineRecipe | IntervalRecipe = ...,
    *,
    seed: int = ...,
    horizon: int | None = ...,
    components: int | None = ...,
    lives: tuple[int, int] | None = ...,
    occasion_cost: float | None = ...,
    costs: str = ...,
) -> Instance: ...
@overload
def generate(
    family: FleetRecipe,
    *,
    seed: int = ...,
    horizon: int | None = ...,
    components: int | None = ...,
    machines: int | None = ...,
    groups: int | None = ...,
) -> Fleet: ...
@overload
def generate(
    family: str,
    *,
    seed: int = ...,
    horizon: int | None = ...,
    components: int | None = ...,
    lives: tuple[int, int] | None = ...,
    occasion_cost: float | None = ...,
    costs: str = ...,
    machines: int | None = ...,
    groups: int | None = ...,
) -> Instance | Fleet: ...
def generate(
    family: str = "random",
    *,
    seed: int = 0,
    horizon: int | None = None,
    components: int | None = None,
    lives: tuple[int, int] | None = None,
    occasion_cost: float | None = None,
    costs: str = "constant",
    machines: int | None = None,
    groups: int | None = None,
) -> Instance | Fleet:
    """One instance of a family. The same arguments always give the same instance.

    Args:
        family: Such as "random", "small" or "engine-a". `orpkit generate --help` lists them.
        seed: Of all random choices.
        horizon: The number of steps. This and the following default to the family's own.
        components: How many. The engines fix theirs.
        lives: The shortest and the longest life. For "weibull", the range of the scales.
        occasion_cost: The cost of a visit.
        costs: One of the patterns of `vary_costs`.
        machines: How many, in a fleet.
        groups: How many kinds of machine, in a fleet.

    Returns:
        An `Instance`, or a `Fleet` from the families of fleets.

    Raises:
        InputError: An argument is wrong, or is not for this family.
    """
    draw = Draw(seed)
    if one_of(family, RECIPES, "family") in FLEETS:
        if (lives, occasion_cost, costs) != (None, None, "constant"):
            raise InputError("a fleet has no lives, occasion cost or pattern of costs")
        sizes = {"horizon": horizon, "machines": machines, "groups": groups, "components": components}
        return draw_fleet(family, draw, **{key: size for key, size in sizes.items() if size is not None})
    if (machines, groups) != (None, None):
        raise InputError(f"machines and groups are for the families {' and '.join(FLEETS)}")
    if family in _PLAIN:
        instance = _plain(_PLAIN[family], draw, components, lives)
    elif family == "weibull":
        instance = _weibull(draw, components, lives, horizon)
    elif components is None and lives is None:
        instance = _aero_engine(*_AERO_ENGINES[family], draw)
    else:
        raise InputError(f"the family {family} fixes its components and their lives")
    if horizon is not None:
        instance = replace(instance, horizon=horizon)
    if occasion_cost is not None:
        instance = replace(instance, occasion_cost=occasion_cost)
    return vary_costs(instance, costs, seed=seed)


def _sizes(ranges: _Ranges, components: int | None, lives: tuple[int, int] | None) -> tuple[int, int, int]:
    """The number of components, the shortest life and the longest: those given, or else the family's."""
    count = ranges.components if components is None else whole_number(components, "components", 1, MAX_PARTS)
    try:
        shortest, longest = lives or ranges.lives
    except (TypeError, ValueError):
        raise InputError(f"lives must be the shortest and the longest life, not {shown(lives)}") from None
    shortest = whole_number(shortest, "the shortest life", 1, 10**9)
    return count, shortest, whole_number(longest, "the longest life", shortest, 10**9)


def _plain(ranges: _Ranges, draw: Draw, components: int | None, lives: tuple[int, int] | None) -> Instance:
    count, shortest, longest = _sizes(ranges, components, lives)
    low, high = ranges.costs
    parts = [
        Component(life, draw.whole(low, int(high)) if isinstance(low, int) else draw.real(low, high))
        for life in draw.lives(count, shortest, longest)
    ]
    return Instance(ranges.horizon, ranges.occasion_cost, parts)


def _weibull(
    draw: Draw, components: int | None, scales: tuple[int, int] | None, horizon: int | None
) -> Instance:
    count, least_scale, most_scale = _sizes(_WEIBULL, components, scales)
    parts = []
    for _ in range(count):
        scale, shape = draw.real(least_scale, most_scale, 1), draw.real(*_WEIBULL_SHAPES, 2)
        cost = draw.real(*_WEIBULL.costs, 1)
        failure_cost = round(cost * draw.real(*_FAILURE_TO_REPLACEMENT_COST), 1)
        parts.append(Component(cost=cost, interval_cost=Weibull(scale, shape, failure_cost)))
    # The limit on intervals depends on the horizon, so the family's own must not stand in for it.
    return Instance(_WEIBULL.horizon if horizon is None else horizon, _WEIBULL.occasion_cost, parts)


def _aero_engine(horizon: int, counts: tuple[int, ...], longest: tuple[int, ...], draw: Draw) -> Instance:
    components = [
        Component(life, draw.whole(5, 60), f"{module}-{k}", module=module)
        for (module, low), count, high in zip(_SHORTEST_LIVES.items(), counts, longest, strict=True)
        for k, life in enumerate(draw.lives(count, low, high), 1)
    ]
    activities = [Activity(name, draw.whole(10, 50), requires) for name, requires in _REQUIRES.items()]
    return Instance(horizon, 100, components, [Module(name, [name]) for name in _SHORTEST_LIVES], activities)


def vary_costs(instance: Instance, pattern: str, *, seed: int = 0) -> Instance:
    """Multiply every cost of maintenance by a factor for each step. Interval costs stay as they are.

    Args:
        instance: A replacement instance.
        pattern: "discounted" falls by 1% a step. "seasonal" swings by 30% over 12 steps, with a random phase
            for each cost. "random" is uniform between 0.5 and 1.5. "constant" changes nothing.
        seed: Of all random choices.

    Returns:
        The instance with those costs.

    Raises:
        InputError: An argument is wrong.
    """
    require_replacement(instance)
    if one_of(pattern, COST_PATTERNS, "cost pattern") == "constant":
        return instance
    draw = Draw(seed)
    factors: dict[str, Callable[[int, float], float]] = {
        "discounted": lambda t, _: 0.99 ** (t - 1),
        "seasonal": lambda t, phase: 1 + 0.3 * math.sin(2 * math.pi * (t / 12 + phase)),
        "random": lambda *_: draw.real(0.5, 1.5),
    }

    def varied(cost: Cost) -> Cost:
        phase = draw.real(0, 1)
        return [round(cost_at(cost, t) * factors[pattern](t, phase), 6) for t in instance.steps]

    return replace(
        instance,
        occasion_cost=varied(instance.occasion_cost),
        components=[replace(part, cost=varied(part.cost)) for part in instance.components],
        modules=[replace(part, cost=varied(part.cost)) for part in instance.modules],
        activities=[replace(part, cost=varied(part.cost)) for part in instance.activities],
    )
