"""Whether an inequality is a zero-half cut (Caprara and Fischetti 1996), by an exact search.

Let a.y >= b be violated by the LP. It is a zero-half cut if, for some whole k, a set of rows and bounds
adds up to 2k a.y >= 2k b - 1. Half of that sum rounds to k times the inequality. The bounds y >= 0
stay unnamed, so the sum may have smaller coefficients.

At any point y, the slacks of that set add up to 2k (a.y - b) + 1. At the LP's minimum this leaves a
budget below 1, which rules out most rows, and every k for which it is negative.

The rows of a flow are equations, so they may be taken any number of times. Such sums are looked for only in
the LP's duals.
"""

import math
from fractions import Fraction
from itertools import compress
from typing import NamedTuple

import numpy as np

from polytope.certificates.derivations import Derivation, LpMinimum, Premise
from polytope.explanation.exact_lp import largest_entry, upper_bound
from polytope.faces.interval_graph import column_steps
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.runtime.clock import Clock
from polytope.runtime.sparse import row_terms

_MOST_STATES = 200_000
"""For one inequality: some tenths of a second. The facets of two components need some hundreds."""


class Undecided(Exception):
    """The search grew too large."""


class _Row(NamedTuple):
    number: int
    terms: list[tuple[int, int]]
    rhs: int
    slack: int
    """At the LP's point, times the point's denominator."""


def zero_half_derivation(
    formulation: Formulation, inequality: Inequality, relaxation: LpMinimum, clock: Clock
) -> Derivation | None:
    """A derivation whose multipliers are all 1/(2k), or None if there is none. The LP must violate the inequality."""
    violation = inequality.rhs - relaxation.value
    half = Fraction(1, 2)
    if violation > half:
        return None
    equations = set(compress(formulation.row_names, formulation.equations))
    if all(u == half or (name in equations and u % half == 0) for name, _, u in relaxation.premises):
        return Derivation(inequality, relaxation.premises)
    search = _Search(formulation, inequality, relaxation, clock)
    for k in range(1, math.floor(half / violation) + 1):
        if (premises := search.premises(2 * k)) is not None:
            return Derivation(inequality, premises)
    return None


class _Search:
    """Dynamic programming over the rows, in the order of time, each taken or left.

    A state holds the sum so far in the columns that later rows still touch. Once a column is final, an
    excess of 1 is cancelled by its upper bound, and a larger one ends the state. Of two equal states, the
    one that has spent less of the budget is kept.
    """

    def __init__(
        self, formulation: Formulation, inequality: Inequality, relaxation: LpMinimum, clock: Clock
    ) -> None:
        self._formulation, self._inequality, self._clock = formulation, inequality, clock
        self._form = formulation.vector(inequality.terms, object).tolist()
        self._denominator = math.lcm(*(entry.denominator for entry in relaxation.point.values()))
        whole = {name: int(entry * self._denominator) for name, entry in relaxation.point.items()}
        self._point = formulation.vector(whole, object).tolist()
        self._violation = int((inequality.rhs - relaxation.value) * self._denominator)
        self._states_left = _MOST_STATES
        if self._denominator * formulation.size * largest_entry(formulation) >= 2**62:
            raise Undecided
        self._slacks = formulation.matrix @ np.array(self._point) - self._denominator * formulation.rhs

    def _rows_within(self, budget: int) -> list[_Row]:
        matrix, steps = self._formulation.matrix, column_steps(self._formulation).tolist()
        rows = []
        for index in np.flatnonzero(self._slacks <= budget).tolist():
            terms = list(row_terms(matrix, index).items())
            rows.append(_Row(index, terms, int(self._formulation.rhs[index]), int(self._slacks[index])))
        return sorted(rows, key=lambda row: (min((steps[j] for j, _ in row.terms), default=0), -row.rhs))

    def premises(self, factor: int) -> tuple[Premise, ...] | None:
        """Rows and upper bounds that add up to `factor` times the inequality, less 1 on the right."""
        budget = self._denominator - factor * self._violation
        rows = self._rows_within(budget)
        last_row = {column: position for position, row in enumerate(rows) for column, _ in row.terms}
        untouched = (j for j, a in enumerate(self._form) if a and j not in last_row)
        spent = sum(self._bound_slack(column, -factor * self._form[column]) for column in untouched)
        # From the open sums to the least slack spent on them, and the rows that do it.
        states: dict[frozenset[tuple[int, int]], tuple[float, tuple[int, ...]]] = {frozenset(): (spent, ())}
        for position, row in enumerate(rows):
            self._clock.raise_if_stopped()
            self._states_left -= len(states)
            if self._states_left < 0:
                raise Undecided
            final = [column for column, _ in row.terms if last_row[column] == position]
            earlier, states = states, {}
            for state, (spent, chosen) in earlier.items():
                left, taken = dict(state), dict(state)
                for column, a in row.terms:
                    taken[column] = taken.get(column, 0) + a
                for sums, total, picks in (
                    (left, spent, chosen),
                    (taken, spent + row.slack, (*chosen, row.number)),
                ):
                    for column in final:
                        total += self._bound_slack(column, sums.pop(column, 0) - factor * self._form[column])
                    key = frozenset(item for item in sums.items() if item[1])
                    if total <= budget and (key not in states or total < states[key][0]):
                        states[key] = total, picks
        if not states or states[frozenset()][0] > budget:
            return None
        return self._named(states[frozenset()][1], factor)

    def _bound_slack(self, column: int, excess: int) -> float:
        """The slack of the bounds that cancel a column's excess. It is infinite if they cannot."""
        if excess <= 0:
            return -excess * self._point[column]
        return self._denominator - self._point[column] if excess == 1 else math.inf

    def _named(self, chosen: tuple[int, ...], factor: int) -> tuple[Premise, ...]:
        formulation, multiplier = self._formulation, Fraction(1, factor)
        rows = [Premise(formulation.row_names[i], formulation.row(i), multiplier) for i in sorted(chosen)]
        sums, wanted = Derivation(self._inequality, tuple(rows)).terms, self._inequality.terms
        exceeded = [name for name in sums | dict(wanted) if sums.get(name, 0) > wanted.get(name, 0)]
        return (*rows, *(upper_bound(name, multiplier) for name in exceeded))
