"""Side constraints as a user states them, and their validation. `side_rows.py` expands them."""

import itertools
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from polytope.model.rationals import coprime
from polytope.model.rows import EVERY, Row, Run, Term, parse_row
from polytope.model.values import checked_name, distinct_names, is_list
from polytope.runtime.arrays import Ints
from polytope.runtime.errors import InputError, shown, suggestion, whole_number

MAX_CONSTRAINTS = 100_000
MAX_ENTRIES = 5_000_000
"""Terms in the rows of all constraints together. Listing so many takes some seconds."""
MAX_COEFFICIENT = 10**7
"""In coprime integers. A MIP solver takes a variable within 1e-6 for whole, and could not tell larger rows apart."""
_MAX_RHS = 10**15
_OWNER_KINDS = {"x": "component", "m": "module", "v": "activity", "y": "component with an interval cost"}

Owners = Mapping[str, Mapping[str, int]]
"""By letter, the names that a variable may have. For y, each has the length of its longest interval."""


@dataclass(frozen=True)
class Constraint:
    """A side constraint. `Instance` checks it, and also takes its bare text.

    Attributes:
        row: Such as "x[*,t] <= 2", "z[12..15] = 0" or "z[t..t+2] <= 1". `*` sums over all components, and `a..b`
            over those steps. A step is an affine expression in `t` and the horizon `T`.
        name: Default: r1, r2 and so on, by its place in the instance.
        t: The values of t for which the row holds. Default: each at which all its steps lie in 1..T.
    """

    row: str
    name: str = ""
    t: Sequence[int] | None = None


class Template(NamedTuple):
    """A constraint that has passed its validation."""

    name: str
    row: Row
    """In coprime integers, and with a term for each owner in place of `*`."""
    times: Sequence[int | None]
    """The values of t. A row without t has None alone."""
    entries: int
    """At least the terms of all its rows together."""


def checked_constraints(
    entries: object, horizon: int, owners: Callable[[], Owners]
) -> tuple[tuple[Constraint, ...], tuple[Template, ...]]:
    """Each as a `Constraint` with a name, and its template."""
    if not is_list(entries):
        raise InputError(f"constraints must be a list of rows, not {shown(entries)}")
    given = list(itertools.islice(entries, MAX_CONSTRAINTS + 1))
    if not given:
        return (), ()
    if len(given) > MAX_CONSTRAINTS:
        raise InputError(f"there are over {MAX_CONSTRAINTS:,} constraints, the limit")
    stated = [_constraint(entry, f"constraint {number}") for number, entry in enumerate(given, 1)]
    names = _default_names([constraint.name for constraint in stated])
    distinct_names(names, "constraints")
    constraints, templates, room, known = [], [], MAX_ENTRIES, owners()
    for number, (constraint, name) in enumerate(zip(stated, names, strict=True), 1):
        try:
            constraints.append(Constraint(constraint.row, name, _listed_times(constraint.t)))
            templates.append(_template(constraints[-1], horizon, known, room))
        except InputError as error:
            place = number if name == f"r{number}" else shown(name)
            raise InputError(f"constraint {place}, {shown(constraint.row)}: {error}") from None
        room -= templates[-1].entries
    return tuple(constraints), tuple(templates)


def _constraint(entry: object, place: str) -> Constraint:
    if isinstance(entry, str) or hasattr(entry, "left_side"):  # An `Inequality` prints as its row.
        return Constraint(str(entry))
    if isinstance(entry, Mapping):
        for key in entry.keys() - {"row", "name", "t"}:
            raise InputError(
                f"{place}: unknown key {shown(key)}; {suggestion(str(key), ['row', 'name', 't'])}"
            )
        if entry.get("row") is None:
            raise InputError(f"{place}: row is missing")
        entry = Constraint(**{key: value for key, value in entry.items() if value is not None})
    if not isinstance(entry, Constraint):
        raise InputError(f"{place} must be a row such as 'x[*,t] <= 2', not {shown(entry)}")
    return entry if entry.name == "" else replace(entry, name=checked_name(entry.name, f"{place}: name"))


def _default_names(given: Sequence[str]) -> list[str]:
    """Each that is empty becomes r and its place, or the next number that is free."""
    taken, names = set(given), []
    for place, name in enumerate(given, 1):
        names.append(name or next(f"r{k}" for k in itertools.count(place) if f"r{k}" not in taken))
        taken.add(names[-1])
    return names


def _listed_times(times: object) -> tuple[int, ...] | None:
    if times is None:
        return None
    if not is_list(times):
        raise InputError(f"t must be a list of steps, not {shown(times)}")
    values = itertools.islice(times, MAX_ENTRIES)
    return tuple(dict.fromkeys(whole_number(t, "each t", -(10**9), 10**9) for t in values))


