"""The .tex file of a list of facets."""

from orpkit.display.latex.formulas import WIDEST_NAME, derivation_displays, row_pieces
from orpkit.display.latex.layout import (
    Row,
    aligned,
    formula_file,
    labelled,
    paragraph,
    text_piece,
)
from orpkit.display.latex.names import StandIns
from orpkit.features.facets.text import counts_text, shown_facets
from orpkit.features.facets.text_families import families_by_kind, tests_notes
from orpkit.features.facets.text_variant import variant_sentences
from orpkit.features.proofs.latex import ALL_ARE_FACETS, family_row, theorem
from orpkit.features.proofs.text import facet_findings
from polytope.facets.listing import FacetList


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
            derivations += derivation_displays(facet.certificate, names, name)
    theorems = []
    for kind, families in families_by_kind(result, is_grouped=group is not None).items():
        members = []
        for heading, proof in families:
            row = family_row(proof, names)
            remarks = " ".join(filter(None, (row.note, "" if kind else facet_findings(proof))))
            members.append(row._replace(note=f"{heading}. {remarks}" if remarks else heading))
        theorems += theorem(families[0][1], members, names, ALL_ARE_FACETS if kind else "")
    choice = f" One of each {group} is shown, with the number that it stands for." if group else ""
    blocks = [
        paragraph(counts_text(result) + choice),
        *map(paragraph, variant_sentences(result)),
        *aligned(rows),
        *theorems,
    ]
    return formula_file([*blocks, *map(paragraph, tests_notes(result.periodic or ())), *derivations], names)
