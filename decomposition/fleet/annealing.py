"""Plans from a solution of the master: round it, and let one machine at a time choose its pattern again.

The demand is priced as in an augmented Lagrangian: a period's price rises with its shortfall, and the machines see
that rise. A run makes it ever steeper, and adds ever less noise to the choices, so that it ends near a feasible plan.
Nothing here proves a bound. The constants are rules of thumb, from trials on eight fleets of Dionísio and others.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from decomposition.branch_and_price.candidates import Used
from decomposition.branch_and_price.master import MasterSolution
from decomposition.branch_and_price.problem import Column, Selection
from decomposition.fleet.balancing import balanced_outputs
from decomposition.fleet.columns import ColumnMaker, demand_units
from decomposition.fleet.responses import UNUSED, Market, PatternPool
from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock, paced

MOST_MACHINES = 200
"""With more, a run takes long, and rounding the master loses little."""
_SWEEPS = 30
"""Of a run. In each, every machine chooses once."""
_STEEPNESS, _STEEPENING = (0.25, 0.5), 6
"""If one machine's output is missing, a price rises by a share from this range, and at the end by so many times that."""
_EVEN_FRACTION = 0.3
"""Of the steepness, this share is the same in all periods. The rest follows the prices."""
_STEP = (0.2, 0.7)
"""Of the rise that a shortfall causes, a share from this range stays in the price after each sweep."""
_GROWTH, _MOST_GROWTH = 0.02, 1.6
"""All prices rise by this share after a sweep that leaves too little output in all, up to this factor."""
_SURPLUS = 0.1
"""That the prices aim at, in shares of a machine."""
_NEAR_ENOUGH = 0.004
"""Patterns are tested by an LP once they miss at most this share of the demand's worth, since outputs here are rough."""
_TRIED = 2
"""Beside its own, a machine works out so many patterns: those with the best estimates."""
_NOISE, _SLACK = (0.04, 0.12), 1.0
"""In units of what a machine earns in a period: the range of the first noise, and how much worse than its neighbour a
new pattern of the pool may be."""
_POOL_STEEPNESS = 0.05
"""New patterns are judged at prices that are almost fixed."""
_SHARE_OF_WORK, _PATIENCE = 0.8, 15
"""The search may work this share of what pricing has, and half as much after so many runs in a row that found nothing."""
_MOST_RUNS_IN_TURN = 6
"""From one solution of the master, so that work is left for others."""
_WORK_BEFORE_SEARCH = 5
"""In calls of a kernel, like all work here. A fleet that is solved sooner has no need of a search."""
_WORK_OF_CHOICE = 0.003
"""What Python adds. Work is counted and not timed, so that a seed gives one result."""


