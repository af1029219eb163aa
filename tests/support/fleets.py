"""Small drawn fleets, and the same fleet in other units."""

import math
from dataclasses import replace

from hypothesis import assume
from hypothesis import strategies as st

from orpkit import Exponential, Fleet, Linear, MachineGroup, MachinePart, Power

WEAR = st.sampled_from(
    [Linear(0), Linear(1.3), Linear(2.9), Power(1.1, [0.5, 0.5], [1.5, 2]), Exponential(1.7, 0.6)]
)
LIMITS = st.sampled_from([Linear(1.1), Linear(4), Power(1, [1], [0.6]), Exponential(1, -2)])


@st.composite
def fleets(draw):
    groups = []
    for _ in range(draw(st.integers(1, 2))):
        names = ["a", "b"][: draw(st.integers(1, 2))]
        parts = [
            MachinePart(
                name,
                max_condition=draw(st.integers(4, 9)),
                capacity=draw(st.sampled_from([1.5, 2])),
                cost=draw(st.sampled_from([1, 2, 3.5, 0])),
                duration=draw(st.integers(1, 2)),
                decay=draw(st.sampled_from([0.93, 0.8, 1])),
                load_wear=draw(WEAR),
                cross_wear={other: draw(WEAR) for other in names if other != name and draw(st.booleans())},
                limit=draw(LIMITS),
                implies=[other for other in names if other != name and draw(st.booleans())],
            )
            for name in names
        ]
        groups.append(MachineGroup(draw(st.integers(1, 3 - len(groups) * 2)), parts))
    machines = sum(group.count for group in groups)
    shares = draw(st.lists(st.sampled_from([0.713, 0.417, 0.937, 0]), min_size=1, max_size=5))
    return Fleet([machines * share for share in shares], groups)


def _rescaled(curve, argument, value):
    """value * curve(u / argument)."""
    if isinstance(curve, Linear):
        return Linear(curve.scale * value / argument)
    if isinstance(curve, Power):
        weights = [weight / argument**e for weight, e in zip(curve.weights, curve.exponents, strict=True)]
        return Power(curve.scale * value, weights, curve.exponents)
    rate = curve.rate / argument
    assume(rate <= 700)  # No `Exponential` has a larger one.
    return Exponential(curve.scale * value * math.expm1(rate) / math.expm1(curve.rate), rate)


def in_units(fleet, output, conditions, cost):
    """Each number is multiplied by its factor. The components take the factors of `conditions` in turn."""

    def restated(part, condition):
        return replace(
            part,
            max_condition=part.max_condition * condition,
            capacity=part.capacity * output,
            cost=part.cost * cost,
            load_wear=_rescaled(part.load_wear, output, condition),
            cross_wear={name: _rescaled(curve, 1, condition) for name, curve in part.cross_wear.items()},
        )

    groups = [MachineGroup(g.count, list(map(restated, g.components, conditions))) for g in fleet.groups]
    return Fleet([demand * output for demand in fleet.demand], groups)
