"""How a result of `prove` is stored, checked and shown."""

from orpkit.features.inequalities.page import family_page
from orpkit.features.proofs.check import check_saved_proof
from orpkit.features.proofs.codec import proof_document, proof_from_document
from orpkit.features.proofs.latex import proof_latex
from orpkit.features.proofs.page import proof_page
from orpkit.features.proofs.picture import plot_proof
from orpkit.features.proofs.text import family_text, proof_text
from orpkit.kinds import Json, Kind, ResultKind
from polytope.model.instance import Instance
from polytope.model.periodic_family import PeriodicFamily
from polytope.periodic.results import Proof

PROOF = ResultKind(
    type=Proof,
    problem=Instance,
    json=Json("proof", "fails_at", proof_document, proof_from_document),
    writers={".tex": proof_latex},
    check=check_saved_proof,
    depends_on_costs=False,
    covers_every_horizon=True,
    text=proof_text,
    page=proof_page,
    views={"solution": plot_proof},
)

KINDS = (PROOF, Kind(type=PeriodicFamily, text=family_text, page=family_page))
