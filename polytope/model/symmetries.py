"""The symmetries of an instance's rules, which ignore its costs: swaps of like components, and the reversal of time."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from polytope.model.instance import Component, Instance
from polytope.model.lives import interval_costs, steps_on_paths, windows


class _Rules(NamedTuple):
    """What makes two components alike."""

    module: str | None
    has_y: bool
    spans: frozenset[tuple[int, int]]
    """The first and the last step of each interval that lies on a path, or without y of each window."""

    def mirrored(self, horizon: int) -> "_Rules":
        return self._replace(spans=frozenset((horizon + 1 - b, horizon + 1 - a) for a, b in self.spans))


def _rules_of(component: Component, horizon: int) -> _Rules:
    if component.interval_cost is None:
        return _Rules(component.module, False, frozenset(windows(component, horizon)))
    allowed = np.isfinite(interval_costs(component, horizon))
    starts, k = np.nonzero(allowed)
    arcs = np.column_stack((starts, starts + k + 1))
    usable = arcs[steps_on_paths(allowed)[arcs].all(axis=1)]
    return _Rules(component.module, True, frozenset(map(tuple, usable.tolist())))


def _by_rules(instance: Instance) -> dict[_Rules, list[int]]:
    places = defaultdict(list)
    for place, component in enumerate(instance.components):
        places[_rules_of(component, instance.horizon)].append(place)
    return dict(places)


def like_components(instance: Instance) -> list[list[int]]:
    """The sets of two or more components that may be exchanged freely, by their places."""
    return [places for places in _by_rules(instance).values() if len(places) > 1]


def reversal(instance: Instance) -> dict[int, int] | None:
    """For each component, the one that it becomes when time is reversed. None if some component has none."""
    by_rules, images = _by_rules(instance), dict[int, int]()
    for rules, places in by_rules.items():
        mirrors = by_rules.get(rules.mirrored(instance.horizon), [])
        if len(mirrors) != len(places):
            return None
        images.update(zip(places, mirrors, strict=True))
    return images
