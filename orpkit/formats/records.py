"""Dataclasses and named tuples as JSON objects, and back. cattrs derives both ways from the types of their fields.

A codec is written by hand only where the stored form is not the type's own, or where a message needs more context.
"""

from collections.abc import Callable
from contextlib import nullcontext
from fractions import Fraction
from functools import cache
from inspect import Parameter, signature
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import cattrs
from cattrs.cols import is_namedtuple, namedtuple_dict_unstructure_factory

from orpkit.formats.documents import Document, fields, listed, plain
from orpkit.formats.files import located
from polytope.runtime.errors import InputError, real_number, shown, true_or_false, whole_number

Record = TypeVar("Record")
Writer = TypeVar("Writer", bound=Callable[[Any], Any])

LARGEST_WHOLE = 10**40
"""Beyond any count, potential or index that a result within the limits can hold."""

_writer = cattrs.Converter(unstruct_collection_overrides={tuple: list})
_writer.register_unstructure_hook(float, plain)
_writer.register_unstructure_hook(Fraction, str)
_writer.register_unstructure_hook_factory(is_namedtuple, namedtuple_dict_unstructure_factory)


def writes(kind: type) -> Callable[[Writer], Writer]:
    """Marks the function that writes this type, wherever it stands in a record."""

    def register(write: Writer) -> Writer:
        _writer.register_unstructure_hook(kind, write)
        return write

    return register


def written(value: object) -> Any:
    """In JSON's own types. A record becomes an object with a key for each field."""
    return _writer.unstructure(value)


def written_keys(value: object, keys: str) -> Document:
    """Some fields or properties of a value, in the order in which `keys` names them."""
    return {key: written(getattr(value, key)) for key in keys.split()}


@cache
def _reader(key: str, least: int) -> cattrs.Converter:
    """It reads one field, and names that in its messages."""
    reader = cattrs.Converter(detailed_validation=False)
    reader.register_structure_hook(int, lambda value, _: whole_number(value, key, least, LARGEST_WHOLE))
    reader.register_structure_hook(float, lambda value, _: real_number(value, key, -1e300, 1e300))
    reader.register_structure_hook(bool, lambda value, _: true_or_false(value, key))

    def read_tuple(value: Any, kind: Any) -> tuple[Any, ...]:
        entries, kinds = listed(value, key), get_args(kind)
        if kinds[-1] is Ellipsis:
            kinds = kinds[:1] * len(entries)
        elif len(kinds) != len(entries):
            raise InputError(f"{key} must list {len(kinds)} entries, not {shown(value)}")
        return tuple(map(reader.structure, entries, kinds))

    reader.register_structure_hook_func(lambda kind: get_origin(kind) is tuple, read_tuple)
    return reader


@cache
def _fields_of(kind: type) -> tuple[dict[str, Any], list[str]]:
    """Their types, and those that a file must give: all that have no default and cannot be None."""
    types, parameters = get_type_hints(kind), signature(kind).parameters
    needed = [key for key, given in parameters.items() if given.default is Parameter.empty]
    return types, [key for key in needed if type(None) not in get_args(types[key])]


def read_record(
    kind: type[Record], entry: Any, place: str, *, least: int = 0, others: bool = False
) -> Record:
    """Its whole numbers must be at least `least`. With `others`, the object may have further keys."""
    types, required = _fields_of(kind)  # type: ignore[arg-type]
    given = fields(entry, place, required, None if others else types)
    with located(place) if place else nullcontext():
        values = {key: _reader(key, least).structure(given[key], types[key]) for key in types if key in given}
    return kind(**{key: None for key in types if type(None) in get_args(types[key])} | values)


def read_records(kind: type[Record], document: Document, key: str, **how: Any) -> tuple[Record, ...]:
    """The list under `key`, which may be left out."""
    entries = enumerate(listed(document.get(key, []), key), 1)
    return tuple(read_record(kind, entry, f"{key}, no. {number}", **how) for number, entry in entries)
