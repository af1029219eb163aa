"""The three forms of an interval cost, and their validation.

An interval runs from one replacement of a component to its next. The first starts at step 0, and the last
ends at T + 1. This is the PMSPIC of Gustavsson, Patriksson, Strömberg, Wojciechowski and Önnheim (2014).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np

from polytope.model.values import MAX_COST, MAX_LIFE, is_list
from polytope.model.weibull import failures_with_minimal_repair, failures_with_renewal, most_renewals
from polytope.runtime.arrays import Floats
from polytope.runtime.clock import UNLIMITED, Clock
from polytope.runtime.errors import InputError, real_number, shown

_LEAST_SCALE = 0.01
_LEAST_SHAPE, _MOST_SHAPE = 0.1, 100
"""Far outside any part's."""
_MOST_SHAPE_WITH_RENEWAL = 20
"""The panels that the renewal function needs grow with the cube of the shape. Here they are some thousands."""


@dataclass(frozen=True)
class Weibull:
    """An interval pays the failure cost times the failures expected in its length. `Instance` checks the values.

    Attributes:
        scale: Of the time to failure, in steps.
        shape: The hazard rises with age if it is above 1, and falls if it is below.
        failure_cost: What one failure costs.
        repair: "minimal" leaves a failed part as old as it was, and "renewal" replaces it by a new one.
    """

    scale: float
    shape: float
    failure_cost: float
    repair: Literal["minimal", "renewal"] = "minimal"


@dataclass(frozen=True)
class IntervalTable:
    """A cost for each start and length of an interval. `Instance` checks the values.

    Attributes:
        rows: One for each start 0..T. `rows[s][k - 1]` is the cost of the interval from s to s + k. An entry
            that is None or missing forbids the interval, and one that reaches past T + 1 is not used.
    """

    rows: Sequence[Sequence[float | None]]


IntervalCost = Sequence[float] | IntervalTable | Weibull
"""A plain list gives the costs of the lengths 1, 2 and so on."""


_RENEWALS: WeakKeyDictionary[Weibull, dict[range, Floats]] = WeakKeyDictionary()
"""The values of each renewal function that were asked for. They are kept for as long as an instance holds the form."""


def costs_by_length(
    form: Sequence[float] | Weibull, count: int, age: int = 0, clock: Clock = UNLIMITED
) -> Floats:
    """What the lengths age + 1 to age + count cost. If the clock has stopped, no new renewal function is begun."""
    if not isinstance(form, Weibull):
        return np.array(form[age : age + count])
    if form.failure_cost == 0:  # Also where the failures are too many to count.
        return np.zeros(count)
    with np.errstate(over="ignore"):
        return form.failure_cost * _failures(form, range(age + 1, age + count + 1), clock)


def _failures(form: Weibull, lengths: range, clock: Clock) -> Floats:
    if form.repair == "minimal":
        return failures_with_minimal_repair(form.scale, form.shape, lengths)
    known = _RENEWALS.setdefault(form, {})
    if lengths not in known:
        clock.raise_if_stopped()
        known[lengths] = failures_with_renewal(form.scale, form.shape, lengths)
    return known[lengths]


def first_length_over_the_limit(form: Weibull, longest: int) -> int | None:
    """The least length up to `longest` that costs over MAX_COST. Mostly it takes no renewal function to see none."""
    if form.repair == "renewal":
        is_safe = form.failure_cost * most_renewals(form.scale, form.shape, longest) <= MAX_COST
    else:
        is_safe = costs_by_length(form, 1, longest - 1)[0] <= MAX_COST
    if is_safe:
        return None
    over_the_limit = np.flatnonzero(costs_by_length(form, longest) > MAX_COST)
    return int(over_the_limit[0]) + 1 if len(over_the_limit) else None


def checked_interval_cost(form: object, what: str, horizon: int) -> IntervalCost:
    if isinstance(form, Weibull):
        return _weibull(form, what)
    if isinstance(form, IntervalTable):
        return _table(form, what, horizon)
    costs = _entries(form, what, "a list of costs by length, a table or a Weibull distribution")
    if not costs:
        raise InputError(f"{what} is empty; it needs a cost for each length from 1")
    if any(cost is None for cost in costs):
        raise InputError(f"{what} lacks the cost of a length; only a table can forbid an interval")
    return tuple(real_number(cost, f"{what} at length {k}", 0, MAX_COST) for k, cost in enumerate(costs, 1))


def _entries(value: object, what: str, expected: str) -> list[object]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not is_list(value):
        raise InputError(f"{what} must be {expected}, not {shown(value)}")
    return list(value)


def _weibull(form: Weibull, what: str) -> Weibull:
    if not isinstance(form.repair, str) or form.repair not in ("minimal", "renewal"):
        raise InputError(f"{what}: repair must be 'minimal' or 'renewal', not {shown(form.repair)}")
    checked = Weibull(
        real_number(form.scale, f"{what}: scale", _LEAST_SCALE, MAX_LIFE),
        real_number(form.shape, f"{what}: shape", _LEAST_SHAPE, _MOST_SHAPE),
        real_number(form.failure_cost, f"{what}: failure_cost", 0, MAX_COST),
        form.repair,
    )
    if checked.repair == "renewal" and checked.shape > _MOST_SHAPE_WITH_RENEWAL:
        raise InputError(
            f"{what}: with renewal the shape must be at most {_MOST_SHAPE_WITH_RENEWAL}, but is {checked.shape:g}"
        )
    # An instance that is made from another keeps its form, and so its renewal function.
    return form if all(type(value) in (float, str) for value in vars(form).values()) else checked


def _table(form: IntervalTable, what: str, horizon: int) -> IntervalTable:
    rows = _entries(form.rows, f"{what}: table", "a list of rows")
    if len(rows) != horizon + 1:
        raise InputError(
            f"{what}: the table has {len(rows)} rows, but a horizon of {horizon} needs {horizon + 1}, "
            f"one for each start 0..{horizon}"
        )
    return IntervalTable(tuple(_row(row, f"{what}: row {s} of the table") for s, row in enumerate(rows)))


def _row(row: object, what: str) -> tuple[float | None, ...]:
    def entry(length: int, cost: object) -> float | None:
        if cost is None or (type(cost) is float and 0 <= cost <= MAX_COST):  # Tables can have millions.
            return cost
        if type(cost) is int and 0 <= cost <= MAX_COST:
            return float(cost)
        return real_number(cost, f"{what}, entry {length},", 0, MAX_COST)

    costs = [] if row is None else _entries(row, what, "a list of costs by length")
    return tuple(entry(length, cost) for length, cost in enumerate(costs, 1))
