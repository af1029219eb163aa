"""The bounds of many families of cuts, one after another on one LP."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from polytope.model.formulation import Formulation
from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock
from polytope.runtime.errors import VerificationError
from polytope.runtime.tolerances import OPTIMALITY
from polytope.solvers.linear import compact_model
from polytope.solvers.relaxation import SCALED_BOUND, Relaxation, scaled_costs
from separation.certificates.verifier import Verifier
from separation.loop.gap import Gap
from separation.loop.pool import Pool
from separation.separators.interface import Separator

_CUTS_PER_ROUND = 100
"""More cuts save rounds, but make each LP slower. Chosen by trial."""


class Optimum(NamedTuple):
    bound: float
    point: Floats


class Closures:
    """`size` is the optimum, or near it. Each step raises `Stopped` at a limit, which ends the LP's use."""

    def __init__(self, formulation: Formulation, size: float, clock: Clock) -> None:
        self._formulation, self._clock, self._verifier = formulation, clock, Verifier(formulation)
        self._unit = size / SCALED_BOUND or 1.0
        model = replace(
            compact_model(formulation, clock=clock), cost=scaled_costs(formulation.cost, self._unit)
        )
        self._lp, self._kept_rows = Relaxation(model), len(model.rhs)
        self.start = self._solve()
        """The optimum with the cuts that are kept."""
        if (scaled := Gap(self.start.bound, size).scaled_bound) != SCALED_BOUND:
            self._unit = size / scaled or 1.0
            self._lp.set_cost(scaled_costs(formulation.cost, self._unit))
            self.start = self._solve()

    def _solve(self) -> Optimum:
        solution = self._lp.solve(self._clock)
        return Optimum(solution.value * self._unit, solution.point)

    def of(self, separator: Separator, *, keep: bool = False) -> Optimum:
        """Add verified cuts until the separator, which must be exact, has none. With `keep`, they stay for good."""
        pool, optimum, has_risen = Pool(self._formulation, [separator], self._verifier), self.start, False
        while optimum.bound < math.inf:
            entering = pool.separate(optimum.point, self._clock, _CUTS_PER_ROUND, thorough=False)
            if not len(entering):
                break
            if has_risen:  # Otherwise cuts could leave and return for ever.
                self._lp.delete_rows(self._kept_rows + pool.retire(optimum.point))
            self._lp.add_rows(*pool.activate(entering))
            earlier, optimum = optimum, self._solve()
            has_risen = optimum.bound > earlier.bound + OPTIMALITY * abs(earlier.bound)
        if pool.counts["rejected"]:
            raise VerificationError(f"a cut of {separator.name} failed verification")
        if keep:
            self.start, self._kept_rows = optimum, self._kept_rows + len(pool.active)
        else:
            self._lp.delete_rows(self._kept_rows + np.arange(len(pool.active)))
        return optimum
