"""A schedule from a split: at each step, the replacements that cost least with the groups' costs to go.

A split prices a mixture of schedules, and the groups may each count on another. So after each occasion,
the costs of the next steps are split again.
"""

from typing import NamedTuple

import numpy as np

from polytope.model.schedule import complete_schedule
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.clock import Clock
from polytope.runtime.kernels import kernel
from separation.splitting.split import Split

_PASSES_PER_OCCASION = 2
"""With none, the schedule of an aero engine is a fifth too expensive. More than two were no better."""
_STEPS_AHEAD = 100
"""Only so many are split again, so that a dive takes time in proportion to the horizon."""
_LEAST_SAVING = 1e-9
"""Of a move, as a share of the sum of all costs. It lies above the rounding errors, so the search cannot cycle."""


class Choice(NamedTuple):
    """The replacements at one step, and what follows from them."""

    replaced: Flags
    users: Ints
    """For each line, how many of the replacements need it."""
    states: Ints
    """For each group, the place in `Step.to_go` of its state after the step."""


class Step(NamedTuple):
    """What the cost of a `Choice` depends on."""

    costs: Floats
    needs: Flags
    to_go: Floats
    shifts: Ints
    """[component, group]: how far a replacement moves the group's state."""
    may_wait: Flags


def dive(split: Split, temperature: float, clock: Clock) -> Ints:
    """A schedule, as a point. Smoothed costs to go break ties towards the states with many good futures."""
    system, costs = split.system, split.tables.costs
    parts, strides, to_go = system.parts, _strides(split), split.costs_to_go(temperature)
    offsets, split = split.tables.state_start[:-1], split.copy()
    modules = [part.module for part in system.components]
    neighbourhoods = np.array(
        [[name in (None, own) for own in modules] for name in {None: 0} | dict.fromkeys(modules)]
    )

    least_saving = _LEAST_SAVING * costs.sum()
    replaced, waits = np.zeros((len(costs), len(modules)), dtype=bool), parts.first_waits
    for t in range(len(costs)):
        clock.raise_if_stopped()
        is_last = t == len(costs) - 1
        may_wait = waits > (parts.last_waits if is_last else 0)
        aged = np.maximum(waits - 1, 0)
        shifts = strides * (parts.lives - 1 - aged)[:, None]
        # Only the last step bars any states. `may_wait` keeps out of those, so the search need not see them.
        later = np.zeros_like(to_go[t]) if is_last else to_go[t]
        step = Step(costs[t], parts.needs[min(t, 1)], later, shifts, may_wait)
        states = offsets + aged @ strides
        nothing = Choice(replaced[t], np.zeros(costs.shape[1], dtype=np.int64), states)
        replaced[t] = _choose(step, nothing, neighbourhoods, least_saving)
        waits = np.where(replaced[t], parts.lives - 1, aged)
        if replaced[t].any() and not is_last:
            ahead = slice(t + 1, t + 1 + _STEPS_AHEAD)
            window = split.window(ahead, offsets + waits @ strides, to_go[ahead][-1])
            to_go[ahead] = window.improve(temperature, _PASSES_PER_OCCASION, clock)

    replaced[0] &= ~system.starts_free
    steps = {
        part.name: (np.flatnonzero(line) + 1).tolist()
        for part, line in zip(system.components, replaced.T, strict=True)
    }
    formulation = system.formulation
    unneeded: dict[str, list[int]] = {part.name: [] for part in formulation.instance.components}
    return formulation.point(complete_schedule(formulation.instance, unneeded | steps))


def _strides(split: Split) -> Ints:
    """[component, group]: how far the group's state moves if the component can wait one step more."""
    strides = np.zeros((len(split.system.components), len(split.groups)), dtype=np.int64)
    for number, group in enumerate(split.groups):
        for place, i in enumerate(group):
            strides[i, number] = split.system.states(group[place + 1 :])
    return strides


@kernel
def _choose(step: Step, choice: Choice, neighbourhoods: Flags, least_saving: float) -> Flags:
    """Local search, from a choice that replaces nothing, and which it changes.

    A move replaces all components of one of the `neighbourhoods`, or as few as may be, and then changes
    one component at a time while that saves more than `least_saving`.
    """
    count = len(choice.replaced)
    best, least, value = choice.replaced.copy(), np.inf, 0.0
    for members in neighbourhoods:
        for replaces in (False, True):
            for i in range(count):
                wanted = (replaces if members[i] else best[i]) or not step.may_wait[i]
                if wanted != choice.replaced[i]:
                    value += _flip(step, choice, i)
            value += _descend(step, choice, least_saving)
            if value < least - least_saving:
                best, least = choice.replaced.copy(), value
    return best


@kernel
def _descend(step: Step, choice: Choice, least_saving: float) -> float:
    """Returns the change in cost."""
    total, has_improved = 0.0, True
    while has_improved:
        has_improved = False
        for i in range(len(choice.replaced)):
            if step.may_wait[i]:
                change = _flip(step, choice, i)
                if change < -least_saving:
                    total, has_improved = total + change, True
                else:
                    _flip(step, choice, i)
    return total


@kernel
def _flip(step: Step, choice: Choice, i: int) -> float:
    """Change whether component i is replaced. Returns the change in cost."""
    choice.replaced[i] = not choice.replaced[i]
    sign = 1 if choice.replaced[i] else -1
    change = 0.0
    for line in range(len(choice.users)):
        if step.needs[i, line]:
            was_needed = choice.users[line] > 0
            choice.users[line] += sign
            if was_needed != (choice.users[line] > 0):
                change += sign * step.costs[line]
    for group in range(len(choice.states)):
        if step.shifts[i, group]:
            before = step.to_go[choice.states[group]]
            choice.states[group] += sign * step.shifts[i, group]
            change += step.to_go[choice.states[group]] - before
    return change
