"""The compact formulation: min cost . w  subject to  matrix w >= rhs,  w binary."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, SupportsFloat

import numpy as np

from polytope.model.access import gate_of, implications, line_costs
from polytope.model.inequality import Inequality
from polytope.model.instance import Component, Instance, longest_interval, require_replacement, templates_of
from polytope.model.intervals import IntervalColumns, intervals_of
from polytope.model.lives import window_steps, windows
from polytope.model.rationals import Coefficient
from polytope.model.schedule import Schedule, Steps
from polytope.model.side_rows import SideRow, side_rows, strengthened_rows
from polytope.model.variables import (
    Variable,
    interval_name,
    is_interval,
    parse_interval,
    parse_variable,
    variable_name,
)
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.clock import Clock, halt
from polytope.runtime.errors import InputError, require_type, shown, suggestion
from polytope.runtime.loading import load
from polytope.runtime.sparse import row_terms
from polytope.runtime.stops import Stopped

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MAX_NONZEROS = 100_000_000
BATCH_ENTRIES = 1_000_000
"""How many entries of a matrix are written between two looks at the clock: some hundredths of a second."""
_BYTES_PER_NONZERO = 24
"""A column number and a value, in the matrix and again in a solver's model."""
_KINDS = {"x": "component", "m": "module", "v": "activity"}


