"""Separation over the hull of one subsystem: restrict the point, find a violated inequality, and lift it."""

from fractions import Fraction
from functools import lru_cache

import numpy as np

from polytope.faces.exact_polytope import ExactPolytope, TooLargeForOracle
from polytope.faces.flow_polytope import EmptyPolytope
from polytope.faces.lifting import NoProperFace, lift_to_facet
from polytope.faces.membership import Membership
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.model.relaxations import part_of
from polytope.model.selection import has
from polytope.model.traits import Trait
from polytope.model.transforms import Subsystem
from polytope.oracle.reduction import TooManyGates
from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock
from polytope.runtime.tolerances import INTEGRALITY
from separation.certificates.cut import Cut
from separation.separators.interface import Point, clock_of

# All four were chosen by trial.
_MOST_VARIABLES_TO_LIFT = 40
"""In the steps that a cut spans. Lifting to a facet calls the oracle several times for each variable."""
_MOST_VARIABLES_TO_LIFT_WITH_ROWS = 24
"""With side rows each call is slower, and lifting 40 variables took as long as all the separation."""
_LARGEST_LIFTED_COEFFICIENT = 1000
"""A facet with larger ones would harm the LP's precision, so the cut stays as it was found."""
_MOST_KEPT_HULLS = 200
"""Each holds an LP and its schedules, so this limits the memory."""


class SubsystemHulls:
    """Windows of one length are one instance, so they share an LP and the schedules that were priced for it."""

    def __init__(self, family: str) -> None:
        self._family = family
        self._membership = lru_cache(_MOST_KEPT_HULLS)(_new_membership)
        self.has_left_out = False
        """Whether it was asked for a cut of a subsystem that is past the oracle's limits."""

    def cut(self, subsystem: Subsystem, point: Point) -> Cut | None:
        """An inequality of the subsystem's hull that the point violates, if there is one."""
        if (restricted := self._restricted(subsystem, point.formulation, point.array)) is None:
            self.has_left_out = True
            return None
        clock = clock_of(point).within()
        membership, local_point = restricted
        local_model = membership.polytope.formulation
        if _lies_above_a_schedule(local_model, local_point):
            return None
        found = membership.separate(local_point, clock)
        if found is None:
            return None
        normal, rhs = found
        inequality = subsystem.outward(local_model.inequality(normal, rhs))

        steps = subsystem.first + np.flatnonzero(normal) % local_model.instance.horizon
        support = Subsystem(subsystem.components, int(steps.min()), int(steps.max()))
        variables = (support.last - support.first + 1) * len(local_model.owners)
        has_rows = bool(local_model.instance.constraints)
        if variables <= (_MOST_VARIABLES_TO_LIFT_WITH_ROWS if has_rows else _MOST_VARIABLES_TO_LIFT):
            facet = self._violated_facet(inequality, support, point, clock)
            if facet is not None:
                return Cut(facet, self._family, support)
        return Cut(inequality, self._family, subsystem)

    def contains(
        self, subsystem: Subsystem, formulation: Formulation, point: list[Fraction], clock: Clock
    ) -> bool:
        """True only if the point lies in the subsystem's hull, or without side rows above it, exactly."""
        if (restricted := self._restricted(subsystem, formulation, np.array(point, dtype=object))) is None:
            return False
        membership, local_point = restricted
        return membership.contains(local_point.tolist(), clock)

    def _violated_facet(
        self, inequality: Inequality, support: Subsystem, point: Point, clock: Clock
    ) -> Inequality | None:
        """The inequality lifted to a facet of `support`, unless that fails or is of no use to the LP."""
        restricted = self._restricted(support, point.formulation, point.array)
        assert restricted is not None  # The support lies within a subsystem that the oracle took.
        membership, local_point = restricted
        normal = membership.polytope.formulation.vector(support.inward(inequality).terms, object)
        try:
            facet = support.outward(lift_to_facet(membership.polytope, normal, local_point, clock))
        except (TooLargeForOracle, NoProperFace, EmptyPolytope):
            return None
        if point.violates(facet) and max(map(abs, facet.terms.values())) <= _LARGEST_LIFTED_COEFFICIENT:
            return facet
        return None

    def _restricted(
        self, subsystem: Subsystem, formulation: Formulation, values: Floats
    ) -> tuple[Membership, Floats] | None:
        """The subsystem's hull and its variables' values, or None past the oracle's limits. Steps count from 1."""
        membership = self._membership(part_of(subsystem, formulation))
        if membership is None:
            return None
        columns = subsystem.columns(formulation, membership.polytope.formulation)
        return membership, values[columns]


def _new_membership(instance: Instance) -> Membership | None:
    try:
        return Membership(ExactPolytope(Formulation(instance)))
    except TooManyGates:
        return None


def _lies_above_a_schedule(formulation: Formulation, point: Floats) -> bool:
    """True of an LP point with whole x, unless a module is opened by fractions of several activities.

    With side rows, all its variables must be whole.
    """
    columns = formulation.x
    if not has(formulation.instance, Trait.NO_CONSTRAINTS):
        columns = formulation.grid
        if (formulation.matrix @ np.rint(point) < formulation.rhs).any():
            return False
    elif not has(formulation.instance, Trait.ONE_WAY_IN):
        columns = np.vstack((formulation.x, formulation.v))
    values = point[columns]
    return bool(np.abs(values - np.rint(values)).max() < INTEGRALITY)
