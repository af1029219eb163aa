"""How a result of `cuts` is stored, checked and shown."""

from orpkit.features.cuts.check import check_saved_cuts
from orpkit.features.cuts.codec import cuts_document, cuts_from_document
from orpkit.features.cuts.picture import plot_cut_bounds
from orpkit.features.cuts.text import cuts_table, cuts_text
from orpkit.kinds import Json, ResultKind
from polytope.model.instance import Instance
from separation.loop.cutting import CutResult

CUTS = ResultKind(
    type=CutResult,
    problem=Instance,
    json=Json("cuts", "cuts", cuts_document, cuts_from_document),
    check=check_saved_cuts,
    text=cuts_text,
    table=cuts_table,
    views={"solution": lambda result, ax: plot_cut_bounds([result], ax)},
    draw_together=plot_cut_bounds,
)

KINDS = (CUTS,)
