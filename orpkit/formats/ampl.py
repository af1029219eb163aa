"""AMPL data files: `set` and `param` statements, as lists or as tables."""

import re
from dataclasses import dataclass, field
from typing import Any

from orpkit.formats.course import course_document, warn_of_unused
from orpkit.formats.documents import Document
from orpkit.formats.tokens import NUMBER, Tokens
from polytope.model.instance import MAX_HORIZON, MAX_PARTS, MAX_VARIABLES
from polytope.runtime.errors import InputError, shown, whole_number

_TOKEN = re.compile(
    r"(?P<skip>[\s,]+|#[^\n]*|/\*.*?(?:\*/|\Z))"
    r"""|(?P<word>"[^"\n]*"|'[^'\n]*'|[^\s,;:#()\[\]"']+)|(?P<sign>:=|.)""",
    re.DOTALL,
)
_SIGNED = re.compile(rf"[-+]?{NUMBER}")


@dataclass
class _Parameter:
    line: int
    default: str | None = None
    items: list[str] = field(default_factory=list)
    """A plain list of keys and values."""
    table: dict[tuple[str, str], str] = field(default_factory=dict)
    """Values by row and column."""


def parse_ampl(text: str) -> Document:
    sets, parameters = _statements(Tokens(text, _TOKEN))
    for symbol in ("U", "c"):
        if symbol not in parameters:
            raise InputError(f"param {symbol} is missing")
    warn_of_unused(parameters)
    members = sets.get("Components") or (next(iter(sets.values())) if len(sets) == 1 else None)
    members = members or list(dict.fromkeys(key[-1] for key in _entries(parameters["U"], "U", [], 1) if key))
    horizon = None
    if "T" in parameters:
        horizon = whole_number(
            _value(parameters["T"], "T", _entries(parameters["T"], "T", [], 1), ()), "T", 1, MAX_HORIZON
        )
    if len(members) > MAX_PARTS or len(members) * (horizon or 1) > MAX_VARIABLES:
        raise InputError(f"the limits are {MAX_PARTS:,} components and {MAX_VARIABLES:,} variables")

    def values(symbol: str, owners: list[str], timed: bool) -> list[Any]:
        return _values(parameters[symbol], symbol, owners, horizon, timed)

    occasion_cost = values("d", [], True)[0] if "d" in parameters else None
    final = values("r", members, False) if "r" in parameters else [1] * len(members)
    names = [f"c{member}" if member.isdigit() else member for member in members]
    return course_document(
        names, horizon, occasion_cost, values("c", members, True), values("U", members, False), final
    )


def _statements(tokens: Tokens) -> tuple[dict[str, list[str]], dict[str, _Parameter]]:
    sets: dict[str, list[str]] = {}
    parameters: dict[str, _Parameter] = {}
    while tokens.next.kind != "end":
        if tokens.accept("set"):
            name = _word(tokens)
            tokens.accept(":=", "=")
            sets[name] = _members(_words(tokens), tokens)
        elif tokens.accept("param"):
            for name, parameter in _parameters(tokens, sets).items():
                if parameters.setdefault(name, parameter) is not parameter:
                    raise tokens.error(f"param {shown(name)} is given twice")
        elif not tokens.accept("data", "end") and tokens.next.text != ";":
            raise tokens.unexpected("set or param")
        tokens.expect(";")
    return sets, parameters


def _word(tokens: Tokens) -> str:
    if tokens.next.kind != "word":
        raise tokens.unexpected("a name or a number")
    return tokens.take().text.strip("\"'")


def _words(tokens: Tokens) -> list[str]:
    words = []
    while tokens.next.kind == "word" and tokens.next.text not in ("param", "set"):
        words.append(_word(tokens))
    return words


def _members(words: list[str], tokens: Tokens) -> list[str]:
    span = re.fullmatch(r"([0-9]{1,9})\.\.([0-9]{1,9})", "".join(words[:4]))
    if span and int(span[2]) - int(span[1]) > MAX_HORIZON:
        raise tokens.error(f"the set has over {MAX_HORIZON:,} members, the limit")
    return [str(k) for k in range(int(span[1]), int(span[2]) + 1)] if span else words


