"""The type of a certificate of optimality."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

KEPT = 0


class RoundedCosts(NamedTuple):
    """The costs of a component's Weibull failures, in a certificate's units, by the length of the interval from 1.

    Attributes:
        first: Of the interval that starts at step 0.
        later: Of all others.
    """

    first: tuple[int, ...]
    later: tuple[int, ...]


@dataclass(frozen=True)
class OptimalityCertificate:
    """A proof that no schedule costs less than `bound` times `unit`. `check` and scripts/verify.py verify it.

    Attributes:
        bound: A whole number, or None for a proof that there is no schedule.
        unit: Every cost is a whole multiple of it.
        subdivisions: The shares count in this many parts of a unit.
        core: The components that the proof follows. Each other one is charged what it costs alone.
        shares: For each of those, and each step, its cost share: what it is charged for the gate that it needs.
        constraints: The side constraints that the proof uses.
        left_out: The others. The bound holds even without them.
        tables: By component, the rounded costs that stand in for its Weibull failures.
        decisions: For each step, an entry for each child that the bound leaves: 0 if it is kept, or else the number,
            from 1, of the kept child that dominates it.
    """

    bound: int | None
    unit: Fraction
    subdivisions: int = field(default=1, repr=False)
    core: tuple[str, ...] = ()
    shares: tuple[tuple[int, ...], ...] = field(default=(), repr=False)
    constraints: tuple[str, ...] = field(default=(), repr=False)
    left_out: tuple[str, ...] = field(default=(), repr=False)
    tables: Mapping[str, RoundedCosts] = field(default_factory=dict, repr=False)
    decisions: tuple[tuple[int, ...], ...] = field(default=(), repr=False)

    @property
    def lower_bound(self) -> float:
        """In the instance's costs. It is infinite for a proof that there is no schedule."""
        return math.inf if self.bound is None else float(self.bound * self.unit)

    @property
    def nodes(self) -> int:
        """How many the diagram keeps."""
        return sum(step.count(KEPT) for step in self.decisions)