class Formulation:
    """The variables, rows and costs of an instance.

    `x`, `z`, `m` and `v` give the column of each variable: `x[i, t - 1]` is that of component i at
    step t. The columns form a grid of one line of `horizon` columns for each entry of `owners`.
    The y of the components with an interval cost follow the grid, and `column` finds them. Such a
    component has the rows of a flow in place of those of its life.
    The rows of the side constraints follow those of access, and an equation among them makes two.
    The bounds 0 and 1 are not among the rows. Each row lists its columns in rising order.

    Args:
        instance: A replacement instance.
    """

    def __init__(self, instance: Instance) -> None:
        require_replacement(instance)
        self.instance = instance
        costs = line_costs(instance)
        self.owners = list(costs)
        self._lines = {owner: line for line, owner in enumerate(self.owners)}

        self.grid: Ints = np.arange(len(costs) * instance.horizon).reshape(len(costs), instance.horizon)
        n, modules = len(instance.components), len(instance.modules)
        self.x, self.z = self.grid[:n], self.grid[n]
        self.m, self.v = self.grid[n + 1 : n + 1 + modules], self.grid[n + 1 + modules :]

        self.size = self.grid.size
        self._intervals: dict[str, IntervalColumns] = {}
        for component, x in zip(instance.components, self.x, strict=True):
            if component.interval_cost is not None:
                y = self._intervals[component.name] = IntervalColumns(
                    component, instance.horizon, x, self.size
                )
                self.size = y.columns.stop

        self.cost: Floats = np.empty(self.size)
        for line, cost in zip(self.grid, costs.values(), strict=True):
            self.cost[line] = cost
        for y in self._intervals.values():
            self.cost[y.columns] = y.cost
        self._system: tuple[csr_array, Ints] | None = None
        self._named_rows: dict[str, Inequality] = {}

    def line(self, letter: str, owner: str | None = None) -> Ints:
        """The columns of one component, module or activity, or of z.

        Args:
            letter: "x", "z", "m" or "v".
            owner: Its name. z has none.

        Returns:
            A column for each step.

        Raises:
            InputError: The instance has no such line.
        """
        if (letter, owner) not in self._lines:
            raise InputError(f"the instance has no variables {shown(letter)} of {shown(owner)}")
        return self.grid[self._lines[letter, owner]]

    def gate(self, component: Component) -> Ints:
        """The columns that bound a component's x from above.

        Args:
            component: One of the instance's.

        Returns:
            For each step, the column of its module's m, or else of z.
        """
        return self.line(*gate_of(component))

    @cached_property
    def column_names(self) -> list[str]:
        """The variable of each column, such as `x[c1,3]`."""
        names = [variable_name(*owner, t) for owner in self.owners for t in self.instance.steps]
        for y in self._intervals.values():
            starts, ends = y.starts_and_ends()
            names += [
                interval_name(y.name, s, t) for s, t in zip(starts.tolist(), ends.tolist(), strict=True)
            ]
        return names

    @cached_property
    def columns(self) -> dict[str, int]:
        """The column of each variable."""
        return {name: column for column, name in enumerate(self.column_names)}

    def column(self, name: str) -> int:
        """Look up a variable.

        Args:
            name: Such as "x[c1,3]" or "y[c1,0,3]".

        Returns:
            Its column.

        Raises:
            InputError: The instance has no such variable.
        """
        if "column_names" in vars(self) and name in self.columns:
            return self.columns[name]
        if is_interval(name):
            return self._interval_column(*parse_interval(name))
        letter, owner, step = parse_variable(name)
        if (letter, owner) not in self._lines:
            names = [str(other) for kind, other in self.owners if kind == letter]
            hint = suggestion(str(owner), names)
            raise InputError(f"{shown(name)}: the instance has no {_KINDS[letter]} {shown(owner)}; {hint}")
        if step not in self.instance.steps:
            raise InputError(f"{shown(name)}: the steps are 1..{self.instance.horizon}")
        return self._lines[letter, owner] * self.instance.horizon + step - 1

    def _interval_column(self, component: str, start: int, end: int) -> int:
        name = shown(interval_name(component, start, end))
        if component not in self._intervals:
            hint = suggestion(component, self._intervals)
            raise InputError(
                f"{name}: the instance has no component {shown(component)} with an interval cost; {hint}"
            )
        if not 0 <= start < end <= self.instance.horizon + 1:
            raise InputError(f"{name}: an interval runs forwards within 0..{self.instance.horizon + 1}")
        column = self._intervals[component].column(start, end)
        if column is None:
            raise InputError(f"{name}: the component's lives or its table forbid this interval")
        return column

    @cached_property
    def _side_rows(self) -> Sequence[SideRow]:
        return side_rows(self.instance)

    def _with_life_rows(self) -> list[tuple[Component, Ints]]:
        """The components without an interval cost, and their x."""
        components = zip(self.instance.components, self.x, strict=True)
        return [(component, x) for component, x in components if component.interval_cost is None]

    def _implications(self) -> list[tuple[str, Ints, list[Ints]]]:
        """The rows `sum of effects >= cause`, one for each step: how their names start, and their lines."""
        return [
            (name, self.line(*cause), [self.line(*effect) for effect in effects])
            for name, cause, effects in implications(self.instance)
        ]

    def _batches(self) -> Iterator[tuple[Ints, Ints, Ints | int, Ints | int]]:
        """The rows, some at a time: their lengths, their columns and entries end to end, and their right-hand side."""
        horizon = self.instance.horizon
        for component, x in self._with_life_rows():
            runs = np.array(windows(component, horizon), dtype=int).reshape(-1, 2)
            count = max(1, BATCH_ENTRIES // longest_interval(component, horizon))
            for k in range(0, len(runs), count):
                first, last = runs[k : k + count].T
                lengths = last - first + 1
                starts = np.cumsum(lengths) - lengths
                yield lengths, np.repeat(x[first - 1] - starts, lengths) + np.arange(lengths.sum()), 1, 1
        for _, cause, effects in self._implications():
            terms = sorted([(cause[0], -1), *((effect[0], 1) for effect in effects)])
            first_columns, signs = np.transpose(terms)
            columns = np.add.outer(np.arange(horizon), first_columns).ravel()
            yield np.full(horizon, len(terms)), columns, np.tile(signs, horizon), 0
        if rows := self._side_rows:
            yield side_arrays(self, rows)
        for y in self._intervals.values():
            yield y.rows()

    @cached_property
    def nonzeros(self) -> int:
        """About how many entries the matrix has, known without building it."""
        instance, horizon = self.instance, self.instance.horizon
        lives = sum(window_steps(component, horizon) for component, _ in self._with_life_rows())
        links = sum(len(m.activities) for m in instance.modules)
        links += sum(2 * len(a.requires) for a in instance.activities)
        links += 2 * len(self._intervals)
        side = sum(template.entries + 2 * len(template.times) for template in templates_of(instance))
        return lives + links * horizon + side + 2 * self.size

    @cached_property
    def row_names(self) -> list[str]:
        """The name of each row, such as `life[c1,1,3]`."""
        refuse_if_too_large(self)
        instance = self.instance
        lives = [
            f"life[{component.name},{first},{last}]"
            for component, _ in self._with_life_rows()
            for first, last in windows(component, instance.horizon)
        ]
        links = [f"{prefix},{t}]" for prefix, _, _ in self._implications() for t in instance.steps]
        side = [row.name for row in self._side_rows]
        return lives + links + side + [name for y in self._intervals.values() for name in y.row_names]

    @cached_property
    def _row_numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.row_names)}

    @property
    def equations(self) -> Flags:
        """For each row, whether it is one of a flow. These come last, and imply that each holds with equality."""
        flow_rows = 2 * (self.instance.horizon + 1) * len(self._intervals)
        return np.arange(len(self.rhs)) >= len(self.rhs) - flow_rows

    @property
    def matrix(self) -> "csr_array":
        """The rows' coefficients. They are built on first use."""
        return build_rows(self)[0]

    @property
    def rhs(self) -> Ints:
        """The rows' right-hand sides."""
        return build_rows(self)[1]

    def row(self, index: int) -> Inequality:
        """One row of the model.

        Args:
            index: Its place in `row_names`.

        Returns:
            The row as an inequality.
        """
        terms = row_terms(self.matrix, index).items()
        return Inequality({self.column_names[j]: a for j, a in terms}, int(self.rhs[index]))

    def vector(self, terms: Mapping[str, SupportsFloat], dtype: type = float) -> np.ndarray:
        """Put values in the order of the columns.

        Args:
            terms: Values by variable. Missing ones are 0.
            dtype: The type of the array's entries.

        Returns:
            One value for each column.

        Raises:
            InputError: The instance has no such variable.
        """
        values: np.ndarray = np.zeros(self.size, dtype=dtype)
        for name, value in terms.items():
            values[self.column(name)] += value
        return values

    def inequality(self, coefficients: Sequence[Coefficient] | np.ndarray, rhs: Coefficient) -> Inequality:
        """The inequality coefficients . y >= rhs.

        Args:
            coefficients: One for each column.
            rhs: The right-hand side.

        Returns:
            The inequality, with its terms in the order of time, and those in y last.
        """
        values = coefficients.tolist() if isinstance(coefficients, np.ndarray) else coefficients
        support = [j for j, a in enumerate(values) if a]
        support.sort(key=lambda j: j % self.instance.horizon if j < self.grid.size else j)
        return Inequality({self.column_names[j]: values[j] for j in support}, rhs)

    def schedule(self, point: np.ndarray) -> Schedule:
        """Read a binary point as a schedule.

        Args:
            point: A value for each column. One above 0.5 counts as 1.

        Returns:
            The schedule, unchecked.
        """
        lines = (point[: self.grid.size] > 0.5).reshape(self.grid.shape)
        by_letter: dict[str, dict[Any, Steps]] = {letter: {} for letter in "xzmv"}
        for (letter, owner), line in zip(self.owners, lines, strict=True):
            by_letter[letter][owner] = tuple((line.nonzero()[0] + 1).tolist())
        return Schedule(by_letter["x"], by_letter["z"][None], by_letter["m"], by_letter["v"])

    def point(self, schedule: Schedule) -> Ints:
        """Write a schedule as a binary point.

        Args:
            schedule: One for this instance.

        Returns:
            0 or 1 for each column.
        """
        point = np.zeros(self.size, dtype=np.int8)
        existing = frozenset(self.instance.steps)
        for letter, owner, steps in _lines_of(schedule):
            if (letter, owner) in self._lines and existing.issuperset(steps):
                point[self.line(letter, owner)[np.fromiter(steps, dtype=int) - 1]] = 1
            else:  # Going by name is slow, but says which variable does not exist.
                point[[self.column(variable_name(letter, owner, t)) for t in steps]] = 1
        for name in self._intervals:
            for start, end in intervals_of(schedule.get(name, ()), self.instance.horizon):
                point[self._interval_column(name, start, end)] = 1
        return point


