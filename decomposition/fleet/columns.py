"""From a pattern of maintenance to a column: its best outputs at given prices, repaired to be truly feasible."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from decomposition.branch_and_price.problem import Column, PricingRequest, Variables
from decomposition.fleet.machine import feasible_fraction, raise_outputs, tabulated
from decomposition.fleet.objective import Objective
from decomposition.fleet.outer import OuterApproximation
from decomposition.fleet.outputs import most_revenue
from decomposition.fleet.patterns import PatternMemory
from decomposition.fleet.relaxed import Effort, output_lp
from decomposition.fleet.tangents import TangentModel
from decomposition.production.model import Fleet, MachinePlan
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock, paced

# The numbers that steer the search are rules of thumb. No bound depends on them.
_MOST_REMEMBERED = 300
_OPERATIONS_IN_CALL = 2e7
"""Of a kernel, between two looks at the clock. They take some hundredths of a second."""
_ROUGH_VIOLATION, FINE_VIOLATION = 1e-6, 1e-9
"""For the outputs of a heuristic column, and of an exact one, which has to meet the bound."""
_PIVOTS_PER_PERIOD, _MOST_STEPS = 2, 50
"""Of the simplex for one pattern, and then of the barrier method."""
_ROUGH_HALVINGS, _FINE_HALVINGS = 8, 40
"""Bisection of outputs. The fine one goes to about 1e-12 of the capacity, far below the tolerance on the demand."""
_LEAST_OUTPUT = 1e-7
"""A smaller share of what is wanted is noise of the LP, and is set to 0."""
_PEAK_IN_ROWS, _LEAST_IN_ROWS = 10, 2
"""Branch-and-price lets a row miss by 1e-6. That is then 1e-7 of the peak demand, about what pricing can resolve, and
well within what the checker allows in any period."""


def demand_units(demand: Sequence[float]) -> Floats:
    """For each period, the output that counts as 1 in its linking row, since the master's tolerances are absolute."""
    needed, usual = np.array(demand), max(demand) / _PEAK_IN_ROWS or 1.0
    return np.where(needed > 0, np.minimum(needed / _LEAST_IN_ROWS, usual), usual)


