"""Results of `solve`: as JSON, and their schedules as tables."""

from dataclasses import replace
from typing import Any

from orpkit.display.tables import Table
from orpkit.features.instances.codec import embedded_instance
from orpkit.features.schedules.certificate import certificate_document, certificate_from_document
from orpkit.formats.documents import Document, fields, listed, plain
from orpkit.formats.files import located
from orpkit.formats.outcomes import summary_document, summary_fields
from orpkit.formats.records import writes, written, written_keys
from orpkit.formats.sheets import Layout, Sheet, cell_at, check_version, heading, number_reader, without_noise
from polytope.certificates.schedules import priced_intervals
from polytope.compact.extensions import CvxpyResult
from polytope.model.instance import MAX_VARIABLES, Instance, constraints_of, cost_at
from polytope.model.schedule import Schedule, Steps, complete_schedule
from polytope.runtime.errors import InputError, one_of, real_number, shown, whole_number
from polytope.solutions.result import Alternative, Result

_ACTIONS = {"occasion": "occasions", "replace": "schedule", "open": "modules", "perform": "activities"}
_CAUSES = {"infeasible": "infeasible_components", "conflict": "conflict"}
_NEEDED = ("step", "action", "name")
SCHEDULE_LAYOUT = Layout("step, action and name", lambda cells: set(_NEEDED) <= set(cells), MAX_VARIABLES)
PART_KEYS = ("maintenance_cost", "interval_cost")
PAST_KEY = "past_failure_cost"
ALONE_KEYS = ("cost_alone", "cost_alone_shared")


@writes(Schedule)
def schedule_document(schedule: Schedule) -> Document:
    document = {"schedule": written(dict(schedule.replacements))} | written_keys(schedule, "occasions")
    if schedule.modules or schedule.activities:
        document |= written_keys(schedule, "modules activities")
    return document


def result_document(result: Result) -> Document:
    schedule = {"schedule": None} if result.schedule is None else schedule_document(result.schedule)
    extras = written_keys(result, "conflict baseline instance" if result.conflict else "baseline instance")
    if result.alternatives is not None:
        extras["alternatives"] = [
            {"rank": rank, "objective": plain(each.objective)} | schedule_document(each.schedule)
            for rank, each in enumerate(result.alternatives, 1)
        ]
    if result.certificate is not None:
        extras["certificate"] = certificate_document(result.certificate)
    return summary_document("schedule", result) | schedule | _interval_figures(result) | extras


def _interval_figures(result: Result) -> Document:
    if not result.instance.has_interval_costs:
        return {}
    keys = PART_KEYS if result.instance.constraints else (*PART_KEYS, *ALONE_KEYS)
    figures = {key: plain(getattr(result, key)) for key in keys}
    if result.past_failure_cost:
        figures[PAST_KEY] = plain(result.past_failure_cost)
    if result.schedule_alone is not None:
        figures["schedule_alone"] = written(dict(result.schedule_alone))
    if result.status == "infeasible":
        figures["infeasible_components"] = list(result.infeasible_components)
    return figures


def _steps(value: Any, place: str) -> Steps:
    return tuple(whole_number(step, f"{place}: a step", -(10**9), 10**9) for step in listed(value, place))


def steps_by_name(value: Any, place: str) -> dict[str, Steps]:
    return {
        name: _steps(steps, f"{place}: {shown(name)}")
        for name, steps in fields(value, place, (), None).items()
    }


def schedule_from_document(document: Document, instance: Instance) -> Schedule:
    """Occasions, openings and activities that the document leaves out are the cheapest that serve."""
    given = fields(document, "", ("schedule",), None)
    replacements = steps_by_name(given["schedule"], "schedule")
    schedule = complete_schedule(instance, replacements, must_be_cheapest="activities" not in given)
    stated: dict[str, Any] = {
        key: steps_by_name(given[key], key) for key in ("modules", "activities") if key in given
    }
    if "occasions" in given:
        stated["occasions"] = _steps(given["occasions"], "occasions")
    return replace(schedule, **stated)


def saved_conflict(document: Document, instance: Instance) -> tuple[str, ...]:
    known = [constraint.name for constraint in constraints_of(instance)]
    return tuple(
        one_of(name, known, "constraint") for name in listed(document.get("conflict", []), "conflict")
    )


