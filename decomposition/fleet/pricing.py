"""Pricing one machine: known patterns again, local search, and the outer approximation for a bound."""

import math
from dataclasses import replace

import numpy as np

from decomposition.engine.indicators import indicator_model
from decomposition.engine.problem import Column, Priced, PricingRequest, Variables
from decomposition.fleet import patterns
from decomposition.fleet.machine import complete_pattern, fill, tabulated
from decomposition.fleet.model import Fleet, MachinePlan
from decomposition.fleet.outer import Outer
from polytope.runtime.arrays import Flags, Floats
from polytope.runtime.loading import load
from polytope.runtime.tolerances import FEASIBILITY
from polytope.solvers.linear import Row
from polytope.solvers.relaxation import Relaxation
from polytope.solvers.scip import new_scip, run_scip

_REMEMBERED = 120
_POLISHED = 3
_GREEDY = 6
_REFINEMENTS = {False: 2, True: 25}
_NEGLIGIBLE = 1e-7
_MOST_TANGENTS = 1500
_RESTARTS = 25
_CLEARLY = 1e-3
_MILP = {"numerics/feastol": 1e-7, "presolving/maxrestarts": 0, "branching/pscost/priority": 10**6}
"""The trees are small, so cuts, heuristics and strong branching cost more than they save."""