def strengthened_formulation(instance: Instance) -> Formulation:
    """For a solver: the same schedules and columns, with the side rows in their strongest form."""
    formulation = Formulation(instance)
    vars(formulation)["_side_rows"] = strengthened_rows(instance)
    return formulation


def side_rows_in(formulation: Formulation) -> Sequence[SideRow]:
    """They are its last rows before those of the flows."""
    return formulation._side_rows


def column_of(formulation: Formulation, variable: Variable) -> int:
    """Of a variable that exists."""
    letter, owner, step, end = variable
    if letter == "y":
        return formulation._interval_column(str(owner), step, end)
    return formulation._lines[letter, owner] * formulation.instance.horizon + step - 1


def side_arrays(formulation: Formulation, rows: Sequence[SideRow]) -> tuple[Ints, Ints, Ints, Ints]:
    """The rows' lengths, their rising columns and their entries end to end, and their right-hand sides."""
    pairs = [
        sorted((column_of(formulation, variable), a) for variable, a in row.terms.items()) for row in rows
    ]
    columns, entries = (
        np.array([pair for row in pairs for pair in row], dtype=np.int64).reshape(-1, 2).T.copy()
    )
    lengths, sides = ([len(row) for row in pairs], [row.rhs for row in rows])
    return np.array(lengths, dtype=np.int64), columns, entries, np.array(sides, dtype=np.int64)


