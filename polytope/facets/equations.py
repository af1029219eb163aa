"""A basis of a polytope's equations that its reader recognises."""

from collections.abc import Callable, Iterable

import numpy as np

from polytope.faces.flow_polytope import FLOW_HULL, FlowPolytope
from polytope.faces.normals import inequality_of, normal_of
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality, row_inequality
from polytope.model.selection import suits
from polytope.model.side_rows import side_rows
from polytope.polyhedra.cone import Vector
from polytope.polyhedra.exact import echelon
from polytope.runtime.clock import UNLIMITED


def written_equations(
    formulation: Formulation,
    flow: FlowPolytope | None,
    found: Iterable[Vector],
    normal_form: Callable[[Vector], Vector],
) -> tuple[Inequality, ...]:
    """Those of the flows, then the side rows that are always tight, and then as many of `found` as are needed."""
    if flow and suits(formulation.instance, FLOW_HULL):
        return flow.equations
    others = [inequality_of(formulation, equation) for equation in found]
    if not others or not formulation.instance.constraints:
        return tuple(others)
    rows = (row_inequality(row) for row in side_rows(formulation.instance) if not row.is_reversed)
    tight = [row for row in dict.fromkeys(rows) if not any(normal_form(normal_of(formulation, row)))]
    candidates = [*(flow.equations if flow else ()), *tight, *others]
    normals = np.array([normal_of(formulation, equation) for equation in candidates], dtype=object)
    return tuple(candidates[k] for k in echelon(normals.T, UNLIMITED)[1])
