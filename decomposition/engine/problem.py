"""What the engine is given: blocks that price columns, master variables, and the rows that link them."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError, whole_number
from polytope.runtime.loading import load

Box = tuple[tuple[int, float, float], ...]
"""A set of bounds: for some of a block's variables, the number, the least and the greatest value."""


def in_box(values: Floats, box: Box) -> bool:
    return all(least <= values[j] <= most for j, least, most in box)


@dataclass(frozen=True, eq=False)
class Column:
    """A solution of a block: the values of its linking variables, its own cost, and anything else worth keeping."""

    values: Floats
    cost: float
    data: Any = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", np.asarray(self.values, dtype=float))


@dataclass(frozen=True)
class PricingRequest:
    """Minimise `value(column)` over a block's solutions between `lower` and `upper`.

    That is `cost_weight` * cost + `prices` . values, plus the price of each box in `indicators` that holds
    the values. The weight is 0 while the master is infeasible. Only blocks with a count above 1, or
    optional ones, get indicators. Columns below `threshold` improve the master. Unless `exact`, any
    quick answer will do. An exact answer's bound may fall short of the least value by `gap`.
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
        extras = sum(price for box, price in self.indicators if in_box(column.values, box))
        return float(self.cost_weight * column.cost + self.prices @ column.values + extras)

    def allows(self, column: Column) -> bool:
        return bool((self.lower <= column.values).all() and (column.values <= self.upper).all())


@dataclass(frozen=True)
class Priced:
    """Columns, and a `bound` under the value of every column allowed. It is infinite if there is none.

    `least_cost`, if known, is a cost below which no column has a value under the threshold.
    It gives Farley's bound, in problems where no cost is negative.
    """

    columns: Sequence[Column]
    bound: float = -math.inf
    least_cost: float = 0.0


@dataclass(frozen=True)
class Variables:
    """Variables, with a column each in `linking`. A single number stands for all of them.

    Integer ones of a higher `priority` are branched on first.
    """

    linking: Any
    upper: Any = 1.0
    lower: Any = 0.0
    integer: Any = True
    priority: Any = 0
    cost: Any = 0.0

    def __post_init__(self) -> None:
        matrix = load("scipy.sparse").csr_array(self.linking, dtype=float)
        if matrix.ndim != 2:
            raise InputError("linking must be a matrix, with a column for each variable")
        object.__setattr__(self, "linking", matrix)
        for key, kind in (
            ("upper", float),
            ("lower", float),
            ("integer", bool),
            ("priority", int),
            ("cost", float),
        ):
            values = np.asarray(getattr(self, key), dtype=kind)
            if values.shape not in ((), matrix.shape[1:]):
                raise InputError(
                    f"{key} must be one number, or one for each of the {matrix.shape[1]} variables"
                )
            object.__setattr__(self, key, np.broadcast_to(values, matrix.shape[1]))


@dataclass(frozen=True)
class Block:
    """`count` identical blocks. Each takes one column, or none if `optional`.

    If some variables are not integer, the columns that agree on the integer ones must form a convex
    set with a convex cost, since the answer may be their average.
    """

    price: Callable[[PricingRequest], Priced]
    variables: Variables
    count: int = 1
    optional: bool = False

    def __post_init__(self) -> None:
        whole_number(self.count, "a block's count", 1, 10**9)
        if self.variables.cost.any():
            raise InputError("a block's costs belong in its columns, not in its variables")

    @property
    def aggregated(self) -> bool:
        """Whether its solution is a number of uses for each column, so that bounds cannot describe a branch."""
        return self.count > 1 or self.optional


@dataclass(frozen=True)
class Selection:
    """A solution: the master's variables, and for each block the columns of its copies in use."""

    master: Floats
    columns: Sequence[Sequence[Column]]


@dataclass(frozen=True)
class Decomposition:
    """Minimise the cost of the master's variables and of the columns, subject to linking . y >= `rhs`.

    y is the master's variables, followed by each block's, summed over its copies. If every solution
    costs a multiple of `unit`, bounds are rounded up to one. `cuts` gives valid rows ({position in y:
    coefficient}, rhs) that a point y violates; it is told whether it is at the root. `complete` may
    make solutions out of the columns that the LP uses, given with their weights for each block. `share`
    gives the (block, column) pairs to add in place of a new column. If it gives none, pricing must not offer it again.
    """

    blocks: Sequence[Block]
    rhs: Any
    master: Variables | None = None
    unit: float | None = None
    cuts: Callable[[Floats, bool, Clock], Iterable[tuple[Mapping[int, float], float]]] | None = None
    complete: (
        Callable[[Floats, Sequence[Sequence[tuple[Column, float]]], Clock], Iterable[Selection]] | None
    ) = None
    share: Callable[[Column, Clock], Iterable[tuple[int, Column]]] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "rhs", np.asarray(self.rhs, dtype=float).ravel())
        if not self.blocks or any(part.linking.shape[0] != len(self.rhs) for part in self.parts):
            raise InputError(f"there must be a block, and each linking matrix must have {len(self.rhs)} rows")

    @cached_property
    def parts(self) -> list[Variables]:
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
        return np.concatenate([getattr(part, key) for part in self.parts])

    def cost_of(self, selection: Selection) -> float:
        return float(
            self.parts[0].cost @ selection.master + sum(c.cost for used in selection.columns for c in used)
        )

    def shortfall(self, selection: Selection) -> float:
        """By how much a selection misses the linking rows."""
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
