"""The restricted master: one warm LP, which is changed to fit each node."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from decomposition.branch_and_price.decisions import Decision, MasterRow, VariableBound
from decomposition.branch_and_price.options import Simplex
from decomposition.branch_and_price.problem import Column, Decomposition, PricingRequest, all_in_box
from decomposition.branch_and_price.scaling import CostScale
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock
from polytope.runtime.loading import load
from polytope.runtime.stops import Stopped
from polytope.runtime.tolerances import INTEGRALITY, REDUCED_COST
from polytope.solvers.linear import LinearModel, sparse_rows
from polytope.solvers.relaxation import Relaxation
from polytope.solvers.warm_lp import LpSolution

_OLD_AFTER_SOLVES = 30
"""A column is old once this many LP solutions in a row have not used it. A rule of thumb."""
_MOST_OLD_COLUMNS = 400
"""Up to this many old columns stay, since a dropped one may have to be priced again. A rule of thumb."""
_TOLERATED_VIOLATION = 5 * REDUCED_COST
"""Of an LP whose rows can only just be met. Farkas pricing stops short by its margin, and by the errors of its columns.
A solution may miss the rows by more, and no bound depends on it."""
_DUAL_ROUNDING = 1e-11
"""As a share of its terms, what is left of the reduced cost of a basic variable, unless the basis is nearly singular."""
_LEAST_WEIGHT = INTEGRALITY / 1000
"""A column with less weight counts as unused. It would take a thousand such to affect integrality."""

Columns = Sequence[tuple[int, Column]]
"""Each with the number of its block."""


class SavedDuals(NamedTuple):
    """Duals in a form that outlives changes of the master's rows."""

    linking: Floats
    extra: Mapping[MasterRow, float]


@dataclass(frozen=True)
class MasterSolution:
    """While `feasible` is false, `value` is the least violation of the worst row, and `duals` are a Farkas ray."""

    feasible: bool
    value: float
    y: Floats
    """The original variables: the master's own, and then for each block the weighted sum of its columns."""
    used: list[list[tuple[Column, float]]]
    """For each block, the columns in use with their weights."""
    duals: Floats
    """Of the linking rows, and then the extra rows."""
    convexity: Floats
    """The duals of the rows that count each block's columns."""


