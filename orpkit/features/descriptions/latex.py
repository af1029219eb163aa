"""The .tex file of a description: its theorems, any conjecture, and the graph as a table."""

from orpkit.display.latex.formulas import WIDEST_NAME
from orpkit.display.latex.layout import Piece, Row, aligned, formula_file, paragraph, statement, tabulars
from orpkit.display.latex.names import StandIns, text_width
from orpkit.features.descriptions.text import (
    arcs_table,
    comparison_text,
    counts_table,
    recurrence_terms,
)
from orpkit.features.proofs.latex import hypotheses, notation
from polytope.words.description import Description, is_conjectured


def description_latex(result: Description) -> str:
    names = StandIns(WIDEST_NAME)
    blocks = [notation(result.instance), *_validity(result, names), *_facets(result, names)]
    if is_conjectured(result):
        blocks.append(statement("Conjecture", "These are all the facets of that polytope, for every T."))
    if result.comparison is not None:
        built = f"The automaton was built from inequalities over {result.window:,} steps."
        blocks.append(statement("Remark", f"{built} {comparison_text(result)}"))
    return formula_file(blocks, names)


def _validity(result: Description, names: StandIns) -> list[str]:
    graph = result.graph
    offsets = [potential[graph.first] for potential in graph.potentials]
    has_offsets = any(offset != 0 for offset in offsets)
    theorem = statement(
        "Theorem",
        f"{hypotheses(result.instance, names)} Take their replacement polytope over any number T of steps. Take a path "
        "of T arcs that ends in node 0 of the graph below, and let its t-th arc give the coefficients of step t. On the "
        "polytope, the sum of these terms is at least the sum of the arcs' gains"
        + (", plus the offset of the first node. That node must have an offset." if has_offsets else "."),
    )
    arcs = arcs_table(result)
    owners = [owner for _, owner in graph.lines if owner]
    cells = [
        [names.within(str(column), owners) for column in arcs.columns],
        *(list(map(str, row)) for row in arcs.rows),
    ]
    blocks = [theorem, *tabulars(cells, str, keys=2)]
    if has_offsets:
        rows = [(str(node), str(offset)) for node, offset in enumerate(offsets) if offset is not None]
        blocks += tabulars([("node", "offset"), *rows], names)
    return blocks


def _facets(result: Description, names: StandIns) -> list[str]:
    how_many = "Exactly" if result.complete else "At least"
    growth = (
        f" The upper limit of the T-th root of a(T) is about {result.growth:.4f}."
        if result.growth > 1
        else ""
    )
    blocks = [
        statement(
            "Theorem",
            f"That polytope has full dimension at every T. {how_many} a(T) of those paths have coprime "
            "coefficients and define facets, and no two define the same. Here a(T) counts the words of length T that "
            f"an automaton of {result.states:,} states accepts.{growth} "
            "The table gives a(T), rounded down where it is long.",
        ),
        *tabulars(counts_table(result), names),
    ]
    if result.recurrence is not None:
        terms = ["a(T) =", *recurrence_terms(result.recurrence, "a(T-{})")]
        pieces = [
            Piece(term, text_width(term) + text_width("+-")) for term in terms
        ]  # Signs are wider in math.
        blocks += [paragraph(f"From T = {result.recurrence.from_horizon} on,"), *aligned([Row(pieces)])]
    return blocks
