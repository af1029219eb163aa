"""The model's third rule: the rows for which the side constraints stand."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from polytope.model.access import common_gate
from polytope.model.constraints import MAX_ENTRIES, Template
from polytope.model.instance import Instance, templates_of
from polytope.model.lives import interval_costs
from polytope.model.rationals import Rational
from polytope.model.rows import Term
from polytope.model.variables import Variable
from polytope.runtime.arrays import Flags
from polytope.runtime.errors import InputError

FAMILY = "constraint"
Allowed = Callable[[str | None], Flags | None]
"""For a component, [s, k]: whether it has a y from s to s + k + 1. None if that is not known."""


class SideRow(NamedTuple):
    """terms >= rhs. An equation makes two, of which the second `is_reversed`."""

    terms: Mapping[Variable, int]
    rhs: int
    constraint: str = ""
    t: int | None = None
    is_reversed: bool = False

    @property
    def name(self) -> str:
        """Among the formulation's rows. A constraint without t has the number 0 in its place."""
        return f"{'reversed' if self.is_reversed else FAMILY}[{self.constraint},{self.t or 0}]"

    @property
    def steps(self) -> range:
        """From the first to the last at which one of its variables is decided. For a y, that is its end."""
        steps = [variable.end or variable.step for variable in self.terms]
        return range(min(steps), max(steps) + 1)

    @property
    def is_redundant(self) -> bool:
        """Whether the bounds 0 and 1 imply it."""
        return sum(a for a in self.terms.values() if a < 0) >= self.rhs


def side_rows(instance: Instance) -> tuple[SideRow, ...]:
    """In coprime integers. They are listed once for an instance."""
    if not instance.constraints:
        return ()
    if "_side_rows" not in vars(instance):
        allowed = allowed_intervals(instance)
        rows = (row for each in templates_of(instance) for row in _rows_of(each, instance.horizon, allowed))
        vars(instance)["_side_rows"] = tuple(rows)
    return vars(instance)["_side_rows"]


def rows_at(instance: Instance, steps: range) -> list[SideRow]:
    """Those with a variable at one of these steps."""
    if not instance.constraints:
        return []
    if "_rows_by_step" not in vars(instance):
        by_step: list[set[int]] = [set() for _ in range(instance.horizon + 1)]
        for number, row in enumerate(side_rows(instance)):
            for variable in row.terms:
                by_step[variable.step].add(number)
        vars(instance)["_rows_by_step"] = by_step
    numbers = set[int]().union(*vars(instance)["_rows_by_step"][steps.start : steps.stop])
    return [side_rows(instance)[number] for number in sorted(numbers)]


def allowed_intervals(instance: Instance) -> Allowed:
    priced = {part.name: part for part in instance.components if part.interval_cost is not None}
    return cache(
        lambda name: np.isfinite(interval_costs(priced[name], instance.horizon)) if name in priced else None
    )


def _rows_of(template: Template, horizon: int, allowed: Allowed) -> Iterator[SideRow]:
    for t in template.times:
        terms = summed(template.row.terms, {"t": t or 0, "T": horizon}, allowed, keeps_single_y=False)
        for sign in (1, -1) if template.row.is_equation else (1,):
            row = coprime_row({v: sign * int(a) for v, a in terms.items()}, sign * int(template.row.rhs))
            if row is not None:
                yield row._replace(constraint=template.name, t=t, is_reversed=sign < 0)


def coprime_row(terms: Mapping[Variable, int], rhs: int) -> SideRow | None:
    """A row without terms is None if it holds. If it cannot, z[1] >= 2 stands for it, since solvers want a term."""
    if not any(terms.values()):
        return None if rhs <= 0 else SideRow({Variable("z", None, 1): 1}, 2)
    divisor = math.gcd(rhs, *terms.values())
    return SideRow({variable: a // divisor for variable, a in terms.items() if a}, rhs // divisor)


def summed(
    terms: Iterable[Term], values: Mapping[str, int], allowed: Allowed, *, keeps_single_y: bool
) -> dict[Variable, Rational]:
    """The coefficient of each variable. A sum over y leaves out those that do not exist."""
    total: dict[Variable, Rational] = {}
    for term in terms:
        for variable in _variables(term, values, allowed, keeps_single_y):
            total[variable] = total.get(variable, 0) + term.coefficient
    return total


def _variables(
    term: Term, values: Mapping[str, int], allowed: Allowed, keeps_single_y: bool
) -> Iterable[Variable]:
    letter, owner = term.letter, term.owner
    if letter != "y":
        return (Variable(letter, owner, step) for step in term.runs[0].at(values))
    starts, ends = (run.at(values) for run in term.runs)
    if keeps_single_y and len(starts) == len(ends) == 1:
        return [Variable(letter, owner, starts[0], ends[0])]
    table = allowed(owner)
    longest = MAX_ENTRIES if table is None else table.shape[1]
    if table is not None and starts and ends and (starts[0] < 0 or ends[-1] > len(table)):
        raise InputError(f"character {term.place}: an interval lies within 0..{len(table)}")
    return (
        Variable(letter, owner, start, end)
        for start in range(max(starts.start, ends.start - longest), min(starts.stop, ends.stop - 1))
        for end in range(max(ends.start, start + 1), min(ends.stop, start + longest + 1))
        if table is None or table[start, end - start - 1]
    )


def strengthened_rows(instance: Instance) -> list[SideRow]:
    """The rows again, in forms that the same schedules satisfy, and fewer fractional points.

    A cap at one step counts only where the gate is open: x[*,t] <= 2 becomes x[*,t] <= 2 z[t]. And a right side is
    rounded up to a multiple of the coefficients' divisor. Rows that the bounds imply are left out.
    """
    parts = {part.name: part for part in instance.components}
    rows = []
    for row in side_rows(instance):
        divisor = math.gcd(*row.terms.values())
        terms, rhs = {variable: a // divisor for variable, a in row.terms.items()}, -(-row.rhs // divisor)
        letters = {variable.letter for variable in terms}
        if rhs < 0 and len(row.steps) == 1 and letters <= {"x", "m", "z"} and letters != {"z"}:
            line = common_gate(parts[str(v.owner)] for v in terms) if letters == {"x"} else ("z", None)
            gate = Variable(*line, row.steps[0])
            terms[gate], rhs = terms.get(gate, 0) - rhs, 0
        if not row.is_redundant:
            rows.append(row._replace(terms={variable: a for variable, a in terms.items() if a}, rhs=rhs))
    return rows
