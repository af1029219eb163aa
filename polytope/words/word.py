"""An inequality as a *word*. Its *letters* are the columns of its coefficients, one for each step."""

from collections.abc import Sequence
from typing import NamedTuple

from polytope.model.inequality import Inequality
from polytope.model.periodic_family import Column, columns_of, line_order
from polytope.model.variables import variable_name

Letter = Column
Word = tuple[Letter, ...]

BLANK: Letter = frozenset()
"""The letter of a step without terms."""


class Form(NamedTuple):
    """An inequality without its place in time."""

    word: Word
    rhs: int

    def mirrored(self) -> "Form":
        return Form(self.word[::-1], self.rhs)


def word_of(inequality: Inequality) -> tuple[int, Word]:
    """The step of its first term, and its letters from there to its last term."""
    columns = columns_of(inequality)
    steps = range(min(columns, default=1), max(columns, default=0) + 1)
    return steps.start, tuple(columns.get(step, BLANK) for step in steps)


def form_of(inequality: Inequality) -> Form:
    return Form(word_of(inequality)[1], inequality.rhs)


def padded(word: Word, start: int, horizon: int) -> Word:
    """The letters of all steps, if the word begins at the step `start`."""
    return (BLANK,) * (start - 1) + word + (BLANK,) * (horizon - len(word) - start + 1)


def spelled(word: Sequence[Letter], rhs: int, start: int = 1) -> Inequality:
    """The inequality whose first letter is at the step `start`."""
    terms = {
        variable_name(*line, step): a
        for step, letter in enumerate(word, start)
        for line, a in sorted(letter, key=lambda cell: line_order(cell[0]))
    }
    return Inequality(terms, rhs)
