"""What may be given as `cuts`. The command line reads this file, so it imports nothing slow."""

import os
from collections.abc import Iterable, Iterator
from typing import Any

from polytope.runtime.errors import InputError, shown


def cut_source(value: Any, name: str) -> Any:
    if isinstance(value, Iterator):
        return tuple(value)  # The method may be used again.
    if isinstance(value, os.PathLike | Iterable) or hasattr(value, "cuts") or hasattr(value, "facets"):
        return value
    raise InputError(
        f"{name} must be a file, a result of cuts or facets, or inequalities, not {shown(value)}"
    )
