"""The Benders master: its model, its cuts, and the best schedule so far.

Its variables are the formulation's binaries z, m and v, and then an estimate of each component's cost. With
the option `counts`, a component of constant cost has its number of replacements as its estimate, and
the number of occasions comes last.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from decomposition.benders.options import Benders
from decomposition.benders.subproblem import Dual, MasterView
from polytope.compact.conditioning import Conditioned
from polytope.model.formulation import Formulation
from polytope.model.schedule import complete_schedule
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.clock import Clock, paced
from polytope.runtime.history import History
from polytope.runtime.loading import load
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.tolerances import SEARCH_GAP
from polytope.solvers.linear import LinearModel, Row, row_arrays, sparse_rows

_STEP_TOWARDS_CORE = 1e-3
"""So short a step mostly leaves a dual optimal, and breaks its ties in favour of the core point."""
_CORE_OCCASIONS_PER_WINDOW = 1.5
"""A window needs one occasion, so with more the core point lies inside the feasible set."""
_NEGLIGIBLE_PARTS_OF_STEP = 100
"""An estimate may be too low by a hundredth of the step between costs, since bounds are rounded up to a step."""
_FREE_STEPS = 20_000
"""The steps of all components that are set up without a look at the clock, in a tenth of a second."""

Value = TypeVar("Value")


class Master:
    def __init__(
        self,
        formulation: Formulation,
        costs: Conditioned,
        options: Benders,
        clock: Clock,
        report: Reporter = SILENT,
    ) -> None:
        instance, self._x_size = formulation.instance, formulation.x.size
        self._formulation, self._costs, self.options = formulation, costs, options
        self.cost = costs.capped
        self._clock = clock
        self._subproblems = [
            MasterView(replace(part, cost=self.cost[x].tolist()), instance.horizon, options.subproblem)
            for part, x in self._paced(zip(instance.components, formulation.x, strict=True))
        ]
        self._gates = [formulation.gate(part) - self._x_size for part in instance.components]
        """For each component, the master's variables that allow it to be replaced, step by step."""
        self.binaries = formulation.size - self._x_size
        prices = self.cost[formulation.x]
        is_counted = bool(options.counts) & (prices == prices[:, :1]).all(axis=1) & (prices[:, 0] > 0)
        self._estimate_units = np.where(is_counted, prices[:, 0], 1.0)
        self.model = self._model(is_counted)
        self._core = self._core_point()
        self.best: Ints | None = None
        self.history = History("benders", clock, report)
        self._seen: set[bytes] = set()

    def _paced(self, components: Iterable[Value]) -> Iterator[Value]:
        """Something for each component. A large master raises `Stopped` at a limit, while a small one is finished."""
        return paced(self._clock, components, free=_FREE_STEPS // self._formulation.instance.horizon)

    def _core_point(self) -> Floats:
        core, horizon = np.zeros(self.binaries), self._formulation.instance.horizon
        for subproblem, gate in self._paced(zip(self._subproblems, self._gates, strict=True)):
            shortest = min((last - first + 1 for first, last in subproblem.windows), default=horizon)
            core[gate] = np.maximum(core[gate], min(1.0, _CORE_OCCASIONS_PER_WINDOW / shortest))
        return core

    def _model(self, is_counted: Flags) -> LinearModel:
        estimates, covers = len(is_counted), self._feasibility_rows()
        size = self.binaries + estimates
        model = LinearModel(
            cost=np.concatenate((self.cost[self._x_size :], self._estimate_units)),
            matrix=sparse_rows(covers, size),
            rhs=np.ones(len(covers)),
            lower=np.zeros(size),
            upper=np.concatenate((np.ones(self.binaries), np.full(estimates, np.inf))),
            integer=np.concatenate((np.ones(self.binaries, dtype=bool), is_counted)),
        )
        access = self._access_rows(estimates)
        model = model.with_rows(access, np.zeros(access.shape[0]))
        return model.with_counts([self._formulation.z - self._x_size] if self.options.counts else [])

    def _feasibility_rows(self) -> list[dict[int, float]]:
        """(64) of Soltani (2011): a gate opens in each window. One that contains another needs no row."""
        # For each variable, where the shortest window that starts there ends.
        ends = np.full(self.binaries, self.binaries + 1)
        for subproblem, gate in self._paced(zip(self._subproblems, self._gates, strict=True)):
            first, last = np.array(subproblem.windows, dtype=np.int64).reshape(-1, 2).T
            np.minimum.at(ends, gate[0] + first - 1, gate[0] + last)
        earliest_later_end = np.minimum.accumulate(np.append(ends[1:], self.binaries + 1)[::-1])[::-1]
        starts = np.flatnonzero(ends < earliest_later_end).tolist()
        return [
            dict.fromkeys(range(start, ends[start]), 1.0) for start in paced(self._clock, starts, _FREE_STEPS)
        ]

    def _access_rows(self, estimates: int) -> Any:
        """The formulation's rows without x, which tie the modules to the occasions."""
        matrix = self._formulation.matrix
        first_columns = matrix.indices[matrix.indptr[:-1]]
        without_x = matrix[np.flatnonzero(first_columns >= self._x_size)]
        padding = sparse_rows([{}] * without_x.shape[0], estimates)
        return load("scipy.sparse").hstack([without_x[:, self._x_size :], padding])

    def rows(self, cuts: list[Row]) -> tuple[Any, Floats]:
        return row_arrays(cuts, len(self.model.cost))

    @property
    def solved(self) -> bool:
        bound, objective = self.history.bound, self.history.objective
        return max(bound, self._costs.working.safe_bound(bound)) >= objective * (1 - SEARCH_GAP)

    def is_feasible(self, values: Floats) -> bool:
        return bool((self.model.matrix @ np.rint(values) >= self.model.rhs).all())

    def evaluate(self, values: Floats) -> Floats:
        """Each component's true cost at whole occasions. The schedule is kept if it is the best so far."""
        formulation = self._formulation
        replaced = np.array(
            [s.replacements(values[g]) for s, g in zip(self._subproblems, self._gates, strict=True)]
        )
        component_costs = (self.cost[formulation.x] * replaced).sum(axis=1)
        if component_costs.sum() + self.cost[formulation.z] @ replaced.any(axis=0) < self.history.objective:
            steps = {
                p.name: (np.flatnonzero(x) + 1).tolist()
                for p, x in zip(formulation.instance.components, replaced, strict=True)
            }
            point = formulation.point(complete_schedule(formulation.instance, steps))
            if self.cost @ point < self.history.objective:
                self.best = point
                self.history.record(objective=float(self.cost @ point))
        return component_costs

    def values_of(self, point: Ints) -> Floats:
        """A schedule as a solution of the master."""
        estimates = (self.cost * point)[self._formulation.x].sum(axis=1) / self._estimate_units
        occasions = [point[self._formulation.z].sum()] if self.options.counts else []
        return np.concatenate((point[self._x_size :], estimates, occasions))

    def underestimates(self, values: Floats, component_costs: Floats) -> bool:
        """Whether a solution of the master costs less than its occasions truly do.

        That is so if an estimate is too low. It is also so if an expensive variable is whole only within
        the solver's tolerance.
        """
        true_cost = (
            self.model.cost[: self.binaries] @ np.rint(values[: self.binaries]) + component_costs.sum()
        )
        allowed = max(SEARCH_GAP * true_cost, (self._costs.working.step or 0.0) / _NEGLIGIBLE_PARTS_OF_STEP)
        return bool(true_cost - self.model.cost @ values > allowed)

    def integer_cuts(self, values: Floats, component_costs: Floats) -> list[Row]:
        """Cuts that are tight at these occasions. If they came up before, the solver's tolerance has
        hidden those cuts, and since their cost is known, they are excluded outright."""
        z = np.rint(values[: self.binaries])
        if (key := z.astype(np.int8).tobytes()) in self._seen:
            return [self._no_good_cut(z)]
        self._seen.add(key)
        cuts = self._cuts([self._tight_dual(i, z, cost) for i, cost in enumerate(component_costs)])
        return violated(cuts, values, 0.0) or cuts

    def _no_good_cut(self, z: Floats) -> Row:
        """Some gate must differ from z."""
        gates = np.unique(self._gates).tolist()
        return {j: 1 - 2 * z[j] for j in gates}, 1 - z[gates].sum()

    def _tight_dual(self, component: int, z: Floats, cost: float) -> Dual:
        """With `pareto`, that of Magnanti and Wong (1981): of those tight at z, the highest at the core point."""
        subproblem, gate = self._subproblems[component], self._gates[component]
        if self.options.pareto:
            dual = subproblem.fractional_dual(z[gate] + _STEP_TOWARDS_CORE * (self._core[gate] - z[gate]))
            if dual.bound(z[gate]) >= cost * (1 - SEARCH_GAP):
                return dual
        return subproblem.integer_dual(z[gate])

    def fractional_cuts(self, z: Floats) -> list[Row]:
        pairs = zip(self._subproblems, self._gates, strict=True)
        return self._cuts([subproblem.fractional_dual(z[gate]) for subproblem, gate in pairs])

    def _cuts(self, duals: list[Dual]) -> list[Row]:
        """With `multi_cut`, a cut for each component, in the unit of its estimate. Without, their sum."""
        if self.options.multi_cut:
            return [self._cut(i, dual, float(self._estimate_units[i])) for i, dual in enumerate(duals)]
        terms: dict[int, float] = {}
        rhs = 0.0
        for i, dual in enumerate(duals):
            more_terms, more_rhs = self._cut(i, dual, 1.0)
            for j, a in more_terms.items():
                terms[j] = terms.get(j, 0.0) + a
            rhs += more_rhs
        return [(terms, rhs)]

    def _cut(self, component: int, dual: Dual, divisor: float) -> Row:
        """u . z + the component's estimated cost >= sum(v)."""
        gate = self._gates[component]
        terms = {int(gate[t]): dual.u[t] / divisor for t in np.flatnonzero(dual.u).tolist()}
        terms[self.binaries + component] = float(self._estimate_units[component]) / divisor
        return terms, dual.v.sum() / divisor


def violated(cuts: Iterable[Row], values: Floats, share: float) -> list[Row]:
    """The cuts that `values` miss by more than this share of their right-hand side."""
    return [
        (terms, rhs)
        for terms, rhs in cuts
        if sum(a * values[j] for j, a in terms.items()) < rhs * (1 - share)
    ]
