"""Pricing one machine.

The heuristic values the patterns of earlier rounds again, and searches from the best. Exact pricing searches more
widely, and then proves a bound by the tree over patterns. Where that is too large or not precise enough, a MILP
of tangents takes over.
"""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from decomposition.engine.problem import Column, Priced, PricingRequest, Variables
from decomposition.fleet import patterns
from decomposition.fleet.machine import complete_pattern, feasible_share, raise_outputs, tabulated
from decomposition.fleet.model import Fleet, MachinePlan
from decomposition.fleet.objective import Objective, objective_of
from decomposition.fleet.outer import OuterApproximation
from decomposition.fleet.outputs import most_revenue
from decomposition.fleet.pattern_tree import PatternTree, stack_bytes
from decomposition.fleet.relaxed import Effort, output_lp
from decomposition.fleet.tangents import TangentModel
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import paced
from polytope.runtime.tolerances import FEASIBILITY

# The numbers that steer the search are rules of thumb. No bound depends on them.
_MOST_REMEMBERED = 300
_MOST_COLUMNS = 5
"""The known patterns that a heuristic search makes columns of."""
_MOST_POLISHED = 3
"""The known patterns, or those of one MILP, that get precise outputs in exact pricing."""
_STOP_CHANCES = (0.03, 0.25)
_COMPONENT_CHANCE = 0.7
"""A random start stops in each period with a chance from this range, and maintains most components then."""
_CLEAR_IMPROVEMENT = 1e-3
"""A wider search that beats the heuristic by this share shows that the duals are not yet worth a proof."""
_OPERATIONS_IN_CALL = 2e7
"""Of a kernel, between two looks at the clock. They take some hundredths of a second."""
_MOST_TREE_CALLS = 1000
_MOST_STACK_BYTES = 2**26
"""Past either, the tree leaves the proof to the MILP."""
_RANKING_VIOLATION, _ROUGH_VIOLATION, _FINE_VIOLATION = 1e-4, 1e-6, 1e-9
"""For comparing patterns, for the outputs of a heuristic column, and of an exact one, which has to meet the bound."""
_PIVOTS_PER_PERIOD, _MOST_STEPS = 2, 50
"""Of the simplex for one pattern, and then of the barrier method."""
_ROUGH_HALVINGS, _FINE_HALVINGS = 8, 40
"""Bisection of outputs. The fine one goes to about 1e-12 of the capacity, far below the tolerance on the demand."""
_LEAST_OUTPUT = 1e-7
"""A smaller share of the capacity is noise of the LP, and is set to 0."""
_FINEST_GAP = FEASIBILITY / 100
"""As a share of the sum of the prices. The tables' errors would hide a smaller gap."""


