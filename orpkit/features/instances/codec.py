"""Replacement instances as JSON. Every other reader produces this document first."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

from orpkit.formats.documents import Document, fields, header, listed, optional_number, plain
from orpkit.formats.files import located
from orpkit.formats.records import writes
from polytope.model.constraints import Constraint
from polytope.model.instance import MAX_PARTS, Activity, Component, Cost, Instance, Module, constraints_of
from polytope.model.interval_costs import IntervalTable, Weibull
from polytope.model.values import MAX_LIFE, is_list
from polytope.runtime.errors import InputError, shown

_NOTES = ("kind", "version", "origin")
_WEIBULL = ("scale", "shape", "failure_cost")
_PARTS: dict[str, tuple[str, type, tuple[str, ...], tuple[str, ...]]] = {
    "components": (
        "component",
        Component,
        (),
        ("life", "cost", "name", "remaining_life", "final_life", "module", "interval_cost", "age"),
    ),
    "modules": ("module", Module, ("name",), ("activities", "cost")),
    "activities": ("activity", Activity, ("name",), ("cost", "requires")),
}


def instance_from_document(document: Document) -> Instance:
    kind = document.get("kind", "replacement")
    if kind != "replacement":
        raise InputError(f"expected a replacement instance, but the file's kind is {shown(kind)}")
    given = fields(document, "", (), ("horizon", "occasion_cost", *_PARTS, "constraints", *_NOTES))
    for key in ("horizon", "occasion_cost"):
        if key not in given:
            raise InputError(f"the file gives no {key}; give it with --{key.replace('_', '-')}")
    fields(given, "", ("components",), None)
    parts = {key: _parts(given.get(key, []), key) for key in _PARTS}
    constraints = listed(given.get("constraints", []), "constraints")
    return Instance(given["horizon"], given["occasion_cost"], **parts, constraints=constraints)


def _parts(entries: Any, key: str) -> list[Any]:
    noun, kind, required, optional = _PARTS[key]
    if len(listed(entries, key)) > MAX_PARTS:
        raise InputError(f"there are over {MAX_PARTS:,} {key}, the limit")

    def place(number: int, entry: Any) -> str:
        named = isinstance(entry, dict) and "name" in entry
        return f"{noun} {shown(entry['name']) if named else number}"

    def part(entry: Any, place: str) -> Any:
        given = fields(entry, place, required, optional)
        if isinstance(given.get("interval_cost"), dict):
            given["interval_cost"] = _interval_cost(given["interval_cost"], f"{place}: interval_cost")
        return kind(**given)

    return [part(entry, place(k, entry)) for k, entry in enumerate(entries, 1)]


def _interval_cost(entry: Document, place: str) -> IntervalTable | Weibull:
    given = fields(entry, place, (), ("table", "type", *_WEIBULL, "repair"))
    if "table" in given:
        return IntervalTable(fields(entry, place, ("table",))["table"])
    if "type" not in given:
        raise InputError(f'{place} needs a "table", or the "type" "weibull"')
    if given.pop("type") != "weibull":
        raise InputError(f"{place}: the type must be 'weibull', not {shown(entry['type'])}")
    return Weibull(**fields(given, place, _WEIBULL, ("repair",)))


@writes(Instance)
def instance_document(instance: Instance) -> Document:
    document = header("replacement") | {
        "horizon": instance.horizon,
        "occasion_cost": plain(instance.occasion_cost),
    }
    for key in _PARTS:
        if parts := getattr(instance, key):
            document[key] = [_part_document(part) for part in parts]
    if instance.constraints:
        document["constraints"] = list(
            itertools.starmap(_constraint_entry, enumerate(constraints_of(instance), 1))
        )
    return document


def _constraint_entry(place: int, constraint: Constraint) -> Document | str:
    """Its text alone, unless it has a name of its own or values of t."""
    entry: Document = {} if constraint.name == f"r{place}" else {"name": constraint.name}
    entry |= {"row": constraint.row} | ({} if constraint.t is None else {"t": list(constraint.t)})
    return entry if len(entry) > 1 else constraint.row


def _part_document(part: Component | Module | Activity) -> Document:
    entries = {"name": part.name} | vars(part)
    form = entries.get("interval_cost")
    if isinstance(form, IntervalTable):
        entries["interval_cost"] = {"table": plain(form.rows)}
    elif isinstance(form, Weibull):
        entries["interval_cost"] = {"type": "weibull"} | {k: plain(v) for k, v in vars(form).items()}
    if form is not None and entries["life"] == MAX_LIFE:
        del entries["life"]
    return {k: plain(v) for k, v in entries.items() if v is not None and (k, v) != ("final_life", 1)}


class Overrides(NamedTuple):
    """What flags change in an instance. The constraints are added to its own."""

    horizon: int | None = None
    occasion_cost: Cost | None = None
    constraints: Sequence[Constraint | str] = ()

    @property
    def are_given(self) -> bool:
        return self.horizon is not None or self.occasion_cost is not None or self.constraints != ()


def overridden_instance(document: Document, overrides: Overrides) -> Document:
    horizon, occasion_cost, constraints = overrides
    if horizon is not None and document.get("horizon") not in (None, horizon):
        _refuse_tables(document.get("components"), horizon)
    changes: Document = {"horizon": horizon, "occasion_cost": occasion_cost}
    if constraints != ():
        if not is_list(constraints):
            raise InputError(f"constraints must be a list of rows, not {shown(constraints)}")
        changes["constraints"] = [*listed(document.get("constraints") or [], "constraints"), *constraints]
    return document | {key: value for key, value in changes.items() if value is not None}


def _refuse_tables(components: Any, horizon: int) -> None:
    """A table's last intervals end at its own horizon, so it cannot be cut or continued to another."""
    for number, entry in enumerate(components if isinstance(components, list) else (), 1):
        match entry:
            case {"interval_cost": {"table": list(rows)}} if len(rows) != horizon + 1:
                name = shown(entry.get("name", f"c{number}"))
                raise InputError(
                    f"the horizon cannot be changed to {horizon}: component {name} has a table of interval "
                    f"costs for a horizon of {len(rows) - 1}"
                )


def run_fields(document: Document) -> dict[str, Any]:
    """What every result has."""
    return {
        "seconds": optional_number(document, "seconds") or 0.0,
        "stopped_by": str(document.get("stopped_by", "completed")),
        "instance": embedded_instance(document),
    }


def embedded_instance(document: Document) -> Instance:
    embedded = fields(fields(document, "", ("instance",), None)["instance"], "instance", (), None)
    with located("instance"):
        return instance_from_document(embedded)
