"""The result of `relax`: its point as a grid of lines by steps, and where an inequality is violated."""

import shutil
import textwrap
from collections.abc import Collection, Iterator, Sequence
from functools import cache, lru_cache
from itertools import chain, groupby, islice
from typing import NamedTuple

import numpy as np
from rich.cells import cell_len

from orpkit.display.notebook import Block
from orpkit.display.tables import Table
from orpkit.display.text import counted, number, stop_note, table
from polytope.model.formulation import Formulation, interval_columns
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.model.intervals import IntervalColumns
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.errors import InputError
from polytope.solutions.alone import first_schedule
from separation.relaxation.optimum import simple_fraction
from separation.relaxation.relaxing import RelaxResult
from separation.relaxation.shifts import Shift, fitting_shifts, steps_of
from separation.separators.interface import Point

_LARGEST_DENOMINATOR = 99
"""Such a fraction is no wider than three decimals, and no harder to read."""
_MOST_LINES = 120
"""About two screens. Of a longer grid only a part is shown, unless the steps are named."""
_MOST_LENGTHS = 24
"""Of intervals, over all components. With more, their lines would be nearly empty, and crowd out the x and z."""
_MOST_LISTED = 12
"""Shifts, or runs of them, in one sentence."""
_GAP = 2
"""The spaces that `table` puts between columns."""
VALIDITY = {True: "valid", False: "not valid", None: "validity not decided"}


@lru_cache(maxsize=1024)
def value_text(value: float) -> str:
    """A simple fraction, or else three decimals. So 1 is exact, and 1.000 is not."""
    fraction = simple_fraction(value)
    if fraction is not None and fraction.denominator <= _LARGEST_DENOMINATOR:
        return str(fraction)
    return f"{value:.3f}" if abs(value) >= 0.001 else f"{value:.0e}"


class Lines(NamedTuple):
    """The lines of the grid. `columns` has the variable of each line at each of the `steps`, or -1."""

    names: list[str]
    steps: range
    columns: Ints
    has_all_intervals: bool

    def values(self, point: Point) -> Floats:
        return np.where(self.columns >= 0, point.array[self.columns], 0.0)


def all_steps(instance: Instance) -> range:
    """The first interval starts at step 0."""
    return range(0 if instance.has_interval_costs else 1, instance.horizon + 1)


def lines_of(point: Point, marked: Collection[int]) -> Lines:
    """Those of the formulation, and then one for each length of interval that is in use or has a `marked` column.

    An interval stands under its start. If too many lengths are in use, only the marked ones get a line.
    """
    formulation, steps = point.formulation, all_steps(point.instance)
    is_marked = np.isin(np.arange(formulation.size), list(marked))
    lengths = _lengths(formulation, is_marked | (point.array != 0))
    has_all_intervals = len(lengths) <= _MOST_LENGTHS
    if not has_all_intervals:
        lengths = _lengths(formulation, is_marked)
    names = [letter if owner is None else f"{letter} {owner}" for letter, owner in formulation.owners]
    names += [f"y {block.name} t,t+{length}" for block, length in lengths]
    grid = np.pad(formulation.grid, ((0, 0), (1 - steps.start, 0)), constant_values=-1)
    columns = np.vstack([grid, *(block.of_length(length) for block, length in lengths)])
    return Lines(names, steps, columns, has_all_intervals)


def _lengths(formulation: Formulation, chosen: Flags) -> list[tuple[IntervalColumns, int]]:
    return [
        (block, length)
        for block in interval_columns(formulation)
        for length in (1 + np.flatnonzero(block.by_start_and_length(chosen, False).any(axis=0))).tolist()
    ]


def intervals_in_use(point: Point) -> dict[str, list[tuple[int, int, float]]]:
    """For each component with an interval cost, the start, the end and the value of each y above 0."""
    found = {}
    for block in interval_columns(point.formulation):
        (starts, ends), values = block.starts_and_ends(), point.array[block.columns]
        found[block.name] = [(int(starts[k]), int(ends[k]), float(values[k])) for k in np.flatnonzero(values)]
    return found


def marked_columns(result: RelaxResult, formulation: Formulation) -> set[int]:
    marked = marked_shift(result)
    return {formulation.column(name) for name in marked[1].terms} if marked else set()


def marked_shift(result: RelaxResult) -> tuple[Shift, Inequality] | None:
    """The inequality itself if it is violated, and otherwise its most violated shift."""
    if result.inequality is None or not result.violated_shifts:
        return None
    shift = max(result.violated_shifts, key=lambda shift: (shift.steps == 0, shift.violation))
    return shift, result.inequality.shifted(shift.steps)