def _template(constraint: Constraint, horizon: int, owners: Owners, room: int) -> Template:
    """It is refused if its rows would have more terms than `room`."""
    row = parse_row(constraint.row, ("t", "T"), "row")
    if not row.terms:
        raise InputError("the row has no variable")
    *coefficients, rhs = coprime([*(term.coefficient for term in row.terms), row.rhs])
    if max(map(abs, coefficients)) > MAX_COEFFICIENT or abs(rhs) > _MAX_RHS:
        raise InputError(
            f"in whole numbers, a coefficient would be over {MAX_COEFFICIENT:,} or the right side over "
            f"{_MAX_RHS:.0e}, the limits; round the numbers to fewer digits"
        )
    has_t = "t" in row.symbols
    if constraint.t is not None and not has_t:
        raise InputError("values of t are listed, but no step of the row depends on t")
    if has_t and constraint.t is None:
        times = _fitting_times({run for term in row.terms for run in term.runs}, horizon)
    else:
        times = np.array([0] if constraint.t is None else constraint.t, dtype=np.int64)
    terms, entries = list[Term](), 0
    for term, coefficient in zip(row.terms, coefficients, strict=True):
        names = owners_in(term, owners, "row")
        entries += len(names) * max(len(times), _entries(term, times, horizon, owners, has_t))
        if entries * (1 + row.is_equation) > room:
            raise _too_large()
        terms += [term._replace(coefficient=coefficient, owner=name, is_every=False) for name in names]
    whole = row._replace(terms=tuple(terms), rhs=rhs)
    return Template(
        constraint.name, whole, times.tolist() if has_t else [None], entries * (1 + row.is_equation)
    )


def owners_in(term: Term, owners: Owners, noun: str) -> Sequence[str | None]:
    """The names for which a term stands. An owner that is itself called `*` keeps that name."""
    if term.owner is None:
        return [None]
    known, name = owners[term.letter], unicodedata.normalize("NFC", term.owner)
    if name in known:
        return [name]
    if term.is_every and known:
        return list(known)
    missing = f"the instance has no {_OWNER_KINDS[term.letter]}"
    cause = missing if name == EVERY and not known else f"{missing} {shown(name)}; {suggestion(name, known)}"
    raise InputError(f"{noun}, character {term.place}: {cause}")


def _too_large() -> InputError:
    return InputError(f"the constraints would expand to over {MAX_ENTRIES:,} terms, the limit")


def _fitting_times(runs: set[Run], horizon: int) -> Ints:
    """Each t at which a run that depends on t has a step, and all such runs lie within 1..T."""
    moving = [run for run in runs if run.first.factor("t") or run.last.factor("t")]
    # Where a run has a step and lies within 1..T, an end of it that depends on t is one of those steps.
    ends = {run.first if run.first.factor("t") else run.last for run in moving}
    if len(moving) * horizon > 20 * MAX_ENTRIES:
        raise _too_large()
    spans = (
        sorted((step - end.at({"t": 0, "T": horizon})) // end.factor("t") for step in (1, horizon))
        for end in ends
    )
    times, reached = [], -np.inf
    for low, high in sorted(spans):
        times.append(np.arange(max(low, reached + 1), high + 2, dtype=np.int64))
        reached = max(reached, high + 1)
    tried = np.concatenate(times)
    values, fits, has_step = {"t": tried, "T": horizon}, np.full(len(tried), True), np.full(len(tried), False)
    for run in moving:
        first, last = run.first.at(values), run.last.at(values)
        fits &= (last < first) | ((first >= 1) & (last <= horizon))
        has_step |= last >= first
    return tried[fits & has_step]


def _entries(term: Term, times: Ints, horizon: int, owners: Owners, has_t: bool) -> int:
    """For one owner, over all `times`. A step that does not exist is refused."""
    limits = [(0, horizon), (1, horizon + 1)] if term.letter == "y" else [(1, horizon)]
    counts = []
    for run, (lowest, highest) in zip(term.runs, limits, strict=True):
        first, last = (end.at({"t": times, "T": horizon}) + 0 * times for end in run)
        outside = np.flatnonzero((first <= last) & ((first < lowest) | (last > highest)))
        if len(outside):
            k = outside[0]
            step, when = first[k] if first[k] < lowest else last[k], f" at t = {times[k]}" if has_t else ""
            raise InputError(
                f"row, character {term.place}: step {step}{when} is not one of {lowest}..{highest}"
            )
        counts.append(np.maximum(last - first + 1, 0))
    if term.letter == "y":
        counts[0] = np.minimum(counts[0] * counts[1], np.maximum(*counts) * max(owners["y"].values()))
    return int(counts[0].sum())
