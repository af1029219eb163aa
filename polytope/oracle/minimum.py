"""What the oracle returns, on arrays that follow the formulation's columns."""

from dataclasses import dataclass, field
from typing import Any

from polytope.runtime.arrays import Ints
from polytope.runtime.stops import StoppedBy


@dataclass(frozen=True)
class Minimum:
    """Distinct binary points, the best first, and a bound on all points, which is infinite if there are none."""

    points: list[Ints]
    value: float
    bound: float
    stopped_by: StoppedBy = "completed"
    statistics: dict[str, Any] = field(default_factory=dict)
    exact: bool = False
    """Whether the bound is free of rounding errors, as when the search counted in whole units of cost."""

    @property
    def proved(self) -> bool:
        return self.bound >= self.value
