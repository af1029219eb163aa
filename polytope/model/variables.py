"""The names of the variables, such as `z[3]`, `x[c1,3]` and `y[c1,0,3]`."""

import re
from typing import NamedTuple

from polytope.runtime.errors import InputError, shown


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


class Variable(NamedTuple):
    """A name, taken apart. Only a y has an `end`, and its `step` is its start."""

    letter: str
    owner: str | None
    step: int
    end: int = 0

    def __str__(self) -> str:
        if self.letter == "y":
            return interval_name(self.owner, self.step, self.end)
        return variable_name(self.letter, self.owner, self.step)