class ColumnMaker:
    """For one group. A column holds the pattern, the numbers of starts, and the outputs as shares of the capacity."""

    def __init__(self, fleet: Fleet, number: int) -> None:
        self._number, self.group = number, fleet.groups[number - 1]
        self.shape = count, horizon = len(self.group.components), fleet.horizon
        self.machine = tabulated(self.group)
        self.lp = output_lp(self.machine, horizon)
        self.wanted = np.minimum(
            np.array(fleet.demand) / self.group.capacity, min(1.0, self.machine.limit[:, -1].min())
        )
        self._worth = np.where(self.wanted > 0, self.group.capacity / demand_units(fleet.demand), 0.0)
        costs = np.repeat([part.cost for part in self.group.components], horizon)
        self.costs = np.append(costs, np.zeros(count + horizon))
        of_fleet = np.unique(
            [part.cost * part.duration for group in fleet.groups for part in group.components]
        )
        self._ranks = 1 + np.searchsorted(
            of_fleet, [part.cost * part.duration for part in self.group.components]
        )
        self.pivots_in_call = math.ceil(_OPERATIONS_IN_CALL / (horizon * (horizon + len(self.lp.lines))))
        self.memory = PatternMemory(_MOST_REMEMBERED, count, horizon)
        self._tangents: TangentModel | None = None

    @property
    def variables(self) -> Variables:
        """Starts come first in branching, since they decide the cost, and among them the most expensive."""
        count, horizon = self.shape
        sizes = [count * horizon, count, horizon]
        linking = np.zeros((horizon, sum(sizes)))
        linking[:, -horizon:] = np.diag(self._worth)
        upper = np.append(np.repeat([1, horizon], sizes[:2]), self.wanted)
        priority = np.concatenate((np.zeros(count * horizon), self._ranks, np.zeros(horizon)))
        return Variables(linking, upper, integer=np.repeat([1, 1, 0], sizes), priority=priority)

    def tangents(self, clock: Clock) -> TangentModel:
        """Built on first use, since most fleets never need it."""
        if self._tangents is None:
            self._tangents = TangentModel(OuterApproximation(self.machine, self.wanted, clock))
        return self._tangents

    def column(self, pattern: Ints, output: Floats) -> Column:
        """Of a feasible plan. Later searches start from its pattern too."""
        self.memory.remember(pattern)
        starts = pattern[:, 0] + (pattern[:, 1:] > pattern[:, :-1]).sum(axis=1)
        is_noise = output <= _LEAST_OUTPUT * self.wanted
        values = np.concatenate((pattern.ravel(), starts, np.where(is_noise, 0.0, output)))
        return Column(values, float(self.costs @ values))

    def pattern_in(self, values: Floats) -> Ints:
        return np.rint(values[: math.prod(self.shape)]).astype(np.int64).reshape(self.shape)

    def output_in(self, values: Floats) -> Floats:
        return values[-len(self.wanted) :]

    def plan(self, column: Column) -> MachinePlan:
        rows = zip(self.group.components, self.pattern_in(column.values), strict=True)
        periods = {part.name: tuple((np.flatnonzero(row) + 1).tolist()) for part, row in rows}
        output = self.group.capacity * self.output_in(column.values)
        return MachinePlan(self._number, tuple(output.tolist()), periods)

    @property
    def has_barrier(self) -> bool:
        """Over hundreds of periods the barrier method would keep the clock waiting, so the simplex goes on alone."""
        return _MOST_STEPS * len(self.wanted) <= 10 * self.pivots_in_call

    def effort(self, violation: float) -> Effort:
        if self.has_barrier:
            return Effort(violation, _PIVOTS_PER_PERIOD * len(self.wanted), _MOST_STEPS)
        return Effort(violation, 5 * self.pivots_in_call, 0)

    def revenue(self, pattern: Ints, objective: Objective, exact: bool) -> tuple[float, Floats]:
        """A bound, and outputs that nearly reach it."""
        basis, effort = objective.basis.copy(), self.effort(FINE_VIOLATION if exact else _ROUGH_VIOLATION)
        bound = most_revenue(self.lp, pattern, objective.revenue, self.wanted, basis, -math.inf, effort)
        return bound, self.lp.output.copy()

    def columns(
        self, patterns: Iterable[Ints], request: PricingRequest, objective: Objective
    ) -> list[Column]:
        """One for each distinct pattern that is feasible."""
        columns = []
        for pattern in paced(request.clock, {pattern.tobytes(): pattern for pattern in patterns}.values()):
            _, guess = self.revenue(pattern, objective, request.exact)
            columns += self.repaired(pattern, guess, objective, request.exact)
        return columns

    def repaired(self, pattern: Ints, guess: Floats, objective: Objective, exact: bool) -> list[Column]:
        """A truly feasible column whose outputs are near `guess`, and cannot be raised, if there is one."""
        guess = np.clip(np.nan_to_num(guess), 0, self.wanted) * ~pattern.any(axis=0)
        if exact:  # Going forwards, each period gives up only what it must.
            output = np.zeros(len(guess))
            raise_outputs(self.machine, pattern, guess, np.arange(len(guess)), _FINE_HALVINGS, output)
        else:
            output = guess * feasible_fraction(self.machine, pattern, guess, _FINE_HALVINGS)
        by_price = np.argsort(-objective.revenue, kind="stable")
        halvings = _FINE_HALVINGS if exact else _ROUGH_HALVINGS
        is_feasible = raise_outputs(self.machine, pattern, self.wanted, by_price, halvings, output)
        return [self.column(pattern, output)] if is_feasible else []