class Master:
    """The LP's rows are one for each block, the linking rows, and then `extra`: cuts and branches.
    Its columns are an artificial one that makes up any violation, the master's variables, and then `columns`.

    The LP solver's tolerances are absolute, so it gets the costs in multiples of `scale`, which follows the
    size of its solutions. Everything that leaves this class is in the problem's own costs.
    """

    def __init__(self, problem: Decomposition, simplex: Simplex, relative_gap: float) -> None:
        self.problem, self._simplex = problem, simplex
        self.lower, self.upper = problem.joined("lower"), problem.joined("upper")
        self._linking = load("scipy.sparse").hstack([part.linking for part in problem.parts], format="csr")
        self.extra: list[MasterRow] = []
        self._branches: set[MasterRow] = set()

        self.columns: list[tuple[int, Column]] = []
        """Each with the number of its block."""
        self._known: set[tuple[int, bytes, float]] = set()
        self._ages, self._allowed = np.zeros(0, dtype=int), np.zeros(0, dtype=bool)

        self._costs = np.insert(problem.parts[0].cost, 0, 0.0)
        self._first_column = len(self._costs)
        """Where `columns` begin in the LP."""
        self._feasible = True
        self._scale = CostScale(relative_gap)
        self._scale.refit(self._costs)

        counts = np.array([block.count for block in problem.blocks], dtype=float)
        least_counts = np.where([block.optional for block in problem.blocks], 0, counts)
        self._lp = Relaxation(self._model_without_columns(least_counts))
        self._load_costs()
        self._lp.set_row_ranges(least_counts, counts)
        self._index_rows()

    def _model_without_columns(self, least_counts: Floats) -> LinearModel:
        """The artificial column is fixed at 0 until the LP proves infeasible."""
        sparse, problem, variables = load("scipy.sparse"), self.problem, self.problem.parts[0]
        convexity_rows = sparse_rows([{}] * len(problem.blocks), self._first_column)
        linking_rows = sparse.hstack([np.ones((len(problem.rhs), 1)), variables.linking])
        return LinearModel(
            cost=np.zeros(self._first_column),
            matrix=sparse.vstack([convexity_rows, linking_rows], format="csr"),
            rhs=np.append(least_counts, problem.rhs),
            lower=np.insert(variables.lower, 0, 0.0),
            upper=np.insert(variables.upper, 0, 0.0),
            integer=np.zeros(self._first_column, dtype=bool),
        )

    @property
    def scale(self) -> float:
        return self._scale.unit

    def _index_rows(self) -> None:
        more = sparse_rows((dict(row.terms) for row in self.extra), len(self.lower))
        self.matrix = load("scipy.sparse").vstack([self._linking, more], format="csr")
        self.rhs = np.append(self.problem.rhs, [row.rhs for row in self.extra])
        self._by_part = [self.matrix[:, span] for span in self.problem.spans]
        """Part 0 is the master's own variables, and part k + 1 is block k."""
        self._box_rows = [(k, row) for k, row in enumerate(self.extra, len(self.problem.rhs)) if row.sign]
        """The rows that count a block's columns within a box, each with its place among the duals."""
        self._has_new_rows_or_bounds = True

    def entries(self, block: int, column: Column) -> Floats:
        """A column's coefficients in the linking and the extra rows."""
        entries = self._by_part[block + 1] @ column.values
        for k, row in self._box_rows:
            entries[k] += row.box_coefficient(block, column)
        return entries

    def lp_entries(self, columns: Columns) -> Floats:
        """For each column, its coefficients in all the LP's rows."""
        blocks = len(self.problem.blocks)
        table = np.zeros((len(columns), blocks + len(self.rhs)))
        for block, members, values in _by_block(columns):
            table[members, block] = 1.0
            table[members, blocks:] = (self._by_part[block + 1] @ values.T).T
            for k, row in self._box_rows:
                if row.block == block:
                    table[members, blocks + k] += row.sign * all_in_box(values, row.box)
        return table

    def row_entries(self, rows: Sequence[MasterRow], columns: Columns) -> Floats:
        """For each row, its coefficients of the master's own variables, and then of the columns."""
        terms = sparse_rows((dict(row.terms) for row in rows), len(self.lower))
        parts = [terms[:, span] for span in self.problem.spans]
        table = np.zeros((len(rows), len(columns)))
        for block, members, values in _by_block(columns):
            table[:, members] = parts[block + 1] @ values.T
            for k, row in enumerate(rows):
                if row.block == block:
                    table[k, members] += row.sign * all_in_box(values, row.box)
        return np.hstack((parts[0].toarray(), table))

    def add_columns(self, columns: Iterable[tuple[int, Column]]) -> int:
        """Add those that the master does not hold, and say how many they were."""
        new = []
        for block, column in columns:
            if (key := _identity(block, column)) not in self._known:
                self._known.add(key)
                new.append((block, column))
        if not new:
            return 0
        costs = np.array([column.cost for _, column in new])
        self._costs = np.append(self._costs, costs)
        is_rescaled = self._scale.refit(self._costs)
        self._lp.add_columns(
            costs / self.scale if self._feasible else np.zeros(len(new)), self.lp_entries(new)
        )
        if is_rescaled:
            self._load_costs()
        self.columns += new
        self._ages = np.append(self._ages, np.zeros(len(new), dtype=int))
        self._allowed = np.append(self._allowed, np.ones(len(new), dtype=bool))
        self._bar_columns(len(self.columns) - len(new))
        return len(new)

    def add_rows(self, rows: Sequence[MasterRow]) -> None:
        if not rows:
            return
        table = np.hstack((np.ones((len(rows), 1)), self.row_entries(rows, self.columns)))
        self._lp.add_rows(load("scipy.sparse").csr_array(table), np.array([row.rhs for row in rows]))
        self.extra += rows
        self._index_rows()

    def enter(self, decisions: Sequence[Decision]) -> None:
        """Make the LP that of the node with these decisions."""
        self._set_branch_rows([decision for decision in decisions if isinstance(decision, MasterRow)])
        if self._feasible:
            self._allow_violation(0.0)
        self._set_bounds([decision for decision in decisions if isinstance(decision, VariableBound)])
        self._has_new_rows_or_bounds = True

    def _set_branch_rows(self, rows: Sequence[MasterRow]) -> None:
        """Cuts hold at every node, so they stay."""
        if stale := self._branches - set(rows):
            positions = np.flatnonzero([row in stale for row in self.extra])
            self._lp.delete_rows(positions + len(self.problem.blocks) + len(self.problem.rhs))
            self.extra = [row for row in self.extra if row not in stale]
            self._index_rows()
        self.add_rows([row for row in rows if row not in self._branches])
        self._branches = set(rows)

    def _set_bounds(self, bounds: Sequence[VariableBound]) -> None:
        self.lower, self.upper = self.problem.joined("lower"), self.problem.joined("upper")
        for j, lower, upper in bounds:
            self.lower[j], self.upper[j] = max(self.lower[j], lower), min(self.upper[j], upper)
        span = self.problem.spans[0]
        self._lp.set_bounds(np.arange(1, self._first_column), self.lower[span], self.upper[span])
        self._bar_columns(0)

    def _bar_columns(self, start: int) -> None:
        """Bar the columns from `start` on that lie outside the bounds."""
        for block, members, values in _by_block(self.columns[start:]):
            span = self.problem.spans[block + 1]
            self._allowed[start + members] = (
                (self.lower[span] <= values) & (values <= self.upper[span])
            ).all(axis=1)
        upper = np.where(self._allowed[start:], np.inf, 0.0)
        self._lp.set_bounds(
            self._first_column + np.arange(start, len(self.columns)), np.zeros(len(upper)), upper
        )

    @property
    def allowed(self) -> list[tuple[int, Column]]:
        return [self.columns[k] for k in np.flatnonzero(self._allowed)]

    def empty_blocks(self) -> list[int]:
        """Those that need a column, and have none within the bounds."""
        served = {block for block, _ in self.allowed}
        return [k for k, block in enumerate(self.problem.blocks) if not block.optional and k not in served]

    def _set_phase(self, feasible: bool) -> None:
        """Minimise the cost if `feasible`, and else the violation."""
        if feasible != self._feasible:
            self._feasible = feasible
            self._load_costs()
            self._allow_violation(0.0 if feasible else math.inf)

    def _allow_violation(self, most: float) -> None:
        self._lp.set_bounds(np.zeros(1), np.zeros(1), np.array([most]))

    def _load_costs(self) -> None:
        if self._feasible:
            self._lp.set_cost(self._costs / self.scale)
        else:
            only_artificial = np.eye(1, len(self._costs)).ravel()
            self._lp.set_cost(only_artificial)

    def _solve_or_refute(self, clock: Clock) -> LpSolution:
        """HiGHS can fail to prove an LP with many nearly equal columns infeasible. Its least violation shows it."""
        try:
            return self._lp.solve(clock)
        except Stopped as stop:
            if stop.reason != "precision":
                raise
            self._set_phase(feasible=False)
            violation = self._lp.solve(clock)
            self._set_phase(feasible=True)
            if violation.value <= REDUCED_COST:
                raise
            return replace(violation, value=math.inf)

    def _solve_lp(self, clock: Clock) -> LpSolution:
        """A finer scale may show a cheaper solution, which may call for a finer scale again.

        The loop ends, since it goes on only while the scale falls, and the most expensive cost limits how far it can.
        """
        if not self._feasible:
            return self._lp.solve(clock)
        solution = self._solve_or_refute(clock)
        while solution.value < math.inf:
            scale_before = self.scale
            self._scale.observe(self._costs, solution.point)
            if not self._scale.refit(self._costs):
                break
            self._load_costs()
            solution = self._lp.solve(clock)
            if self.scale > scale_before:
                break
        return LpSolution(solution.value * self.scale, solution.point, solution.duals * self.scale)

    def _solve_or_relax(self, clock: Clock) -> LpSolution:
        """An infeasible LP gives way to that of the least violation."""
        solution = self._solve_lp(clock)
        if solution.value < math.inf:
            return solution
        self._set_phase(feasible=False)
        return self._solve_lp(clock)

    def reduced_cost_tolerance(self, cost_weight: float) -> float:
        return REDUCED_COST * (self.scale if cost_weight else 1.0)

    def value(self, clock: Clock) -> float:
        """The LP's optimum over the columns at hand, which is infinite if they do not suffice."""
        self._set_phase(feasible=True)
        self._lp.use_simplex("primal" if self._simplex == "primal" else "dual")
        return self._solve_or_refute(clock).value * self.scale

    def solve(self, clock: Clock) -> MasterSolution:
        """Minimise the cost or, if the columns at hand cannot satisfy the rows, their violation."""
        if self._simplex == "mixed":
            # New rows and bounds leave the basis dual feasible, and new columns leave it primal feasible.
            self._lp.use_simplex("dual" if self._has_new_rows_or_bounds else "primal")
        else:
            self._lp.use_simplex(self._simplex)
        self._has_new_rows_or_bounds = False
        solution = self._solve_or_relax(clock)
        if not self._feasible and solution.value <= _TOLERATED_VIOLATION:
            violation = solution.value
            self._set_phase(feasible=True)
            solution = self._solve_lp(clock)
            if solution.value == math.inf:  # Too little is missing for a new column, or for a proof.
                self._allow_violation(max(violation, REDUCED_COST) + REDUCED_COST)
                solution = self._solve_or_relax(clock)
        is_used = solution.point[self._first_column :] > 0
        self._ages = np.where(is_used, 0, self._ages + 1)
        return self._in_original_variables(solution)

    def _in_original_variables(self, solution: LpSolution) -> MasterSolution:
        y, used = weighted_columns(self.problem, self.columns, solution.point[self._first_column :])
        y[self.problem.spans[0]] = solution.point[1 : self._first_column]
        convexity, duals = np.split(solution.duals, [len(used)])
        return MasterSolution(self._feasible, solution.value, y, used, np.maximum(duals, 0), convexity)

    def drop_old_columns(self) -> None:
        """Ageing: once most columns are old, and they are many, remove the older half of those."""
        old: Ints = np.flatnonzero(self._ages > _OLD_AFTER_SOLVES)
        if len(old) <= max(_MOST_OLD_COLUMNS, len(self.columns) // 2):
            return
        oldest_first = old[np.argsort(-self._ages[old], kind="stable")]
        dropped = oldest_first[: len(old) // 2]
        kept = np.delete(np.arange(len(self.columns)), dropped)
        self._lp.delete_columns(self._first_column + np.sort(dropped))
        self._costs = np.delete(self._costs, self._first_column + dropped)
        self.columns = [self.columns[k] for k in kept]
        self._ages, self._allowed = self._ages[kept], self._allowed[kept]
        # Pricing may need a dropped column again, so it must not count as known.
        self._known = {_identity(block, column) for block, column in self.columns}

    def requests(self, duals: Floats, cost_weight: float, clock: Clock) -> list[PricingRequest]:
        """Each block's pricing problem at these duals."""
        prices, requests = -(duals @ self.matrix), []
        for block, span in enumerate(self.problem.spans[1:]):
            indicators = tuple(
                (row.box, -row.sign * duals[k])
                for k, row in self._box_rows
                if row.block == block and duals[k] > 0
            )
            requests.append(
                PricingRequest(
                    prices[span], cost_weight, self.lower[span], self.upper[span], indicators, clock=clock
                )
            )
        return requests

    def reduced_costs(self, duals: Floats, cost_weight: float) -> Floats:
        """Those of the master's variables."""
        return cost_weight * self.problem.parts[0].cost - duals @ self._by_part[0]

    def reduced_cost_rounding(self, duals: Floats) -> Floats:
        """What the rounding of an LP's duals can leave of each."""
        return _DUAL_ROUNDING * (np.abs(self.problem.parts[0].cost) + duals @ abs(self._by_part[0]))

    def saved(self, duals: Floats) -> SavedDuals:
        linking, extra = np.split(duals, [len(self.problem.rhs)])
        by_row = zip(self.extra, extra.tolist(), strict=True)
        return SavedDuals(linking, {row: dual for row, dual in by_row if dual})

    def restored(self, duals: SavedDuals) -> Floats:
        """For the present rows. One that is new gets 0."""
        return np.append(duals.linking, [duals.extra.get(row, 0.0) for row in self.extra])


def weighted_columns(
    problem: Decomposition, columns: Columns, weights: Floats
) -> tuple[Floats, list[list[tuple[Column, float]]]]:
    """The `y` and the `used` of a `MasterSolution`, with the master's own variables at 0."""
    y = np.zeros(problem.spans[-1].stop)
    used: list[list[tuple[Column, float]]] = [[] for _ in problem.blocks]
    for k in np.flatnonzero(weights > _LEAST_WEIGHT).tolist():
        block, column = columns[k]
        used[block].append((column, float(weights[k])))
        y[problem.spans[block + 1]] += weights[k] * column.values
    return y, used


def _by_block(columns: Columns) -> Iterator[tuple[int, Ints, Floats]]:
    """For each block that has any: its number, their places, and a row of values for each."""
    owners = np.array([block for block, _ in columns])
    for block in np.unique(owners).tolist():
        members = np.flatnonzero(owners == block)
        yield block, members, np.array([columns[k][1].values for k in members.tolist()])


def _identity(block: int, column: Column) -> tuple[int, bytes, float]:
    return block, column.values.tobytes(), column.cost
