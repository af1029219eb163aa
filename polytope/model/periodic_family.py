"""A periodic family: an inequality, a block of its steps to repeat, and what each repeat adds on the right."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from polytope.model.access import Line
from polytope.model.inequality import Inequality, read_terms
from polytope.model.instance import MAX_HORIZON, Instance
from polytope.model.rationals import Rational, exact
from polytope.model.variables import parse_variable, variable_name
from polytope.runtime.errors import InputError, shown, whole_number
from polytope.runtime.printing import Printable

MAX_NUMBER = 10**24
"""For a coefficient, the right-hand side and the gain, in whole numbers. Sums of them then have at most 30 digits."""

Column = frozenset[tuple[Line, int]]
"""The nonzero coefficients of one step."""


def line_order(line: Line) -> tuple[int, int, str]:
    """A key that puts the components first, and c2 before c10."""
    letter, owner = line
    return "xzmv".index(letter), len(owner or ""), owner or ""


def columns_of(inequality: Inequality) -> dict[int, Column]:
    """For each step that has terms."""
    cells: dict[int, list[tuple[Line, int]]] = {}
    for name, a in inequality.terms.items():
        letter, owner, step = parse_variable(name)
        cells.setdefault(step, []).append(((letter, owner), a))
    return {step: frozenset(column) for step, column in cells.items()}


class Grid(NamedTuple):
    """The columns of member 0: before the block, within it and after it."""

    head: tuple[Column, ...]
    block: tuple[Column, ...]
    tail: tuple[Column, ...]

    def member(self, k: int) -> tuple[Column, ...]:
        return self.head + self.block * (k + 1) + self.tail


@dataclass(frozen=True)
class PeriodicFamily(Printable):
    """Member k has the steps of the block k more times, and k * `gain` more on its right. Nothing here is proved.

    Attributes:
        inequality: Member 0, in coprime integers.
        repeat: The first and the last step of the block. It may hold steps without terms.
        gain: A whole number or a `Fraction`, on the scale of `inequality`.
    """

    inequality: Inequality
    repeat: tuple[int, int]
    gain: Rational

    def __post_init__(self) -> None:
        if not isinstance(self.inequality, Inequality):
            raise InputError(f"expected an inequality, not {shown(self.inequality)}")
        if isinstance(self.repeat, str) or not isinstance(self.repeat, Sequence) or len(self.repeat) != 2:
            raise InputError(f"repeat must be the block's first and last step, not {shown(self.repeat)}")
        first = whole_number(self.repeat[0], "repeat: the first step", 1, MAX_HORIZON)
        last = whole_number(self.repeat[1], "repeat: the last step", first, MAX_HORIZON)
        for name in self.inequality.terms:
            whole_number(parse_variable(name)[2], f"{shown(name)}: the step", 1, MAX_HORIZON)
        gain = exact(self.gain, "the gain")
        numbers = (*self.inequality.terms.values(), self.inequality.rhs, gain, 1)
        if max(max(numbers), -min(numbers)) * gain.denominator > MAX_NUMBER:
            raise InputError("in whole numbers, the inequality or the gain has a number over 1e24, the limit")
        object.__setattr__(self, "repeat", (first, last))
        object.__setattr__(self, "gain", int(gain) if gain.denominator == 1 else gain)

    @cached_property
    def _columns(self) -> dict[int, Column]:
        return columns_of(self.inequality)

    @property
    def period(self) -> int:
        """The number of steps in the block."""
        return self.repeat[1] - self.repeat[0] + 1

    def steps(self, k: int = 0) -> range:
        """The steps that a member spans.

        Args:
            k: The number of repeats.

        Returns:
            From the first to the last step that has a term or lies in a copy of the block.
        """
        used = (*self._columns, *self.repeat)
        return range(min(used), max(used) + k * self.period + 1)

    def member(self, k: int) -> Inequality:
        """One inequality of the family.

        Args:
            k: The number of repeats, from 0.

        Returns:
            The member, which starts at the same step as `inequality`. `shifted` moves it.

        Raises:
            InputError: k is negative, or the member would end beyond the longest horizon.
        """
        k = whole_number(k, "k", 0, (MAX_HORIZON - self.steps()[-1]) // self.period)
        terms = {}
        for step, column in zip(self.steps(k), grid_of(self).member(k), strict=True):
            for line, a in sorted(column):
                terms[variable_name(*line, step)] = a
        return Inequality(terms, self.inequality.rhs + k * self.gain)


def grid_of(family: PeriodicFamily) -> Grid:
    steps, (first, last) = family.steps(), family.repeat
    parts = range(steps.start, first), range(first, last + 1), range(last + 1, steps.stop)
    return Grid(*(tuple(family._columns.get(step, frozenset()) for step in part) for part in parts))


def scaled_family(
    terms: Mapping[str, Rational], rhs: Rational, repeat: tuple[int, int], gain: Rational
) -> PeriodicFamily:
    """The inequality is scaled to coprime integers, and the gain with it."""
    inequality = Inequality(terms, rhs)
    pairs = [(inequality.terms.get(name, 0), a) for name, a in terms.items()] + [(inequality.rhs, rhs)]
    scale = next((Fraction(scaled) / written for scaled, written in pairs if written), Fraction(1))
    return PeriodicFamily(inequality, repeat, scale * gain)


def family_as_written(
    text: str, repeat: tuple[int, int], gain: object, instance: Instance | None = None
) -> PeriodicFamily:
    """The gain belongs to the right side of the text, so it changes its sign if that has <=."""
    terms, rhs, sign = read_terms(text, instance)
    return scaled_family(terms, rhs, repeat, sign * exact(gain, "the gain"))
