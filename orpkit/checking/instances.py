"""How the instance within a result differs from the one that it is checked against."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any, NamedTuple

import numpy as np

from decomposition.production.curves import Expression
from decomposition.production.model import Fleet
from orpkit.checking.audit import Audit, as_json
from polytope.model.constraints import Constraint
from polytope.model.instance import Component, Instance
from polytope.model.interval_costs import IntervalTable
from polytope.model.lives import interval_costs, windows
from polytope.model.rows import parse_row
from polytope.model.side_rows import side_rows
from polytope.model.values import MAX_LIFE
from polytope.runtime.errors import shown

_COSTS = ("cost", "occasion_cost")
_SETS = ("activities", "requires", "implies")
"""Lists of names whose order means nothing."""
_KEYS = (
    "kind",
    "version",
    "horizon",
    "occasion_cost",
    "components",
    "modules",
    "activities",
    "constraints",
    "demand",
    "groups",
)
_MOST_SHOWN = 5


class Difference(NamedTuple):
    key: str
    """Such as "instance.components.life"."""
    text: str | None
    """None if the two values cannot be compared."""


def require_same_instance(theirs: Instance | Fleet, ours: Instance | Fleet, audit: Audit) -> None:
    found = list(_differences(theirs, ours, "instance", ""))
    _refuse([difference.text for difference in found if difference.text], "instance", audit)
    audit.doubt(*(difference.key for difference in found))


def require_same_polytope(theirs: Instance, ours: Instance, audit: Audit) -> None:
    """Costs play no part, and nor does a life that gives the same rows. Where those differ, they are unverified."""
    found = list(_differences(theirs, ours, "instance", ""))
    is_same = not found or _polytope(theirs) == _polytope(ours)
    causes = [d.text for d in found if d.text and d.key.rpartition(".")[2] not in _COSTS]
    _refuse([] if is_same else causes, "polytope", audit)
    audit.doubt(*(difference.key for difference in found))


def require_same_parts(theirs: Instance, ours: Instance, audit: Audit, any_lives: bool = False) -> None:
    """Costs, the horizon and perhaps the lives play no part. Where those differ, they are unverified."""
    ignored = (*_COSTS, "horizon", *(["life"] if any_lives else []))
    found = list(_differences(theirs, ours, "instance", ""))
    causes = [d.text for d in found if d.text and d.key.rpartition(".")[2] not in ignored]
    _refuse(causes, "set of parts", audit)
    audit.doubt(*(difference.key for difference in found))


def _refuse(causes: list[str], noun: str, audit: Audit) -> None:
    if not causes:
        audit.confirm(*(f"instance.{key}" for key in _KEYS))
        return
    text = "; ".join(causes[:_MOST_SHOWN])
    if len(causes) > _MOST_SHOWN:
        text += f"; and {len(causes) - _MOST_SHOWN:,} more"
    if causes[0].startswith(("horizon", "occasion_cost")):
        text += ". Were --horizon or --occasion-cost given then?"
    elif causes[0].startswith("constraints"):
        text += ". Was --constraint given then?"
    audit.refute(f"the result was made for another {noun}: {text}")


def _polytope(instance: Instance) -> tuple[Any, ...]:
    return (
        instance.horizon,
        {part.name: (part.module, _rules(part, instance.horizon)) for part in instance.components},
        {module.name: set(module.activities) for module in instance.modules},
        {activity.name: set(activity.requires) for activity in instance.activities},
        {(frozenset(row.terms.items()), row.rhs) for row in side_rows(instance)},
    )


def _rules(part: Component, horizon: int) -> set[tuple[int, int]] | bytes:
    """The runs of steps that must hold a replacement, or else the intervals that have a y."""
    if part.interval_cost is None:
        return set(windows(part, horizon))
    return np.argwhere(np.isfinite(interval_costs(part, horizon))).tobytes()


def _differences(theirs: Any, ours: Any, key: str, place: str) -> Iterator[Difference]:
    """Between two instances or any of their parts. `place` is `key` in words."""
    if theirs == ours:
        return
    field = key.rpartition(".")[2]
    if isinstance(theirs, Expression) and isinstance(ours, Expression):
        yield Difference(key, None)
    elif isinstance(theirs, IntervalTable) and isinstance(ours, IntervalTable):
        yield from _differences(theirs.rows, ours.rows, f"{key}.table", f"{place}: table")
    elif is_dataclass(theirs) and type(theirs) is type(ours):
        for name in (entry.name for entry in fields(theirs)):
            inner = f"{place}: {name}" if place else name
            yield from _differences(getattr(theirs, name), getattr(ours, name), f"{key}.{name}", inner)
    elif field == "constraints":
        yield from _constraint_differences(theirs, ours, key)
    elif field in _COSTS:
        yield from _cost_differences(theirs, ours, key, place)
    elif isinstance(theirs, Mapping) and isinstance(ours, Mapping):
        for name in {**theirs, **ours}:
            inner = f"{place}: {shown(name)}"
            if name in theirs and name in ours:
                yield from _differences(theirs[name], ours[name], key, inner)
            else:
                yield Difference(key, f"{inner} is only {'in the result' if name in theirs else 'here'}")
    elif isinstance(theirs, tuple) and isinstance(ours, tuple):
        yield from _list_differences(theirs, ours, key, place)
    else:
        yield _unequal(theirs, ours, key, place)


def _list_differences(
    theirs: tuple[Any, ...], ours: tuple[Any, ...], key: str, place: str
) -> Iterator[Difference]:
    """Parts are matched by their names, and other entries by their positions."""
    if all(hasattr(entry, "name") for entry in theirs + ours):
        yield from _differences({p.name: p for p in theirs}, {p.name: p for p in ours}, key, place)
    elif key.endswith(_SETS):
        if set(theirs) != set(ours):
            yield _unequal(list(theirs), list(ours), key, place)
    elif len(theirs) != len(ours):
        yield _unequal(len(theirs), len(ours), key, f"{place}: their number")
    else:
        for number, (their, our) in enumerate(zip(theirs, ours, strict=True), 1):
            yield from _differences(their, our, key, f"{place}, no. {number}")


def _constraint_differences(
    theirs: Sequence[Constraint], ours: Sequence[Constraint], key: str
) -> Iterator[Difference]:
    """Their order, their names and the spaces within them play no part."""

    def content(constraint: Constraint) -> object:
        row = parse_row(constraint.row, ("t", "T"), "row")
        terms = Counter(term._replace(place=0) for term in row.terms)
        return frozenset(terms.items()), row.rhs, row.is_equation, constraint.t and frozenset(constraint.t)

    for these, others, where in ((theirs, ours, "in the result"), (ours, theirs, "here")):
        known = set(map(content, others))
        for constraint in these:
            if content(constraint) not in known:
                yield Difference(key, f"constraints: {shown(constraint.row)} is only {where}")


def _cost_differences(theirs: Any, ours: Any, key: str, place: str) -> Iterator[Difference]:
    """The first step at which two costs differ. One number equals a list that repeats it."""
    if not isinstance(theirs, Sequence) and not isinstance(ours, Sequence):
        yield _unequal(theirs, ours, key, place)
        return
    their_line = theirs if isinstance(theirs, Sequence) else [theirs] * len(ours)
    our_line = ours if isinstance(ours, Sequence) else [ours] * len(theirs)
    for step, (their, our) in enumerate(zip(their_line, our_line, strict=False), 1):
        if their != our:
            yield _unequal(their, our, key, f"{place} at step {step}")
            return


def _unequal(theirs: Any, ours: Any, key: str, place: str) -> Difference:
    def worded(value: Any) -> str:
        is_absent = value is None or (key.endswith(".life") and value == MAX_LIFE)
        return "not given" if is_absent else as_json(value)

    return Difference(key, f"{place} is {worded(theirs)} in the result, but {worded(ours)} here")
