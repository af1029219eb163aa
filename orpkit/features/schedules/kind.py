"""How a result of `solve` is stored, checked and shown."""

from orpkit.display.bounds import SEARCH_VIEWS
from orpkit.features.schedules.check import check_saved_schedule
from orpkit.features.schedules.codec import (
    extension_table,
    result_document,
    result_from_document,
    result_table,
    schedule_table,
)
from orpkit.features.schedules.page import extension_page, result_page, schedule_page
from orpkit.features.schedules.picture import plot_schedule
from orpkit.features.schedules.text import extension_text, result_text, schedule_text
from orpkit.kinds import Json, Kind, ResultKind, table_writers
from polytope.compact.extensions import CvxpyResult
from polytope.model.instance import Instance
from polytope.model.schedule import Schedule
from polytope.solutions.result import Result

RESULT = ResultKind(
    type=Result,
    problem=Instance,
    json=Json("schedule", "schedule", result_document, result_from_document),
    writers=table_writers(result_table, "schedule"),
    check=check_saved_schedule,
    is_solution=True,
    text=result_text,
    table=result_table,
    page=result_page,
    views={"solution": plot_schedule, **SEARCH_VIEWS},
)

KINDS = (
    RESULT,
    Kind(type=CvxpyResult, text=extension_text, table=extension_table, page=extension_page),
    Kind(type=Schedule, text=schedule_text, table=schedule_table, page=schedule_page),
)