def by_first_step(result: RelaxResult) -> dict[int, Shift]:
    """Each violated shift, under the step at which it begins."""
    if result.inequality is None:
        return {}
    first = steps_of(result.inequality).start
    return {first + shift.steps: shift for shift in result.violated_shifts}


def checked_steps(steps: tuple[int, int], instance: Instance) -> range:
    (first, last), least, horizon = steps, all_steps(instance).start, instance.horizon
    if not least <= first <= last <= horizon:
        raise InputError(
            f"--steps needs a first and a last step within {least}..{horizon}, not {first} and {last}"
        )
    return range(first, last + 1)


def relaxation_text(result: RelaxResult, steps: range | None = None) -> str:
    """The grid is folded to the width of the terminal."""
    if result.infeasible and result.instance.constraints and first_schedule(result.instance) is not None:
        cuts = f" with {counted(len(result.cuts), 'cut')}" if result.cuts else ""
        return f"The LP{cuts} is infeasible, and so is the instance. `solve` names constraints that conflict."
    if result.infeasible:
        return "The LP is infeasible, and so is the instance: a table of interval costs allows its component no schedule."
    if result.point is None:
        return f"The LP was not solved{stop_note(result.stopped_by)}, so there is no bound."
    horizon, width = result.instance.horizon, shutil.get_terminal_size().columns
    grid = _Grid(result, result.point, width)
    folds = grid.excerpt() if steps is None else list(grid.folds(steps))
    blocks = [grid.text(fold) for fold in folds]
    first, last = folds[0][0], folds[-1][-1]
    if not grid.lines.has_all_intervals:
        blocks += filter(
            None, [_interval_list(result.point, range(first, last + 1), width, steps is not None)]
        )
    if steps is None and (first, last) != (all_steps(result.instance).start, horizon):
        blocks.append(
            f"These are steps {first:,} to {last:,} of {horizon:,}. --steps shows others, and a plot all."
        )
    blocks.append(_headline(result, result.point))
    if result.inequality is not None:
        blocks.append(_inequality_text(result, result.inequality, result.point.formulation))
    return "\n\n".join(blocks)


def point_table(result: RelaxResult) -> Table:
    if result.point is None:
        raise InputError("the result holds no point")
    return Table(("variable", "value"), result.point.items())


def relaxation_page(result: RelaxResult) -> list[Block]:
    """The grid as a table, unless it needs the marks or the list of intervals that the text has."""
    point = result.point
    if point is None or result.violated_shifts or not (lines := lines_of(point, ())).has_all_intervals:
        return [relaxation_text(result)]
    rows = (
        (name, *(value_text(value) if value else None for value in values.tolist()))
        for name, values in zip(lines.names, lines.values(point), strict=True)
    )
    blocks: list[Block] = [Table(("t", *lines.steps), rows, _headline(result, point), len(lines.names))]
    if result.inequality is not None:
        blocks.append(_inequality_text(result, result.inequality, point.formulation))
    return blocks


