"""The symmetries of an instance's rules, which ignore its costs: swaps of like components, and the reversal of time."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from polytope.model.instance import Component, Instance
from polytope.model.lives import interval_costs, steps_on_paths, windows
from polytope.model.side_rows import side_rows
from polytope.model.variables import Variable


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
    return [places for places in _classes(instance) if len(places) > 1]


def _classes(instance: Instance) -> list[list[int]]:
    """Components with the same rules are alike unless a side constraint tells them apart."""
    found, rows = list[list[int]](), _RowSet(instance)
    for places in _by_rules(instance).values():
        classes: list[list[int]] = []
        for place in places:
            like = next((c for c in classes if rows.is_kept_by({c[0]: place, place: c[0]})), None)
            if like is None:
                classes.append(like := [])
            like.append(place)
        found += classes
    return found


def reversal(instance: Instance) -> dict[int, int] | None:
    """For each component, the one that it becomes when time is reversed. None if some component has none."""
    by_rules, images = _by_rules(instance), dict[int, int]()
    for rules, places in by_rules.items():
        mirrors = by_rules.get(rules.mirrored(instance.horizon), [])
        if len(mirrors) != len(places):
            return None
        images.update(zip(places, mirrors, strict=True))
    return images if _RowSet(instance).is_kept_by(images, backwards=True) else None


class _RowSet:
    def __init__(self, instance: Instance) -> None:
        self._names, self._end = [part.name for part in instance.components], instance.horizon + 1
        self._rows = {(frozenset(row.terms.items()), row.rhs) for row in side_rows(instance)}

    def is_kept_by(self, images: dict[int, int], *, backwards: bool = False) -> bool:
        """Whether the side rows stay the same when each of these components becomes its image."""
        names: dict[str | None, str] = {self._names[a]: self._names[b] for a, b in images.items()}

        def image(variable: Variable) -> Variable:
            letter, owner, step, end = variable
            if backwards:
                step, end = (self._end - end, self._end - step) if letter == "y" else (self._end - step, 0)
            return Variable(letter, names.get(owner, owner) if letter in "xy" else owner, step, end)

        return all(
            (frozenset((image(v), a) for v, a in terms), rhs) in self._rows for terms, rhs in self._rows
        )
