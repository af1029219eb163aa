"""Lists of facets and of vertices in a notebook, and in pandas."""

from collections.abc import Mapping
from fractions import Fraction
from operator import attrgetter

from orpkit.display.notebook import MOST_ROWS, Block
from orpkit.display.tables import Table
from orpkit.display.text import counted
from orpkit.features.facets.text import facets_headline, shown_facets
from orpkit.features.facets.text_families import families_text
from polytope.facets.listing import FacetList
from polytope.facets.vertices import VertexList
from polytope.model.formulation import Formulation
from polytope.model.schedule import Schedule


def facets_table(result: FacetList) -> Table:
    keys = ["family", "orbit", "shape"]
    if result.explained is not None:
        keys += ["rank", "rank_at_least", "rank_is_exact", "zero_half", "strength"]
    if result.instance.constraints:
        keys += ["constraint", "t", "is_new"]
    labels = attrgetter(*keys)
    return Table(
        ("facet", *keys, "inequality"),
        ((k, *labels(facet), facet) for k, facet in enumerate(result.facets, 1)),
    )


def facets_page(result: FacetList) -> list[Block]:
    """A long list starts with its many bounds, so one facet of each shape stands for it."""
    group = None if len(result.facets) <= MOST_ROWS else "shape"
    note = "One facet of each shape is shown. x4 says that the shape has four." if group else ""
    equations = [(f"{equation.left_side()} = {equation.rhs}",) for equation in result.equations]
    return [
        facets_headline(result),
        Table(("equation",), equations),
        Table(("", "family", "inequality"), shown_facets(result, group), note),
        "\n".join(families_text(result, "text", is_grouped=group is not None)).strip("\n"),
    ]


def vertices_table(vertices: VertexList) -> Table:
    """A column for each variable."""
    formulation = Formulation(vertices.instance)
    names = list(formulation.column_names)

    def row(vertex: Schedule | Mapping[str, Fraction]) -> list[int] | list[Fraction]:
        if isinstance(vertex, Schedule):
            return list(map(int, formulation.point(vertex)))
        return [vertex.get(name, Fraction(0)) for name in names]

    return Table(names, map(row, vertices), f"{counted(len(vertices), 'vertex', 'vertices')}.", len(vertices))


def vertices_text(vertices: VertexList) -> str:
    """That of a list, cut short."""
    more = [f"... {len(vertices) - MOST_ROWS:,} more"] if len(vertices) > MOST_ROWS else []
    return "[" + ",\n ".join([*map(repr, vertices[:MOST_ROWS]), *more]) + "]"
