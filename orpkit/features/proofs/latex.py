"""The .tex file of a proof."""

from orpkit.display.latex.formulas import WIDEST_NAME, family_pieces
from orpkit.display.latex.layout import Piece, Row, aligned, formula_file, paragraph, text_piece
from orpkit.display.latex.names import StandIns, text_width
from orpkit.features.proofs.text import decision_text, facet_findings, tests_scope
from polytope.periodic.results import Proof


def proof_latex(proof: Proof) -> str:
    names, sentences = StandIns(WIDEST_NAME), [decision_text(proof), facet_findings(proof)]
    if proof.facet_tests:
        sentences.append(tests_scope(proof))
    return formula_file([*aligned([family_row(proof, names)]), *map(paragraph, sentences)], names)


def family_row(proof: Proof, names: StandIns) -> Row:
    """Its label gives the members that are proved valid."""
    if proof.valid:
        proved = Piece(r"k \ge 0", text_width("k >= 0"))
    elif end := proof.fails_at or proof.holds_below:
        proved = Piece(rf"0 \le k < {end}", text_width(f"0 <= k < {end}"))
    else:
        proved = text_piece("proved for no k")
    return Row(family_pieces(proof.family, names), proved)
