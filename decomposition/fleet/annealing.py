"""Plans from a solution of the master: round it, and let one machine at a time choose its pattern again.

The demand is priced as in an augmented Lagrangian: a period's price rises with its shortfall, and the machines see
that rise. A run makes it ever steeper, and adds ever less noise to the choices, so that it ends near a feasible plan.
Nothing here proves a bound. The constants are rules of thumb, from trials on seven fleets of Dionísio and others.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from decomposition.engine.candidates import Used
from decomposition.engine.master import MasterSolution
from decomposition.engine.problem import Column, Selection
from decomposition.fleet.columns import ColumnMaker
from decomposition.fleet.responses import FINE, UNUSED, Market, PatternPool
from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock, paced

MOST_MACHINES = 200
"""With more, a run takes long, and rounding the master loses little."""
_SWEEPS = 30
"""Of a run. In each, every machine chooses once."""
_STEEPNESS, _STEEPENING = (0.25, 0.5), 6
"""If one machine's output is missing, a price rises by a share from this range, and at the end by so many times that."""
_EVEN_SHARE = 0.3
"""Of the steepness, this share is the same in all periods. The rest follows the prices."""
_STEP = (0.2, 0.7)
"""Of the rise that a shortfall causes, a share from this range stays in the price after each sweep."""
_NOISE = (0.04, 0.12)
_SLACK = 1.0
"""The first noise, and how much worse than its neighbour a pattern of the pool may be. Both are in units of what
a machine earns in a period."""
_GROWTH, _MOST_GROWTH = 0.02, 1.6
"""All prices rise by this share after a sweep that leaves too little output in all, up to this factor."""
_SURPLUS, _FINAL_SURPLUS = 0.1, 0.01
"""The surplus aimed at, in shares of a machine: while patterns change, and once they are fixed."""
_TRIED = 2
"""Beside its own, a machine works out so many patterns: those with the best estimates."""
_POOL_STEEPNESS = 0.05
"""New patterns are judged at prices that are almost fixed."""
_SWEEPS_BETWEEN_TESTS = 3
_LEAST_PROGRESS = 0.1
"""A test of fixed patterns gives up once a sweep removes less than this share of the squared shortfall."""
_SHARE_OF_WORK, _PATIENCE = 1.0, 25
"""The search may work as much as pricing has, and half as much after so many runs in a row that found nothing."""
_WORK_BEFORE_SEARCH = 5
"""In calls of a kernel, like all work here. A fleet that is solved sooner has no need of a search."""
_WORK_OF_CHOICE = 0.003
"""What Python adds. Work is counted and not timed, so that a seed gives one result."""


