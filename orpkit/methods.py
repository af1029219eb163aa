"""Solving: `solve` and its methods, the oracle, and fronts."""

from orpkit.dispatch.solve import solve
from orpkit.features.fronts.api import front
from orpkit.features.solving.catalogue import (
    Auto,
    Benders,
    BranchAndCut,
    BranchAndPrice,
    Labelling,
    Method,
    Mip,
)
from polytope.front.results import Front, FrontPoint
from polytope.oracle.oracle import Oracle, OracleResult
from polytope.solutions.result import Result

__all__ = [
    "Auto",
    "Benders",
    "BranchAndCut",
    "BranchAndPrice",
    "Front",
    "FrontPoint",
    "Labelling",
    "Method",
    "Mip",
    "Oracle",
    "OracleResult",
    "Result",
    "front",
    "solve",
]
