"""Derivations by Chvátal-Gomory rounding, minima of an LP, and the exact arithmetic that checks both."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from polytope.certificates.claims import FalseClaim
from polytope.model.formulation import Formulation, named_row, named_rows
from polytope.model.inequality import Inequality
from polytope.model.rationals import Rational
from polytope.runtime.clock import Clock, paced
from polytope.runtime.errors import InputError, shown
from polytope.runtime.printing import Printable

PARENT = "parent["
"""How the name of a premise starts that is an earlier cut."""


class Premise(NamedTuple):
    """An inequality that a derivation uses.

    Attributes:
        name: That of a row, such as `life[c1,1,3]`, of a bound, such as `upper[z[3]]`, of a facet in the same list,
            such as `facet[12]`, of a lemma, such as `lemma[1]`, or of an earlier cut, such as `parent[1]`. These
            three count from 1.
        inequality: The inequality itself.
        multiplier: Its weight in the sum.
    """

    name: str
    inequality: Inequality
    multiplier: Fraction


@dataclass(frozen=True)
class Derivation(Printable):
    """A proof of `inequality`.

    The weighted sum of the `premises` has no coefficient above the inequality's, and its right-hand side
    rounds up to at least the inequality's.

    Attributes:
        inequality: What is proved.
        premises: Each has a `name`, an `inequality` and a `multiplier`.
        lemmas: Each derives a premise from rows and earlier lemmas. Only a `Face` has any.
    """

    inequality: Inequality
    premises: tuple[Premise, ...]
    lemmas: tuple["Derivation", ...] = field(default=(), repr=False)

    @property
    def multipliers(self) -> dict[str, Fraction]:
        """By the name of each premise."""
        return {premise.name: premise.multiplier for premise in self.premises}

    @property
    def rows(self) -> tuple[tuple[str | Inequality, Fraction], ...]:
        """Each premise with its multiplier. An earlier cut stands as itself, and any other premise as its name."""
        return tuple((row if name.startswith(PARENT) else name, u) for name, row, u in self.premises)

    @property
    def parents(self) -> list[Inequality]:
        """The earlier cuts among the premises."""
        return [row for name, row, _ in self.premises if name.startswith(PARENT)]

    @property
    def terms(self) -> dict[str, Fraction]:
        """The left side of the weighted sum, with the inequality's variables first."""
        sums, _, scale = _weighted_sum(premise[1:] for premise in self.premises)
        return {name: Fraction(sums[name], scale) for name in {**self.inequality.terms, **sums} if sums[name]}

    @property
    def rhs(self) -> Fraction:
        """The right-hand side of the weighted sum, before it is rounded."""
        return sum((multiplier * row.rhs for _, row, multiplier in self.premises), Fraction())


@dataclass(frozen=True)
class LpMinimum:
    """The least `value` of a left side over an LP. The `point` attains it, and the `premises` add up to it."""

    value: Fraction
    point: Mapping[str, Fraction]
    premises: tuple[Premise, ...]


WeightedRows = Iterable[tuple[Inequality, Fraction]]
Multipliers = Iterable[tuple[str, Fraction]]
"""By the name of each premise."""


def _weighted_sum(rows: WeightedRows) -> tuple[defaultdict[str, int], int, int]:
    """Its coefficients and its right-hand side as whole numbers, and their denominator."""
    listed = list(rows)
    scale = math.lcm(*(weight.denominator for _, weight in listed))
    sums, side = defaultdict[str, int](int), 0
    for row, weight in listed:
        whole = weight.numerator * (scale // weight.denominator)
        side += whole * row.rhs
        for variable, a in row.terms.items():
            sums[variable] += whole * a
    return sums, side, scale


class DualBound(NamedTuple):
    value: Fraction
    excess: dict[str, Fraction]
    """By how much the weighted sum exceeds the form's coefficients. These are the duals of the upper bounds."""


def dual_bound(form: Mapping[str, Rational], rows: WeightedRows) -> DualBound:
    """The Lagrangian bound on a linear form, over the points of the unit cube that satisfy the rows.

    It holds for any weights that are not negative on inequalities, so an LP solver's errors do no harm.
    """
    sums, side, scale = _weighted_sum(rows)
    over = ((name, sums[name] - scale * form.get(name, 0)) for name in {**form, **sums})
    excess = {name: Fraction(amount, scale) for name, amount in over if amount > 0}
    return DualBound(Fraction(side, scale) - sum(excess.values()), excess)


class DerivationChecker:
    """It looks up the model's rows and upper bounds by their names. Its methods raise `FalseClaim`."""

    def __init__(self, formulation: Formulation) -> None:
        self.formulation = formulation

    def _premise(self, name: str, proved: Mapping[str, Inequality]) -> Inequality:
        if name in proved:
            return proved[name]
        if name.startswith(PARENT):
            raise FalseClaim("it rests on a cut that is not proved")
        try:
            return named_row(self.formulation, name)
        except InputError:
            raise FalseClaim(f"{shown(name)} is no row, and is not derived before it is used") from None

    def weighted_side(
        self, inequality: Inequality, multipliers: Multipliers, proved: Mapping[str, Inequality]
    ) -> Fraction:
        """The right-hand side of a weighted sum, none of whose coefficients may exceed the inequality's."""
        rows = []
        for name, multiplier in multipliers:
            rows.append((self._premise(name, proved), multiplier))
            if multiplier < 0:
                raise FalseClaim(f"the multiplier of {shown(name)} is negative")
        side, excess = dual_bound(inequality.terms, rows)
        for variable in excess:
            raise FalseClaim(f"the weighted sum has too large a coefficient of {shown(variable)}")
        return side

    def needs_rounding(
        self, inequality: Inequality, multipliers: Multipliers, proved: Mapping[str, Inequality]
    ) -> bool:
        """Check a derivation. If it needs no rounding, the inequality's rank is no higher than its premises'."""
        side = self.weighted_side(inequality, multipliers, proved)
        if side <= inequality.rhs - 1:
            raise FalseClaim(
                f"the weighted sum has {side} on its right, which does not round to {inequality.rhs}"
            )
        return side < inequality.rhs

    def minimum(
        self,
        inequality: Inequality,
        stated: Fraction,
        point: Mapping[str, Fraction],
        multipliers: Multipliers,
        clock: Clock,
    ) -> None:
        """Check the LP's minimum of the left side: the point attains it, and the multipliers bound it from below."""
        for variable, value in point.items():
            self.formulation.column(variable)
            if value < 0:
                raise FalseClaim(f"the point is negative in {shown(variable)}")
        scale = math.lcm(*(value.denominator for value in point.values()))
        whole = {variable: int(value * scale) for variable, value in point.items()}

        def left_side(row: Inequality) -> int:
            return sum(a * whole.get(variable, 0) for variable, a in row.terms.items())

        for name, row in paced(clock, named_rows(self.formulation)):
            if left_side(row) < scale * row.rhs:
                raise FalseClaim(f"the point violates {shown(name)}")
        attained, bound = (
            Fraction(left_side(inequality), scale),
            self.weighted_side(inequality, multipliers, {}),
        )
        if not bound == stated == attained:
            raise FalseClaim(f"minimum is given as {stated}, but its proofs give {bound} and {attained}")
