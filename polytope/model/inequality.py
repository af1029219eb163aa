"""The one inequality type: exact, in coprime integers, read and printed as text."""

import json
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import SupportsFloat, overload

from polytope.runtime.errors import InputError, require_type, shown, whole_number
from polytope.runtime.printing import Printable

Rational = int | Fraction
Coefficient = SupportsFloat | str
"""Any kind of number, or its text, such as "1/3"."""
MAX_TEXT = 10_000_000
MAX_DIGITS = 1000

_NUMBER = r"\d+\s*/\s*\d+|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
_NAME = r'"(?:[^"\\]|\\.){0,1200}"|[^\[\]]{0,400}?'
_TERM = re.compile(
    rf"(?P<signs>[-+\s]*+)(?:(?P<number>{_NUMBER})\s*+(?P<times>\*\s*+)?)?"
    rf"(?:(?P<letter>[xzmv]|(?P<y>y))\s*+\[\s*+(?:(?P<name>{_NAME})\s*+,\s*+)?"
    r"(?(y)(?P<start>\d{1,9})\s*+,\s*+)(?P<step>\d{1,9})\s*+\])?\s*+",
    re.ASCII,
)
_NEEDS_QUOTES = re.compile(r'"|\[\s|\s,[^,]*$')
_MAX_BITS = 13_000
"""About 3,900 digits, which Python can still print."""
_RELATION = re.compile(r">=|<=|=>|=<|\u2265|\u2264")
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u00a0": " "})


def variable_name(letter: str, owner: str | None, step: int) -> str:
    return f"{letter}[{step}]" if owner is None else f"{letter}[{owner},{step}]"


def parse_variable(name: str) -> tuple[str, str | None, int]:
    """The letter, the component, module or activity, and the step: the inverse of `variable_name`."""
    if is_interval(name):
        parse_interval(name)
        raise InputError(f"{shown(name)} is an interval, and only x, z, m and v can stand here")
    match = re.fullmatch(r"([xzmv])\[(?:(.+),)?(-?[0-9]{1,9})\]", name) if isinstance(name, str) else None
    if match is None or (match[1] == "z") != (match[2] is None):
        raise InputError(f"{shown(name)} is not a variable such as z[3] or x[c1,3]")
    return match[1], match[2], int(match[3])


def interval_name(component: str | None, start: int, end: int) -> str:
    return f"y[{start},{end}]" if component is None else f"y[{component},{start},{end}]"


def is_interval(name: object) -> bool:
    """Whether a variable is a y, which has two steps."""
    return isinstance(name, str) and name.startswith("y[")


def parse_interval(name: str) -> tuple[str, int, int]:
    """The component, the start and the end: the inverse of `interval_name`."""
    match = re.fullmatch(r"y\[(.+),(-?[0-9]{1,9}),(-?[0-9]{1,9})\]", name)
    if match is None:
        raise InputError(f"{shown(name)} is not an interval such as y[c1,0,3]")
    return match[1], int(match[2]), int(match[3])


def require_variable(name: str) -> None:
    """Refuse a name that has the form of no variable."""
    if is_interval(name):
        parse_interval(name)
    else:
        parse_variable(name)


def _shifted(name: str, steps: int) -> str:
    if is_interval(name):
        component, start, end = parse_interval(name)
        return interval_name(component, start + steps, end + steps)
    letter, owner, step = parse_variable(name)
    return variable_name(letter, owner, step + steps)


def exact(value: object, what: str = "a coefficient") -> Rational:
    """A number as a rational. A float counts as the decimal that it prints as."""
    if type(value) is int:
        return value
    if not isinstance(value, bool):
        text = str(value).strip()
        if len(text) <= MAX_DIGITS and re.fullmatch(rf"[-+]?(?:{_NUMBER})", text, re.ASCII):
            try:
                return Fraction(re.sub(r"\s", "", text))
            except ZeroDivisionError:
                pass
    raise InputError(f"{what} must be a finite number or a fraction, not {shown(value)}")


def coprime(numbers: Iterable[Rational]) -> list[int]:
    """The positive multiple of a vector whose entries are integers with no common divisor."""
    values = list(numbers)
    scale = math.lcm(*(value.denominator for value in values))
    whole = [int(value * scale) for value in values]
    divisor = math.gcd(*whole) or 1
    return [value // divisor for value in whole]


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
    def parse(cls, text: str) -> "Inequality":
        """Read an inequality.

        Args:
            text: Such as `z[1] + 2 x[c1,2] >= 2`. It may have terms on either side, `<=`, or fractions.

        Returns:
            The inequality, in coprime integers.

        Raises:
            InputError: The text is no inequality. The message names the character.
        """
        terms, rhs, _ = read_terms(text)
        return cls(terms, rhs)


def read_terms(text: str) -> tuple[dict[str, Rational], Rational, int]:
    """A text as terms >= rhs, before any scaling. The last value is -1 if it was turned round, and else 1."""
    require_type(text, str, "an inequality", "text")
    if len(text) > MAX_TEXT:
        raise InputError(f"the inequality is longer than {MAX_TEXT:,} characters, the limit")
    left, position = _side(text, 0)
    relation = _RELATION.match(text, position)
    if relation is None:
        raise _syntax_error(text, position, "+, -, >= or <=")
    right, position = _side(text, relation.end())
    if position < len(text):
        raise _syntax_error(text, position, "+, - or the end")
    sign = 1 if relation[0] in (">=", "=>", "\u2265") else -1
    terms = {name: sign * (left.get(name, 0) - right.get(name, 0)) for name in left | right}
    constant = terms.pop("", 0)
    return terms, -constant, sign


def as_inequality(given: Inequality | str) -> Inequality:
    require_type(given, Inequality | str, "an inequality", "an Inequality or its text")
    return Inequality.parse(given) if isinstance(given, str) else given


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


def _side(text: str, position: int) -> tuple[dict[str, Rational], int]:
    """The terms of a sum, with its constant under "", and the position after it."""
    plain = text.translate(_TYPOGRAPHY)
    terms: dict[str, Rational] = {}
    while True:
        term = _TERM.match(plain, position)
        assert term is not None  # Every part of the pattern is optional.
        if terms and not term["signs"].strip():
            return terms, position
        if not term["letter"] and (not term["number"] or term["times"]):
            raise _syntax_error(text, term.end(), "a number or a variable such as z[3] or x[c1,3]")
        name = _variable(text, term) if term["letter"] else ""
        value = exact(term["number"] or 1) * (-1) ** term["signs"].count("-")
        terms[name] = terms.get(name, 0) + value
        position = term.end()


def _variable(text: str, term: re.Match[str]) -> str:
    owner = None if term["name"] is None else text[term.start("name") : term.end("name")]
    if owner and len(owner) > 1 and owner[0] == owner[-1] == '"':
        try:
            owner = json.loads(owner)
        except ValueError:
            raise _syntax_error(text, term.start("name"), "a name") from None
    if term["y"]:
        name = interval_name(owner, int(term["start"]), int(term["step"]))
    else:
        name = variable_name(term["letter"], owner, int(term["step"]))
    require_variable(name)
    return name


def _syntax_error(text: str, position: int, expected: str) -> InputError:
    found = shown(text[position : position + 20]) if position < len(text) else "the end"
    return InputError(f"inequality, character {position + 1}: expected {expected}, but found {found}")
