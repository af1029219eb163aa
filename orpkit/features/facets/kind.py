"""How a result of `facets` is stored, checked and shown."""

from orpkit.features.facets.check import check_saved_facets
from orpkit.features.facets.codec import facets_document, facets_form, facets_from_document
from orpkit.features.facets.latex import facets_latex
from orpkit.features.facets.page import facets_page, facets_table, vertices_table, vertices_text
from orpkit.features.facets.picture import plot_facets
from orpkit.features.facets.text import short_facets_text
from orpkit.features.polyhedra.cdd import format_ine
from orpkit.features.polyhedra.porta import format_ieq
from orpkit.kinds import Json, Kind, ResultKind
from polytope.facets.listing import FacetList
from polytope.facets.vertices import VertexList
from polytope.model.instance import Instance
from polytope.polyhedra.polyhedron import VForm

FACETS = ResultKind(
    type=FacetList,
    problem=Instance,
    json=Json("facets", "facets", facets_document, facets_from_document),
    writers={
        ".ine": lambda result: format_ine(facets_form(result)),
        ".ieq": lambda result: format_ieq(facets_form(result)),
        ".tex": facets_latex,
    },
    polyhedra={VForm: lambda result, _: facets_form(result)},
    check=check_saved_facets,
    depends_on_costs=False,
    text=short_facets_text,
    table=facets_table,
    page=facets_page,
    views={"solution": plot_facets},
)

KINDS = (FACETS, Kind(type=VertexList, text=vertices_text, table=vertices_table))
