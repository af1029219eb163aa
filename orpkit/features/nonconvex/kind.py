"""Problems with nonconvex blocks, which are stated in Python only, and the result of any decomposition."""

from collections.abc import Callable
from typing import Any

from decomposition.branch_and_price.tree import DecompositionResult
from decomposition.nonconvex.discretisation import solve_by_discretisation
from decomposition.nonconvex.full_space import solve_full_space
from decomposition.nonconvex.problem import NonconvexProblem, ScenarioProblem
from orpkit.display.bounds import SEARCH_VIEWS
from orpkit.features.schedules.text import headline_and_work
from orpkit.features.solving.catalogue import Auto, BranchAndPrice, Mip
from orpkit.features.solving.problems import ProblemKind, Solver
from orpkit.kinds import Kind
from separation.separators.catalogue import SEPARATOR_OPTIONS

_FOR_REPLACEMENT = ("blocks", "pricer", "family", "cuts", *SEPARATOR_OPTIONS)


def nonlinear_solvers(by_pricing: Callable[..., Any], compact: Callable[..., Any]) -> dict[str, Solver]:
    """Branch-and-price, which also stands for `auto`, and the whole model on SCIP."""
    pricing = Solver(
        BranchAndPrice,
        lambda problem, method, clock, report: by_pricing(problem, clock, report, method, method.executor),
        unused=_FOR_REPLACEMENT,
    )
    mip = Solver(
        Mip, lambda problem, _, clock, report: compact(problem, clock, report), unused=("solver", "cuts")
    )
    return {Auto.name: pricing, BranchAndPrice.name: pricing, Mip.name: mip}


_SOLVERS = nonlinear_solvers(solve_by_discretisation, solve_full_space)

KINDS = (
    ProblemKind(
        type=NonconvexProblem, noun="nonconvex problem", solvers=_SOLVERS, result=DecompositionResult
    ),
    ProblemKind(
        type=ScenarioProblem, noun="problem with scenarios", solvers=_SOLVERS, result=DecompositionResult
    ),
    Kind(type=DecompositionResult, text=headline_and_work, views=SEARCH_VIEWS),
)
