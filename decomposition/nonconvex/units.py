"""SCIP's tolerances are absolute, so a problem whose costs are all tiny or all huge is solved in another unit."""

import math
import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from decomposition.engine.problem import Selection
from decomposition.engine.tree import DecompositionResult, in_true_costs
from decomposition.nonconvex.problem import Builder, added_to

_ORDINARY = (0.1, 1e3)
"""Costs with a coefficient in this range stay as they are: SCIP's 1e-6 is then far below what they can add."""
_BUILDING = threading.RLock()
"""Blocks are priced on several threads, and a user's function need not be safe for that."""


def coefficient_sizes(cost: Any) -> list[float]:
    """The size of each term's coefficient in an expression of PySCIPOpt, with products multiplied out."""
    if isinstance(cost, Real):
        return [abs(float(cost))]
    if hasattr(cost, "terms"):  # A polynomial.
        return [abs(coefficient) for coefficient in cost.terms.values()]
    kind = type(cost).__name__
    if kind == "Constant":
        return [abs(cost.number)]
    if kind == "SumExpr":
        return [abs(cost.constant), *(size for term in cost.children for size in coefficient_sizes(term))]
    if kind == "ProdExpr":
        return [abs(cost.constant) * math.prod(max(coefficient_sizes(factor)) for factor in cost.children)]
    return [1.0]


def unit_for(sizes: Iterable[float]) -> float:
    """A power of two, so that scaling rounds nothing."""
    positive = [size for size in sizes if size > 0] or [1.0]
    if max(positive) < _ORDINARY[0]:
        return 2.0 ** math.floor(math.log2(max(positive)) - 3)
    if min(positive) > _ORDINARY[1]:
        return 2.0 ** math.floor(math.log2(min(positive)))
    return 1.0


@dataclass(frozen=True)
class InUnits:
    """A block whose cost is counted in multiples of `unit`."""

    build: Builder
    unit: float

    def __call__(self, scip: Any) -> tuple[Sequence[Any], Any]:
        with _BUILDING:
            linking, cost = added_to(scip, self.build)
        return linking, cost if self.unit == 1 else cost * (1 / self.unit)


def in_own_costs(result: DecompositionResult, unit: float) -> DecompositionResult:
    """The result of a problem whose costs were counted in multiples of `unit`."""

    def true_cost(value: Any) -> Any:
        return None if value is None else value * unit

    selection = result.selection
    if selection is not None:
        columns = [[replace(c, cost=true_cost(c.cost)) for c in used] for used in selection.columns]
        selection = Selection(selection.master, columns)
    return replace(
        result,
        objective=true_cost(result.objective),
        bound=true_cost(result.bound),
        tolerance=true_cost(result.tolerance),
        statistics=in_true_costs(result.statistics, true_cost),
        history=tuple(entry.converted(true_cost) for entry in result.history),
        selection=selection,
    )
