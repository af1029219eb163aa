"""SCIP's tolerances are absolute, so costs that are all tiny or all huge are counted in another unit."""

import math
import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from decomposition.nonconvex.costs import sum_of, terms_of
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
    """A block whose cost, less `offset`, is counted in multiples of `unit`."""

    build: Builder
    unit: float
    offset: float

    def __call__(self, scip: Any) -> tuple[Sequence[Any], Any]:
        with _BUILDING:
            linking, cost = added_to(scip, self.build)
        if self.offset:
            terms = list(terms_of(cost))
            constant = math.fsum([-self.offset, *(term for term in terms if isinstance(term, Real))])
            cost = sum_of([constant, *(term for term in terms if not isinstance(term, Real))])
        return linking, cost if self.unit == 1 else cost * (1 / self.unit)
