"""The two steps of a round of cuts, solving the LP and adding cuts, and a rule for when to stop."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from polytope.flows.model import Flow, with_flows
from polytope.model.formulation import Formulation
from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock
from polytope.solvers.linear import compact_model
from polytope.solvers.relaxation import Relaxation
from polytope.solvers.warm_lp import LpSolution
from separation.certificates.cut import Cut
from separation.loop.pool import Pool

_CUTS_PER_ROUND = 100
"""More cuts save rounds, but make each LP slower. Chosen by trial."""


class CuttingLp:
    """The compact LP with the pool's active cuts. It keeps its basis. Each step raises `Stopped` at a limit.

    The columns and rows of any `flows` follow those of the model, and the cuts come last.
    """

    def __init__(
        self,
        formulation: Formulation,
        cost: Floats,
        pool: Pool,
        clock: Clock,
        flows: Sequence[Flow] = (),
        *,
        is_degenerate: bool = False,
    ) -> None:
        # No variable is fixed for its cost, since that would be a bound of its own.
        model = replace(compact_model(formulation, clock=clock), cost=cost)
        model = with_flows(model, flows, clock)
        # On a highly degenerate LP, such as one with flows, the simplex method would take many times as long.
        self._lp = Relaxation(model, from_the_interior=is_degenerate or bool(flows))
        self._size = formulation.size
        self._first_cut_row = len(model.rhs)
        self._pool = pool
        self._clock = clock

    def add(self, verified: Sequence[Cut]) -> None:
        """Put cuts that are not active into the pool and the LP, whether or not they are violated."""
        if verified:
            self._pool.add(verified)
            numbers = np.unique(np.array(self._pool.numbers(verified), dtype=int))
            self._lp.add_rows(*self._pool.activate(numbers))

    def solve(self) -> LpSolution:
        """An optimum that also satisfies the cuts from which the binding ones were derived.

        A result lists those too, and must state the bound of all that it lists.
        """
        while True:
            solution = self._lp.solve(self._clock)
            entering = self._pool.violated_ancestors(solution.point[: self._size])
            if not len(entering):
                return solution
            self._lp.add_rows(*self._pool.activate(entering))

    def cut_off(self, point: Floats, *, thorough: bool = True) -> bool:
        """Add cuts that the point violates, and drop those that have long been slack. False if none is found."""
        entering = self._pool.separate(point, self._clock, _CUTS_PER_ROUND, thorough=thorough)
        self._clock.raise_if_stopped()
        if not len(entering):
            return False
        leaving = self._pool.retire(point)
        self._lp.delete_rows(self._first_cut_row + leaving)
        self._lp.add_rows(*self._pool.activate(entering))
        return True


@dataclass(frozen=True)
class TailingOff:
    """A stopping rule: the last `rounds` have added at most this `share` of what all rounds have gained."""

    rounds: int
    share: float

    def applies_to(self, bounds: Sequence[float]) -> bool:
        if len(bounds) <= self.rounds:
            return False
        recent_gain = bounds[-1] - bounds[-1 - self.rounds]
        total_gain = bounds[-1] - bounds[0]
        return recent_gain <= self.share * total_gain
