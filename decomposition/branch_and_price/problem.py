"""What branch-and-price is given: blocks that price columns, master variables, and the rows that link them."""

import itertools
import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, SupportsFloat, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from polytope.model.instance import parts_of
from polytope.runtime.arrays import Flags, Floats, Ints, float_array
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError, real_number, require_function, require_type, whole_number
from polytope.runtime.loading import load
from polytope.runtime.options import is_on
from polytope.runtime.tolerances import INTEGRALITY

if TYPE_CHECKING:
    from scipy.sparse import csr_array, sparray, spmatrix

Matrix: TypeAlias = "ArrayLike | sparray | spmatrix"
Box = tuple[tuple[int, float, float], ...]
"""A set of bounds: for some of a block's variables, the number, the least and the greatest value."""


def in_box(values: Floats, box: Box) -> bool:
    return all(least <= values[j] <= most for j, least, most in box)


def all_in_box(values: Floats, box: Box) -> Flags:
    """`in_box` for each row of values."""
    variables, least, most = np.array(box, dtype=float).reshape(-1, 3).T
    chosen = values[:, variables.astype(int)]
    return ((least <= chosen) & (chosen <= most)).all(axis=1)


@dataclass(frozen=True, eq=False, init=False)
class Column:
    """A solution of a block.

    Attributes:
        values: Those of the block's linking variables.
        cost: Its own cost.
        data: Anything else worth keeping. It comes back in the result.
    """

    values: Floats
    cost: float
    data: Any = None

    def __init__(self, values: ArrayLike, cost: float, data: object = None) -> None:
        try:
            vars(self).update(values=np.asarray(values, dtype=float), cost=float(cost), data=data)
        except (TypeError, ValueError):
            raise InputError("a column's values must be a list of numbers, and its cost a number") from None


@dataclass(frozen=True)
class PricingRequest:
    """Minimise `value(column)` over a block's solutions between `lower` and `upper`.

    Attributes:
        prices: One for each linking variable.
        cost_weight: The weight of a column's own cost. It is 0 while the master is infeasible.
        lower: The least value of each variable at this node.
        upper: The greatest value of each variable at this node.
        indicators: Boxes, each with a price that a column in it pays. A box lists (variable, least,
            greatest). Only blocks with a count above 1, or optional ones, get any.
        threshold: Columns of a value below it improve the master.
        exact: If false, any quick answer will do.
        gap: An exact answer's bound may fall short of the least value by this much.
        clock: The limits of the run.
    """

    prices: Floats
    cost_weight: float
    lower: Floats
    upper: Floats
    indicators: tuple[tuple[Box, float], ...] = ()
    threshold: float = math.inf
    exact: bool = True
    gap: float = 0.0
    clock: Clock = field(default_factory=Clock, repr=False)

    def value(self, column: Column) -> float:
        """What pricing minimises.

        Args:
            column: A solution of the block.

        Returns:
            `cost_weight` * cost + `prices` . values, plus the price of each box that holds the values.
        """
        extras = sum(price for box, price in self.indicators if in_box(column.values, box))
        return float(self.cost_weight * column.cost + self.prices @ column.values + extras)

    def allows(self, column: Column) -> bool:
        """Test a column against the node's bounds.

        Args:
            column: A solution of the block.

        Returns:
            Whether its values lie between `lower` and `upper`.
        """
        return bool((self.lower <= column.values).all() and (column.values <= self.upper).all())


@dataclass(frozen=True)
class Priced:
    """The answer to a `PricingRequest`.

    Attributes:
        columns: The best ones found. There may be none.
        bound: It lies under the value of every column allowed, and is infinite if no column is.
        least_cost: If known, a cost below which no column has a value under the threshold. It gives Farley's
            bound, in problems where no cost is negative.
    """

    columns: Sequence[Column]
    bound: float = -math.inf
    least_cost: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "columns", parts_of(self.columns, Column, "columns"))
        require_type(self.bound, SupportsFloat, "the bound", "a number")
        require_type(self.least_cost, SupportsFloat, "least_cost", "a number")


