"""The least value of a form, by plain dynamic programming in integers. It shares no logic with any solver."""

import math

import numpy as np

from polytope.certificates.row_sums import RowSums, Sums, most_tables
from polytope.model.access import access_lines, settings_of
from polytope.model.formulation import Formulation, interval_columns
from polytope.model.instance import Instance, longest_interval
from polytope.model.lives import longest_life, windows
from polytope.runtime.arrays import Flags, Ints
from polytope.runtime.clock import Clock, paced

_MOST_LINES = 16
"""Of x, and again of z, m and v together. All their settings at one step are listed."""
_MOST_LINES_WITH_ROWS = 12
"""With side rows, the settings of all lines together are listed."""
_ENTRIES_PER_TABLE = 2000
"""However small a table is, its step takes as long as so many entries do."""
_MOST_ENTRIES = 2_000_000
"""In a table of one step. It then has 16 MB, and the step takes some hundredths of a second."""
_MOST_WORK = 500_000_000
"""Entries over all steps, which take some seconds. Beyond that, an integer solver has the better chance."""
_QUICK_WORK = 500_000
"""Transitions over all steps. Each may be an operation on Python's integers."""
LARGEST_MACHINE_SUM = 2**60
"""Of a form's absolute values. The tables hold up to three times as much, which must fit into 64 bits."""


def _age_counts(instance: Instance) -> list[int]:
    """For each component, how many ages it can have after a step. The part in place at the start has age 0."""
    return [longest_interval(part, instance.horizon) for part in instance.components]


def is_quick(formulation: Formulation) -> bool:
    """Whether `least_by_ages` takes a fraction of a second, with integers of any size."""
    instance, lines = formulation.instance, len(formulation.owners)
    if lines > _MOST_LINES:
        return False
    ages = zip(instance.components, _age_counts(instance), strict=True)
    transitions = math.prod(2 * min(longest_life(part), instance.horizon, count) for part, count in ages)
    return max(transitions, lines << lines) * instance.horizon * most_tables(instance) <= _QUICK_WORK


def is_within_reach(formulation: Formulation) -> bool:
    """Whether `least_by_ages` takes seconds at most, with integers of 64 bits."""
    instance, count = formulation.instance, len(formulation.instance.components)
    if max(count, len(formulation.owners) - count) > _MOST_LINES:
        return False
    gates = len({part.module for part in instance.components})
    entries: float = max(math.prod(_age_counts(instance)), 1 << (count + gates))
    if instance.constraints:
        if len(formulation.owners) > _MOST_LINES_WITH_ROWS:
            return False
        entries = max(entries, _ENTRIES_PER_TABLE) * most_tables(instance)
    return entries <= _MOST_ENTRIES and entries * instance.horizon <= _MOST_WORK


def least_by_ages(formulation: Formulation, form: Ints, clock: Clock) -> int | None:
    """The least value of a form in whole numbers, or None if there is no schedule.

    A table has an axis for the age of each component. Without side rows there is only one.
    """
    instance = formulation.instance
    size = sum(map(abs, form.tolist()))
    form = form.astype(np.int64 if size <= LARGEST_MACHINE_SUM else object)
    impossible = 2 * size + 1  # Whatever the form adds to it, it stays above every schedule's value.
    shape = _age_counts(instance)
    # A state has a pattern of replacements: bit i is set where component i has age 0.
    patterns = sum((ages == 0) << i for i, ages in enumerate(np.indices(shape, sparse=True)))
    oldest = [
        {last: last - first for first, last in sorted(windows(part, instance.horizon))}
        for part in instance.components
    ]
    intervals = _IntervalCosts(formulation, form, impossible)

    def aged(least: Ints, t: int) -> Ints:
        for axis, limits in enumerate(oldest):
            before = (slice(None),) * axis
            replaced = intervals.ended(least, axis, t).min(axis=axis, keepdims=True)
            least = np.concatenate((replaced, least[(*before, slice(-1))]), axis=axis)
            if t in limits:  # A run of steps ends here, and must hold a replacement.
                least[(*before, slice(limits[t] + 1, None))] = impossible
        return least

    def with_rows(tables: dict[Sums, Ints], rows: RowSums, t: int, prices: Ints) -> dict[Sums, Ints]:
        later: dict[Sums, Ints] = {}
        for added, allowed, cost in rows.moves(t, prices):
            for sums, least in tables.items():
                if (key := rows.after(sums, added, t)) is not None:
                    paid = np.where(allowed[patterns], least + cost[patterns], impossible)
                    later[key] = np.minimum(later.get(key, paid), paid)
        return later

    steps = RowSums(formulation) if instance.constraints else _StepCosts(formulation)
    tables: dict[Sums, Ints] = {(): np.full(shape, impossible, dtype=form.dtype)}
    tables[()].flat[0] = 0
    for t, prices in paced(clock, enumerate(form[formulation.grid].T, 1)):
        tables = {sums: aged(least, t) for sums, least in tables.items()}
        if isinstance(steps, RowSums):
            tables = with_rows(tables, steps, t, prices)
        else:
            tables[()] += steps.by_pattern(prices)[patterns]
    if not tables:
        return None
    least = tables[()]
    for axis in range(len(shape)):
        least = intervals.ended(least, axis, instance.horizon + 1)
    return int(least.min()) if least.min() <= size else None


class _IntervalCosts:
    """What a form charges for the y of the components that have any."""

    def __init__(self, formulation: Formulation, form: Ints, impossible: int) -> None:
        self._impossible = impossible
        axes = {part.name: axis for axis, part in enumerate(formulation.instance.components)}
        self._tables: dict[int, tuple[Flags, Ints]] = {
            axes[y.name]: (y.allowed, y.by_start_and_length(form, 0)) for y in interval_columns(formulation)
        }

    def ended(self, least: Ints, axis: int, end: int) -> Ints:
        """The table after the step before `end`, once the interval of one component has ended at `end`."""
        if axis not in self._tables:
            return least
        allowed, prices = self._tables[axis]
        ages = np.arange(least.shape[axis]).reshape(-1, *[1] * (least.ndim - axis - 1))
        starts = np.maximum(end - 1 - ages, 0)
        return np.where(allowed[starts, ages] & (ages < end), least + prices[starts, ages], self._impossible)


class _StepCosts:
    """The least cost of one step for each pattern of replacements, over the settings of z, m and v that allow it."""

    def __init__(self, formulation: Formulation) -> None:
        instance = formulation.instance
        self._count = count = len(instance.components)
        self._replaced = np.arange(1 << count)[:, None] >> np.arange(count) & 1
        settings = settings_of(instance, access_lines(instance)).astype(np.int64)
        gates = [formulation.gate(part)[0] // instance.horizon - count for part in instance.components]
        # Settings that reach the same components stand together.
        reached = settings[:, gates] @ (1 << np.arange(count))
        order = np.argsort(reached)
        self._settings = settings[order]
        reaches, self._starts = np.unique(reached[order], return_index=True)
        self._allows = (np.arange(1 << count)[:, None] & ~reaches) == 0

    def by_pattern(self, prices: Ints) -> Ints:
        access = np.minimum.reduceat(self._settings @ prices[self._count :], self._starts)
        # The last settings reach every component, so they may stand in for those that do not allow a pattern.
        cheapest = np.where(self._allows, access, access[-1:]).min(axis=1)
        return self._replaced @ prices[: self._count] + cheapest
