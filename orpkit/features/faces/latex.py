"""The .tex file of a face."""

from orpkit.display.latex.formulas import WIDEST_NAME, derivation_displays, row_pieces
from orpkit.display.latex.layout import aligned, formula_file, labelled
from orpkit.display.latex.names import StandIns
from orpkit.features.explanations.text import explanation_label
from polytope.faces.exact_polytope import Face


def face_latex(face: Face) -> str:
    """Its derivation, or else the inequality with what is known of it."""
    names = StandIns(WIDEST_NAME)
    if face.certificate is not None:
        return formula_file(derivation_displays(face.certificate, names, explanation_label(face)), names)
    validity = {True: "valid", False: "not valid", None: "not decided"}[face.valid]
    pieces = row_pieces(face.inequality.terms, face.inequality.rhs, names)
    return formula_file(aligned([labelled(pieces, "facet" if face.is_facet else validity)]), names)
