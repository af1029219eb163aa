"""Options are declared once, as the fields of a frozen dataclass.

The checks of their values, the docstring, the keyword arguments, the flags and the keys of a study all
follow from that declaration. This file imports nothing slow, so that `--help` is quick.
"""

import dataclasses
import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, cast

from polytope.runtime.errors import InputError, one_of, shown, whole_number

Default = TypeVar("Default")
Form = Literal["switch", "whole", "choice", "text", "names", "object"]
"""How an option is typed on the command line. An "object" can be given in Python only."""


@dataclass(frozen=True)
class Option:
    form: Form
    default: object
    help: str
    check: Callable[[Any, str], object]
    """Takes a value and the option's name. Returns the value in its normal form, or raises `InputError`."""
    choices: tuple[str, ...] = ()
    metavar: str | None = None

    @property
    def description(self) -> str:
        """The help with the default. Where that is None, the help itself says what it means."""
        if self.default is None or self.default == ():
            return self.help
        default = {True: "on", False: "off"}[self.default] if isinstance(self.default, bool) else self.default
        return f"{self.help} Default: {default}."


class Options:
    """The base of a frozen dataclass whose fields are made by `switch`, `whole` and the like."""

    def __init_subclass__(cls) -> None:
        """Add the fields to the docstring. `dataclass` has not yet seen the class, so they are still attributes."""
        own = {key: value for key, value in vars(cls).items() if isinstance(value, dataclasses.Field)}
        fields = getattr(cls, "__dataclass_fields__", {}) | own
        options = {
            key: field.metadata["option"] for key, field in fields.items() if "option" in field.metadata
        }
        if options and cls.__doc__:
            cls.__doc__ = f"{cls.__doc__.rstrip()}\n\n    Attributes:\n{described(options, indent=8)}\n"

    def __post_init__(self) -> None:
        for name, option in options_of(type(self)).items():
            value = getattr(self, name)
            if value is not None or option.default is not None:
                object.__setattr__(self, name, option.check(value, name))

    def __getstate__(self) -> dict[str, object]:
        """A copy or a pickle has the fields, and nothing that the object has cached in its work."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(cast(Any, self))}


def options_of(kind: type[Options]) -> dict[str, Option]:
    fields = dataclasses.fields(cast(Any, kind))
    return {field.name: field.metadata["option"] for field in fields if "option" in field.metadata}


def changed_options(options: Options) -> dict[str, Any]:
    """Those that do not have their default."""
    values = {
        name: (getattr(options, name), option.default) for name, option in options_of(type(options)).items()
    }
    return {name: value for name, (value, default) in values.items() if value != default}


def described(options: dict[str, Option], indent: int) -> str:
    """A paragraph for each option, for a docstring."""
    paragraphs = []
    for name, option in options.items():
        choices = f" One of {', '.join(option.choices)}." if option.choices else ""
        text = f"{name}: {option.description}{choices}"
        paragraphs.append(
            textwrap.fill(text, 100, initial_indent=" " * indent, subsequent_indent=" " * (indent + 4))
        )
    return "\n".join(paragraphs)


def _field(option: Option) -> Any:
    return dataclasses.field(default=option.default, metadata={"option": option})


def on_or_off(value: object, name: str) -> bool:
    """0, 1 and numpy's booleans count too. Text does not, since "no" is true in Python."""
    if isinstance(value, Iterable) or value not in (True, False):
        raise InputError(f"{name} must be true or false, not {shown(value)}")
    return bool(value)


def is_on(value: object, name: str) -> bool:
    """For an argument that is off unless it is given. None is as if not given."""
    return value is not None and on_or_off(value, name)


def switch(default: Default, help: str) -> Default:
    """On the command line, --name and --no-name."""
    return cast(Default, _field(Option("switch", default, help, on_or_off)))


def whole(default: Default, help: str, *, least: int = 1, most: int) -> Default:
    def check(value: object, name: str) -> int:
        return whole_number(value, name, least, most)

    return cast(Default, _field(Option("whole", default, help, check, metavar="N")))


def choice(default: Default, choices: Sequence[str], help: str) -> Default:
    def check(value: str, name: str) -> str:
        return one_of(value, choices, name.replace("_", " "))

    return cast(Default, _field(Option("choice", default, help, check, tuple(choices))))


def names(help: str) -> tuple[str, ...]:
    """None, one or several. On the command line, the flag is repeated."""

    def check(value: object, name: str) -> tuple[str, ...]:
        listed = tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)
        if not all(isinstance(entry, str) for entry in listed):
            raise InputError(f"{name} must be a name or a list of names, not {shown(value)}")
        return cast(tuple[str, ...], listed)

    return cast(tuple[str, ...], _field(Option("names", (), help, check, metavar="NAME")))


def files(help: str, check: Callable[[Any, str], object]) -> Any:
    """On the command line, the flag is repeated. In Python, whatever `check` accepts. The default is None."""
    return _field(Option("names", None, help, check, metavar="FILE"))


def text(metavar: str, help: str, check: Callable[[Any, str], object]) -> Any:
    """Text on the command line. In Python, whatever `check` accepts. The default is None."""
    return _field(Option("text", None, help, check, metavar=metavar))


def python_object(help: str, check: Callable[[Any, str], object]) -> Any:
    """An option that has no flag. The default is None."""
    return _field(Option("object", None, help, check))


def summary_of(kind: type) -> str:
    """The first line of its docstring."""
    return (kind.__doc__ or "").partition("\n")[0]