def whole_bounds(lower: ArrayLike, upper: ArrayLike) -> tuple[Floats, Floats]:
    """The least and the greatest whole value. A bound that misses one only by rounding, as 0.3 / 0.1 does, allows it."""
    return np.ceil(np.subtract(lower, INTEGRALITY)) + 0.0, np.floor(np.add(upper, INTEGRALITY))


def linking_matrix(linking: Matrix) -> "csr_array":
    try:
        matrix = load("scipy.sparse").csr_array(linking, dtype=float)
    except (TypeError, ValueError):
        matrix = None
    if matrix is None or matrix.ndim != 2 or not np.isfinite(matrix.data).all():
        raise InputError("linking must be a matrix of finite numbers, with a column for each variable")
    return matrix


@dataclass(frozen=True, init=False)
class Variables:
    """The variables of a block or of the master. In all but `linking`, one number may stand for all of them.

    Attributes:
        linking: A dense or sparse matrix with a row for each linking row, and a column for each variable.
        upper: Their upper bounds.
        lower: Their lower bounds.
        integer: Whether each must be whole. Its bounds are then rounded inwards.
        priority: Integer ones of a higher priority are branched on first.
        cost: For the master's variables only. A block's costs belong in its columns.
    """

    linking: "csr_array"
    upper: Floats
    lower: Floats
    integer: Flags
    priority: Ints
    cost: Floats

    def __init__(
        self,
        linking: Matrix,
        upper: ArrayLike = 1.0,
        lower: ArrayLike = 0.0,
        integer: ArrayLike = True,
        priority: ArrayLike = 0,
        cost: ArrayLike = 0.0,
    ) -> None:
        matrix = linking_matrix(linking)
        size = matrix.shape[1]
        arrays: dict[str, np.ndarray] = {
            "upper": float_array(upper, "upper", finite=False),
            "lower": float_array(lower, "lower", finite=False),
            "integer": float_array(integer, "integer").astype(bool),
            "priority": float_array(priority, "priority").astype(int),
            "cost": float_array(cost, "cost"),
        }
        for key, values in arrays.items():
            if values.shape not in ((), (size,)):
                raise InputError(f"{key} must be one number, or one for each of the {size} variables")
        whole = whole_bounds(arrays["lower"], arrays["upper"])
        for key, rounded in zip(("lower", "upper"), whole, strict=True):
            arrays[key] = np.where(arrays["integer"], rounded, arrays[key])
        for key, values in arrays.items():
            object.__setattr__(self, key, np.broadcast_to(values, size))
        object.__setattr__(self, "linking", matrix)


@dataclass(frozen=True)
class Block:
    """Identical blocks, of which each takes one column.

    If some variables are not integer, the columns that agree on the integer ones must form a convex
    set with a convex cost, since the answer may be their average.

    Attributes:
        price: Answers a `PricingRequest` with `Priced`.
        variables: Those that appear in the linking rows.
        count: How many copies there are.
        optional: A copy may also take no column.
    """

    price: Callable[[PricingRequest], Priced]
    variables: Variables
    count: int = 1
    optional: bool = False

    def __post_init__(self) -> None:
        require_function(self.price, "a block's price")
        require_type(self.variables, Variables, "a block's variables", "a Variables object")
        object.__setattr__(self, "count", whole_number(self.count, "a block's count", 1, 10**9))
        object.__setattr__(self, "optional", is_on(self.optional, "optional"))
        if self.variables.cost.any():
            raise InputError("a block's costs belong in its columns, not in its variables")

    @property
    def aggregated(self) -> bool:
        """Whether its solution is a number of uses for each column, so that bounds cannot describe a branch."""
        return self.count > 1 or self.optional


@dataclass(frozen=True)
class Selection:
    """A solution of a `Decomposition`.

    Attributes:
        master: The values of the master's variables.
        columns: For each block, the columns of its copies in use.
    """

    master: Floats
    columns: Sequence[Sequence[Column]]


