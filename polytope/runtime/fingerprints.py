"""A digest of all that decides a kernel's machine code.

numba copies into a kernel the functions that it calls and the global values that it reads, from whichever file.
So the digest follows the same references. It describes the objects in memory and not their source files, which
an upgrade may replace while a process runs.
"""

import hashlib
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np

_LIBRARIES = frozenset({"numba", "numpy", *sys.stdlib_module_names})
"""Their functions are told by name, since the digest holds their versions."""
_IDLE_SETTINGS = ("CACHE", "THREAD", "CUDA")
"""numba's settings with these words do not change the code, and may differ among the nodes of a cluster."""

_FIRST_SEEN: dict[FunctionType, str] = {}


class NoFingerprint(Exception):
    """Nothing reliable can be said of the code, so it must not be cached."""


def fingerprint(function: FunctionType, *circumstances: object) -> str:
    """`circumstances` are what else matters, such as the types of the arguments and the kind of processor."""
    settings = {
        name: repr(value)
        for name, value in vars(numba.config).items()
        if name.isupper() and not any(word in name for word in _IDLE_SETTINGS)
    }
    versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
    describe = _Describer()
    parts = [describe((versions, settings, circumstances, function))]
    for reached in describe.functions:  # Describing one adds those that it calls.
        parts.append(describe.body(reached))
    return hashlib.blake2b("\n".join(parts).encode(), digest_size=20).hexdigest()


class _Describer:
    """Turns values into text that is the same in every process. A function is named, and kept in `functions`."""

    def __init__(self) -> None:
        self.functions: list[FunctionType] = []

    def __call__(self, value: Any) -> str:
        match value:
            case None | bool() | int() | float() | str() | bytes() | np.generic() | np.dtype():
                return repr(value)
            case np.ndarray():
                return repr((value.dtype, value.shape, value.tobytes()))
            case tuple() | list():
                return f"{self(type(value))}({', '.join(map(self, value))})"
            case frozenset():
                return repr(sorted(map(self, value)))
            case dict():
                return self(sorted(value.items()))
            case CodeType():
                counts = (value.co_argcount, value.co_kwonlyargcount, value.co_flags)
                names = (value.co_names, value.co_varnames, value.co_freevars)
                return self((value.co_code, value.co_consts, value.co_exceptiontable, counts, names))
            case numba.types.Type():
                return f"{value}{self(value.key)}"  # The name of a named tuple's type leaves out its fields.
            case ModuleType() if _is_of_a_library(value.__name__):
                return value.__name__
            case type() if hasattr(value, "_fields"):
                return f"{_name(value)}{self((value._fields, value._field_defaults))}"  # type: ignore[attr-defined]
            case FunctionType() if not _is_of_a_library(value.__module__):
                if value not in self.functions:
                    self.functions.append(value)
                return _name(value)
        if hasattr(value, "__wrapped__"):  # A kernel or an intrinsic.
            return self(value.__wrapped__)
        if isinstance(value, np.ufunc) or (
            hasattr(value, "__qualname__") and _is_of_a_library(value.__module__)
        ):
            return _name(value)
        raise NoFingerprint(f"a kernel reads a {type(value).__name__}")

    def body(self, function: FunctionType) -> str:
        """Its code, and the values that the code reads."""
        names = sorted(set(_names_in(function.__code__)))
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        read = dict(_values_named(names, function.__globals__, set()))
        text = self((function.__code__, function.__defaults__, function.__kwdefaults__, cells, read))
        # A process compiles each function once. After a change, its callers would get code from before it.
        if _FIRST_SEEN.setdefault(function, text) != text:
            raise NoFingerprint(f"{_name(function)} has changed in this process")
        return text


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _values_named(
    names: list[str], scope: dict[str, Any], seen: set[ModuleType]
) -> Iterator[tuple[str, Any]]:
    """What the names mean in a module, and in those of our modules that they lead to, as in `module.function`."""
    for name in names:
        if name not in scope:
            continue
        value = scope[name]
        if not isinstance(value, ModuleType) or _is_of_a_library(value.__name__):
            yield f"{scope['__name__']}.{name}", value
        elif value not in seen:
            seen.add(value)
            yield from _values_named(names, vars(value), seen)


def _is_of_a_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES


def _name(value: Any) -> str:
    return f"{getattr(value, '__module__', '')}.{getattr(value, '__qualname__', value.__name__)}"
