"""What a separator is given, and what it has to be."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Protocol, runtime_checkable

import numpy as np

from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.model.lives import shortest_lives
from polytope.model.relaxations import relaxed_formulation
from polytope.model.traits import Algorithm
from polytope.model.variables import is_interval
from polytope.runtime.arrays import Floats, Ints, float_array
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError, require_type
from polytope.runtime.options import is_on
from polytope.runtime.tolerances import INTEGRALITY, VIOLATION
from polytope.solvers.weakening import for_lp
from separation.certificates.cut import Cut
from separation.separators.rounding import RowSystem

CLEAR_VIOLATION = 100 * VIOLATION
"""What a search asks of a cut that it has only estimated. The errors of a hundred terms must not pass for it."""
_LARGEST_USEFUL_SLACK = 0.99
"""With multipliers in steps of 1/k, a row with a slack of 1 loses more than rounding can gain."""


class Point(Mapping[str, float]):
    """An LP point, by variable name. `array` has the same values by column.

    Args:
        formulation: The model whose columns these are.
        values: By column, or by variable.
        cuts: Those that the LP holds.
        thorough: If false, a separator should skip its costly last resorts. It is asked again, thoroughly,
            only if no separator finds a cut.
        clock: The limits of the run. Default: none.
    """

    def __init__(
        self,
        formulation: Formulation,
        values: Floats | Mapping[str, float],
        cuts: Sequence[Cut] = (),
        thorough: bool = True,
        clock: Clock | None = None,
    ) -> None:
        require_type(formulation, Formulation, "the formulation", "a Formulation")
        require_type(cuts, Iterable, "cuts", "a list of cuts")
        require_type(clock, Clock | None, "the clock", "a Clock")
        self.formulation, self.cuts, self.thorough = formulation, cuts, is_on(thorough, "thorough")
        if isinstance(values, Mapping):
            numbers = float_array(list(values.values()), "the point")
            values = formulation.vector(dict(zip(values, numbers, strict=True)))
        self.array = float_array(values, "the point")
        if self.array.shape != (formulation.size,):
            raise InputError(f"the point must hold {formulation.size} numbers, one a column")
        self._clock = clock or Clock()

    @property
    def instance(self) -> Instance:
        """The instance whose LP this is a point of."""
        return self.formulation.instance

    @property
    def seconds_left(self) -> float:
        """Until the time limit. It is 0 once the run has to stop, for any reason."""
        return 0.0 if self._clock.stopped() else self._clock.remaining

    def __getitem__(self, name: str) -> float:
        return float(self.array[self.formulation.column(name)])

    def __contains__(self, name: object) -> bool:
        return name in self.formulation.columns

    def __iter__(self) -> Iterator[str]:
        return iter(self.formulation.column_names)

    def __len__(self) -> int:
        return self.formulation.size

    def violates(self, inequality: Inequality) -> bool:
        """Test an inequality at this point.

        Args:
            inequality: Any over the instance's variables.

        Returns:
            Whether it is violated by more than the LP's tolerance.
        """
        terms, rhs = for_lp(inequality)
        slack = sum(a * self.get(name, 0.0) for name, a in terms.items()) - rhs
        return bool(slack < -VIOLATION * max(map(abs, terms.values()), default=1))


def clock_of(point: Point) -> Clock:
    return point._clock


def relaxed_point(point: Point, separator: Algorithm) -> Point:
    """The point in the relaxation that has what the separator needs."""
    relaxed = relaxed_formulation(point.formulation, separator)
    if relaxed is point.formulation:
        return point
    cuts = [cut for cut in point.cuts if not any(map(is_interval, cut.terms))]
    return Point(relaxed, point.array[: relaxed.size], cuts, point.thorough, clock_of(point))


class Separator(Protocol):
    """Anything with a `name` and `separate`. Its inequalities are verified before they are used."""

    @property
    def name(self) -> str:
        """The `family` of its cuts."""

    def separate(self, point: Point) -> Iterable[Inequality]:
        """Look for cuts.

        Args:
            point: The LP's solution.

        Returns:
            Valid inequalities that the point violates.
        """


@runtime_checkable
class Exhaustive(Protocol):
    """A separator that can also prove, in exact arithmetic, that it has no cut for a point."""

    def accepts(self, formulation: Formulation, point: list[Fraction], clock: Clock) -> bool: ...


def stretches(horizon: int, length: int, stride: int) -> list[tuple[int, int]]:
    """Windows of time of this length that cover the horizon."""
    length = min(length, horizon)
    return [
        (first, first + length - 1)
        for first in [*range(1, horizon - length + 1, stride), horizon - length + 1]
    ]


def overlapping_windows(horizon: int, length: int) -> list[tuple[int, int]]:
    """They start a third of their length apart, so any stretch of two thirds of it lies within one."""
    return stretches(horizon, length, stride=max(1, length // 3))


def useful_rows(rows: RowSystem, point: Point, slack: float = _LARGEST_USEFUL_SLACK) -> Ints:
    """The rows with less than this slack that touch a variable above 0."""
    touches = abs(rows.matrix) @ (point.array > INTEGRALITY) > 0
    return np.flatnonzero(touches & (rows.matrix @ point.array - rows.rhs < slack))


def window_lengths(point: Point) -> Iterator[int]:
    """From a little over the second shortest life, doubling up to the horizon."""
    length = 2 * shortest_lives(point.instance.components, 2)[-1] + 2
    while length < point.instance.horizon:
        yield length
        length *= 2
    yield point.instance.horizon
