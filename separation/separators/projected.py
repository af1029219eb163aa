"""Projected Chvátal-Gomory cuts (Bonami and others, 2008): those of the LP's projection on the kept variables."""

import contextlib
import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from polytope.certificates.derivations import Derivation
from polytope.explanation.exact_lp import ExactLp
from polytope.faces.exact_polytope import ExactPolytope, TooLargeForOracle
from polytope.faces.membership import Membership
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.oracle.reduction import TooManyGates
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import Clock
from polytope.runtime.stops import Stopped
from separation.certificates.cut import Cut
from separation.separators.chvatal import PRIMES, by_the_full_model, by_the_ladder, by_the_plain_model
from separation.separators.congruences import congruence_cuts
from separation.separators.interface import Point, clock_of
from separation.separators.multipliers import ELIMINATED
from separation.separators.projection import Projection

_BEYOND_THE_ORACLE = (TooManyGates, TooLargeForOracle)
"""The searches for multipliers need no oracle, and go on without it."""


class ProjectedSearch:
    """On one formulation without y. It keeps the projection's rows and the oracle's schedules between rounds."""

    def __init__(self, formulation: Formulation, family: str, keep: Sequence[str], plain: bool) -> None:
        self._family, self._plain = family, plain
        self.formulation = formulation
        self.projection = Projection(formulation, keep)
        self._columns = np.setdiff1d(self.projection.group, [ELIMINATED])
        group = self.projection.group
        self._variables = np.where(group == ELIMINATED, ELIMINATED, np.searchsorted(self._columns, group))

    @cached_property
    def _hull(self) -> Membership:
        return Membership(ExactPolytope(self.formulation), self._variables)

    def separate(self, point: Point) -> list[Cut]:
        projection, family = self.projection, self._family
        if self._plain:
            return by_the_plain_model(projection.model_rows, point, family, projection.group)
        if projection.is_integral:
            return []
        with contextlib.suppress(Stopped):
            return self._search(point)
        return []

    def _search(self, point: Point) -> list[Cut]:
        projection, family, clock = self.projection, self._family, clock_of(point)
        values = projection.values(point.array)
        projected = Point(self.formulation, values, thorough=point.thorough, clock=clock)
        rows = projection.rows_at(values, clock)
        cuts = congruence_cuts(rows, projected, PRIMES, family)
        if cuts or not point.thorough:
            return cuts
        with contextlib.suppress(*_BEYOND_THE_ORACLE):
            facet = self._hull.separate(values[self._columns], clock)
            if facet is None:
                if not self.formulation.instance.activities:
                    return []
            elif (cut := self._rounded(facet[0], clock)) and point.violates(cut):
                return [cut]
        cuts = by_the_ladder(rows, projected, family)
        return cuts or by_the_full_model(projection.model_rows, point, family, projection.group)

    def _rounded(self, normal: Ints, clock: Clock) -> Cut | None:
        """The best cut with these coefficients: the LP's minimum rounded up, with its duals as multipliers."""
        left_side = self.formulation.inequality(np.append(normal, 0)[self._variables], 0)
        minimum = ExactLp(self.formulation, clock).minimum(left_side)
        if minimum is None:
            return None
        inequality = Inequality(left_side.terms, math.ceil(minimum.value))
        return Cut(inequality, self._family, Derivation(inequality, minimum.premises))

    def accepts(self, point: list[Fraction], clock: Clock) -> bool:
        if self.projection.is_integral:
            return True
        if self.formulation.instance.activities:
            return False
        values = [Fraction(0)] * len(self._columns)
        for variable, value in zip(self._variables.tolist(), point[: self.formulation.size], strict=True):
            if variable != ELIMINATED:
                values[variable] += value
        try:
            return self._hull.contains(values, clock)
        except _BEYOND_THE_ORACLE:
            return False
