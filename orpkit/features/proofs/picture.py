"""A periodic family as a grid."""

from typing import Any

from orpkit.features.inequalities.picture import plot_inequality
from orpkit.features.proofs.text import facet_findings
from polytope.periodic.results import Proof


def plot_proof(proof: Proof, ax: Any = None) -> Any:
    """Member 0, with a frame round the block."""
    family = proof.family
    undecided_or_false = "not decided" if proof.valid is None else f"fails at k = {proof.fails_at}"
    decision = "valid for all k" if proof.valid else undecided_or_false
    findings = facet_findings(proof).replace(": ", ":\n").replace("; ", ";\n")
    ax = plot_inequality(family.inequality, ax, f"gain {family.gain}, {decision}\n{findings}\nmember 0: ")
    first, last = family.repeat
    ax.axvspan(first - 0.5, last + 0.5, fill=False, edgecolor="black", linewidth=2)
    return ax
