"""Sweeps through time that move costs between groups until these agree on every variable.

A group's *min-marginal* of a variable is how much more expensive its best schedule is with the variable than
without. Moving cost until the min-marginals are equal maximises the sum of the groups' optima over that
variable's shares. This is the block coordinate ascent of Kolmogorov (2006) and of Lange and Swoboda
(2021). With plain minima it can halt below the best split, so they are smoothed.
"""

from typing import NamedTuple

import numpy as np

from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.kernels import kernel
from separation.splitting.steps import BARRED, Smoothing, advance, reduce_to_patterns, retreat, soft_min


class Tables(NamedTuple):
    """All groups, end to end. A *member* is a component of a group, and a *slot* one of its lines of variables.

    Each `*_start` says where a group's, or a line's, part of the arrays below it begins.
    """

    member_start: Ints
    lives: Ints

    state_start: Ints
    patterns: Ints
    first_values: Floats
    """0 for the state before step 1, and else `BARRED`."""
    last_values: Floats
    """0 for the states that may be left after the last step, and else `BARRED`."""

    slot_start: Ints
    slot_groups: Ints
    slot_lines: Ints
    users: Ints
    """[0 for step 1 and else 1, slot]: the pattern of the members whose replacement needs the variable."""

    line_start: Ints
    line_slots: Ints
    costs: Floats
    """[step, line]."""


@kernel
def sweep_back(tables: Tables, shares: Floats, stored: Floats, smoothing: Smoothing, stride: float) -> Floats:
    """Each group's least cost. `shares` is by step and slot.

    `stored[t]` is left with the least cost of all steps after t, by the state after t, unless it is empty.
    With a `stride` above 0, shares are moved, and `stored` must be as `sweep_forth` left it.
    """
    values, spare = tables.last_values.copy(), np.empty((2, len(tables.last_values)))
    by_pattern = _pattern_table(tables)
    for step in range(len(shares) - 1, -1, -1):
        if stride > 0:
            _balance(tables, shares, step, stored[step], values, smoothing, stride, by_pattern, spare)
        for state in range(stored.shape[1]):
            stored[step, state] = values[state]
        for group in range(len(by_pattern)):
            own = values[tables.state_start[group] : tables.state_start[group + 1]]
            _pay(tables, shares, step, group, own, by_pattern[group])
            retreat(own, _lives(tables, group), smoothing, spare[0])
    least = np.empty(len(by_pattern))
    for group in range(len(least)):
        for state in range(tables.state_start[group], tables.state_start[group + 1]):
            if tables.first_values[state] == 0:
                least[group] = values[state]
    return least


@kernel
def sweep_forth(tables: Tables, shares: Floats, stored: Floats, smoothing: Smoothing, stride: float) -> None:
    """Move shares. `stored` must be as `sweep_back` left it, and is left with the least cost of the steps before t."""
    values, spare = tables.first_values.copy(), np.empty((2, len(tables.first_values)))
    by_pattern = _pattern_table(tables)
    for step in range(len(shares)):
        for group in range(len(by_pattern)):
            own = values[tables.state_start[group] : tables.state_start[group + 1]]
            advance(own, _lives(tables, group), smoothing, spare[0])
        _balance(tables, shares, step, values, stored[step], smoothing, stride, by_pattern, spare)
        for state in range(len(values)):
            stored[step, state] = values[state]
        for group in range(len(by_pattern)):
            own = values[tables.state_start[group] : tables.state_start[group + 1]]
            _pay(tables, shares, step, group, own, by_pattern[group])


@kernel
def _lives(tables: Tables, group: int) -> Ints:
    return tables.lives[tables.member_start[group] : tables.member_start[group + 1]]


@kernel
def _pattern_count(tables: Tables, group: int) -> int:
    return 1 << int(tables.member_start[group + 1] - tables.member_start[group])


@kernel
def _pattern_table(tables: Tables) -> Floats:
    groups, most = len(tables.member_start) - 1, 0
    for group in range(groups):
        most = max(most, _pattern_count(tables, group))
    return np.empty((groups, most))


@kernel
def _add_pattern_costs(tables: Tables, shares: Floats, step: int, group: int, by_pattern: Floats) -> None:
    for slot in range(tables.slot_start[group], tables.slot_start[group + 1]):
        users, share = tables.users[min(step, 1), slot], shares[step, slot]
        for pattern in range(_pattern_count(tables, group)):
            if pattern & users:
                by_pattern[pattern] += share


@kernel
def _pay(tables: Tables, shares: Floats, step: int, group: int, values: Floats, by_pattern: Floats) -> None:
    """Add the cost of its pattern to each state of a group."""
    for pattern in range(len(by_pattern)):
        by_pattern[pattern] = 0.0
    _add_pattern_costs(tables, shares, step, group, by_pattern)
    patterns = tables.patterns[tables.state_start[group] :]
    for state in range(len(values)):
        values[state] += by_pattern[patterns[state]]


@kernel
def _balance(
    tables: Tables,
    shares: Floats,
    step: int,
    before: Floats,
    after: Floats,
    smoothing: Smoothing,
    stride: float,
    by_pattern: Floats,
    spare: Floats,
) -> None:
    """Share out the cost of each variable of a step anew, given the least costs `before` and `after` it."""
    for state in range(len(before)):
        spare[1, state] = before[state] + after[state]
    for group in range(len(by_pattern)):
        totals = spare[1, tables.state_start[group] : tables.state_start[group + 1]]
        reduce_to_patterns(totals, _lives(tables, group), smoothing, spare[0])
        for pattern in range(_pattern_count(tables, group)):
            by_pattern[group, pattern] = totals[pattern]
        _add_pattern_costs(tables, shares, step, group, by_pattern[group])

    for line in range(len(tables.line_start) - 1):
        slots = tables.line_slots[tables.line_start[line] : tables.line_start[line + 1]]
        if len(slots) < 2 or tables.costs[step, line] == 0:
            continue
        wanted = spare[0, : len(slots)]
        for k, slot in enumerate(slots):
            group, users = tables.slot_groups[slot], tables.users[min(step, 1), slot]
            used = unused = BARRED
            for pattern in range(_pattern_count(tables, group)):
                if pattern & users:
                    used = soft_min(used, by_pattern[group, pattern], smoothing)
                else:
                    unused = soft_min(unused, by_pattern[group, pattern], smoothing)
            wanted[k] = shares[step, slot] - stride * (used - unused)
        _project(wanted, tables.costs[step, line])
        for k, slot in enumerate(slots):
            group, users = tables.slot_groups[slot], tables.users[min(step, 1), slot]
            change, shares[step, slot] = wanted[k] - shares[step, slot], wanted[k]
            for pattern in range(_pattern_count(tables, group)):
                if pattern & users:
                    by_pattern[group, pattern] += change


@kernel
def _project(numbers: Floats, total: float) -> None:
    """In place: the nearest numbers that are not negative and add up to `total`, by Michelot (1986)."""
    largest = numbers[0]
    for number in numbers:
        largest = max(largest, number)
    for k in range(len(numbers)):
        numbers[k] -= largest  # So the total is not lost beside a `BARRED`.
    level, kept = -total, len(numbers) + 1
    while True:
        count, above = 0, 0.0
        for number in numbers:
            if number > level:
                count += 1
                above += number
        if count >= kept:
            break
        level, kept = (above - total) / count, count
    for k in range(len(numbers)):
        numbers[k] = max(0.0, numbers[k] - level)
