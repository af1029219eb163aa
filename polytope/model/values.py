"""The limits on single values of an instance."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeGuard

MAX_LIFE = 10**9
"""It is also the life of a component with an interval cost that states none: no horizon comes near it."""
MAX_COST = 1e15


def is_list(value: object) -> TypeGuard[Iterable[Any]]:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
