"""How a result of `relax` is stored, checked and shown."""

from orpkit.features.relaxations.check import check_saved_relaxation
from orpkit.features.relaxations.codec import relaxation_document, relaxation_from_document
from orpkit.features.relaxations.picture import plot_relaxation
from orpkit.features.relaxations.text import point_table, relaxation_page, relaxation_text
from orpkit.kinds import Json, ResultKind
from polytope.model.instance import Instance
from separation.relaxation.relaxing import RelaxResult

RELAXATION = ResultKind(
    type=RelaxResult,
    problem=Instance,
    json=Json("relaxation", "point", relaxation_document, relaxation_from_document),
    check=check_saved_relaxation,
    text=relaxation_text,
    table=point_table,
    page=relaxation_page,
    views={"solution": plot_relaxation},
)

KINDS = (RELAXATION,)
