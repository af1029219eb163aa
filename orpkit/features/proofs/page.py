"""A proof in a notebook."""

from orpkit.display.notebook import Block
from orpkit.features.inequalities.page import family_page
from orpkit.features.proofs.text import family_text, proof_text
from polytope.periodic.results import Proof


def proof_page(proof: Proof) -> list[Block]:
    """Its text, with the family as a table."""
    return [*family_page(proof.family), proof_text(proof).removeprefix(family_text(proof.family)).lstrip()]
