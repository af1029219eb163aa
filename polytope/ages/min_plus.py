"""One step of time in (min, +), from the least costs after it to those before it.

A state gives, for each component, its *wait*: the number of steps that it can still go without a replacement. That
is 0 when it is due. A table of costs has an axis for each component, and may have further axes before those.

With side constraints, a state can be a dead end. Its cost is then `impossible`, a number far above all true costs.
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
    """Without `impossible`, the first reaches every component."""
    is_exact: bool = False
    """Whether an access replaces all that it reaches. Side constraints leave the components no choice of their own."""


def step_back(after: Ints, costs: StepCosts, renewed: State, impossible: int | None = None) -> Ints:
    """The least cost from each state before the step. `renewed` is the wait of each component after a replacement.

    `impossible` must be given if the costs are exact. Each cost over half of it is returned as `impossible` itself.
    """
    if impossible is None:
        least, others = _through(costs.accesses[0], costs, after, renewed), costs.accesses[1:]
    else:
        least, others = np.full_like(after, impossible), costs.accesses
    for access in others:
        # A component that is out of reach must not be due.
        states: Any = (..., *(slice(0 if reached else 1, None) for reached in access.reaches))
        np.minimum(least[states], _through(access, costs, after, renewed), out=least[states])
    return saturated(least, impossible)


def saturated(table: Ints, impossible: int | None) -> Ints:
    """Undoes, in place, what was added to the costs that are `impossible`."""
    if impossible is not None:
        table[table > impossible // 2] = impossible
    return table


def _through(access: Access, costs: StepCosts, table: Ints, renewed: State) -> Ints:
    """Once the access is fixed, each component chooses by itself, so the axes are taken one at a time."""
    choices = zip(access.reaches, costs.replacing, renewed, strict=True)
    for axis, (reached, price, new) in enumerate(choices, table.ndim - len(renewed)):
        earlier_axes = (slice(None),) * axis
        kept = table[(*earlier_axes, slice(-1))]
        if reached:
            replaced = table[(*earlier_axes, slice(new, new + 1))] + price
            table = (
                replaced if costs.is_exact else np.concatenate([replaced, np.minimum(kept, replaced)], axis)
            )
        else:
            table = kept
    return table + access.cost
