"""`check`, and the types of the proofs that results carry."""

from orpkit.dispatch.check import check
from polytope.certificates.derivations import Derivation, Premise
from polytope.certificates.members import Member
from polytope.certificates.optimum.certificate import OptimalityCertificate, RoundedCosts
from polytope.certificates.periodic import Leap, PeriodicCertificate
from polytope.certificates.periodic_facets import FacetCertificate, FacetFailure
from polytope.certificates.schedules import Verdict
from polytope.model.transforms import Subsystem
from separation.certificates.cut import Placement

__all__ = [
    "Derivation",
    "FacetCertificate",
    "FacetFailure",
    "Leap",
    "Member",
    "OptimalityCertificate",
    "PeriodicCertificate",
    "Placement",
    "Premise",
    "RoundedCosts",
    "Subsystem",
    "Verdict",
    "check",
]