def named_row(formulation: Formulation, name: str) -> Inequality:
    """A row such as `life[c1,1,3]`, or a bound such as `upper[z[3]]`. Any other name raises `InputError`."""
    known = formulation._named_rows
    if name in known:
        return known[name]
    if name in formulation._row_numbers:
        known[name] = formulation.row(formulation._row_numbers[name])
    elif name.startswith("upper[") and name.endswith("]"):
        known[name] = Inequality({formulation.column_names[formulation.column(name[6:-1])]: -1}, -1)
    else:
        raise InputError(f"the model has no row {shown(name)}")
    return known[name]


def premise_names(formulation: Formulation) -> list[str]:
    """Those of the rows, and then those of the upper bounds."""
    return [*formulation.row_names, *(f"upper[{name}]" for name in formulation.column_names)]


def named_rows(formulation: Formulation) -> Iterator[tuple[str, Inequality]]:
    return ((name, named_row(formulation, name)) for name in premise_names(formulation))


def interval_columns(formulation: Formulation) -> list[IntervalColumns]:
    """The y of each component with an interval cost, in the order of the components."""
    return list(formulation._intervals.values())


def refuse_if_too_large(formulation: Formulation) -> None:
    if formulation.nonzeros > MAX_NONZEROS:
        raise InputError(
            f"the compact model would have about {formulation.nonzeros:,} nonzeros, and the limit is "
            f"{MAX_NONZEROS:,}; the method labelling does not need it"
        )


def build_rows(formulation: Formulation, clock: Clock | None = None) -> tuple["csr_array", Ints]:
    """The matrix and the right-hand side, built once. Raises `Stopped` if the clock's time or memory is too short."""
    if formulation._system is not None:
        return formulation._system
    refuse_if_too_large(formulation)
    if formulation.nonzeros <= BATCH_ENTRIES:
        clock = None  # It is built at once.
    if clock is not None and _BYTES_PER_NONZERO * formulation.nonzeros > clock.free_memory():
        halt(clock, "memory_limit")
        raise Stopped("memory_limit")
    room = formulation.nonzeros + formulation.m.size  # The estimate leaves out the m in each row of access.
    columns, entries = np.empty(room, dtype=np.int32), np.empty(room, dtype=np.int64)
    row_lengths, sides, used = [np.zeros(1, dtype=int)], [], 0
    for lengths, batch_columns, batch_entries, side in formulation._batches():
        if clock is not None:
            clock.raise_if_stopped()
        batch = slice(used, used + len(batch_columns))
        columns[batch], entries[batch], used = batch_columns, batch_entries, batch.stop
        row_lengths.append(lengths)
        sides.append(np.broadcast_to(side, len(lengths)))
    starts, rhs = np.cumsum(np.concatenate(row_lengths), dtype=np.int32), np.concatenate(sides)
    shape = (len(rhs), formulation.size)
    matrix = load("scipy.sparse").csr_array((entries[:used], columns[:used], starts), shape=shape)
    formulation._system = matrix, rhs
    return matrix, rhs


def _lines_of(schedule: Schedule) -> list[tuple[str, Any, Steps]]:
    """The letter, the owner and the steps of each line of variables."""
    require_type(schedule, Schedule, "the schedule", "a Schedule")
    lists: dict[str, Mapping[Any, Steps]] = {
        "x": schedule.replacements,
        "z": {None: schedule.occasions},
        "m": schedule.modules,
        "v": schedule.activities,
    }
    return [(letter, owner, steps) for letter, steps_of in lists.items() for owner, steps in steps_of.items()]


def variables_of(schedule: Schedule, instance: Instance | None = None) -> dict[str, int]:
    """A schedule as a point, such as `Inequality.slack` takes.

    Args:
        schedule: A `Schedule`, as a result holds it.
        instance: If it is given, the y of its components with an interval cost are listed too.

    Returns:
        The variables that it sets to 1, by name.

    Raises:
        InputError: It is no `Schedule`, or the instance is none.
    """
    names = [variable_name(letter, owner, t) for letter, owner, steps in _lines_of(schedule) for t in steps]
    if instance is not None:
        require_replacement(instance)
        for name in (c.name for c in instance.components if c.interval_cost is not None):
            names += [
                interval_name(name, *ends) for ends in intervals_of(schedule.get(name, ()), instance.horizon)
            ]
    return dict.fromkeys(names, 1)