class MachinePricer:
    """A column's values are the pattern, the numbers of starts, and the outputs as shares of the capacity."""

    def __init__(self, fleet: Fleet, number: int) -> None:
        self._fleet, self._number, self._group = fleet, number, fleet.groups[number - 1]
        self._machine = tabulated(self._group)
        self._wanted = np.minimum(np.array(fleet.demand) / self._group.capacity, 1.0)
        self._outer = Outer(self._machine, self._wanted)
        self._lp = Relaxation(self._outer.model)
        self._tangents: list[Row] = []
        self._costs = np.zeros(self._outer.linking_size)
        self._costs[self._outer.pattern] = [[part.cost] for part in self._group.components]
        self._nothing = np.zeros(self._outer.pattern.shape, dtype=bool)
        self._known = {self._nothing.tobytes(): self._nothing}

    def __reduce__(self) -> tuple[type, tuple[Fleet, int]]:
        return MachinePricer, (self._fleet, self._number)

    @property
    def variables(self) -> Variables:
        """Starts come first in branching, since they decide the cost."""
        outer, size = self._outer, self._outer.linking_size
        linking = np.zeros((self._fleet.horizon, size))
        linking[:, outer.output] = self._group.capacity * np.eye(self._fleet.horizon)
        priority = np.isin(np.arange(size), outer.starts_total)
        return Variables(
            linking, outer.model.upper[:size], integer=outer.model.integer[:size], priority=priority
        )

    def plan(self, column: Column) -> MachinePlan:
        rows = zip(self._group.components, column.values[self._outer.pattern], strict=True)
        periods = {part.name: tuple((np.flatnonzero(row) + 1).tolist()) for part, row in rows}
        return MachinePlan(
            self._number, tuple((self._group.capacity * column.values[self._outer.output]).tolist()), periods
        )

    def __call__(self, request: PricingRequest) -> Priced:
        objective = self._objective(request)
        found = self._search(request, objective)
        return self._prove(request, objective, found) if request.exact else Priced(found)

    def _objective(self, request: PricingRequest) -> patterns.Objective:
        prices, first = request.cost_weight * self._costs + request.prices, self._outer.output[0]
        lows, highs = (np.full((len(request.indicators), first), end) for end in (-np.inf, np.inf))
        for b, (box, _) in enumerate(request.indicators):
            for j, low, high in box:
                lows[b, j], highs[b, j] = max(lows[b, j], low), min(highs[b, j], high)
        box_prices = np.array([price for _, price in request.indicators], dtype=float)
        order = np.argsort(prices[first:], kind="stable")
        forwards = np.argsort(prices[first:] > prices[first:].min() / 3, kind="stable")
        return patterns.Objective(
            prices[:first], prices[first:], self._wanted, order, forwards, lows, highs, box_prices
        )

    def _search(self, request: PricingRequest, objective: patterns.Objective) -> list[Column]:
        """The best known patterns and the local optima near them. The very best get their outputs from the LP."""
        known = np.array(list(self._known.values()))
        values = patterns.greedy_values(self._machine, objective, known)
        ranked = [(values[k], known[k]) for k in np.argsort(values, kind="stable")[:_GREEDY]]
        for start in (ranked[0][1], ranked[-1][1], self._nothing):
            pattern, value = patterns.descend(self._machine, objective, start)
            ranked.append((value, pattern))
        best = list(
            {pattern.tobytes(): pattern for _, pattern in sorted(ranked, key=lambda pair: pair[0])}.values()
        )
        columns = [
            self._column(pattern, objective, np.zeros(len(self._wanted)))
            for pattern in best[_POLISHED:_GREEDY]
        ]
        columns += [self._polished(pattern, objective, request) for pattern in best[:_POLISHED]]
        return sorted(filter(None, columns), key=request.value)

    def _column(self, pattern: Flags, objective: patterns.Objective, guess: Floats) -> Column | None:
        """A truly feasible column whose outputs are near `guess`, and cannot be raised."""
        output = np.zeros(len(guess))
        # Going forwards, each period gives up only what it must. What is left over then goes to the best prices.
        if fill(self._machine, pattern, np.clip(guess, 0, self._wanted), np.arange(len(guess)), 40, output):
            return None
        fill(self._machine, pattern, self._wanted, objective.order, 30, output)
        self._known[pattern.tobytes()] = self._known.pop(pattern.tobytes(), pattern)
        if len(self._known) > _REMEMBERED:
            del self._known[next(iter(self._known))]
        values = np.append(patterns.integer_values(pattern), np.where(output > _NEGLIGIBLE, output, 0.0))
        return Column(values, float(self._costs @ values))

    def _polished(
        self, pattern: Flags, objective: patterns.Objective, request: PricingRequest
    ) -> Column | None:
        """For a fixed pattern the problem is convex, so tangents close in on it."""
        outer, fixed = self._outer, pattern.ravel().astype(float)
        if len(self._tangents) > _MOST_TANGENTS and not request.exact:
            self._lp.delete_rows(len(outer.model.rhs) + np.arange(_MOST_TANGENTS // 2))
            del self._tangents[: _MOST_TANGENTS // 2]
        cost = np.zeros(len(outer.model.cost))
        cost[outer.output] = objective.output / (np.abs(objective.output).max() or 1)
        self._lp.set_cost(cost)
        self._lp.set_bounds(outer.pattern.ravel(), fixed, fixed)
        for _ in range(_REFINEMENTS[request.exact]):
            solution = self._lp.solve(request.clock)
            if solution.value == math.inf:
                return None
            if not self._add_tangents(solution.point):
                break
        return self._column(pattern, objective, solution.point[outer.output])

    def _add_tangents(self, point: Floats) -> bool:
        if rows := self._outer.refine(point):
            self._lp.add_rows(*self._outer.matrix(rows))
            self._tangents += rows
        return bool(rows)

    def _restarts(self, objective: patterns.Objective, seed: int) -> list[Flags]:
        """The best local optima from random patterns."""
        random, optima = np.random.default_rng([seed, len(self._tangents)]), {}
        for _ in range(_RESTARTS):
            stops = random.random(len(self._wanted)) < random.uniform(0.03, 0.25)
            start = stops & (random.random(self._nothing.shape) < 0.7)
            if complete_pattern(self._machine, start):
                pattern, value = patterns.descend(self._machine, objective, start)
                optima[value] = pattern
        return [optima[value] for value in sorted(optima)[:_POLISHED]]

    def _prove(self, request: PricingRequest, objective: patterns.Objective, found: list[Column]) -> Priced:
        """Solve the outer approximation, and refine it, until its bound is near a column, or it gives a better one."""
        outer, bound = self._outer, -math.inf
        best = request.value(found[0]) if found else math.inf
        gap = max(request.gap, FEASIBILITY / 100 * (1 + np.abs(objective.output).sum()))
        found += filter(
            None,
            (self._polished(p, objective, request) for p in self._restarts(objective, request.clock.seed)),
        )
        if min(map(request.value, found), default=math.inf) < min(
            best - 2 * gap - _CLEARLY * abs(best), request.threshold
        ):
            return Priced(found)  # The duals are about to change, so a bound at these would be wasted.
        while not request.clock.stopped():
            before, best = len(self._tangents), min(map(request.value, found), default=math.inf)
            points, lower = self._solve_milp(request, objective, min(best, 0.0) - gap)
            bound = max(bound, lower)
            for point in points:
                self._add_tangents(point)
                found += filter(None, [self._polished(point[outer.pattern] > 0.5, objective, request)])
            # A better column that the master cannot use is no reason to leave the bound loose.
            is_useful = min(map(request.value, found), default=math.inf) < min(best - gap, request.threshold)
            if not points or is_useful or len(self._tangents) == before:
                break
        return Priced(found, bound, self._least_cost(request, objective))

    def _solve_milp(
        self, request: PricingRequest, objective: patterns.Objective, cutoff: float
    ) -> tuple[list[Floats], float]:
        """Some points below `cutoff`, the best first, and a bound."""
        outer, model, pyscipopt = self._outer, self._outer.model, load("pyscipopt")
        costs, rows = indicator_model(request.indicators, request.lower, request.upper, len(model.cost))
        cost = np.concatenate(
            (objective.integer, objective.output, np.zeros(len(model.cost) - outer.linking_size))
        )
        scip, variables = new_scip(
            replace(model, cost=cost)
            .with_integers(np.array(costs))
            .with_rows(*outer.matrix(rows, len(costs)))
        )
        for terms, rhs in self._tangents:
            scip.addCons(
                pyscipopt.quicksum(a * variables[j] for j, a in terms.items()) >= rhs,
                initial=False,
                removable=True,
            )
        scip.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
        scip.setSeparating(pyscipopt.SCIP_PARAMSETTING.OFF)
        scip.setParams(_MILP | {"limits/absgap": request.gap, "constraints/linear/sepafreq": 1})
        scip.setObjlimit(cutoff)
        bound = run_scip(scip, request.clock)
        better = [solution for solution in scip.getSols()[:_POLISHED] if scip.getSolObjVal(solution) < cutoff]
        return [np.array([scip.getSolVal(solution, v) for v in variables]) for solution in better], min(
            bound, cutoff
        )

    def _least_cost(self, request: PricingRequest, objective: patterns.Objective) -> float:
        """For Farley's bound: the cheapest maintenance, if the LP shows that a machine without any is of no help."""
        outer = self._outer
        self._lp.set_bounds(outer.pattern.ravel(), np.zeros(outer.pattern.size), np.zeros(outer.pattern.size))
        cost = np.zeros(len(outer.model.cost))
        cost[outer.output] = objective.output
        self._lp.set_cost(cost)
        unmaintained = self._lp.solve(request.clock).value + request.value(
            Column(np.zeros(outer.linking_size), 0.0)
        )
        return (
            min(p.cost * p.duration for p in self._group.components)
            if unmaintained >= request.threshold
            else 0.0
        )