def _table(tokens: Tokens, columns: list[str]) -> dict[tuple[str, str], str]:
    tokens.expect(":=")
    words, width = _words(tokens), len(columns) + 1
    if len(words) % width:
        raise tokens.error(f"each row of the table needs a label and {len(columns)} values")
    table = {
        (words[k], c): words[k + j] for k in range(0, len(words), width) for j, c in enumerate(columns, 1)
    }
    if len(table) != len(words) // width * len(columns):
        raise tokens.error("a row or a column of the table stands twice")
    return table


def _parameters(tokens: Tokens, sets: dict[str, list[str]]) -> dict[str, _Parameter]:
    line = tokens.next.line
    if tokens.accept(":"):  # param: [SET:] U c := ... gives several parameters side by side.
        names, owner = _words(tokens), None
        if len(names) == 1 and tokens.accept(":"):
            owner, names = names[0], _words(tokens)
        table = _table(tokens, names)
        if owner:
            sets[owner] = list(dict.fromkeys(row for row, _ in table))
        found = {name: _Parameter(line) for name in names}
        for (row, name), value in table.items():
            found[name].items += [row, value]
        return found
    name, parameter = _word(tokens), _Parameter(line)
    if tokens.accept("default"):
        parameter.default = _word(tokens)
    transposed = tokens.accept("(")
    if transposed:
        tokens.expect("tr")
        tokens.expect(")")
    while tokens.accept(":"):
        table = _table(tokens, _words(tokens))
        parameter.table |= {(key[1], key[0]) if transposed else key: value for key, value in table.items()}
    if not parameter.table:
        tokens.accept(":=", "=")
        parameter.items = _words(tokens)
    return {name: parameter}


def _entries(
    parameter: _Parameter, symbol: str, owners: list[str], indices: int
) -> dict[tuple[str, ...], str]:
    """Values by up to `indices` keys. The course writes a vector as a table of one row."""
    if parameter.table:
        rows, columns = ({key[k] for key in parameter.table} for k in (0, 1))
        if len(rows) == 1 and (indices == 1 or columns <= set(owners)):
            return {(column,): value for (_, column), value in parameter.table.items()}
        if len(columns) == 1:
            return {(row,): value for (row, _), value in parameter.table.items()}
        return dict(parameter.table.items())
    items = parameter.items
    width = 1 if len(items) == 1 else 3 if indices == 2 and len(items) > 2 * len(owners) else 2
    entries = {
        tuple(items[k : k + width - 1]): items[k + width - 1] for k in range(0, len(items) - width + 1, width)
    }
    if len(entries) * width != len(items):
        raise InputError(f"line {parameter.line}: param {symbol} has a key twice, or a key without a value")
    return entries


def _value(
    parameter: _Parameter, symbol: str, entries: dict[tuple[str, ...], str], key: tuple[str, ...]
) -> float:
    word = entries.get(key, entries.get((), "."))
    word = parameter.default or word if word == "." else word
    place = f"line {parameter.line}: {symbol}" + (f"[{shown(','.join(key))[1:-1]}]" if key else "")
    if not _SIGNED.fullmatch(word):
        raise InputError(
            f"{place} is missing" if word == "." else f"{place} must be a number, not {shown(word)}"
        )
    return float(word)


def _values(
    parameter: _Parameter, symbol: str, owners: list[str], horizon: int | None, timed: bool
) -> list[Any]:
    """For each owner, or for none, a number or a list by step."""
    indices = bool(owners) + timed
    entries = _entries(parameter, symbol, owners, indices)
    stems: list[tuple[str, ...]] = [(owner,) for owner in owners] or [()]
    steps: list[tuple[str, ...]] = [()]
    if timed and any(len(key) == indices for key in entries):
        if horizon is None:
            raise InputError(f"line {parameter.line}: param {symbol} is given by step, but T is missing")
        steps = [(str(t),) for t in range(1, horizon + 1)]
    if stray := entries.keys() - {stem + step for stem in stems for step in steps} - {()}:
        raise InputError(
            f"line {parameter.line}: param {symbol} has the unknown key {shown(','.join(min(stray)))}"
        )
    return [
        [_value(parameter, symbol, entries, stem + step) for step in steps]
        if steps[0]
        else _value(parameter, symbol, entries, stem)
        for stem in stems
    ]
