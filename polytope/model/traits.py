"""What an algorithm may assume of an instance. `selection.py` finds an instance's traits, and acts on them.

The command line reads this file, so it imports nothing slow.
"""

from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol


class Trait(StrEnum):
    """A property of an instance on which some algorithms rest. `traits` gives those of an instance.

    Attributes:
        MONOTONE: A further replacement, with the access that it needs, never harms: the schedule stays feasible, and
            no other variable changes. So a deadline describes a component's state.
        SHIFT_INVARIANT: A valid inequality stays valid wherever it is moved within the horizon.
        REVERSIBLE: Reversing time maps the schedules onto themselves, perhaps with components exchanged.
        NO_INTERVAL_COSTS: No component has an interval cost, so there is no y.
        NO_CONSTRAINTS: There are no side constraints.
        STEPWISE: Each side constraint lies within one step, has no y, and holds at every step alike.
        SEPARABLE: Once z, m and v are whole, the rows leave each component an LP of its own, with whole optima.
        NO_MODULES: There are no modules and no activities, so there is no m and no v.
        ONE_WAY_IN: No module has a choice of activities.
        CONSTANT_COSTS: The occasion and each replacement, opening and activity has one cost for all steps.
        NOTHING_FORCED: No life, remaining life or final life leaves a replacement only one step.
    """

    MONOTONE = "monotone"
    SHIFT_INVARIANT = "shift-invariant"
    REVERSIBLE = "reversible"
    NO_INTERVAL_COSTS = "no interval costs"
    NO_CONSTRAINTS = "no constraints"
    STEPWISE = "stepwise"
    SEPARABLE = "separable"
    NO_MODULES = "no modules"
    ONE_WAY_IN = "one way in"
    CONSTANT_COSTS = "constant costs"
    NOTHING_FORCED = "nothing forced"


Needs = tuple[Trait, ...]

LIVES_ALONE: Needs = (Trait.NO_INTERVAL_COSTS, Trait.NO_CONSTRAINTS, Trait.MONOTONE)
"""A component is then described by its windows, the runs of steps that must hold a replacement."""


class Algorithm(Protocol):
    """A method, a separator or a `Shortcut`."""

    @property
    def name(self) -> str: ...

    @property
    def needs(self) -> Needs: ...


@dataclass(frozen=True)
class Shortcut:
    """The declaration of an algorithm that has no class of its own. It starts with a call of `select` or `suits`."""

    name: str
    needs: Needs
