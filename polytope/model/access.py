"""The model's second rule: the settings that the variables of one step may take, and what they cost.

A replacement needs its *gate*: the opening of its module, or else the occasion. An opening needs the occasion, and
one of the module's activities if it lists any. An activity needs all that it requires. `implications` states this,
and all else here is that rule in the forms that algorithms take.
"""

import graphlib
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from polytope.model.instance import Component, Cost, Instance
from polytope.runtime.arrays import Flags

Line = tuple[str, str | None]
"""The variables of one owner at all steps: a letter and a name, such as ("x", "c1") or ("z", None)."""
Activities = frozenset[str]

OCCASION: Line = ("z", None)


def line_costs(instance: Instance) -> dict[Line, Cost]:
    """Every line, in the order of the formulation's columns: x, z, m and v."""
    costs: dict[Line, Cost] = {("x", part.name): part.cost for part in instance.components}
    costs[OCCASION] = instance.occasion_cost
    costs |= {("m", module.name): module.cost for module in instance.modules}
    return costs | {("v", activity.name): activity.cost for activity in instance.activities}


def access_lines(instance: Instance) -> list[Line]:
    """Those of z, m and v."""
    return list(line_costs(instance))[len(instance.components) :]


def gate_of(component: Component) -> Line:
    return OCCASION if component.module is None else ("m", component.module)


def common_gate(components: Iterable[Component]) -> Line:
    """The line that a replacement of any of them needs."""
    gates = set(map(gate_of, components))
    return gates.pop() if len(gates) == 1 else OCCASION


class Implication(NamedTuple):
    """At each step, if `cause` is 1, then so is one of the `effects`."""

    name: str
    """How the names of its rows start."""
    cause: Line
    effects: tuple[Line, ...]


def implications(instance: Instance) -> list[Implication]:
    rules = [Implication(f"link[{c.name}", ("x", c.name), (gate_of(c),)) for c in instance.components]
    for module in instance.modules:
        opening = ("m", module.name)
        rules.append(Implication(f"open[{module.name}", opening, (OCCASION,)))
        if module.activities:
            rules.append(
                Implication(f"access[{module.name}", opening, tuple(("v", a) for a in module.activities))
            )
    for activity in instance.activities:
        for k, other in enumerate(activity.requires, 1):
            rules.append(Implication(f"requires[{activity.name},{k}", ("v", activity.name), (("v", other),)))
    return rules


def settings_of(instance: Instance, lines: Sequence[Line]) -> Flags:
    """Every allowed setting of these lines, one in each row. All 2^len(lines) are tried, which the caller must limit.

    The lines must hold all that any of them needs, as `access_lines` does.
    """
    settings = np.arange(1 << len(lines))[:, None] >> np.arange(len(lines)) & 1 == 1
    value = dict(zip(lines, settings.T, strict=True))
    allowed = np.ones(len(settings), dtype=bool)
    for _, cause, effects in implications(instance):
        if cause in value:
            allowed &= value[cause] <= np.any([value[effect] for effect in effects], axis=0)
    return settings[allowed]


def requirements(instance: Instance) -> dict[str, Activities]:
    """Each activity together with all that it requires, directly or not. An activity comes after those."""
    direct = {activity.name: activity.requires for activity in instance.activities}
    needs: dict[str, Activities] = {}
    for name in graphlib.TopologicalSorter(direct).static_order():
        needs[name] = frozenset([name]).union(*(needs[other] for other in direct[name]))
    return needs


def ways_to_open(instance: Instance) -> dict[str | None, tuple[Activities, ...]]:
    """For each module, the sets of activities of which each opens it. The occasion, under None, needs none."""
    needs, nothing = requirements(instance), (Activities(),)
    ways: dict[str | None, tuple[Activities, ...]] = {
        m.name: tuple(needs[name] for name in m.activities) or nothing for m in instance.modules
    }
    return ways | {None: nothing}


def lines_needed(instance: Instance) -> dict[str | None, set[Line]]:
    """For each module, and for None, the z, m and v without which nothing behind that gate is replaced."""
    needed = {}
    for module, ways in ways_to_open(instance).items():
        activities = (("v", name) for name in Activities.intersection(*ways))
        needed[module] = {OCCASION, OCCASION if module is None else ("m", module), *activities}
    return needed


def closed_activity_sets(instance: Instance, most: int) -> list[Activities] | None:
    """Each set that holds all that its members require, the empty one first. None if there are over `most`."""
    sets = [Activities()]
    for name, needs in requirements(instance).items():
        sets += [others | needs for others in sets if needs - {name} <= others]
        if len(sets) > most:
            return None
    return sets
