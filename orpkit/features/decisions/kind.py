"""How a result of `decide` is stored, checked and shown."""

from orpkit.features.decisions.check import check_saved_decision
from orpkit.features.decisions.codec import decision_document, decision_from_document, decision_table
from orpkit.features.decisions.picture import plot_decision
from orpkit.features.decisions.text import decision_page, decision_text
from orpkit.kinds import Json, ResultKind, table_writers
from polytope.model.instance import Instance
from polytope.planning.results import Decision

DECISION = ResultKind(
    type=Decision,
    problem=Instance,
    json=Json("decision", "failed", decision_document, decision_from_document),
    writers=table_writers(decision_table, "decision"),
    check=check_saved_decision,
    table=decision_table,
    text=decision_text,
    page=decision_page,
    views={"solution": plot_decision},
)

KINDS = (DECISION,)
