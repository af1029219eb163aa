"""Exact minima over a variant, by the oracle and CP-SAT in turns.

The oracle's labels suit short lives. With many long lives they can be too many, while the forms that faces ask
about are mostly easy for CP-SAT, which works in integers.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from polytope.model.formulation import strengthened_formulation
from polytope.oracle.minimum import Minimum
from polytope.oracle.oracle import PointOracle
from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock
from polytope.runtime.stops import Stopped
from polytope.solvers.cpsat import solve_cpsat
from polytope.solvers.linear import LinearModel, compact_model

Method = Callable[[Floats, Clock], Minimum]

_FIRST_TURN_SECONDS = 1.0
"""About what it takes to load CP-SAT and build its model."""
_GROWTH = 4
"""Of the turns. Each starts afresh, so those that fail should be short beside the last."""


class VariantMinimizer:
    def __init__(self, oracle: PointOracle) -> None:
        self._oracle = oracle
        self._methods: list[Method] = [self._by_oracle, self._by_cpsat]
        """One that ran out of time goes last from then on."""

    def minimize(self, form: Floats, clock: Clock) -> Minimum:
        """A proved minimum of a form in whole numbers. Raises `Stopped` if the clock stops first."""
        methods, seconds = self._methods, _FIRST_TURN_SECONDS
        while methods:
            unfinished: list[Method] = []
            for method in methods:
                found = method(form, clock.within(seconds if len(methods) > 1 else math.inf))
                clock.raise_if_stopped()
                if found.proved:
                    self._methods = sorted(self._methods, key=unfinished.__contains__)
                    return found
                if found.stopped_by == "time_limit":
                    unfinished.append(method)
            methods, seconds = unfinished, _GROWTH * seconds
        raise Stopped(found.stopped_by)

    def _by_oracle(self, form: Floats, clock: Clock) -> Minimum:
        found = self._oracle.minimize(form, clock)
        if found.proved and found.points and form.any() and not found.exact:
            return replace(found, bound=-math.inf, stopped_by="precision")
        return found

    @cached_property
    def _model(self) -> LinearModel:
        return compact_model(strengthened_formulation(self._oracle.formulation.instance))

    def _by_cpsat(self, form: Floats, clock: Clock) -> Minimum:
        outcome = solve_cpsat(replace(self._model, cost=form), clock)
        if outcome.point is None:
            return Minimum([], math.inf, outcome.bound, outcome.stopped_by)
        point = np.rint(outcome.point).astype(np.int8)
        value = float(form @ point)
        return Minimum(
            [point], value, value if outcome.bound > value - 1 else outcome.bound, outcome.stopped_by
        )
