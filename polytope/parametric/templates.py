"""Guesses at families: a row of letters, each repeated a number of times that is affine in the parameters.

The parameter L is the shortest life. Each further one is the length of one run.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from polytope.model.rows import Affine, Condition, Run
from polytope.parametric.family import ParametricFamily, Summand, summand_text
from polytope.parametric.values import values_within
from polytope.runtime.arrays import Ints
from polytope.words.word import Form, Letter, Word

Alignment = tuple[tuple[int | None, Letter, int], ...]
"""A word as runs: for each, the template's run that it is or None for a new one, its letter and its length."""

PARAMETERS = "Labcde"
"""More would make a family hard to read, and its members too many to test."""


@dataclass(frozen=True)
class Template:
    letters: tuple[Letter, ...]
    rhs: int
    first_life: int
    """The least L."""
    rows: Ints
    """The runs' lengths, in columns. The first row is constant, and the others are the parameters' factors."""
    least: Ints
    """The least length of each run."""
    pivots: tuple[int, ...] = ()
    """The run that each further parameter is the length of."""

    def member(self, lengths: Sequence[int]) -> Form:
        return with_runs(self.letters, lengths, self.rhs)

    def members(self, life: int) -> Iterator[list[int]]:
        """Their runs' lengths, at this L."""
        longest = len(self.letters) * life  # A longer run holds a whole window, and is in no facet.
        box = {"L": (life, life)} | dict.fromkeys(PARAMETERS[1 : len(self.pivots) + 1], (0, longest))
        for values in values_within(self._slacks(), box):
            yield (np.array([1, *values.values()]) @ self.rows).tolist()

    def _slacks(self) -> list[Affine]:
        slacks = (
            _affine(column).minus(Affine(int(n))) for column, n in zip(self.rows.T, self.least, strict=True)
        )
        return [slack for slack in dict.fromkeys(slacks) if slack.factors]

    def merged(self, member: Sequence[int], other: Alignment, most_parameters: int) -> "Template | None":
        """The template that also holds a word with the same L as the `member`, by at most one further parameter."""
        old = [place for place, (run, _, _) in enumerate(other) if run is not None]
        lengths = np.array([length for *_, length in other])
        table = np.zeros((len(self.rows) + 2, len(other)), np.int64)
        table[:, old] = np.vstack([self.rows, self.least, member])
        rows, least, pivots = table[:-2], np.minimum(table[-2], lengths), [old[run] for run in self.pivots]
        change = lengths - table[-1]
        change -= change[pivots] @ rows[2:]
        if change.any():
            units = np.flatnonzero(abs(change) == 1).tolist()
            if not units or len(pivots) == most_parameters:
                return None
            pivots.append(pivot := min(units, key=lambda run: rows[1, run]))
            change *= change[pivot]
            rows = np.vstack([rows - np.outer(rows[:, pivot], change), change])
            # A step such as 3a+2b joins words that have little in common.
            if abs(rows[2:].cumsum(axis=1)).max() > 1:
                return None
        return Template(
            tuple(letter for _, letter, _ in other), self.rhs, self.first_life, rows, least, (*pivots,)
        )

    def family(self, offsets: dict[str, int]) -> ParametricFamily:
        """`offsets` has each component's life less L."""
        ends = [Affine(0), *map(_affine, self.rows.cumsum(axis=1).T)]
        terms = []
        for component in (*offsets, None):
            start, line = 0, ("z" if component is None else "x", component)
            for coefficient, group in groupby(dict(letter).get(line, 0) for letter in self.letters):
                stop = start + len(list(group))
                if coefficient:
                    terms.append(
                        Summand(coefficient, component, Run(ends[start].minus(Affine(-1)), ends[stop]))
                    )
                start = stop
        lives = {name: Affine(offset, (("L", 1),)).text() for name, offset in offsets.items()}
        where = [str(_as_condition(slack)) for slack in self._needed_slacks()]
        return ParametricFamily(f"{' + '.join(map(summand_text, terms))} >= {self.rhs}", lives, where)

    def _needed_slacks(self) -> list[Affine]:
        """The lower bounds of the parameters, and the other conditions unless one of those implies them."""
        lows = dict(zip(PARAMETERS, [self.first_life, *self.least[list(self.pivots)].tolist()], strict=False))

        def is_never_negative(slack: Affine) -> bool:
            return all(a > 0 for _, a in slack.factors) and slack.at(lows) >= 0

        others = [slack for slack in self._slacks() if not is_never_negative(slack)]
        needed = [s for s in others if not any(t != s and is_never_negative(s.minus(t)) for t in others)]
        return [Affine(-low, ((name, 1),)) for name, low in lows.items()] + needed


def with_runs(letters: Sequence[Letter], lengths: Sequence[int], rhs: int) -> Form:
    return Form(sum(((letter,) * length for letter, length in zip(letters, lengths, strict=True)), ()), rhs)


def alignments(template: Template, member: Sequence[int], word: Word, changes: int) -> Iterator[Alignment]:
    """The ways to reach the word from a member by so many letters inserted or deleted, at the ends of runs."""

    def from_here(run: int, place: int, left: int) -> Iterator[Alignment]:
        rest = word[place:]
        if abs(len(rest) - sum(member[run:])) > left:
            return
        if run == len(member) and not rest:
            yield ()
        alike = len(list(next(groupby(rest))[1])) if rest else 0
        letter = template.letters[run] if run < len(member) else None
        if letter is not None:
            for length in range(alike + 1) if rest[:1] == (letter,) else [0]:
                for tail in from_here(run + 1, place + length, left - abs(length - member[run])):
                    yield ((run, letter, length), *tail)
        if rest and rest[0] != letter and not (run and template.letters[run - 1] == rest[0]):
            for tail in from_here(run, place + alike, left - alike):
                yield ((None, rest[0], alike), *tail)

    return from_here(0, 0, changes)


def _affine(column: Ints) -> Affine:
    constant, *factors = column.tolist()
    return Affine(constant, tuple((name, a) for name, a in zip(PARAMETERS, factors, strict=False) if a))


def _as_condition(slack: Affine) -> Condition:
    added = tuple((name, a) for name, a in slack.factors if a > 0)
    taken = tuple((name, -a) for name, a in slack.factors if a < 0)
    if not taken:
        return Condition(Affine(0, added), ">=", Affine(-slack.constant))
    return Condition(Affine(0, taken), "<=", Affine(slack.constant, added))
