"""Quick schedules from a rule of thumb, for methods that want a start of their own."""

from collections.abc import Iterator

from polytope.model.instance import Instance
from polytope.model.lives import deadlines, expiries
from polytope.model.schedule import Schedule, complete_schedule
from polytope.runtime.clock import UNLIMITED, Clock

_THRESHOLDS = 12
"""How many fractions of a life are tried, evenly spaced from 0. Each costs one pass through the horizon."""


def threshold_schedules(instance: Instance, clock: Clock = UNLIMITED) -> Iterator[Schedule]:
    """Whenever a part is due, also replace all that have less than some fraction of their life left."""
    horizon, names = instance.horizon, [part.name for part in instance.components]
    due_after, deadline_after = expiries(instance.components, horizon).tolist(), deadlines(instance).tolist()
    lives = [due[-1] - horizon for due in due_after]
    for fraction in (k / _THRESHOLDS for k in range(_THRESHOLDS)):
        steps: list[list[int]] = [[0] for _ in names]
        while waiting := [i for i, own in enumerate(steps) if deadline_after[i][own[-1]] <= horizon]:
            clock.raise_if_stopped()
            now = min(deadline_after[i][steps[i][-1]] for i in waiting)
            for i in waiting:
                if now == horizon or due_after[i][steps[i][-1]] - now <= fraction * lives[i]:
                    steps[i].append(now)
        yield complete_schedule(instance, {name: own[1:] for name, own in zip(names, steps, strict=True)})
