"""Sums and minima of costs in whole numbers, in loops that compile to vector instructions."""

from polytope.runtime.arrays import Ints
from polytope.runtime.kernels import inlined

NEVER = 2**60
"""The cost of what is forbidden. Four such costs can be added in 64 bits."""


@inlined
def least_sum(first: Ints, second: Ints) -> int:
    """The least first[k] + second[k] over the entries of `first`, and at most `NEVER`."""
    least = NEVER
    for k in range(len(first)):
        least = min(least, first[k] + second[k])
    return least


@inlined
def lower_to(target: Ints, cost: int, source: Ints) -> None:
    """Lower each target[k] to cost + source[k], where that is less."""
    for k in range(len(target)):
        target[k] = min(target[k], cost + source[k])


@inlined
def fill(target: Ints, value: int) -> None:
    for k in range(len(target)):
        target[k] = value