class _Grid:
    def __init__(self, result: RelaxResult, point: Point, width: int) -> None:
        self._point, self._shifts = point, by_first_step(result)
        self._marked = marked_columns(result, point.formulation)
        self.lines = lines_of(point, self._marked)
        self._labels = ["t", *self.lines.names, *(["violation"] if self._shifts else [])]
        self._room = width - max(map(cell_len, self._labels))
        marked = marked_shift(result)
        self._focus = steps_of(marked[1]).start if marked else _first_fractional_step(self.lines, point)
        self._column = cache(self._cells)

    def _cells(self, step: int) -> list[str]:
        columns = self.lines.columns[:, step - self.lines.steps.start].tolist()
        texts = [value_text(value) if value else "." for value in self._point.array[columns].tolist()]
        texts = [text if column >= 0 else "" for column, text in zip(columns, texts, strict=True)]
        below = (
            [value_text(self._shifts[step].violation) if step in self._shifts else ""] if self._shifts else []
        )
        if self._marked.isdisjoint(columns):
            return [str(step), *texts, *below]
        # The space after a cell without brackets keeps the digits in line.
        cells = [
            f"[{text}]" if j in self._marked else f"{text} " for j, text in zip(columns, texts, strict=True)
        ]
        return [f"{step} ", *cells, *(f"{text} " for text in below)]

    def folds(self, steps: range) -> Iterator[list[int]]:
        """Runs of steps that each fit the width. Each holds one step at least."""
        fold: list[int] = []
        used = 0
        for step in steps:
            width = _GAP + max(map(len, self._column(step)))
            if fold and used + width > self._room:
                yield fold
                fold, used = [], 0
            fold.append(step)
            used += width
        yield fold

    def excerpt(self) -> list[list[int]]:
        """All folds if they are few. Otherwise some, from the marked inequality or the first fraction on."""
        most = max(1, _MOST_LINES // (len(self._labels) + 1))
        from_start = list(islice(self.folds(self.lines.steps), most))
        if from_start[-1][-1] == self.lines.steps[-1]:
            return from_start
        return list(islice(self.folds(range(self._focus, self.lines.steps.stop)), most))

    def text(self, fold: list[int]) -> str:
        """A line of intervals is left out where it has nothing to show."""
        rows = zip(self._labels, *map(self._column, fold), strict=True)
        intervals = range(1 + len(self._point.formulation.owners), 1 + len(self.lines.names))
        kept = [row for k, row in enumerate(rows) if k not in intervals or "".join(row[1:]).strip(". ")]
        return table(kept, "l" + "r" * len(fold))


def _interval_list(point: Point, steps: range, width: int, is_wanted_whole: bool) -> str:
    """The intervals that start at these steps, as in `y c1 from 0 to 3:1/2, 4:1/2`."""
    entries: list[tuple[int, str]] = []
    for name, intervals in intervals_in_use(point).items():
        for start, group in groupby(intervals, key=lambda interval: interval[0]):
            if start in steps:
                ends = ", ".join(f"{end}:{value_text(value)}" for _, end, value in group)
                entries.append((start, f"y {name} from {start} to {ends}"))
    entries.sort(key=lambda entry: entry[0])
    lines = [
        line for _, text in entries for line in textwrap.wrap(text, max(width, 20), subsequent_indent="  ")
    ]
    if len(lines) > _MOST_LINES // 2 and not is_wanted_whole:
        lines[_MOST_LINES // 2 :] = ["... --steps lists all intervals that start at those steps."]
    return "\n".join(lines)


def _is_fractional(values: Floats) -> Flags:
    return values != np.rint(values)


def _first_fractional_step(lines: Lines, point: Point) -> int:
    """The first step if there is none."""
    return lines.steps[int(_is_fractional(lines.values(point)).any(axis=0).argmax())]


def _headline(result: RelaxResult, point: Point) -> str:
    cuts = f" with {counted(len(result.cuts), 'cut')}" if result.cuts else ""
    fractional = int(_is_fractional(point.array).sum())
    state = f"Fractional: {fractional:,} of {counted(len(point), 'variable')}."
    return (
        f"The LP's bound{cuts} is {number(result.bound)}, in {result.seconds:.3g} s{stop_note(result.stopped_by)}.\n"
        + (state if fractional else "No variable is fractional, so this is an optimal schedule.")
    )


def _inequality_text(result: RelaxResult, inequality: Inequality, formulation: Formulation) -> str:
    state = f"is violated by {value_text(result.violation)}" if result.violation else "is not violated"
    validity = {
        True: "It is valid.",
        False: "It is not valid: a schedule violates it.",
        None: "It need not be valid: that was not decided.",
    }[result.valid]
    fitting = len(fitting_shifts(inequality, formulation))
    lines = [str(inequality), f"It {state}. {validity}"]
    marked = marked_shift(result)
    if fitting == 1:
        return "\n".join([*lines, "Brackets mark its variables."] if marked else lines)
    if marked is None:
        return "\n".join([*lines, f"It is violated at none of its {fitting:,} shifts."])
    lines.append(f"It is violated at {len(result.violated_shifts):,} of its {fitting:,} shifts:")
    for valid, words in VALIDITY.items():
        if moves := [shift.steps for shift in result.violated_shifts if shift.valid is valid]:
            lines.append(f"  {words}: {_runs(moves)}")
    what = "its variables" if marked[0].steps == 0 else f"the most violated shift, {marked[0].steps:+}"
    lines.append(f"Brackets mark {what}. A shift's violation stands under its first step.")
    return "\n".join(lines)


def _runs(shifts: Sequence[int]) -> str:
    """Such as `-2, 0, +3 to +7`."""

    def words(run: list[int]) -> list[str]:
        signed = [f"{shift:+}" if shift else "0" for shift in (run[0], *run[1:][-1:])]
        return [" to ".join(signed)] if len(run) > 2 else signed

    runs = groupby(enumerate(shifts), key=lambda pair: pair[1] - pair[0])
    listed = list(chain.from_iterable(words([shift for _, shift in run]) for _, run in runs))
    return ", ".join(listed[:_MOST_LISTED] + (["..."] if len(listed) > _MOST_LISTED else []))