class PlanSearch:
    """Its pools are kept from run to run."""

    def __init__(self, demand: Sequence[float], makers: Sequence[ColumnMaker], seed: int) -> None:
        self._demand, self._random = np.array(demand), np.random.default_rng(seed)
        self._units = demand_units(demand)
        self._pools = [PatternPool(maker) for maker in makers]
        self._pool_of = [pool for pool in self._pools for _ in range(pool.maker.group.count)]
        self._capacities = np.array([pool.maker.group.capacity for pool in self._pool_of])
        self._share = self._demand.mean() / len(self._pool_of)
        """Of one machine in the demand of a period."""
        self._places = [UNUSED] * len(self._pool_of)
        self._outputs = np.zeros((len(self._pool_of), len(demand)))
        self._telling_prices = np.ones(len(demand))
        self._pivots_work, self._runs, self._failures = 0.0, 0, 0

    def __call__(self, solution: MasterSolution, cutoff: float, clock: Clock) -> Iterator[Selection]:
        """As many runs as are due. They give ever better plans that cost less than `cutoff`."""
        for _ in range(_MOST_RUNS_IN_TURN):
            if not self._is_due() or solution.value >= cutoff:
                return
            work_before = self._work_of_all()
            self._failures += 1
            for selection in self._run(solution, cutoff, clock):
                cutoff, self._failures = self._cost(), 0
                yield selection
            self._pivots_work += self._work_of_all() - work_before
            self._runs += 1

    def _work_of_all(self) -> float:
        """The pivots of pricing and of this search."""
        return sum(pool.maker.lp.pivots[0] / pool.maker.pivots_in_call for pool in self._pools)

    def _is_due(self) -> bool:
        of_pricing = self._work_of_all() - self._pivots_work - _WORK_BEFORE_SEARCH
        own = self._pivots_work + _WORK_OF_CHOICE * _SWEEPS * len(self._places) * self._runs
        return own < _SHARE_OF_WORK / (1 + self._failures / _PATIENCE) * of_pricing

    def _run(self, solution: MasterSolution, cutoff: float, clock: Clock) -> Iterator[Selection]:
        random, demand = self._random, self._demand
        first_prices = prices = self._first_prices(solution)
        steepness, step, noise = (random.uniform(*ends) for ends in (_STEEPNESS, _STEP, _NOISE))
        earnings = prices @ demand / self._outputs.size
        self._round(solution.used, first_prices)
        # A tighter budget than needed leads to other numbers of expensive maintenance.
        budget = cutoff if cutoff == math.inf else random.triangular(solution.value, cutoff, cutoff)
        tested: set[tuple[tuple[int, int], ...]] = set()
        for sweep in range(_SWEEPS):
            mean_rise = steepness * _STEEPENING ** (sweep / _SWEEPS) * first_prices.mean() / self._share
            rises = mean_rise * (_EVEN_FRACTION + (1 - _EVEN_FRACTION) * prices / prices.mean())
            for m in paced(clock, random.permutation(len(self._places))):
                pool = self._pool_of[m]
                pool.expand(self._places[m], self._pool_market(pool, first_prices), _SLACK * earnings, clock)
                self._choose(m, prices, rises, budget, noise * earnings * (1 - sweep / _SWEEPS))
            shortfall = self._shortfall()
            marginal = np.maximum(prices + rises * shortfall, 0)
            is_near = marginal @ shortfall <= _NEAR_ENOUGH * marginal @ demand
            machines = list(zip(self._pool_of, self._places, strict=True))
            patterns = tuple(sorted((id(pool), place) for pool, place in machines))
            if is_near and self._cost() < cutoff and patterns not in tested:
                tested.add(patterns)
                if (outputs := balanced_outputs(demand, machines, self._outputs, clock)) is not None:
                    yield self._selection(outputs)
                    cutoff = self._cost()
                    budget = min(budget, cutoff)
            prices = np.maximum(prices + step * rises * (shortfall + _SURPLUS * self._share), 0)
            if not prices @ demand > 0:
                return
            growth = prices @ demand / (first_prices @ demand)
            prices *= min(1 + (_GROWTH if marginal @ shortfall > 0 else -_GROWTH), _MOST_GROWTH / growth)

    def _first_prices(self, solution: MasterSolution) -> Floats:
        """The master's. Where branches decide its value they are near 0, and the last that paid for it fill them up."""
        duals = solution.duals[: len(self._demand)] / self._units
        missing = (solution.value or 1.0) - duals @ self._demand
        if missing <= 0:
            self._telling_prices = duals
        return duals + max(missing, 0.0) * self._telling_prices / (self._telling_prices @ self._demand)

    def _pool_market(self, pool: PatternPool, prices: Floats) -> Market:
        capacity = pool.maker.group.capacity
        fall = _POOL_STEEPNESS * prices.mean() * capacity**2 / self._share
        return Market(capacity * prices + fall / 2, np.full(len(prices), fall))

    def _round(self, used: Sequence[Used], prices: Floats) -> None:
        """By systematic sampling, along the costs and then the times of maintenance, so that both are nearly kept."""
        m = 0
        for pool, weighted in zip(self._pools, used, strict=True):
            maker, market = pool.maker, self._pool_market(pool, prices)
            pool.make_room()
            weighted = sorted(
                weighted, key=lambda pair: (pair[0].cost, maker.output_in(pair[0].values).argmin())
            )
            ends = np.cumsum([weight for _, weight in weighted])
            for j in np.searchsorted(ends, np.arange(maker.group.count) + self._random.random()):
                self._places[m], self._outputs[m] = UNUSED, 0.0
                if j < len(weighted):
                    values = weighted[j][0].values
                    self._places[m] = pool.add(maker.pattern_in(values), market)
                    self._outputs[m] = maker.output_in(values)
                m += 1
            for column, _ in weighted:
                pool.add(maker.pattern_in(column.values), market)

    def _shortfall(self) -> Floats:
        return self._demand - self._capacities @ self._outputs

    def _cost(self) -> float:
        return float(sum(pool.costs[place] for pool, place in zip(self._pool_of, self._places, strict=True)))

    def _costs_within(self, m: int, budget: float) -> Floats:
        """Of each pattern for machine m. Infinite for those that pass the budget."""
        costs = self._pool_of[m].costs
        left = budget - self._cost() + costs[self._places[m]]
        return np.where((costs >= left) & (costs > 0), math.inf, costs)

    def _choose(self, m: int, prices: Floats, rises: Floats, budget: float, noise: float) -> None:
        """Give machine m the pattern and the outputs that pay best, while the others keep theirs."""
        pool, own, capacity = self._pool_of[m], self._places[m], self._capacities[m]
        left_open = self._shortfall() + capacity * self._outputs[m]
        market = Market(capacity * (prices + rises * left_open), capacity**2 * rises)
        costs = self._costs_within(m, budget)
        costs -= self._random.gumbel(0, noise, len(costs))
        estimates = costs - pool.estimates(market)
        estimates[own] = -math.inf
        leaders = np.argpartition(estimates, min(_TRIED, len(costs) - 1))[: _TRIED + 1]
        best = math.inf
        for place in leaders[np.argsort(estimates[leaders])].tolist():
            if costs[place] < math.inf:
                earned, output = pool.respond(place, market, costs[place] - best)
                if costs[place] - earned < best:
                    best, self._places[m], self._outputs[m] = costs[place] - earned, place, output

    def _selection(self, outputs: Floats) -> Selection:
        columns: dict[PatternPool, list[Column]] = {pool: [] for pool in self._pools}
        for pool, place, output in zip(self._pool_of, self._places, outputs, strict=True):
            if place != UNUSED:
                columns[pool].append(pool.maker.column(pool.patterns[place], output))
        return Selection(np.zeros(0), list(columns.values()))
