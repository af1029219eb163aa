"""Schedules that a user gives, to check or to start from."""

import os
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from orpkit.features.schedules.codec import SCHEDULE_LAYOUT, parse_schedule_sheet, schedule_from_document
from orpkit.formats.documents import Document, parse_document
from orpkit.formats.files import PathLike, located, read_text, suffix
from orpkit.formats.sheets import parse_sheet
from orpkit.formats.workbooks import WORKBOOK_SUFFIXES, read_workbook
from polytope.certificates.schedules import check_schedule
from polytope.model.formulation import Formulation
from polytope.model.instance import Instance
from polytope.model.schedule import Schedule
from polytope.model.transforms import without_constraints
from polytope.model.values import is_list
from polytope.oracle.oracle import PointOracle
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError, shown
from polytope.solutions.result import Result

Start: TypeAlias = Result | PathLike | Mapping[str, object]


def completed_schedule(document: Document, instance: Instance, clock: Clock) -> Schedule:
    """Where a document gives replacements alone, side constraints may ask for more than their cheapest access."""
    schedule = schedule_from_document(document, instance)
    is_bare = not any(document.get(key) is not None for key in ("occasions", "modules", "activities"))
    if is_bare and instance.constraints and check_schedule(without_constraints(instance), schedule):
        formulation = Formulation(instance)
        oracle = PointOracle(formulation)
        fixed = np.where(
            np.arange(formulation.size) < formulation.x.size,
            formulation.point(schedule),
            oracle.nothing_fixed,
        )
        for point in oracle.minimize(formulation.cost, clock, fixed=fixed).points:
            return formulation.schedule(point)
    return schedule


def checked_start(start: Start, instance: Instance, clock: Clock) -> Schedule:
    """It may have been made for another instance, such as the same one with other costs."""
    with located(start if isinstance(start, str | os.PathLike) else "start"):
        schedule = start.schedule if isinstance(start, Result) else start
        if isinstance(schedule, str | os.PathLike):
            schedule = read_result_document(schedule)
        if isinstance(schedule, Mapping) and not isinstance(schedule, Schedule):
            document: Document = dict(schedule)
            if all(map(is_list, document.values())):
                document = {"schedule": {name: list(steps) for name, steps in document.items()}}
            schedule = (
                None if document.get("schedule") is None else completed_schedule(document, instance, clock)
            )
        if schedule is None:
            raise InputError("it holds no schedule to start from")
        if not isinstance(schedule, Schedule):
            raise InputError(f"expected a result of solve, its file or a schedule, not {shown(start)}")
        if faults := check_schedule(instance, schedule).violations:
            raise InputError(f"the schedule to start from breaks a rule: {faults[0]}")
        return schedule


def read_result_document(path: PathLike, encoding: str | None = None) -> Document:
    with located(path):
        if suffix(path) in WORKBOOK_SUFFIXES:
            return parse_schedule_sheet(read_workbook(path, SCHEDULE_LAYOUT))
        text = read_text(path, encoding)
        if suffix(path) in (".csv", ".tsv"):
            return parse_schedule_sheet(parse_sheet(text, SCHEDULE_LAYOUT))
        return parse_document(text)
