"""Solving: `solve` and its methods, the oracle, decisions and fronts."""

from orpkit.dispatch.solve import solve
from orpkit.features.decisions.api import decide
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
from polytope.planning.results import Decision, NowOrLater
from polytope.solutions.result import Alternative, Result

__all__ = [
    "Alternative",
    "Auto",
    "Benders",
    "BranchAndCut",
    "BranchAndPrice",
    "Decision",
    "Front",
    "FrontPoint",
    "Labelling",
    "Method",
    "Mip",
    "NowOrLater",
    "Oracle",
    "OracleResult",
    "Result",
    "decide",
    "front",
    "solve",
]
