"""Problem (9) of Allman and Zhang (2021), and its special case of one design for many scenarios."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from decomposition.branch_and_price.problem import Column, Matrix, Variables, linking_matrix, whole_bounds
from decomposition.nonconvex.costs import CentredCost, sum_of
from polytope.model.instance import parts_of
from polytope.runtime.arrays import float_array
from polytope.runtime.errors import InputError, require_function, require_type, whole_number
from polytope.runtime.loading import load
from polytope.runtime.options import is_on
from polytope.runtime.tolerances import OPTIMALITY

CLEAR_DIFFERENCE = 1e-3
"""A relative difference between two costs that SCIP's tolerances cannot explain."""
_LARGEST_BOUND = 1e9
"""Of a linking variable. Past it, a double cannot tell whether a value is within SCIP's 1e-6 of a whole number."""

Builder = Callable[[Any], tuple[Sequence[Any], Any]]
"""Adds a block's variables and constraints to a PySCIPOpt model. It returns the linking variables, which
must be integer and bounded, and an expression for the block's cost. It is called many times."""


@dataclass(frozen=True)
class ScipBlock:
    """Identical blocks that SCIP solves to global optimality.

    Attributes:
        build: Adds the block's variables and constraints to a PySCIPOpt model. It returns the linking
            variables, which must be integer and bounded, and an expression for the cost. It is called many
            times.
        linking: A matrix with a row for each linking row, and a column for each linking variable.
        count: How many copies there are.
    """

    build: Builder
    linking: Matrix
    count: int = 1

    def __post_init__(self) -> None:
        require_function(self.build, "a block's build")
        linking_matrix(self.linking)
        object.__setattr__(self, "count", whole_number(self.count, "a block's count", 1, 10**6))


@dataclass(frozen=True)
class NonconvexProblem:
    """Minimise the costs of the blocks and of the `master` variables, subject to linking . y >= `rhs`.

    Attributes:
        blocks: At least one.
        rhs: A number for each linking row.
        master: Variables that belong to no block.
    """

    blocks: Sequence[ScipBlock]
    rhs: ArrayLike
    master: Variables | None = None

    def __post_init__(self) -> None:
        require_type(self.master, Variables | None, "master", "a Variables object")
        object.__setattr__(self, "blocks", parts_of(self.blocks, ScipBlock, "blocks"))
        rows = float_array(self.rhs, "rhs", finite=False).size
        matrices = [part.linking for part in (*self.blocks, self.master) if part is not None]
        if not self.blocks or any(linking_matrix(matrix).shape[0] != rows for matrix in matrices):
            raise InputError(f"there must be a block, and each linking matrix must have {rows} rows")


@dataclass(frozen=True)
class ScenarioProblem:
    """Every scenario must take the same values of its linking variables, the design. Their costs add up.

    Attributes:
        scenarios: For each, a function like the `build` of a `ScipBlock`.
        monotone: Your promise that a design which suits some scenarios but not all stays infeasible when any
            of its values is lowered.
    """

    scenarios: Sequence[Builder]
    monotone: bool = False

    def __post_init__(self) -> None:
        scenarios = list(self.scenarios) if isinstance(self.scenarios, Iterable) else []
        if not scenarios or not all(map(callable, scenarios)):
            raise InputError("scenarios must be a list of one or more functions")
        object.__setattr__(self, "scenarios", scenarios)
        object.__setattr__(self, "monotone", is_on(self.monotone, "monotone"))

    def linked(self, size: int) -> NonconvexProblem:
        """The same problem with linking rows.

        Args:
            size: The number of variables in a design.

        Returns:
            A block for each scenario, whose design equals the next one's by two inequalities.
        """
        count = len(self.scenarios)
        steps = (np.eye(count) - np.eye(count, k=1))[:-1]
        rows = np.kron(np.vstack((steps, -steps)), np.eye(size))
        blocks = [
            ScipBlock(build, rows[:, s * size : (s + 1) * size]) for s, build in enumerate(self.scenarios)
        ]
        return NonconvexProblem(blocks, np.zeros(len(rows)))


