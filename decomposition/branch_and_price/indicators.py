"""The indicator terms of a pricing request, as binary variables and linear rows."""

import math
from collections.abc import Iterable

from decomposition.branch_and_price.problem import Box
from polytope.runtime.arrays import Floats


def indicator_model(
    boxes: Iterable[tuple[Box, float]], lower: Floats, upper: Floats, first: int
) -> tuple[list[float], list[tuple[dict[int, float], float]]]:
    """The costs of new binaries, numbered from `first`, and rows (terms, rhs) over them and the block's variables.

    A reward needs its box to hold: [5.6] and [5.7] of Dionísio and others. A charge is escaped only by
    leaving the box through one of its sides: [5.8], corrected.
    """
    costs: list[float] = []
    rows: list[tuple[dict[int, float], float]] = []

    def binary(cost: float) -> int:
        costs.append(cost)
        return first + len(costs) - 1

    def implies(switch: int, j: int, sign: float, level: float) -> None:
        """switch = 1 forces sign * variable >= level."""
        least = min(sign * lower[j], sign * upper[j])
        rows.append(({j: sign, switch: min(least - level, 0.0)}, least))

    for box, price in boxes:
        inside = binary(price)
        sides = [
            (j, s, s * end)
            for j, low, high in box
            for s, end in ((1.0, low), (-1.0, high))
            if math.isfinite(end)
        ]
        if price < 0:
            for side in sides:
                implies(inside, *side)
        else:
            exits = [binary(0.0) for _ in sides]
            for switch, (j, sign, level) in zip(exits, sides, strict=True):
                implies(switch, j, -sign, 1 - level)
            rows.append((dict.fromkeys([inside, *exits], 1.0), 1.0))
    return costs, rows
