"""Lets results print well, though the text for people is written in the package above."""

from functools import singledispatch
from typing import Any


@singledispatch
def describe(value: object) -> str:
    return repr(value)


class Printable:
    """`print` and notebooks show the text that was registered with `describe`."""

    def __str__(self) -> str:
        return describe(self)

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(str(self))