CutsHook = Callable[[Floats, bool, Clock], Iterable[tuple[Mapping[int, float], float]]]
CompleteHook = Callable[[Floats, Sequence[Sequence[tuple[Column, float]]], Clock], Iterable[Selection]]
ShareHook = Callable[[Column, Clock], Iterable[tuple[int, Column]]]


@dataclass(frozen=True, init=False)
class Decomposition:
    """Minimise the cost of the master's variables and of the columns, subject to linking . y >= `rhs`.

    y is the master's variables, followed by each block's, summed over its copies.

    Attributes:
        blocks: At least one.
        rhs: A number for each linking row.
        master: Variables that belong to no block.
        unit: If every solution costs a multiple of it, bounds are rounded up to one.
        cuts: Gives valid rows ({position in y: coefficient}, rhs) that a point y violates. It is told whether
            it is at the root.
        complete: May make solutions out of the master's values and the columns that the LP uses, which are
            given with their weights for each block.
        share: Gives the (block, column) pairs to add in place of a new column. If it gives none, pricing must
            not offer that column again.
    """

    blocks: Sequence[Block]
    rhs: Floats
    master: Variables | None = None
    unit: float | None = None
    cuts: CutsHook | None = None
    complete: CompleteHook | None = None
    share: ShareHook | None = None

    def __init__(
        self,
        blocks: Sequence[Block],
        rhs: ArrayLike,
        master: Variables | None = None,
        unit: float | None = None,
        cuts: CutsHook | None = None,
        complete: CompleteHook | None = None,
        share: ShareHook | None = None,
    ) -> None:
        require_type(master, Variables | None, "master", "a Variables object")
        hooks = {"cuts": cuts, "complete": complete, "share": share}
        for name, hook in hooks.items():
            if hook is not None:
                require_function(hook, name)
        vars(self).update(
            hooks,
            blocks=parts_of(blocks, Block, "blocks"),
            rhs=float_array(rhs, "rhs", finite=False).ravel(),
            master=master,
            unit=None if unit is None else real_number(unit, "unit", 0, sys.float_info.max),
        )
        if not self.blocks or any(part.linking.shape[0] != len(self.rhs) for part in self.parts):
            raise InputError(f"there must be a block, and each linking matrix must have {len(self.rhs)} rows")

    @cached_property
    def parts(self) -> list[Variables]:
        """The master's variables, and then each block's."""
        return [
            self.master or Variables(np.zeros((len(self.rhs), 0))),
            *(block.variables for block in self.blocks),
        ]

    @cached_property
    def spans(self) -> list[slice]:
        """Where each of `parts` lies in y."""
        ends = np.cumsum([0, *(len(part.lower) for part in self.parts)]).tolist()
        return [slice(start, stop) for start, stop in itertools.pairwise(ends)]

    def joined(self, key: str) -> np.ndarray:
        """One field of `Variables`, over all `parts`.

        Args:
            key: Such as "upper".

        Returns:
            Its value for each entry of y.
        """
        return np.concatenate([getattr(part, key) for part in self.parts])

    def cost_of(self, selection: Selection) -> float:
        """The objective.

        Args:
            selection: A solution.

        Returns:
            The cost of its master's variables and its columns.
        """
        return float(
            self.parts[0].cost @ selection.master + sum(c.cost for used in selection.columns for c in used)
        )

    def shortfall(self, selection: Selection) -> float:
        """How far a selection is from being feasible.

        Args:
            selection: A solution.

        Returns:
            The most by which it misses a linking row, or 0.
        """
        sums = [
            selection.master,
            *(
                sum((c.values for c in used), np.zeros(len(part.lower)))
                for used, part in zip(selection.columns, self.parts[1:], strict=True)
            ),
        ]
        return float(
            (self.rhs - sum(part.linking @ y for part, y in zip(self.parts, sums, strict=True))).max(
                initial=0
            )
        )


def has_crossed_bounds(problem: Decomposition) -> bool:
    """Whether the bounds leave no value for a variable that every solution needs."""
    needed = [problem.parts[0], *(block.variables for block in problem.blocks if not block.optional)]
    return any((part.lower > part.upper).any() for part in needed)
