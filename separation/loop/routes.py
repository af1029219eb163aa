"""How a run that wants the closure reaches each group of `hull`: by a flow in its LP, or by separation."""

from collections.abc import Sequence

from polytope.model.instance import Instance
from polytope.model.relaxations import relaxed_instance
from separation.separators.catalogue import Hull
from separation.separators.hull import HullSearch
from separation.separators.interface import Separator
from separation.separators.subsystems import (
    FlowGroup,
    count_groups,
    count_groups_that_suit_flows,
    flow_groups,
    group_names,
    has_side_rows,
)

_GROWTH = 3
"""From each stage to the next, in states. The earlier LPs together then take a small part of the last one's time."""
_FEWEST_STATES_TO_SPLIT = 2_000
"""A smaller LP takes a fraction of a second, so nobody waits for an earlier bound."""


class Routes:
    """Flows past their limit of size raise `InputError`.

    A flow gives the cuts of the bare instance. So a group that side rows restrict is separated as well.

    Attributes:
        stages: The groups whose flows enter the LP together, in turn.
        separators: They find all other cuts, and prove the closure of all groups.
        counts: The groups by route, if there is a `Hull`.
    """

    def __init__(self, instance: Instance, separators: Sequence[Separator]) -> None:
        self._instance, bare = relaxed_instance(instance, Hull), relaxed_instance(instance)
        self._searches: list[HullSearch] = []
        self.separators = list(separators)
        by_flows: list[FlowGroup] = []
        for place, separator in enumerate(separators):
            if type(separator) is Hull:  # A user's subclass may separate in its own way.
                groups = flow_groups(bare, separator)
                by_flows += groups
                names = (group.subsystems[0].components for group in groups)
                described = {each for each in names if not has_side_rows(each, self._instance)}
                self._searches.append(HullSearch(separator, skipped_groups=described))
                self.separators[place] = self._searches[-1]
        self.stages = _stages(by_flows)

    @property
    def counts(self) -> dict[str, int]:
        if not self._searches:
            return {}
        by_flows = by_oracle = 0
        for search in self._searches:
            groups = count_groups(self._instance, search.options)
            with_flows = self._count_skipped(search)
            if search.options.route == "flows":
                with_flows = count_groups_that_suit_flows(self._instance, search.options)
            by_flows += with_flows
            by_oracle += groups - with_flows
        return {"flow_groups": by_flows, "oracle_groups": by_oracle}

    def _count_skipped(self, search: HullSearch) -> int:
        """With side constraints the groups can be larger than those of the flows, and then none is skipped."""
        size = len(next(group_names(self._instance, search.options), ()))
        return sum(len(names) == size for names in search.skipped_groups)

    def separate_all_groups(self) -> None:
        """From now on no flow enters the LP."""
        self.stages = []
        for search in self._searches:
            search.skipped_groups = ()


def _stages(groups: list[FlowGroup]) -> list[list[FlowGroup]]:
    """A large LP is reached by way of smaller ones. They give a bound early, and may close the gap."""
    stages: list[list[FlowGroup]] = []
    earlier = list(groups)
    while earlier:
        states = sum(group.states for group in earlier)
        most_earlier_states = states / _GROWTH if states >= _FEWEST_STATES_TO_SPLIT else 0
        stage: list[FlowGroup] = []
        while states > most_earlier_states:
            stage.append(earlier.pop())
            states -= stage[-1].states
        stages.append(stage[::-1])
    return stages[::-1]
