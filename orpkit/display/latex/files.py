"""The .tex files of a face, a list of facets and a proof."""

from orpkit.display.explanations import explanation_label
from orpkit.display.facets import counts_text, shown_facets
from orpkit.display.families import families_notes, shown_families
from orpkit.display.latex.formulas import WIDEST_NAME, derivation_blocks, family_pieces, row_pieces
from orpkit.display.latex.layout import Piece, Row, aligned, document, labelled, legend, paragraph, text_piece
from orpkit.display.latex.names import StandIns, text_width
from orpkit.display.periodic import decision_text, facet_findings, tests_scope
from polytope.faces.exact_polytope import Face
from polytope.facets.listing import FacetList
from polytope.periodic.results import Proof


def _file(blocks: list[str], names: StandIns) -> str:
    return document(blocks + legend(names), "amsmath")


def face_latex(face: Face) -> str:
    """Its derivation, or else the inequality with what is known of it."""
    names = StandIns(WIDEST_NAME)
    if face.certificate is not None:
        return _file(derivation_blocks(face.certificate, names, explanation_label(face)), names)
    validity = {True: "valid", False: "not valid", None: "not decided"}[face.valid]
    pieces = row_pieces(face.inequality.terms, face.inequality.rhs, names)
    return _file(aligned([labelled(pieces, "facet" if face.is_facet else validity)]), names)


def facets_latex(result: FacetList, group: str | None = None) -> str:
    """Every facet or one of each `group`, any periodic families, and the derivations of those that the LP violates."""
    names, derivations = StandIns(WIDEST_NAME), []
    rows = [labelled(row_pieces(row.terms, row.rhs, names, "="), "equation") for row in result.equations]
    for name, label, facet in shown_facets(result, group):
        pieces = row_pieces(facet.terms, facet.rhs, names)
        rows.append(
            labelled(pieces, label) if result.explained is None else Row(pieces, text_piece(name), label)
        )
        if facet.rank and facet.certificate is not None:
            derivations += derivation_blocks(facet.certificate, names, name)
    families = [
        _family_row(proof, names)._replace(note=f"{heading}. {facet_findings(proof)}")
        for heading, proof in shown_families(result, is_grouped=group is not None)
    ]
    choice = f" One of each {group} is shown, with the number that it stands for." if group else ""
    blocks = [paragraph(counts_text(result) + choice), *aligned(rows), *aligned(families)]
    return _file([*blocks, *map(paragraph, families_notes(result.periodic or ())), *derivations], names)


def proof_latex(proof: Proof) -> str:
    names, sentences = StandIns(WIDEST_NAME), [decision_text(proof), facet_findings(proof)]
    if proof.facet_tests:
        sentences.append(tests_scope(proof))
    return _file([*aligned([_family_row(proof, names)]), *map(paragraph, sentences)], names)


def _family_row(proof: Proof, names: StandIns) -> Row:
    """Its label gives the members that are proved valid."""
    if proof.valid:
        proved = Piece(r"k \ge 0", text_width("k >= 0"))
    elif end := proof.fails_at or proof.holds_below:
        proved = Piece(rf"0 \le k < {end}", text_width(f"0 <= k < {end}"))
    else:
        proved = text_piece("proved for no k")
    return Row(family_pieces(proof.family, names), proved)
