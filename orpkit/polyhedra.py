"""The laboratory: vertices, faces, facets and theorems about them."""

from orpkit.dispatch import registry as _registry  # noqa: F401  It makes results print as text.
from orpkit.dispatch.convert import other_form
from orpkit.display.latex.formulas import latex
from orpkit.features.descriptions.api import describe
from orpkit.features.explanations.api import explain
from orpkit.features.faces.api import face, lift
from orpkit.features.facets.api import facets, fractional_vertices, sample_facets, vertices
from orpkit.features.inequalities.api import family
from orpkit.features.inequalities.text import grid
from orpkit.features.lives.api import generalize
from orpkit.features.proofs.api import prove
from polytope.faces.exact_polytope import Face
from polytope.facets.listing import ConstraintRows, Facet, FacetList
from polytope.facets.vertices import VertexList, count_vertices
from polytope.model.periodic_family import PeriodicFamily
from polytope.parametric.family import ParametricFamily
from polytope.parametric.results import Generalization, ParametricProof
from polytope.periodic.results import Proof
from polytope.polyhedra.polyhedron import HForm, VForm
from polytope.words.description import Description

__all__ = [
    "ConstraintRows",
    "Description",
    "Face",
    "Facet",
    "FacetList",
    "Generalization",
    "HForm",
    "ParametricFamily",
    "ParametricProof",
    "PeriodicFamily",
    "Proof",
    "VForm",
    "VertexList",
    "count_vertices",
    "describe",
    "explain",
    "face",
    "facets",
    "family",
    "fractional_vertices",
    "generalize",
    "grid",
    "latex",
    "lift",
    "other_form",
    "prove",
    "sample_facets",
    "vertices",
]
