"""Fleets and their plans as JSON, and plans as tables."""

from collections.abc import Mapping, Sequence
from dataclasses import fields as dataclass_fields
from typing import Any

from decomposition.certificates.plans import conditions
from decomposition.production.curves import Curve, Exponential, GivenCurve, Linear, Power
from decomposition.production.model import (
    MAX_GROUPS,
    MAX_PARTS,
    Fleet,
    FleetResult,
    MachineGroup,
    MachinePart,
    MachinePlan,
)
from orpkit.display.tables import Table
from orpkit.features.schedules.codec import steps_by_name
from orpkit.formats.documents import Document, fields, header, listed, plain
from orpkit.formats.files import located
from orpkit.formats.outcomes import summary_document, summary_fields
from orpkit.formats.records import writes, written
from polytope.runtime.errors import InputError, one_of, real_number, shown, whole_number

_CURVES: dict[str, type] = {"linear": Linear, "power": Power, "exponential": Exponential}
_REQUIRED = ("max_condition", "capacity", "cost")


def _curve(value: Any, place: str) -> Curve:
    with located(place):
        kind = _CURVES[one_of(fields(value, "", ("type",), None)["type"], _CURVES, "type")]
        given = fields(value, "", ("type", *(field.name for field in dataclass_fields(kind))))
        return kind(**{key: item for key, item in given.items() if key != "type"})


def _part(entry: Any, number: int) -> MachinePart:
    name = entry.get("name", f"k{number}") if isinstance(entry, dict) else number
    with located(f"component {shown(name)}"):
        given: Document = {"name": name} | fields(
            entry, "", _REQUIRED, [field.name for field in dataclass_fields(MachinePart)]
        )
        curves: Document = {key: _curve(given[key], key) for key in ("load_wear", "limit") if key in given}
        cross = fields(given.get("cross_wear", {}), "cross_wear", (), None)
        curves["cross_wear"] = {k: _curve(c, f"cross_wear of {shown(k)}") for k, c in cross.items()}
        return MachinePart(**given | curves)


def fleet_from_document(document: Document) -> Fleet:
    given, groups = fields(document, "", ("demand", "groups"), ("kind", "version", "origin")), []
    for number, entry in enumerate(listed(given["groups"], "groups")[: MAX_GROUPS + 1], 1):
        with located(f"group {number}"):
            group = fields(entry, "", ("components",), ("count",))
            parts = listed(group["components"], "components")[: MAX_PARTS + 1]
            groups.append(
                MachineGroup(group.get("count", 1), [_part(part, k) for k, part in enumerate(parts)])
            )
    return Fleet(listed(given["demand"], "demand"), groups)


def _curve_document(curve: GivenCurve) -> Document:
    name = next((name for name, kind in _CURVES.items() if isinstance(curve, kind)), None)
    if name is None:
        raise InputError("a function that is a cvxpy expression cannot be saved")
    return {"type": name} | written(vars(curve))


@writes(MachinePart)
def _part_document(part: MachinePart) -> Document:
    curves = {"load_wear": _curve_document(part.load_wear), "limit": _curve_document(part.limit)}
    cross = {name: _curve_document(curve) for name, curve in part.cross_wear.items()}
    return written(vars(part) | curves | {"cross_wear": cross})


def fleet_document(fleet: Fleet) -> Document:
    return header("production") | written(fleet)


def _condition(fleet: Fleet, machine: MachinePlan) -> Mapping[str, Sequence[float]]:
    """Each component's condition after each period: as it was stored, or else computed."""
    if machine._stored_condition is not None:
        return machine._stored_condition
    if not machine.is_used:
        return {}
    states = conditions(fleet.groups[machine.group - 1], machine)
    return {name: [state[name] for state in states] for name in states[0]}


def plan_document(result: FleetResult) -> Document:
    def machine_document(machine: MachinePlan) -> Document:
        return {
            "group": machine.group,
            "used": machine.is_used,
            "output": plain(machine.output),
            "maintenance": {name: list(periods) for name, periods in machine.maintenance.items()},
            "condition": {name: plain(line) for name, line in _condition(result.instance, machine).items()},
        }

    plan = None if result.plan is None else list(map(machine_document, result.plan))
    return summary_document("plan", result) | {"plan": plan, "instance": fleet_document(result.instance)}


def _numbers(value: Any, place: str) -> tuple[float, ...]:
    return tuple(real_number(entry, f"each {place}", -1e300, 1e300) for entry in listed(value, place))


def _saved_machine(entry: Any) -> MachinePlan:
    given = fields(entry, "", ("group", "output"), ("maintenance", "used", "condition"))
    machine = MachinePlan(
        whole_number(given["group"], "group", 0, 10**9),
        _numbers(given["output"], "output"),
        steps_by_name(given.get("maintenance", {}), "maintenance"),
    )
    if "condition" in given:
        lines = fields(given["condition"], "condition", (), None)
        stored = {name: _numbers(line, "condition") for name, line in lines.items()}
        object.__setattr__(machine, "_stored_condition", stored)
    return machine


def saved_plan(document: Document) -> tuple[MachinePlan, ...]:
    machines = []
    for number, entry in enumerate(listed(fields(document, "", ("plan",), None)["plan"], "plan"), 1):
        with located(f"machine {number}"):
            machines.append(_saved_machine(entry))
    return tuple(machines)


def plan_from_document(document: Document) -> FleetResult:
    with located("instance"):
        fleet = fleet_from_document(fields(document["instance"], "", (), None))
    plan = None if document.get("plan") is None else saved_plan(document)
    if any(not 1 <= m.group <= len(fleet.groups) or len(m.output) != fleet.horizon for m in plan or ()):
        raise InputError("the plan does not fit the instance")
    return FleetResult(**summary_fields(document), plan=plan, instance=fleet)


def plan_table(result: FleetResult) -> Table:
    if result.plan is None:
        raise InputError("the result holds no plan")
    rows = [
        (number, machine.group, t, output, ", ".join(k for k, ts in machine.maintenance.items() if t in ts))
        for number, machine in enumerate(result.plan, 1)
        for t, output in enumerate(machine.output, 1)
    ]
    return Table(("machine", "group", "period", "output", "maintained"), rows)
