"""Validity of an inequality by an integer solver, which shares nothing with the oracle but the rows."""

import math
from dataclasses import replace

import numpy as np

from polytope.facets.subsystem import Subsystem
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality, split_variable
from polytope.runtime.clock import Clock, Stopped
from polytope.runtime.errors import InputError
from polytope.solvers.cpsat import solve_cpsat
from polytope.solvers.linear import compact_model


def _holds(formulation: Formulation, inequality: Inequality, clock: Clock) -> bool:
    if sum(map(abs, inequality.terms.values())) + abs(inequality.rhs) > 2**53:
        raise InputError("the coefficients are too large to check")
    model = replace(compact_model(formulation), cost=formulation.vector(inequality.terms))
    outcome = solve_cpsat(model, clock.within(quiet=True))
    if outcome.point is not None and np.rint(outcome.point) @ model.cost < inequality.rhs:
        return False
    if outcome.bound == -math.inf or outcome.bound <= inequality.rhs - 1:
        raise Stopped(clock.stopped() or "time_limit")
    return True


def is_valid(formulation: Formulation, inequality: Inequality, clock: Clock) -> bool:
    """The components and steps that it involves are tried first, since that is mostly enough."""
    instance, variables = formulation.instance, [split_variable(name) for name in inequality.terms]
    formulation.vector(inequality.terms)
    names = tuple({str(owner) for letter, owner, _ in variables if letter == "x"})
    if names:
        steps = [step for *_, step in variables]
        part = Formulation(Subsystem(names, min(steps), max(steps)).of(instance))
        fits = {variable[:2] for variable in variables} <= set(part.owners)
        if fits and _holds(part, inequality.shifted(1 - min(steps)), clock):
            return True
    return _holds(formulation, inequality, clock)