class MachinePricer:
    """A column's values are the pattern, the numbers of starts, and the outputs as shares of the capacity."""

    def __init__(self, fleet: Fleet, number: int) -> None:
        self._fleet, self._number, self._group = fleet, number, fleet.groups[number - 1]
        self._shape = count, horizon = len(self._group.components), fleet.horizon
        self.machine = tabulated(self._group)
        self._lp = output_lp(self.machine, horizon)
        self.wanted = np.minimum(
            np.array(fleet.demand) / self._group.capacity, min(1.0, self.machine.limit[:, -1].min())
        )
        costs = np.repeat([part.cost for part in self._group.components], horizon)
        self._costs = np.append(costs, np.zeros(count + horizon))
        self._pivots_in_call = math.ceil(_OPERATIONS_IN_CALL / (horizon * (horizon + len(self._lp.lines))))
        self._ranking = self._effort(_RANKING_VIOLATION)
        self._no_maintenance = np.zeros(self._shape, dtype=np.int64)
        self._memory = patterns.PatternMemory(_MOST_REMEMBERED, count, horizon)
        self._memory.remember(self._no_maintenance)
        self._exact_calls = 0

    def __reduce__(self) -> tuple[type, tuple[Fleet, int]]:
        return MachinePricer, (self._fleet, self._number)

    @property
    def variables(self) -> Variables:
        """Starts come first in branching, since they decide the cost."""
        count, horizon = self._shape
        sizes = [count * horizon, count, horizon]
        linking = np.zeros((horizon, sum(sizes)))
        linking[:, -horizon:] = self._group.capacity * np.eye(horizon)
        upper = np.append(np.repeat([1, horizon], sizes[:2]), self.wanted)
        return Variables(
            linking, upper, integer=np.repeat([1, 1, 0], sizes), priority=np.repeat([0, 1, 0], sizes)
        )

    def column(self, pattern: Ints, output: Floats) -> Column:
        """Of a feasible plan. Later searches start from its pattern too."""
        self._memory.remember(pattern)
        starts = pattern[:, 0] + (pattern[:, 1:] > pattern[:, :-1]).sum(axis=1)
        values = np.concatenate((pattern.ravel(), starts, np.where(output > _LEAST_OUTPUT, output, 0.0)))
        return Column(values, float(self._costs @ values))

    def plan(self, column: Column) -> MachinePlan:
        rows = zip(self._group.components, self._pattern_in(column.values), strict=True)
        periods = {part.name: tuple((np.flatnonzero(row) + 1).tolist()) for part, row in rows}
        output = self._group.capacity * column.values[-self._fleet.horizon :]
        return MachinePlan(self._number, tuple(output.tolist()), periods)

    def _pattern_in(self, values: Floats) -> Ints:
        return np.rint(values[: self._no_maintenance.size]).astype(np.int64).reshape(self._shape)

    def __call__(self, request: PricingRequest) -> Priced:
        objective = objective_of(request, self._costs, self.wanted)
        leaders = self._best_known(objective)
        if request.exact:
            return self._price_exactly(request, objective, leaders)
        optima = self._local_optima(leaders[:1] or [self._no_maintenance], request, objective)
        return Priced(self._columns([*optima, *leaders], request, objective))

    def _best_known(self, objective: Objective) -> list[Ints]:
        leaders, values = np.zeros(_MOST_COLUMNS, dtype=np.int64), np.full(_MOST_COLUMNS, math.inf)
        known = self._memory.known
        patterns.value_known(self._lp, objective, known, leaders, values, self._ranking, self._pivots_in_call)
        return list(known.patterns[leaders[values < math.inf]])

    def _local_optima(self, starts: list[Ints], request: PricingRequest, objective: Objective) -> list[Ints]:
        """The best first."""
        optima = {}
        for start in paced(request.clock, starts):
            pattern = start.copy()
            value = patterns.descend(
                self.machine, self._lp, objective, pattern, request.exact, self._ranking, self._pivots_in_call
            )
            optima[value] = pattern
        return [optima[value] for value in sorted(optima)]

    def _random_pattern(self, seed: int) -> Ints:
        self._exact_calls += 1
        random = np.random.default_rng([seed, self._exact_calls])
        stops = random.random(len(self.wanted)) < random.uniform(*_STOP_CHANCES)
        pattern = (stops & (random.random(self._shape) < _COMPONENT_CHANCE)).astype(np.int64)
        return pattern if complete_pattern(self.machine, pattern) else self._no_maintenance

    def _effort(self, violation: float) -> Effort:
        """Over hundreds of periods the barrier method would keep the clock waiting, so the simplex goes on alone."""
        horizon = len(self.wanted)
        if _MOST_STEPS * horizon > 10 * self._pivots_in_call:
            return Effort(violation, 5 * self._pivots_in_call, 0)
        return Effort(violation, _PIVOTS_PER_PERIOD * horizon, _MOST_STEPS)

    def _revenue(self, pattern: Ints, objective: Objective, exact: bool) -> tuple[float, Floats]:
        """A bound, and outputs that nearly reach it."""
        basis, effort = objective.basis.copy(), self._effort(_FINE_VIOLATION if exact else _ROUGH_VIOLATION)
        bound = most_revenue(self._lp, pattern, objective.revenue, self.wanted, basis, -math.inf, effort)
        return bound, self._lp.output.copy()

    def _columns(self, chosen: Iterable[Ints], request: PricingRequest, objective: Objective) -> list[Column]:
        """One for each distinct pattern that is feasible."""
        columns = []
        for pattern in paced(request.clock, {pattern.tobytes(): pattern for pattern in chosen}.values()):
            _, guess = self._revenue(pattern, objective, request.exact)
            columns += self._repaired(pattern, guess, request, objective)
        return columns

    def _repaired(
        self, pattern: Ints, guess: Floats, request: PricingRequest, objective: Objective
    ) -> list[Column]:
        """A truly feasible column whose outputs are near `guess`, and cannot be raised, if there is one."""
        guess = np.clip(np.nan_to_num(guess), 0, self.wanted) * ~pattern.any(axis=0)
        if request.exact:  # Going forwards, each period gives up only what it must.
            output = np.zeros(len(guess))
            raise_outputs(self.machine, pattern, guess, np.arange(len(guess)), _FINE_HALVINGS, output)
        else:
            output = guess * feasible_share(self.machine, pattern, guess, _FINE_HALVINGS)
        by_price = np.argsort(-objective.revenue, kind="stable")
        halvings = _FINE_HALVINGS if request.exact else _ROUGH_HALVINGS
        failing_periods = raise_outputs(self.machine, pattern, self.wanted, by_price, halvings, output)
        return [] if failing_periods else [self.column(pattern, output)]

    def _price_exactly(self, request: PricingRequest, objective: Objective, leaders: list[Ints]) -> Priced:
        gap = max(request.gap, _FINEST_GAP * (1 + objective.revenue.sum()))
        columns = self._columns(leaders[:_MOST_POLISHED], request, objective)
        known_value = _best_value(request, columns)
        starts = [*leaders[:1], self._random_pattern(request.clock.seed)]
        optima = self._local_optima(starts, request, objective)
        columns += self._columns(optima, request, objective)
        if leaders and _is_useful(request, columns, _clearly_below(known_value, gap)):
            return Priced(columns)  # The duals are about to change, so a bound at these would be wasted.

        to_beat = _best_value(request, columns) - gap
        bound = self._prove_by_tree(request, objective, columns, gap)
        is_loose = bound < min(_best_value(request, columns), 0.0) - 2 * gap
        if is_loose and not _is_useful(request, columns, to_beat):
            bound = max(bound, self._prove_by_milp(request, objective, columns, gap))
        return Priced(columns, bound, self._least_cost(request, objective))

    def _prove_by_tree(
        self, request: PricingRequest, objective: Objective, columns: list[Column], gap: float
    ) -> float:
        """A bound, which is -inf if the search is not finished. What it finds is added to the columns."""
        if stack_bytes(*self._shape) > _MOST_STACK_BYTES:
            return -math.inf
        best = min(_best_value(request, columns), 0.0)  # A machine may stay unused, at a value of 0.
        tree = PatternTree(self.machine, self._lp, objective, best - gap, request.clock)
        for _ in paced(request.clock, range(_MOST_TREE_CALLS)):
            tree.advance(gap / 2, self._effort(_FINE_VIOLATION), self._pivots_in_call, request.clock.threads)
            columns += self._columns(tree.take_patterns(), request, objective)
            if tree.is_finished:
                return tree.cutoff
            if _is_useful(request, columns, _clearly_below(best, gap)):
                break
        return -math.inf

    @cached_property
    def _tangents(self) -> TangentModel:
        return TangentModel(OuterApproximation(self.machine, self.wanted))

    def _prove_by_milp(
        self, request: PricingRequest, objective: Objective, columns: list[Column], gap: float
    ) -> float:
        """Solve the outer approximation, and refine it, until its bound is near a column, or it gives a better one."""
        model, bound = self._tangents, -math.inf
        prices = request.cost_weight * self._costs + request.prices
        while not request.clock.stopped():
            tangents_before, value_before = len(model.tangents), _best_value(request, columns)
            milp = model.solve_milp(request, prices, min(value_before, 0.0) - gap, _MOST_POLISHED)
            bound = max(bound, milp.bound)
            for point in milp.points:
                model.refine(point)
                pattern = self._pattern_in(point)
                if (guess := model.best_outputs(pattern, -objective.revenue, request.clock)) is not None:
                    columns += self._repaired(pattern, guess, request, objective)
            is_refined = len(model.tangents) > tangents_before
            if not milp.points or _is_useful(request, columns, value_before - gap) or not is_refined:
                break
        return bound

    def _least_cost(self, request: PricingRequest, objective: Objective) -> float:
        """For Farley's bound: the cheapest maintenance, if the LP shows that a machine without any is of no help."""
        idle = Column(np.zeros(len(self._costs)), 0.0)
        revenue, _ = self._revenue(self._no_maintenance, objective, exact=True)
        if request.value(idle) - revenue >= request.threshold:
            return min(part.cost * part.duration for part in self._group.components)
        return 0.0


def _best_value(request: PricingRequest, columns: list[Column]) -> float:
    return min(map(request.value, columns), default=math.inf)


def _clearly_below(value: float, gap: float) -> float:
    return value - 2 * gap - _CLEAR_IMPROVEMENT * abs(value)


def _is_useful(request: PricingRequest, columns: list[Column], to_beat: float) -> bool:
    """A better column that the master cannot use is no reason to leave the bound loose."""
    return _best_value(request, columns) < min(to_beat, request.threshold)
