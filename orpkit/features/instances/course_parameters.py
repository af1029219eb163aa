"""What the AMPL and Julia data files share: the parameters T, d, c, U and r of the Chalmers course."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from orpkit.formats.documents import Document, plain
from orpkit.formats.files import InputWarning
from polytope.runtime.errors import InputError

PARAMETERS = ("Components", "T", "d", "c", "U", "r")


def course_document(
    names: Sequence[str],
    horizon: Any,
    occasion_cost: Any,
    costs: Sequence[Any],
    lives: Sequence[Any],
    final: Sequence[Any],
) -> Document:
    """`final` holds r, the life that must remain at the end. 0 asks for no more than 1 does."""
    for symbol, values in (("c", costs), ("U", lives), ("r", final)):
        if len(values) != len(names):
            raise InputError(f"{symbol} has entries for {len(values)} components, but there are {len(names)}")
    components = [
        {"name": name, "life": plain(life), "cost": folded(cost), "final_life": plain(r) or 1}
        for name, life, cost, r in zip(names, lives, costs, final, strict=True)
    ]
    return {"horizon": plain(horizon), "occasion_cost": folded(occasion_cost), "components": components}


def folded(cost: Any) -> Any:
    """A cost that is the same at every step as one number, so that the horizon can be changed."""
    return cost[0] if isinstance(cost, list) and len(set(cost)) == 1 else cost


def warn_of_unused(symbols: Iterable[str]) -> None:
    if unused := [symbol for symbol in symbols if symbol not in PARAMETERS]:
        warnings.warn(f"parameters not used: {', '.join(unused[:10])}", InputWarning, stacklevel=2)
