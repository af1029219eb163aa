"""The rows that the labels must keep, and the place of each row's sum in a label."""

import heapq
from typing import NamedTuple

import numpy as np

from polytope.model.access import implications
from polytope.model.formulation import Formulation, column_of
from polytope.model.side_rows import SideRow, strengthened_rows
from polytope.model.variables import Variable
from polytope.oracle.reduction import FREE
from polytope.runtime.arrays import Floats, Ints

LARGEST_SUM = 2**31 - 1
"""Of a row's absolute coefficients, since a label holds its sum in 32 bits."""
ANY_START = -1


class Presolved(NamedTuple):
    fixings: Ints
    """0, 1 or FREE for each column."""
    rows: list[SideRow]
    """Those that the fixings do not settle, without their fixed variables."""


def presolved(formulation: Formulation) -> Presolved | None:
    """Fix each variable that a single row leaves no choice, as z[12..15] = 0 does. None if a row cannot hold."""
    fixings, fixed = np.full(formulation.size, FREE, dtype=np.int8), dict[Variable, int]()
    rows, has_changed = strengthened_rows(formulation.instance), True
    while has_changed:
        left, has_changed = [], False
        for row in rows:
            terms = {variable: a for variable, a in row.terms.items() if variable not in fixed}
            rhs = row.rhs - sum(a * fixed[variable] for variable, a in row.terms.items() if variable in fixed)
            room = sum(a for a in terms.values() if a > 0) - rhs
            if room < 0:
                return None
            if forced := {variable: int(a > 0) for variable, a in terms.items() if abs(a) > room}:
                fixed |= forced
                has_changed = True
            if not (row := row._replace(terms=terms, rhs=rhs)).is_redundant:
                left.append(row)
        rows = left
    for variable, value in fixed.items():
        fixings[column_of(formulation, variable)] = value
    return Presolved(fixings, rows)


def access_rows(formulation: Formulation) -> list[SideRow]:
    """The rows x <= z and the like. Those of the components come first, by component and then by step."""
    return [
        SideRow({Variable(*cause, t): -1} | {Variable(*effect, t): 1 for effect in effects}, 0)
        for _, cause, effects in implications(formulation.instance)
        for t in formulation.instance.steps
    ]


class Matrix(NamedTuple):
    """Rows as compressed arrays over the formulation's columns."""

    starts: Ints
    columns: Ints
    entries: Floats
    rhs: Floats


class Sums(NamedTuple):
    """What each decision does to the rows' sums. Decision `t * lines + k` sets the k-th line of step t.

    The updates of decision d are `first[d]` to `first[d + 1] - 1`. The other arrays have an entry for each update.
    """

    first: Ints
    row: Ints
    slot: Ints
    coefficient: Ints
    start: Ints
    """For a y, the step at which its interval must have started. Otherwise ANY_START."""
    least: Ints
    """With a smaller sum, the row can no longer be met."""
    enough: Ints
    """With this sum it is met whatever follows, so a larger one is cut to this."""
    closes: Ints
    """1 at a row's last update, which frees its slot."""


def scheduled(rows: dict[int, SideRow], places: dict[object, int], horizon: int) -> tuple[Sums, int, int]:
    """The updates of these numbered rows, the slots that outlast a step, and all slots. The former come first.

    `places` gives the position of each line within a step. A y is decided with the x at its end.
    """
    lines = len(places)

    def decision(variable: Variable) -> int:
        letter, owner, step, end = variable
        return (end or step) * lines + places["x" if end else letter, owner]

    terms = {
        number: sorted((decision(v), v, a) for v, a in row.terms.items()) for number, row in rows.items()
    }
    spans = {number: (own[0][0], own[-1][0]) for number, own in terms.items()}
    long = {number: span for number, span in spans.items() if span[0] // lines < span[1] // lines}
    slots, lasting = _coloured(long, 0)
    brief_slots, count = _coloured({k: span for k, span in spans.items() if k not in long}, lasting)
    slots |= brief_slots
    updates = []
    for number, own in terms.items():
        gains, losses = (sum(a for *_, a in own if a * sign > 0) for sign in (1, -1))
        for k, (when, variable, a) in enumerate(own, 1):
            gains, losses = gains - max(a, 0), losses - min(a, 0)
            start, rhs = variable.step if variable.end else ANY_START, rows[number].rhs
            updates.append((when, number, slots[number], a, start, rhs - gains, rhs - losses, k == len(own)))
    table = np.array(sorted(updates, key=lambda update: update[0]), dtype=np.int64).reshape(-1, 8).T.copy()
    return Sums(np.searchsorted(table[0], np.arange((horizon + 2) * lines + 1)), *table[1:]), lasting, count


def _coloured(spans: dict[int, tuple[int, int]], first_slot: int) -> tuple[dict[int, int], int]:
    """A slot for each row, such that two that are under way together differ, and the first slot that is not used."""
    slots, in_use, count = {}, list[tuple[int, int]](), first_slot
    for number, (first, last) in sorted(spans.items(), key=lambda item: item[1]):
        if in_use and in_use[0][0] < first:
            slots[number] = heapq.heappop(in_use)[1]
        else:
            slots[number], count = count, count + 1
        heapq.heappush(in_use, (last, slots[number]))
    return slots, count
