"""New instances from old ones. Each transform changes the fields that it is about, and keeps all others.

Components, modules and activities keep their names. So a schedule or an inequality means the same on both sides,
unless steps are cut off. `Subsystem` maps those.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from polytope.model.access import ways_to_open
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality, row_inequality
from polytope.model.instance import Component, Cost, Instance, templates_of
from polytope.model.interval_costs import IntervalTable
from polytope.model.lives import by_life, interval_costs
from polytope.model.side_rows import SideRow, coprime_row, rows_at, side_rows
from polytope.model.values import MAX_LIFE
from polytope.model.variables import Variable, is_interval, parse_interval, parse_variable
from polytope.runtime.arrays import Ints


def plain_instance(lives: Sequence[int], horizon: int) -> Instance:
    """Without modules or costs, and with the default remaining and final lives."""
    return Instance(horizon, 0, [Component(life, 0) for life in lives])


def _with_costs(instance: Instance, change: Callable[[Cost], Cost], **fields: Any) -> Instance:
    """With these `fields`, and then with `change` applied to the cost of each line."""
    for key in ("components", "modules", "activities"):
        fields[key] = [
            replace(part, cost=change(part.cost)) for part in fields.get(key, getattr(instance, key))
        ]
    return replace(instance, occasion_cost=change(instance.occasion_cost), **fields)


def with_horizon(instance: Instance, horizon: int) -> Instance:
    """The same rules over other steps. Costs become 0, since those that are given by step fit only one horizon."""
    return _with_costs(instance, lambda _: 0.0, horizon=horizon)


def with_components(instance: Instance, names: Collection[str]) -> Instance:
    """A relaxation: these components alone, with all modules and activities."""
    parts = [part for part in instance.components if part.name in names]
    rows = _projected(side_rows(instance), lambda v: v if v.letter not in "xy" or v.owner in names else None)
    return replace(instance, components=parts, constraints=rows)


def without_modules(instance: Instance) -> Instance:
    """A relaxation: each replacement needs only the occasion."""
    parts = [replace(part, module=None) for part in instance.components]
    rows = _projected(side_rows(instance), lambda v: None if v.letter in "mv" else v)
    return replace(instance, components=parts, modules=(), activities=(), constraints=rows)


def without_constraints(instance: Instance) -> Instance:
    """A relaxation with the same columns: the *bare* instance."""
    return replace(instance, constraints=()) if instance.constraints else instance


def without_intervals(instance: Instance, *, tighten: bool = True) -> Instance:
    """A relaxation without y, whose columns are the first of the instance's. Constraints with a y are left out.

    With `tighten`, the longest interval that a table allows serves as a life. Otherwise the lives stay as stated.
    """
    if not instance.has_interval_costs:
        return instance
    parts = [_with_least_life(part, instance.horizon) if tighten else part for part in instance.components]
    pairs = zip(instance.constraints, templates_of(instance), strict=True)
    kept = [constraint for constraint, template in pairs if all(t.letter != "y" for t in template.row.terms)]
    return replace(instance, components=[_without_y(part) for part in parts], constraints=kept)


def _projected(rows: Iterable[SideRow], image: Callable[[Variable], Variable | None]) -> list[str]:
    """What the rows say of the variables that have an image, if each other one takes the value that suits its row.

    So a cap on all components is a cap on some. The texts are sorted, so that equal subsystems are equal instances.
    """
    texts = set()
    for row in rows:
        images = [(image(variable), a) for variable, a in row.terms.items()]
        rhs = row.rhs - sum(a for variable, a in images if variable is None and a > 0)
        kept = coprime_row({variable: a for variable, a in images if variable is not None}, rhs)
        if kept is not None and not kept.is_redundant:
            texts.add(str(row_inequality(kept)))
    return sorted(texts)


def _without_y(component: Component) -> Component:
    return replace(component, interval_cost=None, age=None)  # An age is kept only for the costs.


def _with_least_life(component: Component, horizon: int) -> Component:
    life = horizon + 1 if component.life == MAX_LIFE and component.final_life == 1 else component.life
    if isinstance(component.interval_cost, IntervalTable):
        lengths = 1 + np.flatnonzero(np.isfinite(interval_costs(component, horizon)).any(axis=0))
        if len(lengths) and lengths[-1] <= horizon:
            life = min(life, int(lengths[-1]))
    if life == component.life:
        return component
    # The last replacement must come as late as before.
    final_life = max(1, component.final_life - (component.life - life))
    remaining_life = min(component.first_due, life)
    return replace(_without_y(component), life=life, remaining_life=remaining_life, final_life=final_life)


@dataclass(frozen=True)
class Subsystem:
    """Some components over some steps. Whatever is valid for a subsystem is valid for the instance.

    Attributes:
        components: Their names.
        first: The first step.
        last: The last step.
    """

    components: tuple[str, ...]
    first: int
    last: int

    def of(self, instance: Instance) -> Instance:
        """The rows of an `instance` that lie within the subsystem, with `first` as step 1. It has no costs and no y."""
        parts = [_without_y(part) for part in instance.components if part.name in self.components]
        if self.first > 1:
            parts = [replace(part, remaining_life=None) for part in parts]
        if self.last < instance.horizon:
            parts = [replace(part, final_life=1) for part in parts]
        ways, modules = ways_to_open(instance), {part.module for part in parts}
        activities = {name for module in modules for way in ways[module] for name in way}
        owners: dict[str, Collection[str | None]] = {
            "x": self.components,
            "z": [None],
            "m": modules,
            "v": activities,
            "y": [],
        }

        def image(variable: Variable) -> Variable | None:
            is_within = variable.owner in owners[variable.letter] and self.first <= variable.step <= self.last
            return variable._replace(step=variable.step + 1 - self.first) if is_within else None

        return _with_costs(
            instance,
            lambda _: 0.0,
            constraints=_projected(rows_at(instance, range(self.first, self.last + 1)), image),
            horizon=self.last - self.first + 1,
            components=parts,
            modules=[module for module in instance.modules if module.name in modules],
            activities=[activity for activity in instance.activities if activity.name in activities],
        )

    def inward(self, inequality: Inequality) -> Inequality:
        """An `inequality` of the instance, in the steps of the subsystem."""
        return inequality.shifted(1 - self.first)

    def outward(self, inequality: Inequality) -> Inequality:
        """An `inequality` of the subsystem, in the steps of the instance."""
        return inequality.shifted(self.first - 1)

    def columns(self, whole: Formulation, part: Formulation) -> Ints:
        """For each column of the subsystem's formulation `part`, the column in `whole`."""
        return np.concatenate([whole.line(*owner)[self.first - 1 : self.last] for owner in part.owners])


def support(instance: Instance, inequality: Inequality) -> Subsystem:
    """The steps and the components that an inequality involves, or else the shortest-lived one."""
    variables = [parse_variable(name) for name in inequality.terms if not is_interval(name)]
    for component, *ends in map(parse_interval, filter(is_interval, inequality.terms)):
        variables += [("x", component, min(max(end, 1), instance.horizon)) for end in ends]
    steps = [step for *_, step in variables] or [1]
    owners = {owner for letter, owner, _ in variables if letter == "x"}
    parts = [part for part in instance.components if part.name in owners] or by_life(instance.components)[:1]
    return Subsystem(tuple(part.name for part in parts), min(steps), max(steps))
