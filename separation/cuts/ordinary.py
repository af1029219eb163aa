"""The ordinary rows of an instance with interval costs: the `life` rows that its flows imply.

Every built-in family of cuts is one of these rows, and holds no y. The flow LP implies them, and their columns
are its first ones. So a separator sees the first part of the LP's point, and its cuts join the flow LP as they are.
"""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from polytope.model.formulation import Formulation, components_to_replace
from polytope.model.instance import Component, Instance
from polytope.model.interval_costs import IntervalTable
from polytope.model.intervals import interval_costs, without_interval_costs
from polytope.model.values import MAX_LIFE
from polytope.runtime.errors import some_names

_ORDINARY: WeakKeyDictionary[Formulation, Formulation] = WeakKeyDictionary()
"""Separators keep their work for as long as they are given the same object."""


def ordinary_instance(instance: Instance) -> Instance:
    """The instance without its interval costs. The longest interval that a table allows serves as a life."""
    if not instance.has_interval_costs:
        return instance
    return replace(instance, components=[_ordinary(part, instance.horizon) for part in instance.components])


def _ordinary(component: Component, horizon: int) -> Component:
    life = horizon + 1 if component.life == MAX_LIFE and component.final_life == 1 else component.life
    if isinstance(component.interval_cost, IntervalTable):
        lengths = 1 + np.flatnonzero(np.isfinite(interval_costs(component, horizon)).any(axis=0))
        if len(lengths) and lengths[-1] <= horizon:
            life = min(life, int(lengths[-1]))
    if life == component.life:
        return replace(component, interval_cost=None)
    # The last replacement must come as late as before.
    final_life = max(1, component.final_life - (component.life - life))
    remaining_life = min(component.first_due, life)
    ordinary = replace(component, interval_cost=None, age=None)
    return replace(ordinary, life=life, remaining_life=remaining_life, final_life=final_life)


def ordinary_formulation(formulation: Formulation) -> Formulation:
    """That of `ordinary_instance`."""
    if not formulation.instance.has_interval_costs:
        return formulation
    if formulation not in _ORDINARY:
        _ORDINARY[formulation] = Formulation(ordinary_instance(formulation.instance))
    return _ORDINARY[formulation]


def ordinary_relaxations(formulation: Formulation) -> list[Formulation]:
    """The other formulations to which a certificate may refer: with the lives of the tables, or with those stated."""
    if not formulation.instance.has_interval_costs:
        return []
    ordinary, stated = ordinary_formulation(formulation), without_interval_costs(formulation.instance)
    return [ordinary] if stated == ordinary.instance else [ordinary, Formulation(stated)]


def notes_on_lives(instance: Instance) -> list[str]:
    """That some components with an interval cost give no cuts, if that is so."""
    due = {part.name for part in components_to_replace(ordinary_instance(instance))}
    idle = [
        part.name for part in instance.components if part.interval_cost is not None and part.name not in due
    ]
    if not idle:
        return []
    return [
        f"The built-in families have no cuts for {some_names(idle)}: their cuts rest on lives, "
        "not on interval costs, and need a life that ends within the horizon."
    ]
