"""A schedule that violates a member, for the instance's own remaining and final lives."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from polytope.ages.min_plus import Access, State, StepCosts
from polytope.ages.space import AgeSpace
from polytope.certificates.schedules import broken_rules
from polytope.model.access import Line
from polytope.model.formulation import variables_of
from polytope.model.instance import MAX_HORIZON, MAX_VARIABLES, Instance
from polytope.model.lives import longest_life, waits_at_the_ends
from polytope.model.periodic_family import Column, PeriodicFamily
from polytope.model.schedule import Schedule
from polytope.model.transforms import with_horizon
from polytope.periodic.decision import Iteration
from polytope.periodic.results import Counterexample
from polytope.runtime.arrays import Ints
from polytope.runtime.errors import VerificationError
from polytope.runtime.progress import Reporter

_STORED_ENTRIES = 4_000_000
"""Costs to go are kept for a stretch of steps with this many entries, about 32 MB. Others are computed again."""


def longest_horizon(instance: Instance) -> int:
    lines = len(instance.components) + 1 + len(instance.modules) + len(instance.activities)
    return min(MAX_HORIZON, MAX_VARIABLES // lines)


def counterexample(
    iteration: Iteration, family: PeriodicFamily, k: int, report: Reporter
) -> Counterexample | None:
    """For a member that fails. None if it is too long for any instance."""
    space, instance = iteration.space, iteration.space.instance
    steps = family.steps(k)
    if steps.stop + 1 > longest_horizon(instance):
        return None
    columns = iteration.grid.member(k)
    costs = space.sweep(columns, iteration.at_the_end).ravel()[space.starts]
    state = tuple(map(int, np.unravel_index(space.starts[costs.argmin()], space.shape)))

    done = _steps_before(space, state)
    start = len(done) + 1
    for column, after in zip(columns, _costs_after(space, columns, iteration.at_the_end), strict=True):
        report("tracing a violating schedule", steps=len(done))
        space.clock.raise_if_stopped()
        state, lines = _best_move(space, space.step(column), state, after)
        done.append(lines)
    done += _steps_after(space, state)
    if len(done) > longest_horizon(instance):
        return None

    schedule = _schedule(space, done)
    slack = family.member(k).shifted(start - steps.start).slack(variables_of(schedule))
    if slack >= 0 or any(broken_rules(with_horizon(instance, len(done)), schedule)):
        raise VerificationError("the counterexample is not a schedule that violates the member")
    return Counterexample(len(done), start, schedule)


def _everything(space: AgeSpace) -> list[Line]:
    return [("x", part.name) for part in space.parts] + space.lines


def _steps_before(space: AgeSpace, state: State) -> list[list[Line]]:
    """From step 1 to a state in which a member may start."""
    if space.is_variant:
        accesses = (space.step(Column()).accesses[number] for number in space.arrivals.path_to(state))
        return [_lines(space, access, access.reaches) for access in accesses]
    are_new = all(waits_at_the_ends(part)[0] == longest_life(part) - 1 for part in space.instance.components)
    return [_everything(space)] if state == space.renewed and not are_new else []


def _steps_after(space: AgeSpace, state: State) -> list[list[Line]]:
    """From the state after a member to one that has the final lives left."""
    if not space.is_variant:
        has_final_lives = any(waits_at_the_ends(part)[1] for part in space.instance.components)
        return [_everything(space)] if has_final_lives else []
    steps = []
    for _ in range(space.to_finish[state]):
        state, lines = _best_move(space, space.step(Column()), state, space.to_finish)
        steps.append(lines)
    return steps


def _lines(space: AgeSpace, access: Access, replaced: Sequence[bool]) -> list[Line]:
    """Those whose variable is 1."""
    lines = list(compress(space.lines, space.settings[access.setting]))
    return lines + [("x", part.name) for part in compress(space.parts, replaced)]


def _costs_after(space: AgeSpace, columns: Sequence[Column], last: Ints) -> Iterator[Ints]:
    """The costs to go after each column, from the first on. Halving keeps few of them in memory."""
    if len(columns) > 1 and len(columns) * last.size > _STORED_ENTRIES:
        half = len(columns) // 2
        yield from _costs_after(space, columns[:half], space.sweep(columns[half:], last))
        yield from _costs_after(space, columns[half:], last)
        return
    stored = [last]
    for column in reversed(columns[1:]):
        stored.append(space.sweep([column], stored[-1]))
    yield from reversed(stored)


def _best_move(space: AgeSpace, step: StepCosts, state: State, after: Ints) -> tuple[State, list[Line]]:
    """The next state on a cheapest path, and the lines whose variable is 1 on the way there."""
    moves = []
    for access in reversed(step.accesses):
        # For each component, the choices as (replaced, next entry of the state).
        choices = [
            ([(False, left - 1)] if left and not (reached and step.is_exact) else [])
            + ([(True, new)] if reached else [])
            for left, new, reached in zip(state, space.renewed, access.reaches, strict=True)
        ]
        if not all(choices):
            continue
        totals = after[np.ix_(*([entry for _, entry in own] for own in choices))] + access.cost
        for axis, (own, price) in enumerate(zip(choices, step.replacing, strict=True)):
            if own[-1][0]:
                totals[(*[slice(None)] * axis, slice(-1, None))] += price
        best = np.unravel_index(totals.argmin(), totals.shape)
        moves.append((totals[best], access, [own[index] for own, index in zip(choices, best, strict=True)]))
    _, access, chosen = min(moves, key=lambda move: move[0])
    return tuple(entry for _, entry in chosen), _lines(space, access, [replaced for replaced, _ in chosen])


def _schedule(space: AgeSpace, done: list[list[Line]]) -> Schedule:
    def steps_of(letter: str, owner: str | None) -> tuple[int, ...]:
        return tuple(step for step, lines in enumerate(done, 1) if (letter, owner) in lines)

    instance = space.instance
    return Schedule(
        {part.name: steps_of("x", space.leaders[part.name].name) for part in instance.components},
        steps_of("z", None),
        {module.name: steps_of("m", module.name) for module in instance.modules},
        {activity.name: steps_of("v", activity.name) for activity in instance.activities},
    )
