"""Lets results print well, though the text for people is written in the package above."""

from functools import singledispatch
from typing import Any


@singledispatch
def describe(value: object) -> str:
    return repr(value)


class Printable:
    """`print` and notebooks show the text that was registered with `describe`."""

    def __init_subclass__(cls, **keywords: Any) -> None:
        """IPython prefers a class's own `__repr__`, which every dataclass has, to an inherited `_repr_pretty_`."""
        super().__init_subclass__(**keywords)
        cls._repr_pretty_ = Printable._repr_pretty_  # type: ignore[method-assign]

    def __str__(self) -> str:
        return describe(self)

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(str(self))
