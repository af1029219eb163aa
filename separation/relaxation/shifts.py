"""An inequality at every shift in time: by how much a point violates it there, and whether it is valid there."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np

from polytope.certificates.ages import is_quick
from polytope.certificates.validity import holds, holds_in
from polytope.faces.exact_polytope import ExactPolytope, TooLargeForOracle
from polytope.faces.flow_polytope import EmptyPolytope
from polytope.model.formulation import Formulation, interval_columns
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.model.relaxations import relaxed_formulation
from polytope.model.transforms import support
from polytope.model.variables import is_interval, parse_interval, parse_variable
from polytope.oracle.reduction import TooManyGates
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import Clock, paced
from polytope.runtime.errors import InputError
from polytope.runtime.stops import Stopped
from polytope.runtime.tolerances import VIOLATION
from polytope.solvers.weakening import largest_number
from separation.relaxation.optimum import without_noise
from separation.separators.interface import Point

_LARGEST_NUMBER = 10**15
"""Up to here, floating point holds every whole number."""


class Shift(NamedTuple):
    """The inequality, moved `steps` later, is violated by `violation`. `valid` is None if that was not decided."""

    steps: int
    violation: float
    valid: bool | None


def require_measurable(formulation: Formulation, inequality: Inequality) -> None:
    if not inequality.terms:
        raise InputError("the inequality has no variables")
    if largest_number(inequality) > _LARGEST_NUMBER:
        raise InputError(
            f"in whole numbers, the inequality has a number above {_LARGEST_NUMBER:.0e}, the limit"
        )
    for name in inequality.terms:
        formulation.column(name)


def steps_of(inequality: Inequality) -> range:
    """From its first step to its last."""
    steps = [
        step
        for name in inequality.terms
        for step in (parse_interval(name)[1:] if is_interval(name) else parse_variable(name)[2:])
    ]
    return range(min(steps), max(steps) + 1)


def fitting_shifts(inequality: Inequality, formulation: Formulation) -> list[int]:
    """Those at which all its variables exist. A forbidden interval has none."""
    horizon = formulation.instance.horizon
    fits = np.ones(2 * horizon + 1, dtype=bool)  # [k]: the shift by k - horizon.
    for name in inequality.terms:
        step, columns = _through_time(formulation, name)
        fits &= np.pad(columns >= 0, (horizon - step, step))
    return (np.flatnonzero(fits) - horizon).tolist()


def _through_time(formulation: Formulation, name: str) -> tuple[int, Ints]:
    """A variable's first step, and its column if that were each of 0..T, or -1 where there is none."""
    if not is_interval(name):
        letter, owner, step = parse_variable(name)
        return step, np.append(-1, formulation.line(letter, owner))
    component, start, end = parse_interval(name)
    block = next(block for block in interval_columns(formulation) if block.name == component)
    return start, block.of_length(end - start)


def tolerance_of(inequality: Inequality) -> float:
    """A smaller violation may be the LP solver's error, and does not count."""
    return VIOLATION * max(map(abs, inequality.terms.values()))


def violations(point: Point, inequality: Inequality) -> dict[int, float]:
    """For each shift at which it is violated, the right side less the left."""
    shifts = np.array(fitting_shifts(inequality, point.formulation))
    shortfall = np.full(len(shifts), float(inequality.rhs))
    for name, coefficient in inequality.terms.items():
        step, columns = _through_time(point.formulation, name)
        shortfall -= coefficient * point.array[columns[step + shifts]]
    is_violated = shortfall > tolerance_of(inequality)
    return dict(
        zip(shifts[is_violated].tolist(), without_noise(shortfall[is_violated]).tolist(), strict=True)
    )


def validities(
    formulation: Formulation, inequality: Inequality, shifts: Iterable[int], clock: Clock
) -> Iterator[tuple[int, bool]]:
    """Each shift, and whether it is valid, for as many as can be decided before the clock stops.

    Away from the ends of the horizon, the inequality's own components and steps are the same subsystem at every
    shift, if side constraints do not tell them apart. So if it holds there, one proof serves all. Otherwise each shift
    is decided on the whole instance.
    """
    polytope = cache(lambda: ExactPolytope(formulation))
    by_subsystem: dict[Instance, bool] = {}
    wholes = (
        [relaxed_formulation(formulation), formulation] if formulation.instance.constraints else [formulation]
    )

    def holds_in_its_subsystem(whole: Formulation, moved: Inequality) -> bool:
        subsystem = support(whole.instance, moved)
        part = subsystem.of(whole.instance)
        if part not in by_subsystem:
            by_subsystem[part] = is_quick(Formulation(part)) and holds_in(subsystem, whole, moved, clock)
        return by_subsystem[part]

    def holds_in_the_instance(moved: Inequality) -> bool:
        try:
            _, least = polytope().minimum(formulation.vector(moved.terms, object), clock)
        except EmptyPolytope:
            return True
        except (TooLargeForOracle, TooManyGates):
            return holds(formulation, moved, clock)
        return least >= moved.rhs

    with suppress(Stopped):
        for shift in paced(clock, shifts):
            moved = inequality.shifted(shift)
            yield (
                shift,
                any(holds_in_its_subsystem(each, moved) for each in wholes) or holds_in_the_instance(moved),
            )
