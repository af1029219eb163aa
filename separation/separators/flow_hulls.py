"""Separation over the hull of one subsystem, by a flow through its automaton."""

from fractions import Fraction
from functools import lru_cache

from polytope.flows.automaton import Automaton, automaton_of, automaton_size
from polytope.flows.packing import lies_above_schedules, violated_inequality
from polytope.model.formulation import Formulation
from polytope.model.instance import Instance
from polytope.model.transforms import Subsystem
from polytope.runtime.clock import Clock
from separation.certificates.cut import Cut
from separation.separators.interface import Point, clock_of
from separation.separators.subsystems import MAX_FLOW_STATES, TooManyStates

_MOST_KEPT_AUTOMATA = 50
"""This limits the memory. Building one again costs less than its LP."""


class FlowHulls:
    """It answers the same questions as `SubsystemHulls`, without the oracle."""

    def __init__(self, family: str) -> None:
        self._family = family
        self._automaton = lru_cache(_MOST_KEPT_AUTOMATA)(_limited_automaton)

    def cut(self, subsystem: Subsystem, point: Point) -> Cut | None:
        """An inequality of the subsystem's hull that the point violates, if there is one."""
        automaton = self._automaton(subsystem.of(point.instance))
        columns = subsystem.columns(point.formulation, automaton.formulation)
        inequality = violated_inequality(automaton, point.array[columns], clock_of(point))
        if inequality is None:
            return None
        return Cut(subsystem.outward(inequality), self._family, subsystem)

    def contains(
        self, subsystem: Subsystem, formulation: Formulation, point: list[Fraction], clock: Clock
    ) -> bool:
        """True only if the point lies in the dominant of the subsystem's hull, in exact arithmetic."""
        automaton = self._automaton(subsystem.of(formulation.instance))
        columns = subsystem.columns(formulation, automaton.formulation)
        return lies_above_schedules(automaton, [point[column] for column in columns], clock)


def _limited_automaton(instance: Instance) -> Automaton:
    if automaton_size(instance) > MAX_FLOW_STATES:
        raise TooManyStates
    return automaton_of(instance)
