"""How a result of `shares` is stored, checked and shown."""

from orpkit.features.shares.check import check_saved_shares
from orpkit.features.shares.codec import shares_document, shares_from_document
from orpkit.features.shares.picture import plot_shares, plot_shares_together
from orpkit.features.shares.text import shares_page, shares_table, shares_text
from orpkit.kinds import Json, ResultKind
from polytope.model.instance import Instance
from separation.shares.results import GapShares

SHARES = ResultKind(
    type=GapShares,
    problem=Instance,
    json=Json("shares", "greedy", shares_document, shares_from_document),
    check=check_saved_shares,
    text=shares_text,
    table=shares_table,
    page=shares_page,
    views={"solution": plot_shares},
    draw_together=plot_shares_together,
)

KINDS = (SHARES,)
