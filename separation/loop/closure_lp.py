"""The LP of a run that wants the closure. Beside the pool's cuts, it holds the flows of `hull`.

A flow stands for all cuts of its subsystem at once, so the separators see only points that satisfy those.
The duals of its linking rows are one of these cuts, and in the place of the flow that one gives the same bound.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from polytope.flows.model import Flow, flows_of, linking_prices
from polytope.flows.projection import priced_inequality
from polytope.model.formulation import Formulation
from polytope.model.relaxations import relaxed_formulation
from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock, paced
from polytope.runtime.tolerances import OPTIMALITY, ROUNDING
from polytope.solvers.warm_lp import LpSolution
from separation.certificates.cut import Cut
from separation.certificates.verifier import Verifier
from separation.loop.pool import Pool
from separation.loop.rounds import CuttingLp
from separation.loop.routes import Routes
from separation.separators.catalogue import Hull

_MOST_LOSS = OPTIMALITY / 4
"""The share of the flows' bound that their cuts may lack. The proof of the closure needs the rest of the tolerance."""
_MOST_LOSS_OF_GAIN = 1e-4
"""The same, of what the flows add to the bound. A gap may be below the tolerance, and its share is stated too."""
_NOISE = 1e-12
"""A smaller loss is always allowed, since the two LPs differ by nearly as much where the flows add nothing."""


class Bound(NamedTuple):
    """What a round's LP shows.

    Attributes:
        value: The optimum of the compact LP with `cuts`. It is infinite if the LP has no point.
        cuts: All are verified.
        duals: Of the model's rows, and then of the `cuts` as a pool scales them.
        binding: Those of the cuts that alone give the value.
        point: An optimum that also lies above all flows.
    """

    value: float
    cuts: list[Cut]
    duals: Floats
    binding: list[Cut]
    point: Floats


class ClosureLp:
    """The first solve has no flows, and only the cuts that it is told to `hold`. Steps raise `Stopped` at a limit."""

    def __init__(self, formulation: Formulation, cost: Floats, routes: Routes, clock: Clock) -> None:
        self._formulation, self._cost, self._routes, self._clock = formulation, cost, routes, clock
        self.pool = Pool(formulation, routes.separators)
        self._verifier = Verifier(formulation)
        self._flows: list[Flow] = []
        self._stages_entered = 0
        self._verdicts: dict[Cut, Cut | None] = {}
        """Each cut that the flows have given, as it was verified. None if it failed."""
        self._lp: CuttingLp | None = None
        self._first_cuts: Sequence[Cut] = ()
        """Those with which the next LP is built."""
        self._first_value: float | None = None
        self._cuts_of_last_bound: Sequence[Cut] = ()

    @property
    def counts(self) -> dict[str, int]:
        """The cuts so far and, with `hull`, its groups by route."""
        counts, rejected = dict(self.pool.counts), list(self._verdicts.values()).count(None)
        counts["generated"] += len(self._verdicts) - rejected
        counts["rejected"] += rejected
        return counts | self._routes.counts

    def hold(self, verified: Sequence[Cut]) -> None:
        """The next solve starts afresh, with these cuts."""
        self._lp, self._first_cuts = None, verified

    def solve(self) -> Bound:
        if self._lp is None:
            self._lp = self._new_lp(self.pool, self._first_cuts, self._flows)
        solution = self._lp.solve()
        if solution.value == math.inf:
            return Bound(math.inf, [], solution.duals, [], solution.point)
        bound = self._without_flows(solution) if self._flows else _bound_of(self.pool, solution)
        if self._first_value is None:
            self._first_value = bound.value
        if self._flows and _falls_short(bound.value, solution.value, self._first_value):
            # Costs that differ by many orders of magnitude give cuts that no LP resolves. Separated cuts do not
            # depend on the costs.
            self._routes.separate_all_groups()
            self._flows = []
            self.hold(self._cuts_of_last_bound)
            return self.solve()
        self._cuts_of_last_bound = bound.cuts
        return bound

    def cut_off(self, point: Floats) -> bool:
        """Add the next stage of flows, and after the last one violated cuts. False if there is nothing to add."""
        assert self._lp is not None
        stages = self._routes.stages[self._stages_entered :]
        if not stages:
            return self._lp.cut_off(point)
        subsystems = [subsystem for group in stages[0] for subsystem in group.subsystems]
        self._flows += flows_of(relaxed_formulation(self._formulation), subsystems, self._clock)
        self._stages_entered += 1
        self.hold(self.pool.active)
        return True

    def _new_lp(self, pool: Pool, cuts: Sequence[Cut], flows: Sequence[Flow] = ()) -> CuttingLp:
        pool.deactivate()
        lp = CuttingLp(self._formulation, self._cost, pool, self._clock, flows)
        lp.add(cuts)
        return lp

    def _without_flows(self, solution: LpSolution) -> Bound:
        """The compact LP is solved with the flows' cuts in their place, so that the bound rests on verified rows."""
        point = solution.point[: self._formulation.size]
        cuts = [*self.pool.binding(point), *self._flow_cuts(solution)]
        pool = Pool(self._formulation, ())
        return _bound_of(pool, self._new_lp(pool, cuts).solve())._replace(point=point)

    def _flow_cuts(self, solution: LpSolution) -> list[Cut]:
        """The verified cut of each flow that bears on the bound."""
        all_prices = linking_prices(self._flows, solution.duals[len(self._formulation.rhs) :])
        cuts = []
        for flow, prices in paced(self._clock, zip(self._flows, all_prices, strict=True)):
            if prices @ solution.point[flow.columns] <= ROUNDING * solution.value:
                continue
            if (inequality := priced_inequality(flow.automaton, prices)) is None:
                continue
            cut = Cut(flow.subsystem.outward(inequality), Hull.name, flow.subsystem)
            if cut not in self._verdicts:
                self._verdicts[cut] = self._verifier.certified(cut, Hull.name, self._clock)
            if (verified := self._verdicts[cut]) is not None:
                cuts.append(verified)
        return cuts


def _falls_short(by_cuts: float, by_flows: float, without_either: float) -> bool:
    size, gain = abs(by_flows), by_flows - without_either
    allowed = np.clip(_MOST_LOSS_OF_GAIN * gain, _NOISE * size, _MOST_LOSS * size)
    return by_flows - by_cuts > allowed


def _bound_of(pool: Pool, solution: LpSolution) -> Bound:
    """For an LP without flows."""
    return Bound(solution.value, pool.active, solution.duals, pool.binding(solution.point), solution.point)
