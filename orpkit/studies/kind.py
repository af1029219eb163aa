"""How a study shows in a notebook, and in pandas."""

from orpkit.display.notebook import Block
from orpkit.display.tables import Table
from orpkit.kinds import Kind
from orpkit.studies.records import sheet_rows
from orpkit.studies.study import StudyResult
from orpkit.studies.tables import LEGEND, overview


def runs_table(result: StudyResult) -> Table:
    """That of results.csv."""
    columns, *rows = sheet_rows([dict(row) for row in result.rows])
    return Table(columns, rows)


def study_page(result: StudyResult) -> list[Block]:
    blocks: list[Block] = [result.summary]
    if result.rows:
        columns, *rows = overview([dict(row) for row in result.rows])
        blocks.append(Table(columns, rows, LEGEND))
    for title, (columns, *rows) in {**result.tables, **result.shares}.items():
        blocks += [title, Table(columns, rows, "\n".join(result.notes.get(title, ())))]
    return blocks


STUDY = Kind(type=StudyResult, table=runs_table, page=study_page)
