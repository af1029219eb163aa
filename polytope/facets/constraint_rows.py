"""What the rows of the side constraints are to the polytope: facets, equations or neither."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from polytope.faces.normals import normal_of
from polytope.facets.listing import ConstraintRows, FacetList
from polytope.model.formulation import Formulation
from polytope.model.inequality import row_inequality
from polytope.model.instance import constraints_of
from polytope.model.side_rows import FAMILY, side_rows
from polytope.polyhedra.cone import Vector


def with_constraint_rows(listing: FacetList, normal_form: Callable[[Vector], Vector]) -> FacetList:
    """The list with its `constraint_rows`, and with `constraint` and `t` on the facets that are such rows."""
    instance = listing.instance
    if not instance.constraints or listing.dimension == -1:
        return listing
    formulation, facets = Formulation(instance), list(listing.facets)
    places = {
        normal_form(normal_of(formulation, facet)): k
        for k, facet in enumerate(facets)
        if facet.family == FAMILY
    }
    counts: Counter[tuple[str, str]] = Counter()
    for row in (row for row in side_rows(instance) if not row.is_reversed):
        normal = normal_form(normal_of(formulation, row_inequality(row)))
        if normal in places:
            kind, facet = "facets", facets[places[normal]]
            if facet.constraint is None:
                facets[places[normal]] = facet.labelled(constraint=row.constraint, t=row.t)
        else:
            kind = "equations" if not any(normal) else "neither" if listing.complete else "undecided"
        counts[row.constraint, kind] += 1
    rows = (
        ConstraintRows(each.name, *(counts[each.name, kind] for kind in ConstraintRows._fields[1:]))
        for each in constraints_of(instance)
    )
    return replace(listing, facets=tuple(facets), constraint_rows=tuple(rows))
