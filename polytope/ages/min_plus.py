"""One step of time in (min, +), from the least costs after it to those before it.

A state gives, for each component, its *wait*: the number of steps that it can still go without a replacement. That
is 0 when it is due. A table of costs has an axis for each component, and may have further axes before those.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from polytope.runtime.arrays import Ints

State = tuple[int, ...]


class Access(NamedTuple):
    """The cheapest setting of z, m and v among those that let the same components be replaced."""

    reaches: tuple[bool, ...]
    cost: Any
    """A number, or an array over the table's further axes."""
    setting: int = 0
    """Its number, for whoever traces a schedule."""


class StepCosts(NamedTuple):
    """What one step costs."""

    replacing: Sequence[Any]
    """For each component, in the form of `Access.cost`."""
    accesses: Sequence[Access]
    """The first reaches every component."""


def step_back(after: Ints, costs: StepCosts, renewed: State) -> Ints:
    """The least cost from each state before the step. `renewed` is the wait of each component after a replacement."""
    least = _through(costs.accesses[0], costs, after, renewed)
    for access in costs.accesses[1:]:
        # A component that is out of reach must not be due.
        states: Any = (..., *(slice(0 if reached else 1, None) for reached in access.reaches))
        np.minimum(least[states], _through(access, costs, after, renewed), out=least[states])
    return least


def _through(access: Access, costs: StepCosts, table: Ints, renewed: State) -> Ints:
    """Once the access is fixed, each component chooses by itself, so the axes are taken one at a time."""
    choices = zip(access.reaches, costs.replacing, renewed, strict=True)
    for axis, (reached, price, new) in enumerate(choices, table.ndim - len(renewed)):
        earlier_axes = (slice(None),) * axis
        kept = table[(*earlier_axes, slice(-1))]
        if reached:
            replaced = table[(*earlier_axes, slice(new, new + 1))] + price
            table = np.concatenate([replaced, np.minimum(kept, replaced)], axis)
        else:
            table = kept
    return table + access.cost
