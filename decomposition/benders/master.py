"""The Benders master: its model, its cuts, and the best schedule so far.

Its variables are the formulation's binaries z, m and v, and then an estimate of each component's cost. With
the option `counts`, a component of constant cost has its number of replacements as its estimate, and
the number of occasions comes last.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from decomposition.benders.division import Division
from decomposition.benders.interface import Plane, Subproblem
from decomposition.benders.linear import WIDENING
from decomposition.benders.options import BendersOptions
from polytope.compact.conditioning import Conditioned
from polytope.model.lives import windows
from polytope.model.schedule import complete_schedule
from polytope.model.transforms import without_constraints, without_intervals
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.clock import Clock, paced
from polytope.runtime.history import History
from polytope.runtime.loading import load
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.tolerances import SEARCH_GAP
from polytope.solutions.alone import plan_each_alone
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
        division: Division,
        costs: Conditioned,
        options: BendersOptions,
        clock: Clock,
        report: Reporter = SILENT,
    ) -> None:
        formulation = self._formulation = division.formulation
        self._division, self._costs, self.options = division, costs, options
        self.cost = costs.capped
        self._clock = clock
        self._subproblems = list(self._paced(division.subproblems(self.cost, options.subproblem)))
        self._joint = division.joint_subproblem(self.cost)
        self._gates = division.gates
        lives = without_intervals(without_constraints(formulation.instance))
        self._windows = [windows(part, lives.horizon) for part in self._paced(lives.components)]
        self.binaries = formulation.grid.size - formulation.x.size
        prices = self.cost[formulation.x]
        is_counted = bool(options.counts) & (prices == prices[:, :1]).all(axis=1) & (prices[:, 0] > 0)
        is_counted &= [part.interval_cost is None for part in formulation.instance.components]
        self._estimate_units = np.where(is_counted, prices[:, 0], 1.0)
        self._covers = sparse_rows(self._feasibility_rows(), self.binaries)
        self.model = self._model(is_counted)
        self._core = self._core_point()
        self.best: Ints | None = None
        self.history = History("benders", clock, report)
        self.counts = {"cuts": 0, "nodes": 0}
        """The cuts that were added to the master, also if they were dropped later, and the nodes of its trees."""
        self._seen: set[bytes] = set()

    def _paced(self, components: Iterable[Value]) -> Iterator[Value]:
        """Something for each component. A large master raises `Stopped` at a limit, while a small one is finished."""
        return paced(self._clock, components, free=_FREE_STEPS // self._formulation.instance.horizon)

    def _core_point(self) -> Floats:
        """With an interval cost, the mean interval of the component's own best plan serves as a window."""
        instance = self._formulation.instance
        core = np.zeros(self.binaries)
        alone = plan_each_alone(instance) if instance.has_interval_costs else None
        for part, runs, gate in self._paced(
            zip(instance.components, self._windows, self._gates, strict=True)
        ):
            shortest: float = min((last - first + 1 for first, last in runs), default=instance.horizon)
            if alone is not None and part.interval_cost is not None:
                shortest = min(shortest, instance.horizon / (len(alone[part.name]) + 1))
            core[gate] = np.maximum(core[gate], min(1.0, _CORE_OCCASIONS_PER_WINDOW / shortest))
        # A side row may ask for any other variable too.
        others = np.setdiff1d(np.arange(self.binaries), self._gates)
        core[others] = core.max()
        return core

    def _model(self, is_counted: Flags) -> LinearModel:
        estimates, sparse = len(is_counted), load("scipy.sparse")
        size = self.binaries + estimates
        rows, rhs = self._division.master_rows()
        rhs = np.append(np.ones(self._covers.shape[0]), rhs)
        padding = sparse_rows([{}] * len(rhs), estimates)
        model = LinearModel(
            cost=np.concatenate((self.cost[self._division.binaries], self._estimate_units)),
            matrix=sparse.hstack([sparse.vstack([self._covers, rows]), padding], format="csr"),
            rhs=rhs,
            lower=np.zeros(size),
            upper=np.concatenate((np.ones(self.binaries), np.full(estimates, np.inf))),
            integer=np.concatenate((np.ones(self.binaries, dtype=bool), is_counted)),
        )
        return model.with_counts(
            [self._formulation.z - self._formulation.x.size] if self.options.counts else []
        )

    def _feasibility_rows(self) -> list[dict[int, float]]:
        """(64) of Soltani (2011): a gate opens in each window. One that contains another needs no row."""
        # For each variable, where the shortest window that starts there ends.
        ends = np.full(self.binaries, self.binaries + 1)
        for runs, gate in self._paced(zip(self._windows, self._gates, strict=True)):
            first, last = np.array(runs, dtype=np.int64).reshape(-1, 2).T
            np.minimum.at(ends, gate[0] + first - 1, gate[0] + last)
        earliest_later_end = np.minimum.accumulate(np.append(ends[1:], self.binaries + 1)[::-1])[::-1]
        starts = np.flatnonzero(ends < earliest_later_end).tolist()
        return [
            dict.fromkeys(range(start, ends[start]), 1.0) for start in paced(self._clock, starts, _FREE_STEPS)
        ]

    def rows(self, cuts: list[Row]) -> tuple[Any, Floats]:
        return row_arrays(cuts, len(self.model.cost))

    @property
    def solved(self) -> bool:
        bound, objective = self.history.bound, self.history.objective
        return max(bound, self._costs.working.safe_bound(bound)) >= objective * (1 - SEARCH_GAP)

    def is_feasible(self, values: Floats) -> bool:
        return bool((self.model.matrix @ np.rint(values) >= self.model.rhs).all())

    def covers_every_window(self, z: Floats) -> bool:
        return bool((self._covers @ z >= 1).all())

    def evaluate(self, values: Floats) -> Floats:
        """Each component's true cost at whole occasions, which is infinite if they do not suffice.

        The schedule is kept if it is the best so far.
        """
        z, point = np.rint(values[: self.binaries]), np.zeros(self._formulation.size, dtype=np.int8)
        component_costs = np.full(len(self._subproblems), math.inf)
        for i, (subproblem, columns) in enumerate(
            zip(self._subproblems, self._division.columns, strict=True)
        ):
            if (taken := subproblem.solve(z)) is not None:
                point[columns], component_costs[i] = taken, self.cost[columns] @ taken
        formulation = self._formulation
        visits = self.cost[formulation.z] @ point[formulation.x].any(axis=0)
        if component_costs.sum() + visits < self.history.objective:
            replacements = formulation.schedule(point).replacements
            self.offer(formulation.point(complete_schedule(formulation.instance, replacements)))
            if formulation.instance.constraints:  # They may ask for visits that no replacement needs.
                point[self._division.binaries] = z
                self.offer(point)
        return component_costs

    def offer(self, point: Ints) -> None:
        """A schedule of the bare instance."""
        if self.cost @ point < self.history.objective and self._division.is_met_by(point):
            self.best = point
            self.history.record(objective=float(self.cost @ point))

    def values_of(self, point: Ints) -> Floats:
        """A schedule as a solution of the master."""
        estimates = [self.cost[own] @ point[own] for own in self._division.columns] / self._estimate_units
        occasions = [point[self._formulation.z].sum()] if self.options.counts else []
        return np.concatenate((point[self._division.binaries], estimates, occasions))

    def underestimates(self, values: Floats, component_costs: Floats) -> bool:
        """Whether a solution of the master costs less than its occasions truly do.

        That is so if an estimate is too low. It is also so if an expensive variable is whole only within
        the solver's tolerance.
        """
        true_cost = (
            self.model.cost[: self.binaries] @ np.rint(values[: self.binaries]) + component_costs.sum()
        )
        allowed = max(SEARCH_GAP * true_cost, (self._costs.working.step or 0.0) / _NEGLIGIBLE_PARTS_OF_STEP)
        return bool(true_cost == math.inf or true_cost - self.model.cost @ values > allowed)

    def integer_cuts(self, values: Floats, component_costs: Floats) -> list[Row]:
        """Cuts that are tight at these occasions. If they came up before, the solver's tolerance has
        hidden those cuts, and since their cost is known, they are excluded outright."""
        z = np.rint(values[: self.binaries])
        if (key := z.astype(np.int8).tobytes()) in self._seen:
            return [self._no_good_cut(z)]
        self._seen.add(key)
        pairs = zip(self._subproblems, component_costs, strict=True)
        cuts = self._cuts([self._tight_cut(subproblem, z, cost) for subproblem, cost in pairs])
        if self._joint is not None and not self.options.root_phase:  # Saved cuts can then act only here.
            cuts.append(self._joint_cut(self._tight_cut(self._joint, z, component_costs.sum())))
        return violated(cuts, values, 0.0) or cuts

    def _no_good_cut(self, z: Floats) -> Row:
        """Some gate must differ from z. With side constraints, the other variables count too."""
        matter = (
            np.arange(self.binaries) if self._formulation.instance.constraints else np.unique(self._gates)
        )
        return {j: 1 - 2 * z[j] for j in matter.tolist()}, 1 - z[matter].sum()

    def _tight_cut(self, subproblem: Subproblem, z: Floats, cost: float) -> Plane:
        """With `pareto`, that of Magnanti and Wong (1981): of those tight at z, the highest at the core point."""
        if self.options.pareto and cost < math.inf:
            plane = subproblem.fractional_cut(z + _STEP_TOWARDS_CORE * (self._core - z))
            if not plane.is_feasibility_cut and plane.bound(z) >= cost * (1 - SEARCH_GAP):
                return plane
        return subproblem.integer_cut(z)

    def fractional_cuts(self, z: Floats) -> list[Row]:
        cuts = self._cuts([subproblem.fractional_cut(z) for subproblem in self._subproblems])
        return cuts if self._joint is None else [*cuts, self._joint_cut(self._joint.fractional_cut(z))]

    def _cuts(self, planes: list[Plane]) -> list[Row]:
        """With `multi_cut`, a cut for each component, in the unit of its estimate. Without, their sum.

        A feasibility cut cannot be part of that sum, so it stands alone.
        """
        if self.options.multi_cut:
            return [self._row(plane, [i], float(self._estimate_units[i])) for i, plane in enumerate(planes)]
        if infeasible := [self._row(plane, []) for plane in planes if plane.is_feasibility_cut]:
            return infeasible
        slopes = np.zeros(self.binaries)
        for plane in planes:
            slopes[plane.columns] += plane.slopes
        columns = np.flatnonzero(slopes)
        return [self._joint_cut(Plane(columns, slopes[columns], sum(plane.rhs for plane in planes)))]

    def _joint_cut(self, plane: Plane) -> Row:
        return self._row(plane, range(len(self._subproblems)))

    def _row(self, plane: Plane, components: Iterable[int], unit: float = 1.0) -> Row:
        """slopes . z + the estimated costs of these components >= rhs. A feasibility cut has no estimates."""
        if plane.is_feasibility_cut:
            components, unit = (), 1.0
        terms = dict(zip(plane.columns.tolist(), (plane.slopes / unit).tolist(), strict=True))
        terms |= {self.binaries + i: float(self._estimate_units[i]) / unit for i in components}
        # Solvers want a term, also in a cut which says that no z will do.
        return (terms, plane.rhs / unit) if terms else ({0: -1.0}, 1.0 if plane.rhs > WIDENING else -1.0)


def violated(cuts: Iterable[Row], values: Floats, share: float) -> list[Row]:
    """The cuts that `values` miss by more than this share of their right-hand side, or of 1 if that is less."""
    return [
        (terms, rhs)
        for terms, rhs in cuts
        if sum(a * values[j] for j, a in terms.items()) < rhs - share * max(abs(rhs), 1.0)
    ]
