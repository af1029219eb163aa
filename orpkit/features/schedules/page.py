"""A schedule in a notebook."""

from orpkit.display.notebook import Block
from orpkit.display.tables import Table
from orpkit.features.schedules.text import findings_text, headline, schedule_text
from polytope.compact.extensions import CvxpyResult
from polytope.model.schedule import Schedule
from polytope.solutions.result import Result


def schedule_page(schedule: Schedule | None) -> list[Block]:
    """A column for each occasion, and a row for each component, module and activity."""
    if schedule is None:
        return []
    if not schedule.occasions:
        return [schedule_text(schedule)]
    lines = [
        (action, name, set(steps))
        for action, steps_of in (
            ("replace", schedule.replacements),
            ("open", schedule.modules),
            ("perform", schedule.activities),
        )
        for name, steps in steps_of.items()
    ]
    rows = (
        (action, name, *("\N{BLACK CIRCLE}" if t in steps else None for t in schedule.occasions))
        for action, name, steps in lines
    )
    return [Table(("", "at step", *schedule.occasions), rows, length=len(lines))]


def result_page(result: Result) -> list[Block]:
    return [*schedule_page(result.schedule), findings_text(result)]


def extension_page(result: CvxpyResult) -> list[Block]:
    return [*schedule_page(result.schedule), headline(result)]