class PlanSearch:
    """Its pools are kept from run to run."""

    def __init__(self, demand: Sequence[float], makers: Sequence[ColumnMaker], seed: int) -> None:
        self._demand, self._random = np.array(demand), np.random.default_rng(seed)
        self._pools = [PatternPool(maker) for maker in makers]
        self._pool_of = [pool for pool in self._pools for _ in range(pool.maker.group.count)]
        self._capacities = np.array([pool.maker.group.capacity for pool in self._pool_of])
        self._share = self._demand.mean() / len(self._pool_of)
        """Of one machine in the demand of a period."""
        self._places = [UNUSED] * len(self._pool_of)
        self._outputs = np.zeros((len(self._pool_of), len(demand)))
        self._pivots_work, self._runs, self._failures = 0.0, 0, 0

    def __call__(self, solution: MasterSolution, cutoff: float, clock: Clock) -> Iterator[Selection]:
        """As many runs as are due. They give ever better plans that cost less than `cutoff`."""
        while self._is_due() and solution.value < cutoff:
            work_before = self._work_of_all()
            self._failures += 1
            for selection in self.run(solution, cutoff, clock):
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

    def run(self, solution: MasterSolution, cutoff: float, clock: Clock) -> Iterator[Selection]:
        random, demand = self._random, self._demand
        first_prices = prices = self._first_prices(solution)
        steepness, step, noise = (random.uniform(*ends) for ends in (_STEEPNESS, _STEP, _NOISE))
        earnings = prices @ demand / self._outputs.size
        self._round(solution.used, first_prices)
        # A tighter budget than needed leads to other numbers of dear maintenance.
        budget = cutoff if cutoff == math.inf else random.triangular(solution.value, cutoff, cutoff)
        next_test = 0
        for sweep in range(_SWEEPS):
            mean_rise = steepness * _STEEPENING ** (sweep / _SWEEPS) * first_prices.mean() / self._share
            rises = mean_rise * (_EVEN_SHARE + (1 - _EVEN_SHARE) * prices / prices.mean())
            for m in paced(clock, random.permutation(len(self._places))):
                pool = self._pool_of[m]
                pool.expand(self._places[m], self._pool_market(pool, first_prices), _SLACK * earnings, clock)
                self._choose(m, prices, rises, budget, noise * earnings * (1 - sweep / _SWEEPS))
            shortfall = self._shortfall(self._outputs)
            is_short = np.maximum(prices + rises * shortfall, 0) @ shortfall > 0
            if not is_short and self._cost() < cutoff and sweep >= next_test:
                next_test = sweep + _SWEEPS_BETWEEN_TESTS
                if (outputs := self._outputs_that_suffice(clock)) is not None:
                    yield self._selection(outputs)
                    cutoff = self._cost()
                    budget = min(budget, cutoff)
            prices = np.maximum(prices + step * rises * (shortfall + _SURPLUS * self._share), 0)
            if not prices @ demand > 0:
                return
            growth = prices @ demand / (first_prices @ demand)
            prices *= min(1 + (_GROWTH if is_short else -_GROWTH), _MOST_GROWTH / growth)

    def _first_prices(self, solution: MasterSolution) -> Floats:
        """The master's. Where branches alone decide its value, they are near 0, and are raised evenly to pay for it."""
        duals = solution.duals[: len(self._demand)]
        missing = (solution.value or 1.0) - duals @ self._demand
        return duals + max(missing, 0.0) / self._demand.sum()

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

    def _shortfall(self, outputs: Floats) -> Floats:
        return self._demand - self._capacities @ outputs

    def _cost(self) -> float:
        return float(sum(pool.costs[place] for pool, place in zip(self._pool_of, self._places, strict=True)))

    def _market(self, m: int, outputs: Floats, prices: Floats, rises: Floats) -> Market:
        """For machine m, while the others keep their outputs."""
        capacity = self._capacities[m]
        left_open = self._shortfall(outputs) + capacity * outputs[m]
        return Market(capacity * (prices + rises * left_open), capacity**2 * rises)

    def _choose(self, m: int, prices: Floats, rises: Floats, budget: float, noise: float) -> None:
        """Give machine m the pattern and the outputs that pay best, among those that keep the fleet below the budget."""
        pool, own = self._pool_of[m], self._places[m]
        market = self._market(m, self._outputs, prices, rises)
        is_too_dear = pool.costs >= budget - self._cost() + pool.costs[own]
        costs = np.where(is_too_dear & (pool.costs > 0), math.inf, pool.costs)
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

    def _outputs_that_suffice(self, clock: Clock) -> Floats | None:
        """Under the present patterns, by least squares in the shortfall, one machine at a time. None if that stalls."""
        outputs, squares = self._outputs.copy(), math.inf
        aim, rises = np.full(len(self._demand), _FINAL_SURPLUS * self._share), np.ones(len(self._demand))
        while True:
            for m, pool in paced(clock, enumerate(self._pool_of)):
                _, outputs[m] = pool.respond(
                    self._places[m], self._market(m, outputs, aim, rises), effort=FINE
                )
            shortfall, before = self._shortfall(outputs), squares
            if shortfall.max() <= 0:
                return outputs
            squares = float((np.maximum(shortfall + aim, 0) ** 2).sum())
            if not squares < (1 - _LEAST_PROGRESS) * before:
                return None

    def _selection(self, outputs: Floats) -> Selection:
        columns: dict[PatternPool, list[Column]] = {pool: [] for pool in self._pools}
        for pool, place, output in zip(self._pool_of, self._places, outputs, strict=True):
            if place != UNUSED:
                columns[pool].append(pool.maker.column(pool.patterns[place], output))
        return Selection(np.zeros(0), list(columns.values()))
