"""What a branch, a dive or a cut adds to the master. `y` is the vector of `Decomposition`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from decomposition.branch_and_price.problem import Box, Column, in_box


class VariableBound(NamedTuple):
    """lower <= y[position] <= upper, for a master variable or one of a block that is not aggregated."""

    position: int
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class MasterRow:
    """terms . y + sign * (the uses of `block`'s columns within `box`) >= rhs. A sign of 0 leaves only the terms."""

    terms: Mapping[int, float]
    rhs: float
    block: int = -1
    box: Box = ()
    sign: float = 0.0

    def box_coefficient(self, block: int, column: Column) -> float:
        return self.sign if block == self.block and in_box(column.values, self.box) else 0.0


Decision = VariableBound | MasterRow