@dataclass(frozen=True)
class Built:
    """A block within a SCIP model. `cost` is linear: the nonlinear terms get a variable, `estimate`, that bounds them."""

    linking: list[Any]
    own: list[Any]
    centred: CentredCost
    estimate: Any
    cost: Any

    @classmethod
    def into(cls, scip: Any, build: Builder) -> "Built":
        before = {variable.ptr() for variable in scip.getVars()}
        linking, cost = added_to(scip, build)
        own = [variable for variable in scip.getVars() if variable.ptr() not in before]
        centred, estimate = CentredCost.within(scip, cost), 0.0
        if centred.nonlinear:
            estimate = scip.addVar(lb=None)
            scip.addCons(estimate >= sum_of(centred.nonlinear))
        return cls(linking, own, centred, estimate, sum_of([centred.constant, *centred.linear, estimate]))

    def error(self, solution: Any) -> float:
        """By how much SCIP's bound may be too high, since it compares the values of a row only to a share."""
        return OPTIMALITY * abs(solution[self.estimate]) if self.centred.nonlinear else 0.0

    @property
    def bounds(self) -> tuple[list[float], list[float]]:
        ranges = [values_of(variable) for variable in self.linking]
        return [r.start for r in ranges], [r.stop - 1 for r in ranges]

    def column(self, scip: Any, solution: Any) -> Column:
        """Its data are the values of all the block's variables, by name.

        Its cost is the block's own expression at those values. SCIP's figure for it can be off by its
        tolerance times the largest coefficient.
        """
        clean = scip.createOrigSol()
        for variable in self.own:
            clean[variable] = _clean_value(variable, solution[variable])
        for distance, variable, centre in self.centred.distances:
            clean[distance] = clean[variable] - centre
        terms = (*self.centred.linear, *self.centred.nonlinear)
        cost = self.centred.constant + sum(evaluated(term, clean) for term in terms)
        column = Column(
            np.array([clean[variable] for variable in self.linking]),
            float(cost if math.isfinite(cost) else solution[self.cost]),
            {variable.name: clean[variable] for variable in self.own},
        )
        scip.freeSol(clean)
        return column


def added_to(scip: Any, build: Builder) -> tuple[list[Any], Any]:
    """Run a user's function, and check what it returns: the linking variables and the cost."""
    pyscipopt, returned = load("pyscipopt"), build(scip)
    try:
        variables, cost = returned
        linking = list(variables)
    except (TypeError, ValueError):
        raise InputError(
            "a block's function must return a list of its linking variables, and its cost"
        ) from None
    for variable in linking:
        require_type(variable, pyscipopt.Variable, "each linking variable", "a variable of PySCIPOpt")
        size = max(-variable.getLbOriginal(), variable.getUbOriginal())
        if variable.vtype() not in ("BINARY", "INTEGER") or size > _LARGEST_BOUND:
            raise InputError(f"the linking variable {variable.name} must be an integer with bounds")
    return linking, cost


def values_of(variable: Any) -> range:
    """Those of an integer variable. Its bounds may be fractions, if its type was changed after it was made."""
    least, most = whole_bounds(variable.getLbOriginal(), variable.getUbOriginal())
    return range(int(least), int(most) + 1)


def _clean_value(variable: Any, value: float) -> float:
    """Within the variable's bounds, and whole if it has to be."""
    if variable.vtype() in ("BINARY", "INTEGER"):
        return float(round(value))
    return float(min(max(value, variable.getLbOriginal()), variable.getUbOriginal()))


def evaluated(expression: Any, solution: Any) -> float:
    """Not a number if SCIP's tolerance has let the solution slip out of a function's domain."""
    try:
        return float(solution[expression])
    except (ArithmeticError, ValueError, TypeError):
        return math.nan