def saved_alternatives(document: Document, instance: Instance) -> tuple[Alternative, ...] | None:
    if document.get("alternatives") is None:
        return None
    alternatives = []
    for number, entry in enumerate(listed(document["alternatives"], "alternatives"), 1):
        with located(f"alternatives, no. {number}"):
            given = fields(entry, "", ("objective", "schedule"), None)
            objective = real_number(given["objective"], "objective", 0, 1e300)
            alternatives.append(Alternative(objective, schedule_from_document(given, instance)))
    return tuple(alternatives)


def result_from_document(document: Document) -> Result:
    instance = embedded_instance(document)
    schedule = None if document.get("schedule") is None else schedule_from_document(document, instance)
    result = Result(
        **summary_fields(document),
        schedule=schedule,
        instance=instance,
        conflict=saved_conflict(document, instance),
        certificate=certificate_from_document(document),
        alternatives=saved_alternatives(document, instance),
    )
    figures = {key: document.get(key) for key in ("baseline", PAST_KEY, *PART_KEYS, *ALONE_KEYS)}
    object.__setattr__(result, "_stored_figures", figures)
    return result


def result_table(result: Result) -> Table:
    """A row for each thing that is paid for, so that the costs add up to the objective."""
    instance, schedule = result.instance, result.schedule
    columns: tuple[str, ...] = ("step", "action", "name", "cost")
    if result.infeasible_components:
        return Table(columns, [(None, "infeasible", name, None) for name in result.infeasible_components])
    if result.conflict:
        return Table(columns, [(None, "conflict", name, None) for name in result.conflict])
    if schedule is None:
        raise InputError("the result holds no schedule")
    rows: list[tuple[Any, ...]] = [
        (t, "occasion", "", cost_at(instance.occasion_cost, t)) for t in schedule.occasions
    ]
    for action, parts, steps_of in (
        ("perform", instance.activities, schedule.activities),
        ("open", instance.modules, schedule.modules),
        ("replace", instance.components, schedule.replacements),
    ):
        rows += [
            (t, action, part.name, cost_at(part.cost, t))
            for part in parts
            for t in steps_of.get(part.name, ())
        ]
    if instance.has_interval_costs:
        columns = (*columns, "since")
        rows = [(end, "interval", name, cost, start) for name, start, end, cost in interval_bills(result)] + [
            (*row, None) for row in rows
        ]
    return Table(columns, sorted(rows, key=lambda row: row[0]))


def schedule_table(schedule: Schedule) -> Table:
    """The rows of a result's table, without the costs."""
    rows = [(t, "occasion", "") for t in schedule.occasions]
    for action, steps_of in (
        ("perform", schedule.activities),
        ("open", schedule.modules),
        ("replace", schedule.replacements),
    ):
        rows += [(t, action, name) for name, steps in steps_of.items() for t in steps]
    return Table(_NEEDED, sorted(rows, key=lambda row: row[0]))


def extension_table(result: CvxpyResult) -> Table:
    if result.schedule is None:
        raise InputError("the result holds no schedule")
    return schedule_table(result.schedule)


def interval_bills(result: Result) -> list[tuple[str, int, int, float | None]]:
    """The component, the start, the end and the cost of each interval that has one."""
    instance, schedule = result.instance, result.schedule
    if schedule is None or result.interval_cost is None:
        raise InputError("the result holds no valid schedule, so its intervals have no costs")
    return [
        (component.name, *interval)
        for component in instance.components
        if component.interval_cost is not None
        for interval in priced_intervals(component, schedule, instance.horizon)
    ]


def parse_schedule_sheet(sheet: Sheet) -> Document:
    headings = [heading(cell) for cell in sheet.header]
    positions = [headings.index(key) for key in _NEEDED]
    number = number_reader((), sheet.delimiter)
    document: Document = {"schedule": {}}
    for line, cells in sheet.rows:
        if cells == sheet.header:
            continue
        with located(sheet.place(line)):
            if "formatversion" in headings and (version := cell_at(cells, headings.index("formatversion"))):
                check_version(without_noise(number(version)))
            step, action, name = (cell_at(cells, k) for k in positions)
            if action.lower() == "interval":  # It follows from the replacements.
                continue
            if action.lower() in _CAUSES:
                document["status"] = "infeasible"
                document.setdefault(_CAUSES[action.lower()], []).append(str(name))
                continue
            key = _ACTIONS[one_of(action.lower(), _ACTIONS, "action")]
            steps = (
                document.setdefault(key, [])
                if key == "occasions"
                else document.setdefault(key, {}).setdefault(str(name), [])
            )
            steps.append(whole_number(without_noise(number(step)), "step", -(10**9), 10**9))
    if "status" in document and not document["schedule"]:
        del document["schedule"]
    return document
