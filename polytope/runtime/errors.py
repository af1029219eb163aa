"""The errors that orpkit raises, and the checks of single values that raise them."""

import difflib
import math
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from types import UnionType


class InputError(ValueError):
    """The input is wrong, or past a stated limit. The message names the place and the cause."""


class VerificationError(RuntimeError):
    """An answer failed its independent check, and was withheld. This is a fault in orpkit or a solver."""


class MissingExtra(ImportError):
    """An optional dependency is not installed. The message gives the command that installs it."""


def shown(value: object, width: int = 60) -> str:
    """A user's value as a message quotes it: short, and with control characters escaped."""
    if isinstance(value, int) and value.bit_length() > 200:
        return "a number of over 60 digits"
    text = repr(value)
    return text if len(text) <= width else text[: width - 3] + "..."


def some_names(names: Sequence[str], most: int = 5) -> str:
    """The first few as a message quotes them, and how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(shown, names[:most])) + more


def suggestion(word: str, known: Iterable[str]) -> str:
    """The tail of a message about an unknown word: the nearest known one, or else the first few."""
    words = list(known)
    close = difflib.get_close_matches(word[:100].lower(), words, n=1)
    if close:
        return f"did you mean {shown(close[0])}?"
    if not words:
        return "none is defined"
    return "expected one of " + ", ".join(words[:12]) + (", ..." if len(words) > 12 else "")


def one_of(value: str, known: Iterable[str], what: str) -> str:
    words = list(known)
    if not isinstance(value, str) or value not in words:
        raise InputError(f"unknown {what} {shown(value)}; {suggestion(str(value), words)}")
    return value


def require_type(value: object, kind: type | UnionType, what: str, expected: str) -> None:
    """`expected` says `kind` in words, with its article."""
    if not isinstance(value, kind):
        raise InputError(f"{what} must be {expected}, not {shown(value)}")


def require_function(value: object, what: str) -> None:
    if not callable(value):
        raise InputError(f"{what} must be a function, not {shown(value)}")


def true_or_false(value: object, what: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{what} must be true or false, not {shown(value)}")
    return value


def whole_number(value: object, what: str, least: int, most: int) -> int:
    """`value` as an int in least..most. 3.0 counts as 3; True does not count as 1."""
    whole = isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer())
    if isinstance(value, bool) or not whole:
        raise InputError(f"{what} must be a whole number, not {shown(value)}")
    number = int(value)  # type: ignore[call-overload]
    if not least <= number <= most:
        raise InputError(f"{what} must be between {least:,} and {most:,}, not {shown(number)}")
    return number


def real_number(value: object, what: str, least: float, most: float) -> float:
    """`value` as a float in [least, most]."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{what} must be a number, not {shown(value)}")
    if not isinstance(value, Integral) and math.isnan(value):
        raise InputError(f"{what} must be a number, not NaN")
    if value < least:
        rule = "must not be negative" if least == 0 else f"must be at least {least:g}"
        raise InputError(f"{what} {rule}, but is {shown(value)}")
    if not value <= most:
        raise InputError(f"{what} must be finite and at most {most:g}, but is {shown(value)}")
    return float(value)
