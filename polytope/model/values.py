"""The limits on single values of an instance."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeGuard

from polytope.runtime.errors import InputError, shown

MAX_LIFE = 10**9
"""It is also the life of a component with an interval cost that states none: no horizon comes near it."""
MAX_COST = 1e15


def is_list(value: object) -> TypeGuard[Iterable[Any]]:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


MAX_NAME = 200


def checked_name(value: object, what: str) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{what} must be text that is not empty, not {shown(value)}")
    if len(value) > MAX_NAME:
        raise InputError(f"{what} is longer than {MAX_NAME} characters")
    name = unicodedata.normalize("NFC", value.strip())
    if any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in name):
        raise InputError(f"{what} {shown(value)} holds a control character")
    return name


def checked_names(values: Sequence[str], what: str) -> tuple[str, ...]:
    if not is_list(values):
        raise InputError(f"{what} must be a list of names, not {shown(values)}")
    return tuple(dict.fromkeys(checked_name(value, f"{what}: each name") for value in values))


def distinct_names(names: Iterable[str], what: str) -> Counter[str]:
    counts = Counter(names)
    for name, count in counts.items():
        if count > 1:
            raise InputError(f"duplicate name: {count} {what} are called {shown(name)}")
    return counts
