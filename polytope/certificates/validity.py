"""Validity without the oracle or the flows: plain dynamic programming in integers, or else an integer solver."""

from dataclasses import replace

import numpy as np

from polytope.certificates.ages import LARGEST_MACHINE_SUM, is_within_reach, least_by_ages
from polytope.certificates.paths import without_a_plan
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.transforms import Subsystem, support, with_components
from polytope.runtime.clock import Clock
from polytope.runtime.stops import Stopped
from polytope.solvers.carries import holds_digit_by_digit
from polytope.solvers.cpsat import solve_cpsat
from polytope.solvers.linear import compact_model


def holds(formulation: Formulation, inequality: Inequality, clock: Clock) -> bool:
    """Whether every schedule satisfies the inequality."""
    size = sum(map(abs, inequality.terms.values())) + abs(inequality.rhs)
    if size <= LARGEST_MACHINE_SUM and is_within_reach(formulation):
        form = formulation.vector(inequality.terms, object)
        least = least_by_ages(formulation, form, clock)
        return least is None or least >= inequality.rhs
    if size > 2**53:
        return holds_digit_by_digit(formulation, inequality, clock)
    model = replace(compact_model(formulation, clock=clock), cost=formulation.vector(inequality.terms))
    outcome = solve_cpsat(model, clock.within())
    if outcome.point is not None and np.rint(outcome.point) @ model.cost < inequality.rhs:
        return False
    if outcome.bound <= inequality.rhs - 1:
        raise Stopped(outcome.stopped_by)
    return True


def holds_in(subsystem: Subsystem, formulation: Formulation, inequality: Inequality, clock: Clock) -> bool:
    """Whether the inequality lies within the subsystem, and is valid there."""
    part = Formulation(subsystem.of(formulation.instance))
    moved = subsystem.inward(inequality)
    return moved.terms.keys() <= set(part.column_names) and holds(part, moved, clock)


def is_valid(formulation: Formulation, inequality: Inequality, clock: Clock) -> bool:
    """Its own components and steps are tried first, since they are mostly enough."""
    formulation.vector(inequality.terms, object)
    own = support(formulation.instance, inequality)
    if holds_in(own, formulation, inequality, clock):
        return True
    instance = formulation.instance
    # A subsystem has no y, and less of the side rows, so the components are also tried as they are.
    is_fewer = (instance.has_interval_costs or instance.constraints) and len(own.components) < len(
        instance.components
    )
    if is_fewer and holds(Formulation(with_components(instance, own.components)), inequality, clock):
        return True
    return holds(formulation, inequality, clock)


def has_no_schedule(formulation: Formulation, clock: Clock) -> bool:
    if without_a_plan(formulation.instance, clock):
        return True
    return bool(formulation.instance.constraints) and holds(formulation, Inequality({}, 1), clock)
