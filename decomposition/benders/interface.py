"""What the master asks of a subproblem. Its argument z holds a value for each of the master's z, m and v."""

from typing import NamedTuple, Protocol

from polytope.runtime.arrays import Flags, Floats, Ints


class Plane(NamedTuple):
    """A Benders cut. At every z that it can serve, the subproblem costs at least rhs - slopes . z[columns]."""

    columns: Ints
    slopes: Floats
    rhs: float
    is_feasibility_cut: bool = False
    """That expression is then at most 0, and says nothing of the cost."""

    def bound(self, z: Floats) -> float:
        return float(self.rhs - self.slopes @ z[self.columns])


class Subproblem(Protocol):
    def solve(self, z: Floats) -> Flags | None:
        """The cheapest values of the component's x, and then its y, at a whole z. None if there are none."""

    def integer_cut(self, z: Floats) -> Plane:
        """It is tight at this whole z, or cuts it off."""

    def fractional_cut(self, z: Floats) -> Plane:
        """The same for the LP at a point that meets the master's rows within their tolerance."""
