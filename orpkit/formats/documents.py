"""JSON documents: strict reading, readable writing, and the check of keys, kinds and versions."""

import json
from collections.abc import Collection, Mapping
from typing import Any

from orpkit.formats.files import FORMAT_VERSION, PathLike, located, read_text
from polytope.runtime.errors import InputError, real_number, shown, suggestion, true_or_false, whole_number

Document = dict[str, Any]


def _without_repeats(pairs: list[tuple[str, Any]]) -> Document:
    found = dict(pairs)
    if len(found) < len(pairs):
        seen: set[str] = set()
        repeated = next(key for key, _ in pairs if key in seen or seen.add(key))  # type: ignore[func-returns-value]
        raise InputError(f"the key {shown(repeated)} stands twice in one object")
    return found


def parse_document(text: str) -> Document:
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number has thousands of digits") from None
    if not isinstance(document, dict):
        raise InputError("the file must hold one JSON object, in { }")
    version = whole_number(document.get("version", 1), "version", 1, 10**9)
    if version > FORMAT_VERSION:
        raise InputError(f"format version {version} is newer than this orpkit reads; upgrade orpkit")
    return document


def read_document(path: PathLike, encoding: str | None = None) -> Document:
    with located(path):
        return parse_document(read_text(path, encoding))


def fields(
    value: Any, place: str, required: Collection[str], optional: Collection[str] | None = ()
) -> Document:
    """An object with all `required` keys and no others than `optional`, or any others if that is None."""
    prefix = f"{place}: " if place else ""
    if not isinstance(value, dict):
        raise InputError(f"{prefix}expected an object in {{ }}, but found {shown(value)}")
    for key in value:
        if optional is not None and key not in required and key not in optional:
            raise InputError(f"{prefix}unknown key {shown(key)}; {suggestion(key, [*required, *optional])}")
    for key in required:
        if value.get(key) is None:
            raise InputError(f"{prefix}{key} is missing")
    return {key: item for key, item in value.items() if item is not None}


def listed(value: Any, place: str) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{place} must be a list in [ ], not {shown(value)}")
    return value


def header(kind: str) -> Document:
    return {"kind": kind, "version": FORMAT_VERSION}


def plain(number: Any) -> Any:
    """20.0 as 20, also within a list."""
    if isinstance(number, list | tuple):
        return [plain(item) for item in number]
    return int(number) if isinstance(number, float) and number.is_integer() and abs(number) < 1e16 else number


def format_document(document: Mapping[str, Any], *, ascii_only: bool = False) -> str:
    """JSON with a line for each key, for each object in a list, and for each row of a table of interval costs."""

    def entry(value: Any, indent: str) -> str:
        form = value.get("interval_cost") if type(value) is dict else None
        if not (isinstance(form, dict) and list(form) == ["table"] and isinstance(form["table"], list)):
            return text(value, 9)
        others = "".join(f"{text(k, 9)}: {text(v, 9)}, " for k, v in value.items() if k != "interval_cost")
        rows = ",\n".join(f"{indent}  {text(row, 9)}" for row in form["table"])
        return f'{{{others}"interval_cost": {{"table": [\n{rows}\n{indent}]}}}}'

    def text(value: Any, depth: int) -> str:
        indent, inner = "  " * depth, "  " * (depth + 1)
        if isinstance(value, Mapping) and value and depth < 2:
            lines = (f"{inner}{text(str(key), 9)}: {text(item, depth + 1)}" for key, item in value.items())
            return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
        if isinstance(value, list) and value and isinstance(value[0], Mapping) and depth < 3:
            return "[\n" + ",\n".join(inner + entry(item, inner) for item in value) + f"\n{indent}]"
        return json.dumps(value, ensure_ascii=ascii_only, allow_nan=False)

    return text(document, 0) + "\n"


def optional_number(document: Document, key: str) -> float | None:
    return None if document.get(key) is None else real_number(document[key], key, -1e300, 1e300)


def optional_whole(document: Document, key: str) -> int | None:
    return None if document.get(key) is None else whole_number(document[key], key, -(10**30), 10**30)


def optional_flag(document: Document, key: str) -> bool | None:
    return None if document.get(key) is None else true_or_false(document[key], key)
