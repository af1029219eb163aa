"""How a derivation is printed."""

from orpkit.features.explanations.text import derivation_text
from orpkit.kinds import Kind
from polytope.certificates.derivations import Derivation

KINDS = (Kind(type=Derivation, text=derivation_text),)
