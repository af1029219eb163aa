"""Lets results print well and convert to pandas, though the code for that is in the package above."""

from functools import singledispatch
from typing import TYPE_CHECKING, Any

from polytope.runtime.errors import InputError

if TYPE_CHECKING:
    import pandas


@singledispatch
def describe(value: object) -> str:
    return repr(value)


@singledispatch
def as_html(value: object) -> str | None:
    """With None, a notebook shows the text."""
    return None


@singledispatch
def as_data_frame(value: object) -> Any:
    raise InputError(f"a {type(value).__name__} has no table to give to pandas")


class Printable:
    """`print`, notebooks and pandas get what was registered with the functions above."""

    def __init_subclass__(cls, **keywords: Any) -> None:
        """IPython prefers a class's own `__repr__`, which every dataclass has, to an inherited `_repr_pretty_`."""
        super().__init_subclass__(**keywords)
        cls._repr_pretty_ = Printable._repr_pretty_  # type: ignore[method-assign]

    def __str__(self) -> str:
        return describe(self)

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str | None:
        return as_html(self)

    def to_pandas(self) -> "pandas.DataFrame":
        """The table of this value, with all its rows and all digits.

        Returns:
            A new `pandas.DataFrame`. Inequalities and fractions stay exact objects in it.

        Raises:
            InputError: This value has no table, as a result without a schedule has none.
            MissingExtra: pandas is not installed.
        """
        return as_data_frame(self)
