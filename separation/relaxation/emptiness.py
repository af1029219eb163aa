"""Whether the LP has no point, by a Farkas proof that is checked in rationals."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from polytope.certificates.derivations import dual_bound
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.runtime.clock import Clock
from polytope.runtime.tolerances import VIOLATION
from polytope.solvers.linear import compact_model
from polytope.solvers.relaxation import Relaxation
from polytope.solvers.weakening import LARGEST_IN_LP, largest_number


def lp_is_empty(formulation: Formulation, cuts: Sequence[Inequality], clock: Clock) -> bool | None:
    """True if it is proved, and False if a point nearly meets all rows. None if floating point settles neither.

    The LP minimises the largest shortfall of a row. Its duals add the rows up to one that the unit cube cannot meet.
    """
    model, own = compact_model(formulation, cuts, clock), len(formulation.rhs)
    lp = Relaxation(replace(model, cost=np.zeros(formulation.size), equations=np.zeros(0, dtype=int)))
    lp.add_columns(np.ones(1), np.ones((1, len(model.rhs))))
    solution, rows = lp.solve(clock), []
    for number in np.flatnonzero(solution.duals > 0).tolist():
        row = formulation.row(number) if number < own else cuts[number - own]
        is_scaled = number >= own and largest_number(row) > LARGEST_IN_LP
        scale = max(map(abs, row.terms.values()), default=1) if is_scaled else 1
        rows.append((row, Fraction(solution.duals[number]) / scale))
    if dual_bound({}, rows).value > 0:
        return True
    return False if solution.value <= VIOLATION else None
