"""The values of the polyhedral work: inequalities, faces, lists of facets, cuts, LP optima, and any polyhedron."""

from orpkit.checks.cut_results import check_saved_cuts
from orpkit.checks.faces import check_saved_face
from orpkit.checks.facets import check_saved_facets
from orpkit.checks.periodic import check_saved_proof
from orpkit.checks.relaxations import check_saved_relaxation
from orpkit.checks.shares import check_saved_shares
from orpkit.display.cuts import cuts_text
from orpkit.display.explanations import derivation_text
from orpkit.display.facets import face_text, short_facets_text
from orpkit.display.latex.files import face_latex, facets_latex, proof_latex
from orpkit.display.periodic import family_text, proof_text
from orpkit.display.relaxations import relaxation_text
from orpkit.display.shares import shares_text
from orpkit.formats.cuts import cuts_document, cuts_from_document
from orpkit.formats.facets import (
    face_document,
    face_from_document,
    facets_document,
    facets_form,
    facets_from_document,
)
from orpkit.formats.periodic import proof_document, proof_from_document
from orpkit.formats.polyhedra_cdd import format_ext, format_ine
from orpkit.formats.polyhedra_porta import format_ieq, format_poi
from orpkit.formats.relaxations import relaxation_document, relaxation_from_document
from orpkit.formats.shares import shares_document, shares_from_document
from orpkit.kinds.kind import Json, Kind, ResultKind
from orpkit.kinds.replacement import INSTANCE
from orpkit.plots.bounds import plot_cut_bounds
from orpkit.plots.facets import plot_facets, plot_inequality
from orpkit.plots.periodic import plot_proof
from orpkit.plots.relaxations import plot_relaxation
from orpkit.plots.shares import plot_shares, plot_shares_together
from polytope.certificates.derivations import Derivation
from polytope.faces.exact_polytope import Face
from polytope.facets.listing import FacetList
from polytope.model.inequality import Inequality
from polytope.model.periodic_family import PeriodicFamily
from polytope.periodic.results import Proof
from polytope.polyhedra.polyhedron import HForm, VForm
from separation.loop.cutting import CutResult
from separation.relaxation.relaxing import RelaxResult
from separation.shares.results import GapShares

CUTS = ResultKind(
    type=CutResult,
    problem=INSTANCE,
    json=Json("cuts", "cuts", cuts_document, cuts_from_document),
    check=check_saved_cuts,
    text=cuts_text,
    views={"solution": lambda result, ax: plot_cut_bounds([result], ax)},
    draw_together=plot_cut_bounds,
)

SHARES = ResultKind(
    type=GapShares,
    problem=INSTANCE,
    json=Json("shares", "greedy", shares_document, shares_from_document),
    check=check_saved_shares,
    text=shares_text,
    views={"solution": plot_shares},
    draw_together=plot_shares_together,
)

FACE = ResultKind(
    type=Face,
    problem=INSTANCE,
    json=Json("face", "inequality", face_document, face_from_document),
    writers={".tex": face_latex},
    check=check_saved_face,
    depends_on_costs=False,
    text=face_text,
    views={"solution": lambda face, ax: plot_inequality(face.inequality, ax)},
)

FACETS = ResultKind(
    type=FacetList,
    problem=INSTANCE,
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
    views={"solution": plot_facets},
)

PROOF = ResultKind(
    type=Proof,
    problem=INSTANCE,
    json=Json("proof", "fails_at", proof_document, proof_from_document),
    writers={".tex": proof_latex},
    check=check_saved_proof,
    depends_on_costs=False,
    covers_every_horizon=True,
    text=proof_text,
    views={"solution": plot_proof},
)

RELAXATION = ResultKind(
    type=RelaxResult,
    problem=INSTANCE,
    json=Json("relaxation", "point", relaxation_document, relaxation_from_document),
    check=check_saved_relaxation,
    text=relaxation_text,
    views={"solution": plot_relaxation},
)

KINDS = (
    RELAXATION,  # It comes first, since it also has the markers of CUTS and FACE.
    CUTS,
    FACE,
    FACETS,
    PROOF,
    SHARES,
    Kind(type=PeriodicFamily, text=family_text),
    Kind(type=Inequality, views={"solution": plot_inequality}),
    Kind(type=Derivation, text=derivation_text),
    Kind(type=HForm, writers={".ine": format_ine, ".ieq": format_ieq}),
    Kind(type=VForm, writers={".ext": format_ext, ".poi": format_poi}),
)
