"""How a result of `describe` is stored, checked and shown."""

from orpkit.features.descriptions.check import check_saved_description
from orpkit.features.descriptions.codec import description_document, description_from_document
from orpkit.features.descriptions.dot import graph_dot
from orpkit.features.descriptions.latex import description_latex
from orpkit.features.descriptions.picture import plot_graph
from orpkit.features.descriptions.text import arcs_table, description_page, description_text
from orpkit.kinds import Json, ResultKind
from polytope.model.instance import Instance
from polytope.words.description import Description

DESCRIPTION = ResultKind(
    type=Description,
    problem=Instance,
    json=Json("description", "automaton", description_document, description_from_document),
    writers={".tex": description_latex, ".dot": graph_dot},
    check=check_saved_description,
    depends_on_costs=False,
    covers_every_horizon=True,
    text=description_text,
    table=arcs_table,
    page=description_page,
    views={"solution": plot_graph},
)

KINDS = (DESCRIPTION,)
