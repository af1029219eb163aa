"""The parts of Benders and of branch-and-price, for problems of your own."""

from decomposition.benders.subproblem import BendersSubproblem, Dual
from decomposition.branch_and_price.problem import (
    Block,
    Column,
    Decomposition,
    Priced,
    PricingRequest,
    Selection,
    Variables,
)
from decomposition.branch_and_price.tree import DecompositionResult
from decomposition.nonconvex.problem import NonconvexProblem, ScenarioProblem, ScipBlock
from orpkit.dispatch import registry as _registry  # noqa: F401  It makes results print as text.
from orpkit.features.solving.own_decomposition import branch_and_price

__all__ = [
    "BendersSubproblem",
    "Block",
    "Column",
    "Decomposition",
    "DecompositionResult",
    "Dual",
    "NonconvexProblem",
    "Priced",
    "PricingRequest",
    "ScenarioProblem",
    "ScipBlock",
    "Selection",
    "Variables",
    "branch_and_price",
]
