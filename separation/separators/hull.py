"""Exact separation over the hulls of subsystems: earlier cuts at other times, then ever longer windows.

`subsystems.py` chooses the subsystems, `subsystem_hulls.py` or `flow_hulls.py` separates over one, and this
file says when a round has cuts enough. A thorough search that finds none has tried every subsystem.
"""

import contextlib
from collections.abc import Collection
from fractions import Fraction

from polytope.flows.automaton import automaton_size
from polytope.model.formulation import Formulation
from polytope.model.relaxations import part_of, relaxed_formulation
from polytope.model.transforms import Subsystem
from polytope.runtime.clock import Clock, paced
from polytope.runtime.stops import Stopped
from separation.certificates.cut import Cut
from separation.separators.flow_hulls import FlowHulls
from separation.separators.interface import Point, clock_of, relaxed_point
from separation.separators.repeats import Repeats
from separation.separators.subsystem_hulls import SubsystemHulls
from separation.separators.subsystems import (
    AUTO_FLOW_STATES,
    HullOptions,
    flow_groups,
    largest_subsystems,
    subsystems_at_level,
    suits_a_flow,
)

# All four were chosen by trial. They decide how much work a round gets, and not which cuts exist.
_ENOUGH_REPEATS = 20
"""Shifts of earlier cuts need no call of the oracle. With this many, no subsystem is searched."""
_ENOUGH_CUTS = 60
"""The LP's next point soon makes further cuts stale."""
_MOST_TRIES_PER_LEVEL = 300
"""Subsystems, whose number grows fast with the components. Only a thorough search without a cut goes on."""
_TRIES_PER_CUT = 3
"""A level that needs fewer subsystems for each cut is so fruitful that longer windows can wait."""


class HullSearch:
    """It does not separate over the `skipped_groups`, whose flows the caller has in its LP."""

    def __init__(self, options: HullOptions, skipped_groups: Collection[tuple[str, ...]] = ()) -> None:
        self.name = options.name
        self.options = options
        self.skipped_groups = skipped_groups
        self._repeats = Repeats()
        self._flows = FlowHulls(options.name)
        self._oracle = SubsystemHulls(options.name)

    @property
    def note(self) -> str | None:
        if not self._oracle.has_left_out:
            return None
        return "Some groups of hull were left out: they have too many modules or activities for the oracle."

    def _hulls(self, subsystem: Subsystem, formulation: Formulation) -> FlowHulls | SubsystemHulls:
        if self.options.route != "flows" or part_of(subsystem, formulation).constraints:
            return self._oracle
        bare = relaxed_formulation(formulation).instance
        return self._flows if suits_a_flow(subsystem.components, bare, self.options) else self._oracle

    def separate(self, point: Point) -> list[Cut]:
        point = relaxed_point(point, self.options)
        cuts = list(self._repeats.violated(point))
        if len(cuts) < _ENOUGH_REPEATS:
            with contextlib.suppress(Stopped):  # The cuts so far are as good as any.
                self._add_new_cuts(cuts, point)
        return cuts

    def _add_new_cuts(self, cuts: list[Cut], point: Point) -> None:
        # Each level doubles the windows, so this many reach the horizon.
        levels = point.instance.horizon.bit_length() if point.thorough else 1
        for level in range(levels):
            tries = 0
            for subsystem in subsystems_at_level(point.instance, self.options, level, self.skipped_groups):
                clock_of(point).raise_if_stopped()
                tries += 1
                if cut := self._hulls(subsystem, point.formulation).cut(subsystem, point):
                    cuts.append(cut)
                    self._repeats.add(cut, point.formulation)
                if len(cuts) >= _ENOUGH_CUTS:
                    return
                may_give_up = bool(cuts) or not point.thorough
                if may_give_up and tries > _MOST_TRIES_PER_LEVEL:
                    return
            if tries < _TRIES_PER_CUT * len(cuts):
                return

    def accepts(self, formulation: Formulation, point: list[Fraction], clock: Clock) -> bool:
        formulation = relaxed_formulation(formulation, self.options)
        instance = formulation.instance
        groups = flow_groups(relaxed_formulation(formulation).instance, self.options)
        by_flows = {subsystem for group in groups for subsystem in group.subsystems}

        def contains(subsystem: Subsystem) -> bool:
            if part_of(subsystem, formulation).constraints:  # An automaton knows no side rows.
                return self._oracle.contains(subsystem, formulation, point, clock)
            if subsystem in by_flows or self.options.route == "flows":  # A proof has no cut to verify.
                return self._flows.contains(subsystem, formulation, point, clock)
            if self._oracle.contains(subsystem, formulation, point, clock):
                return True
            # The oracle's proof fails where it cannot guess the weights of the schedules. A flow needs no guess.
            is_small = automaton_size(subsystem.of(instance)) <= AUTO_FLOW_STATES
            may_try_flow = is_small and self.options.route == "auto"
            return may_try_flow and self._flows.contains(subsystem, formulation, point, clock)

        return all(map(contains, paced(clock, largest_subsystems(instance, self.options))))
