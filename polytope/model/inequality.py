"""The one inequality type: exact, in coprime integers, read and printed as text."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import overload

from polytope.model.constraints import MAX_ENTRIES, owners_in
from polytope.model.instance import Instance, owners_of, require_replacement
from polytope.model.rationals import Coefficient, Rational, coprime, exact
from polytope.model.rows import EVERY, parse_row
from polytope.model.side_rows import SideRow, allowed_intervals, summed
from polytope.model.variables import interval_name, is_interval, parse_interval, parse_variable, variable_name
from polytope.runtime.errors import InputError, require_type, whole_number
from polytope.runtime.printing import Printable

_NEEDS_QUOTES = re.compile(r'"|\[\s|\s,[^,]*$')
_MAX_BITS = 13_000
"""About 3,900 digits, which Python can still print."""


def _shifted(name: str, steps: int) -> str:
    if is_interval(name):
        component, start, end = parse_interval(name)
        return interval_name(component, start + steps, end + steps)
    letter, owner, step = parse_variable(name)
    return variable_name(letter, owner, step + steps)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Inequality(Printable):
    """sum of terms[variable] * variable >= rhs, scaled to coprime integers.

    Two inequalities are equal when they define the same half-space.

    Attributes:
        terms: The nonzero coefficients by variable. Fractions may be given, and a float counts as the decimal
            that it prints as.
        rhs: The right-hand side.
    """

    terms: Mapping[str, int]
    rhs: int

    def __init__(self, terms: Mapping[str, Coefficient], rhs: Coefficient) -> None:
        require_type(terms, Mapping, "terms", "a mapping from variables to numbers")
        *values, right = whole = coprime(exact(value) for value in (*terms.values(), rhs))
        if max(map(abs, whole)).bit_length() > _MAX_BITS:
            raise InputError("in whole numbers, a coefficient would have over 3,900 digits, the limit")
        object.__setattr__(self, "terms", {name: a for name, a in zip(terms, values, strict=True) if a})
        object.__setattr__(self, "rhs", right)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Inequality) and (self.terms, self.rhs) == (other.terms, other.rhs)

    def __hash__(self) -> int:
        return hash((frozenset(self.terms.items()), self.rhs))

    def __str__(self) -> str:
        return f"{self.left_side()} >= {self.rhs}"

    def __repr__(self) -> str:
        return f"Inequality.parse({str(self)!r})"

    def left_side(self) -> str:
        """The terms as text, such as `z[1] + 2 x[c1,2]`."""
        parts = (
            f"{'-' if a < 0 else '+'} {'' if abs(a) == 1 else f'{abs(a)} '}{_printed(name)}"
            for name, a in self.terms.items()
        )
        text = " ".join(parts) or "+ 0"
        return text[2:] if text[0] == "+" else "-" + text[2:]

    @overload
    def slack(self, values: Mapping[str, int]) -> int: ...
    @overload
    def slack(self, values: Mapping[str, Rational]) -> Rational: ...
    @overload
    def slack(self, values: Mapping[str, float]) -> float: ...
    def slack(self, values: Mapping[str, float | Fraction]) -> float | Fraction:
        """How far a point is from violating the inequality.

        Args:
            values: By variable. Missing ones are 0.

        Returns:
            The left side less the right, which is negative if violated. It is exact if the values are.
        """
        return sum(a * values.get(name, 0) for name, a in self.terms.items()) - self.rhs

    def shifted(self, steps: int) -> "Inequality":
        """Move the inequality in time.

        Args:
            steps: How much later. It may be negative.

        Returns:
            The same coefficients at those later steps.
        """
        steps = whole_number(steps, "steps", -(10**9), 10**9)
        return Inequality({_shifted(name, steps): a for name, a in self.terms.items()}, self.rhs)

    def reversed(self) -> "Inequality":
        """terms <= rhs."""
        return Inequality({name: -a for name, a in self.terms.items()}, -self.rhs)

    @classmethod
    def parse(cls, text: str, instance: Instance | None = None) -> "Inequality":
        """Read an inequality.

        Args:
            text: Such as `z[1] + 2 x[c1,2..4] >= 2`. It may have terms on either side, `<=`, or fractions.
                `a..b` sums over those steps.
            instance: With it, `*` sums over all components, and a step may use the horizon `T`.

        Returns:
            The inequality, in coprime integers.

        Raises:
            InputError: The text is no inequality. The message names the character.
        """
        if instance is not None:
            require_replacement(instance)
        terms, rhs, _ = read_terms(text, instance)
        return cls(terms, rhs)


def read_terms(text: str, instance: Instance | None = None) -> tuple[dict[str, Rational], Rational, int]:
    """A text as terms >= rhs, before any scaling. The last value is -1 if it was turned round, and else 1."""
    row = parse_row(text, () if instance is None else ("T",))
    values, terms = {"T": 0 if instance is None else instance.horizon}, list(row.terms)
    if instance is not None and any(term.is_every for term in terms):
        owners = owners_of(instance)
        terms = [
            term._replace(owner=name)
            for term in terms
            for name in (owners_in(term, owners, "inequality") if term.is_every else [term.owner])
        ]
    if sum(math.prod(len(run.at(values)) for run in term.runs) for term in terms) > MAX_ENTRIES:
        raise InputError(f"the inequality would expand to over {MAX_ENTRIES:,} terms, the limit")
    allowed = (lambda _: None) if instance is None else allowed_intervals(instance)
    total = summed(terms, values, allowed, keeps_single_y=True)
    return {str(variable): a for variable, a in total.items()}, row.rhs, row.sign


def as_inequality(given: Inequality | str, instance: Instance | None = None) -> Inequality:
    """With an instance, `*` is expanded, also in an inequality that was read without one."""
    require_type(given, Inequality | str, "an inequality", "an Inequality or its text")
    if isinstance(given, str):
        return Inequality.parse(given, instance)
    has_every = instance is not None and any(name[1:4] == f"[{EVERY}," for name in given.terms)
    return Inequality.parse(str(given), instance) if has_every else given


def row_inequality(row: SideRow) -> Inequality:
    return Inequality({str(variable): a for variable, a in row.terms.items()}, row.rhs)


def _printed(name: str) -> str:
    """A variable as text. A name that could be taken for syntax is put in double quotes."""
    if is_interval(name):
        component, start, end = parse_interval(name)
        is_plain = not re.search(r'["\[\]]|^\s|\s$', component)
        return name if is_plain else interval_name(json.dumps(component, ensure_ascii=False), start, end)
    if name.count("[") == name.count("]") == 1 and not _NEEDS_QUOTES.search(name):
        return name
    letter, owner, step = parse_variable(name)
    return variable_name(letter, json.dumps(owner, ensure_ascii=False), step)
