"""The model's first rule: the intervals that a component may have, and what they cost.

An interval runs from one replacement, at step s, to the next, at t. The first starts at s = 0, and the last ends at
t = T + 1. The part that is fitted at s *expires* at a step that `expiries` gives. It must be replaced by then, and
the last part must have its final life left. A table of interval costs may forbid further intervals.

All else here is that rule in the forms that algorithms take. Up to the last few, none assumes that a part's life
is the same at whichever step it is fitted.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from polytope.model.instance import Component, Instance, longest_interval
from polytope.model.interval_costs import IntervalTable, costs_by_length
from polytope.model.values import MAX_LIFE
from polytope.runtime.arrays import Flags, Floats, Ints

Window = tuple[int, int]
"""The first and the last step of a run that must hold a replacement."""


def expiries(components: Sequence[Component], horizon: int) -> Ints:
    """[i, s]: the step at which the part that was fitted at s is due. It does not fall with s."""
    due = np.array([[component.life] for component in components]) + np.arange(horizon + 1)
    due[:, 0] = [component.first_due for component in components]
    return due


def latest_ends(components: Sequence[Component], horizon: int) -> Ints:
    """[i, s]: the deadline after a replacement at s. T + 1 means that no further replacement is needed."""
    due = expiries(components, horizon)
    may_be_last = due >= np.array([[horizon + component.final_life] for component in components])
    return np.minimum(due, horizon + may_be_last)


def deadlines(instance: Instance) -> Ints:
    return latest_ends(instance.components, instance.horizon)


def windows(component: Component, horizon: int) -> list[Window]:
    """The steps after each fitting, up to the part's expiry. Then those that a final life asks for."""
    [due] = expiries([component], horizon)
    runs = list(enumerate(due[due <= horizon].tolist(), 1))
    too_early = int(np.count_nonzero(due < horizon + component.final_life))
    if component.final_life > 1 and too_early and (too_early, horizon) not in runs[-1:]:
        runs.append((too_early, horizon))
    return runs


def window_steps(component: Component, horizon: int) -> int:
    """At least the steps of all its windows together, known without listing them."""
    return min(component.life, horizon) * (max(0, horizon - component.life) + 2)


def components_to_replace(instance: Instance) -> list[Component]:
    """Those with a window: all but those that outlast the horizon, with their final life to spare."""
    return [part for part in instance.components if part.first_due < instance.horizon + part.final_life]


def interval_costs(component: Component, horizon: int) -> Floats:
    """[s, k]: the cost of the interval from s to s + k + 1. It is infinite if the interval is forbidden."""
    form, width = component.interval_cost, longest_interval(component, horizon)
    costs = np.full((horizon + 1, width), 0.0 if form is None else np.inf)
    if isinstance(form, IntervalTable):
        for row, given in zip(costs, form.rows, strict=True):
            row[: len(given)] = [np.inf if cost is None else cost for cost in given[:width]]
    elif form is not None:
        first = costs_by_length(form, min(component.first_due, width), component.first_age)
        costs[0, : len(first)], costs[1:] = first, costs_by_length(form, width)
    longest = latest_ends([component], horizon)[0] - np.arange(horizon + 1)
    costs[np.arange(width) >= longest[:, None]] = np.inf
    return costs


def steps_on_paths(allowed: Flags) -> Flags:
    """For each of 0..T + 1, whether a path of `allowed` intervals leads from step 0 through it to T + 1."""
    sink, width = allowed.shape
    from_source, to_sink = np.zeros((2, sink + width), dtype=bool)
    from_source[0] = to_sink[sink] = True
    for start in range(sink):
        from_source[start + 1 : start + 1 + width] |= allowed[start] & from_source[start]
    for start in reversed(range(sink)):
        to_sink[start] = (allowed[start] & to_sink[start + 1 : start + 1 + width]).any()
    return (from_source & to_sink)[: sink + 1]


# Some mathematics is stated for one life at all times. These give that life, and say how the ends depart from it.


def has_a_life(component: Component) -> bool:
    """One with an interval cost need not state any."""
    return component.interval_cost is None or component.life < MAX_LIFE


def longest_life(component: Component) -> int:
    """No spare lasts longer. So what holds for this life at all times, holds for the component after its start."""
    return component.life


def starts_late(component: Component) -> bool:
    """Whether the first run of `life` steps needs no replacement. Step 1 then allows what no later step does."""
    return component.first_due > component.life


def has_tight_ends(component: Component) -> bool:
    """Whether a remaining or final life asks for more than the life does. What rests on that cannot be shifted."""
    return component.first_due < component.life or component.final_life > 1


def life_from(component: Component, step: int) -> int:
    """From this step on, every run of so many steps holds a replacement."""
    return max(longest_life(component), component.first_due if step == 1 else 0)


def waits_at_the_ends(component: Component) -> tuple[int, int]:
    """How many steps it can go without a replacement at the start, and must still be able to at the end."""
    return component.first_due - 1, component.final_life - 1


def by_life(components: Iterable[Component]) -> list[Component]:
    """The shortest life first. Short lives need the most occasions, and cause most of the LP's gap."""
    return sorted(components, key=longest_life)


def shortest_lives(components: Iterable[Component], count: int | None = None) -> list[int]:
    return sorted(map(longest_life, components))[:count]
