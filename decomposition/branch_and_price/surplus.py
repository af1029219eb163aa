"""Branching by the surplus: the greatest share by which all linking rows can be exceeded at once, at a given cost.

Once the variables that mainly decide the cost are whole, most branches leave the LP's value as it is, until one makes
the LP infeasible. So the value tells no branch from another. The surplus falls with each, and reaches 0 where the value
starts to rise. It only guides the search, and proves nothing.

The linking rows must be demands, of which some are positive. Every block must be aggregated, so that each branch is a
row, and the master must have no variables of its own.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from decomposition.branch_and_price.candidates import Candidate, candidates, is_whole, selection_of
from decomposition.branch_and_price.decisions import MasterRow
from decomposition.branch_and_price.master import Master, MasterSolution, weighted_columns
from decomposition.branch_and_price.pricer import Pricer
from decomposition.branch_and_price.problem import Column
from decomposition.branch_and_price.state import State
from polytope.runtime.clock import Clock
from polytope.runtime.loading import load
from polytope.runtime.stops import Stopped
from polytope.runtime.tolerances import REDUCED_COST
from polytope.solvers.highs import Refused
from polytope.solvers.linear import LinearModel
from polytope.solvers.relaxation import Relaxation

# These are rules of thumb, from trials on five fleets of Dionísio and others.
_MOST_ROUNDS, _NEAR_ENOUGH = 10, 0.1
"""Of heuristic pricing. It ends once it could raise the surplus by no more than this share."""
_MOST_TRIALS = 12
"""The most fractional candidates get strong branching, at two LPs each."""
_LEAST_LOSS, _MOST_LOSS = 0.02, 1.5
"""In a score, as shares of the surplus. A loss well past all of it shows only that columns are missing."""


class Choice(NamedTuple):
    candidate: Candidate
    prefers_up: bool
    """Whether the up branch keeps more of the surplus."""


def choose_by_surplus(
    master: Master, state: State, pricer: Pricer, solution: MasterSolution, clock: Clock
) -> Choice | None:
    """None while a variable of positive priority is fractional, and if the greatest surplus leaves no candidate.

    A branch excludes the point of that surplus, and perhaps not `solution`. That point also lies in the node, so
    each branch narrows the range of an integer, and the tree is finite.
    """
    problem = master.problem
    if not all(map(is_whole, solution.y[problem.joined("priority") > 0])):
        return None
    try:
        lp = SurplusLp(master, max(solution.value, state.rounded_up(solution.value)), clock)
        point = lp.maximise(pricer)
        if selection := selection_of(problem, np.zeros(0), point.used):
            state.offer(selection)
        found = candidates(problem, point.y, point.used)
        return lp.choose(found) if found else None
    except (Stopped, Refused):  # HiGHS may fail here, or refuse a cost as an entry of a row.
        clock.raise_if_stopped()
        return None


class SurplusLp:
    """Over the columns of the node that the master has entered.

    Its first variable is the surplus of the mean row, negated. After the master's rows, one limits the cost.
    """

    def __init__(self, master: Master, most_cost: float, clock: Clock) -> None:
        self._master, self._clock, self._cost_unit = master, clock, master.scale
        problem = master.problem
        self._counts = np.array([block.count for block in problem.blocks], dtype=float)
        least_counts = np.where([block.optional for block in problem.blocks], 0, self._counts)
        rhs = np.concatenate((least_counts, master.rhs, [-most_cost / self._cost_unit]))
        in_rows = np.zeros((len(rhs), 1))
        in_rows[len(self._counts) :][: len(problem.rhs), 0] = problem.rhs / problem.rhs.mean()
        matrix, unlimited = load("scipy.sparse").csr_array(in_rows), np.full(1, math.inf)
        self._lp = Relaxation(
            LinearModel(np.ones(1), matrix, rhs, -unlimited, unlimited, np.zeros(1, dtype=bool))
        )
        self._lp.set_row_ranges(least_counts, self._counts)
        self._columns: list[tuple[int, Column]] = []
        self._add(master.allowed)

    def _add(self, columns: list[tuple[int, Column]]) -> None:
        costs = np.array([column.cost for _, column in columns]) / self._cost_unit
        self._lp.add_columns(
            np.zeros(len(columns)), np.column_stack((self._master.lp_entries(columns), -costs))
        )
        self._columns += columns
        self._solution = self._lp.solve(self._clock)
        if self._solution.value == math.inf:  # The master's solution meets the limit on the cost only just.
            raise Stopped("precision")

    def maximise(self, pricer: Pricer) -> MasterSolution:
        """The point of the greatest surplus, which is its `value`. The master gets the new columns too."""
        master = self._master
        self._lp.use_simplex("primal")
        for _ in range(_MOST_ROUNDS):
            convexity, duals = np.split(self._solution.duals, [len(self._counts)])
            duals = np.maximum(duals, 0)
            requests = master.requests(duals[:-1], duals[-1] / self._cost_unit, self._clock)
            new, most_gain = [], 0.0
            for k, answer in enumerate(pricer.price(requests, exact=False)):
                gains = {column: convexity[k] - requests[k].value(column) for column in answer.columns}
                new += [(k, column) for column, gain in gains.items() if gain > REDUCED_COST]
                most_gain += self._counts[k] * max([0.0, *gains.values()])
            if new:
                master.add_columns(new)
                self._add(new)
            if not new or most_gain <= _NEAR_ENOUGH * abs(self._solution.value):
                break
        y, used = weighted_columns(master.problem, self._columns, self._solution.point[1:])
        return MasterSolution(True, -self._solution.value, y, used, duals[:-1], convexity)

    def choose(self, found: Sequence[Candidate]) -> Choice:
        """The candidate whose two branches lose most, by the product of the losses."""
        tried = sorted(found, key=lambda candidate: abs(candidate.fraction - 0.5))[:_MOST_TRIALS]
        ups = [cast(MasterRow, candidate.up) for candidate in tried]
        first_row = len(self._solution.duals)
        table = np.pad(self._master.row_entries(ups, self._columns), ((0, 0), (1, 0)))
        self._lp.add_rows(load("scipy.sparse").csr_array(table), np.full(len(ups), -math.inf))
        self._lp.use_simplex("dual")
        losses = np.array([self._losses(row, up.rhs) for row, up in enumerate(ups, first_row)])
        shares = losses / max(abs(self._solution.value), REDUCED_COST)
        best = int(np.argmax((np.minimum(shares, _MOST_LOSS) + _LEAST_LOSS).prod(axis=1)))
        # Without its key, the gains of this branch stay out of the pseudocost of its variable.
        return Choice(replace(tried[best], key=None), prefers_up=losses[best, 1] < losses[best, 0])

    def _losses(self, row: int, ceiling: float) -> list[float]:
        """Of the down branch and the up branch, on the sum in this row."""
        losses = []
        for lower, upper in ((-math.inf, ceiling - 1), (ceiling, math.inf)):
            self._lp.set_row_ranges(np.array([lower]), np.array([upper]), row)
            losses.append(max(0.0, self._lp.solve(self._clock).value - self._solution.value))
        self._lp.set_row_ranges(np.array([-math.inf]), np.array([math.inf]), row)
        return losses
