"""Numbers as they are written, without rounding."""

import math
import re
from collections.abc import Iterable
from fractions import Fraction
from typing import SupportsFloat

from polytope.runtime.errors import InputError, shown

Rational = int | Fraction


Coefficient = SupportsFloat | str
"""Any kind of number, or its text, such as "1/3"."""


MAX_DIGITS = 1000


NUMBER = r"\d+\s*/\s*\d+|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"


def exact(value: object, what: str = "a coefficient") -> Rational:
    """A number as a rational. A float counts as the decimal that it prints as."""
    if type(value) is int:
        return value
    if not isinstance(value, bool):
        text = str(value).strip()
        if len(text) <= MAX_DIGITS and re.fullmatch(rf"[-+]?(?:{NUMBER})", text, re.ASCII):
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
