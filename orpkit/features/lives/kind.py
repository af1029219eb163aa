"""How the results of `prove --lives` and `generalize` are stored, checked and shown."""

from orpkit.features.lives import codec
from orpkit.features.lives.check import check_saved_generalization, check_saved_proof
from orpkit.features.lives.latex import generalization_latex, proof_latex, proof_smtlib
from orpkit.features.lives.text import (
    family_page,
    family_text,
    generalization_table,
    generalization_text,
    parametric_proof_page,
    parametric_proof_text,
)
from orpkit.kinds import Json, Kind, ResultKind
from polytope.model.instance import Instance
from polytope.parametric.family import ParametricFamily
from polytope.parametric.results import Generalization, ParametricProof

PARAMETRIC_PROOF = ResultKind(
    type=ParametricProof,
    problem=Instance,
    json=Json("lives", "fails_for", codec.proof_document, codec.proof_from_document),
    writers={".tex": proof_latex, ".smt2": proof_smtlib},
    check=check_saved_proof,
    depends_on_costs=False,
    covers_every_horizon=True,
    covers_every_life=True,
    text=parametric_proof_text,
    page=parametric_proof_page,
)
GENERALIZATION = ResultKind(
    type=Generalization,
    problem=Instance,
    json=Json("generalization", "covered", codec.generalization_document, codec.generalization_from_document),
    writers={".tex": generalization_latex},
    check=check_saved_generalization,
    depends_on_costs=False,
    text=generalization_text,
    table=generalization_table,
)

KINDS = (PARAMETRIC_PROOF, GENERALIZATION, Kind(type=ParametricFamily, text=family_text, page=family_page))
