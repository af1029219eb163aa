"""Proofs in LaTeX: each proved statement as a theorem with its hypotheses, and what is not proved apart."""

from collections.abc import Sequence

from orpkit.display.latex.formulas import WIDEST_NAME, family_pieces, row_pieces
from orpkit.display.latex.layout import Piece, Row, aligned, formula_file, paragraph, statement, text_piece
from orpkit.display.latex.names import StandIns, text_width
from orpkit.features.proofs.text import (
    decision_text,
    failure_text,
    places_text,
    span_text,
    tests_scope,
    tests_text,
)
from polytope.model.instance import Component, Instance, constraints_of
from polytope.periodic.results import Proof

ALL_ARE_FACETS = "It defines a facet in each case."


def proof_latex(proof: Proof) -> str:
    names = StandIns(WIDEST_NAME)
    row = family_row(proof, names)
    if proof.valid or proof.fails_at or proof.holds_below:
        blocks = theorem(proof, [row], names, _facet_claim(proof))
    else:
        blocks = [statement("Family", hypotheses(proof.instance, names)), *aligned([row])]
    if not proof.valid or set(proof.certificate.potential or ()) == {None}:
        blocks.append(statement("Remark", decision_text(proof)))
    return formula_file([notation(proof.instance), *blocks, *_about_other_members(proof, names)], names)


def theorem(proof: Proof, rows: Sequence[Row], names: StandIns, facet_claim: str) -> list[str]:
    """The rows are families for the same polytopes as `proof`."""
    claim = f"Then the following is valid for each stated k, {places_text(proof)} that fits the horizon."
    return [
        statement("Theorem", " ".join(filter(None, (hypotheses(proof.instance, names), claim, facet_claim)))),
        *aligned(rows),
        statement(
            "Proof",
            "By dynamic programming over the ages. orpkit check verifies the certificates in the result's JSON file.",
        ),
    ]


def notation(instance: Instance) -> str:
    meanings = [
        "$x_{i,t}$ is 1 if component $i$ is replaced at step $t$",
        "$z_t$ is 1 if there is an occasion at $t$",
        *["$m_{j,t}$ is 1 if module $j$ is opened at $t$"] * bool(instance.modules),
        *["$v_{a,t}$ is 1 if activity $a$ is performed at $t$"] * bool(instance.activities),
    ]
    lead = f"All variables are binary: {'; '.join(meanings)}. "
    return paragraph("The replacement polytope is the convex hull of the feasible schedules.", lead=lead)


def hypotheses(instance: Instance, names: StandIns) -> str:
    """All of the instance on which the polytopes depend."""

    def joined(given: Sequence[str], word: str) -> str:
        return f" {word} ".join(map(names, given))

    def described(part: Component) -> str:
        facts = [f"life {part.life}"]
        facts += [f"remaining life {part.remaining_life}"] if part.remaining_life else []
        facts += [f"final life {part.final_life}"] if part.final_life > 1 else []
        facts += [f"in module {names(part.module)}"] if part.module else []
        return f"{names(part.name)} ({', '.join(facts)})"

    sentences = [f"Let the components be {', '.join(map(described, instance.components))}."]
    for module in instance.modules:
        sentences.append(
            f"Let module {names(module.name)} need {joined(module.activities, 'or') or 'no activity'}."
        )
    for activity in instance.activities:
        sentences.append(
            f"Let activity {names(activity.name)} require {joined(activity.requires, 'and') or 'no other'}."
        )
    for constraint in constraints_of(instance):
        row = " ".join(constraint.row.split())
        sentences.append(f"Let the constraint {names(constraint.name)} hold at every step t: {row}.")
    return " ".join(sentences)


def _facet_claim(proof: Proof) -> str:
    if proof.facet:
        return ALL_ARE_FACETS
    return (
        f"For k below {proof.facet_fails_at}, it defines a facet in each case."
        if proof.facet_fails_at
        else ""
    )


def _about_other_members(proof: Proof, names: StandIns) -> list[str]:
    """Those that are not proved to be facets."""
    k, failure = proof.facet_fails_at, proof.facet_failure
    if k is not None and failure is not None and k != proof.fails_at:
        remark = f"Not every member is a facet. {failure_text(k, failure)}"
        if failure.equation is None:
            return [statement("Remark", remark)]
        equation = Row(row_pieces(failure.equation.terms, failure.equation.rhs, names, "="))
        return [statement("Remark", f"{remark} A second equation holds on that face:"), *aligned([equation])]
    if not proof.valid or proof.facet:
        return []
    if not proof.facet_tests:
        return [statement("Remark", "Whether the members are facets is not decided.")]
    if proof.has_known_non_facet:
        return [statement("Remark", f"Not every member is a facet. {tests_text(proof)}")]
    # Many members are facets only at an end of the horizon, so the tests suggest nothing about other places.
    conjecture = statement(
        "Conjecture (not proved)",
        "Every member defines a facet at the steps and the horizon of its facet test.",
    )
    return [conjecture, paragraph(f"{tests_text(proof)} {tests_scope(proof)}")]


def family_row(proof: Proof, names: StandIns) -> Row:
    """Its label gives the members that are proved valid."""
    if proof.valid:
        proved = Piece(r"k \ge 0", text_width("k >= 0"))
    elif end := proof.fails_at or proof.holds_below:
        proved = Piece(rf"0 \le k < {end}", text_width(f"0 <= k < {end}"))
    else:
        proved = text_piece("proved for no k")
    return Row(family_pieces(proof.family, names), proved, span_text(proof.family))
