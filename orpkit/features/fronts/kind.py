"""How a result of `front` is stored, checked and shown."""

from orpkit.features.fronts.check import check_saved_front
from orpkit.features.fronts.codec import front_document, front_from_document, front_table
from orpkit.features.fronts.picture import plot_front
from orpkit.features.fronts.text import front_page, front_text
from orpkit.kinds import Json, ResultKind, table_writers
from polytope.front.results import Front
from polytope.model.instance import Instance

FRONT = ResultKind(
    type=Front,
    problem=Instance,
    json=Json("front", "points", front_document, front_from_document),
    writers=table_writers(front_table, "front"),
    check=check_saved_front,
    text=front_text,
    table=front_table,
    page=front_page,
    views={"solution": plot_front},
)

KINDS = (FRONT,)
