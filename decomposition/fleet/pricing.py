"""Pricing one machine.

The heuristic values the patterns of earlier rounds again, and searches from the best. Exact pricing searches more
widely and from more starts, while the module `proof` seeks a bound.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from decomposition.branch_and_price.problem import Column, Priced, PricingRequest
from decomposition.fleet import patterns
from decomposition.fleet.columns import ColumnMaker
from decomposition.fleet.machine import complete_pattern
from decomposition.fleet.objective import Objective, objective_of
from decomposition.fleet.proof import MOST_POLISHED, Proof
from decomposition.production.model import Fleet
from polytope.runtime.arrays import Ints

# The numbers that steer the search are rules of thumb. No bound depends on them.
_MOST_COLUMNS = 5
"""The known patterns that a heuristic search makes columns of."""
_RANKING_VIOLATION = 1e-4
"""For comparing patterns."""
_WIDE_SEARCH_CALLS = 4
"""A wide search has more neighbours, and may take as long as so many other calls of a kernel."""
_MOST_RESTARTS = 16
"""Beside one proof. The number is halved after each proof that nothing overtakes, and restored after any other."""
_STOP_CHANCES = (0.03, 0.25)
_COMPONENT_CHANCE = 0.7
"""A random start stops in each period with a chance from this range, and maintains most components then."""


class MachinePricer:
    def __init__(self, fleet: Fleet, number: int) -> None:
        self._fleet, self._number = fleet, number
        self.maker = ColumnMaker(fleet, number)
        self._ranking = self.maker.effort(_RANKING_VIOLATION)
        self._no_maintenance = np.zeros(self.maker.shape, dtype=np.int64)
        self.maker.memory.remember(self._no_maintenance)
        self._random_starts, self._restarts = 0, _MOST_RESTARTS

    def __reduce__(self) -> tuple[type, tuple[Fleet, int]]:
        return MachinePricer, (self._fleet, self._number)

    def __call__(self, request: PricingRequest) -> Priced:
        objective = objective_of(request, self.maker.costs, self.maker.wanted)
        leaders = self._best_known(objective)
        if request.exact:
            return self._price_exactly(request, objective, leaders)
        optimum = self._local_optimum(
            leaders[0] if leaders else self._no_maintenance, objective, widely=False
        )
        return Priced(self.maker.columns([optimum, *leaders], request, objective))

    def _best_known(self, objective: Objective) -> list[Ints]:
        leaders, values = np.zeros(_MOST_COLUMNS, dtype=np.int64), np.full(_MOST_COLUMNS, math.inf)
        maker, known = self.maker, self.maker.memory.known
        patterns.value_known(maker.lp, objective, known, leaders, values, self._ranking, maker.pivots_in_call)
        return list(known.patterns[leaders[values < math.inf]])

    def _local_optimum(self, start: Ints, objective: Objective, widely: bool) -> Ints:
        maker, pattern = self.maker, start.copy()
        pivots = maker.pivots_in_call * (_WIDE_SEARCH_CALLS if widely else 1)
        patterns.descend(maker.machine, maker.lp, objective, pattern, widely, self._ranking, pivots)
        return pattern

    def _random_pattern(self, seed: int) -> Ints:
        self._random_starts += 1
        random, shape = np.random.default_rng([seed, self._random_starts]), self.maker.shape
        stops = random.random(shape[1]) < random.uniform(*_STOP_CHANCES)
        pattern = (stops & (random.random(shape) < _COMPONENT_CHANCE)).astype(np.int64)
        return pattern if complete_pattern(self.maker.machine, pattern) else self._no_maintenance

    def _wide_searches(
        self, request: PricingRequest, objective: Objective, leaders: list[Ints]
    ) -> Iterator[list[Column]]:
        """Without end: from the best known pattern, and then from random ones."""
        start = leaders[0] if leaders else self._no_maintenance
        while True:
            yield self.maker.columns([self._local_optimum(start, objective, widely=True)], request, objective)
            start = self._random_pattern(request.clock.seed)

    def _price_exactly(self, request: PricingRequest, objective: Objective, leaders: list[Ints]) -> Priced:
        proof = Proof(
            self.maker, request, objective, self.maker.columns(leaders[:MOST_POLISHED], request, objective)
        )
        searches = self._wide_searches(request, objective, leaders)
        for columns in islice(searches, 2 if self._restarts else 1):
            proof.columns += columns
        bound = -math.inf if proof.is_overtaken else proof.bound(islice(searches, self._restarts))
        self._restarts = _MOST_RESTARTS if proof.is_overtaken else self._restarts // 2
        return Priced(proof.columns, bound, self._least_cost(request, objective))

    def _least_cost(self, request: PricingRequest, objective: Objective) -> float:
        """For Farley's bound: the cheapest maintenance, if the LP shows that a machine without any is of no help."""
        idle = Column(np.zeros(len(self.maker.costs)), 0.0)
        revenue, _ = self.maker.revenue(self._no_maintenance, objective, exact=True)
        if request.value(idle) - revenue >= request.threshold:
            return min(part.cost * part.duration for part in self.maker.group.components)
        return 0.0
