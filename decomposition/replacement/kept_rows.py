"""The side rows that a block keeps in its pricing problem. The master has all rows, so these only raise its bound."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from polytope.model.access import Line
from polytope.model.constraints import MAX_COEFFICIENT, MAX_CONSTRAINTS
from polytope.model.inequality import row_inequality
from polytope.model.instance import Instance, longest_interval
from polytope.model.side_rows import SideRow, coprime_row, side_rows
from polytope.model.variables import Variable

# Both were chosen by trial. They decide how fast a block is priced, and never what the optimum is.
_MOST_STATES = 10_000
"""Combinations of the components' ages. With side rows, the oracle is fast only on a block that has few."""
_LONGEST_ROW_IN_Z = 16
"""In steps. Each row that is under way adds its sum to the oracle's state."""


def with_kept_rows(
    block: Instance, whole: Instance, owned: Mapping[Line, Line], bounded: Mapping[Line, Line]
) -> Instance:
    """The bare `block`, with what the short rows of `whole` say of its variables.

    `owned` maps lines of the whole instance to those of the block that equal them, and `bounded` to those that
    are at most as large.
    """
    if math.prod(longest_interval(part, block.horizon) for part in block.components) > _MOST_STATES:
        return block
    projected = (_projected(row, owned, bounded) for row in side_rows(whole) if _is_short(row))
    texts = sorted({str(row_inequality(row)) for row in projected if row is not None})
    return replace(block, constraints=texts) if 0 < len(texts) <= MAX_CONSTRAINTS else block


def _is_short(row: SideRow) -> bool:
    letters = {variable.letter for variable in row.terms}
    return "y" not in letters and len(row.steps) <= (_LONGEST_ROW_IN_Z if letters == {"z"} else 1)


def _projected(row: SideRow, owned: Mapping[Line, Line], bounded: Mapping[Line, Line]) -> SideRow | None:
    """Each variable that the block lacks takes the value that suits the row. None if nothing is left to keep."""
    terms, rhs = Counter[Variable](), row.rhs
    for (letter, owner, step, _), a in row.terms.items():
        line = owned.get((letter, owner)) or (bounded.get((letter, owner)) if a < 0 else None)
        if line is None:
            rhs -= max(a, 0)
        else:
            terms[Variable(*line, step)] += a
    kept = coprime_row(terms, rhs)
    if kept is None or kept.is_redundant or max(map(abs, kept.terms.values())) > MAX_COEFFICIENT:
        return None
    return kept
