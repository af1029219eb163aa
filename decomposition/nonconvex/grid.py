"""The integer points between the bounds of a block's linking variables."""

import math
from collections.abc import Sequence

import numpy as np

from decomposition.branch_and_price.problem import Box, PricingRequest
from polytope.runtime.arrays import Flags, Floats


def grid_size(lower: Sequence[float], upper: Sequence[float]) -> int:
    return math.prod(max(0, round(most - least) + 1) for least, most in zip(lower, upper, strict=True))


class Grid:
    """A point is known by its number. `values` has a row for each variable, and a column for each point."""

    def __init__(self, lower: Sequence[float], upper: Sequence[float]) -> None:
        self.lower, self.upper = np.array(lower, dtype=float), np.array(upper, dtype=float)
        self.size = grid_size(lower, upper)
        lengths = np.rint(self.upper - self.lower + 1).astype(int)
        self._strides = np.cumprod(lengths) // lengths
        offsets = np.arange(self.size) // self._strides[:, None] % lengths[:, None]
        self.values: Floats = self.lower[:, None] + offsets

    def point(self, values: Floats) -> int:
        return round(float(self._strides @ (values - self.lower)))

    def between(self, lower: Floats, upper: Floats) -> Flags:
        return self.within(tuple(zip(range(len(lower)), lower, upper, strict=True)))

    def within(self, box: Box) -> Flags:
        inside = np.ones(self.size, dtype=bool)
        for j, least, most in box:
            if least > self.lower[j]:
                inside &= self.values[j] >= least
            if most < self.upper[j]:
                inside &= self.values[j] <= most
        return inside

    def charges(self, request: PricingRequest) -> Floats:
        """What a request adds to the weighted cost at each point."""
        charges: Floats = np.einsum("j,jk->k", request.prices, self.values)
        for box, price in request.indicators:
            charges[self.within(box)] += price
        return charges
