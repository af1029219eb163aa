"""The `set` and `param` statements of a data section, as far as they can be read without the model."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from orpkit.formats.tokens import NUMBER, Tokens
from polytope.runtime.errors import InputError, shown

_TOKEN = re.compile(
    r"(?P<skip>[\s,]+|#[^\n]*|/\*.*?\*/)|(?P<unclosed>/\*.*)"
    r"""|(?P<string>"(?:[^"\n]|"")*+"|'(?:[^'\n]|'')*+')"""
    r"""|(?P<word>(?:[^\s,;:=#()\[\]{}"'*/]|/(?!\*))++)|(?P<sign>:=|.)""",
    re.DOTALL,
)
SIGNED = re.compile(rf"[-+]?(?>{NUMBER})")


class Word(NamedTuple):
    text: str
    line: int
    is_quoted: bool = False

    @property
    def key(self) -> str:
        """As a subscript. 1, 01 and 1.0 are the same one."""
        if self.is_quoted or not SIGNED.fullmatch(self.text):
            return self.text
        return repr(float(self.text)).removesuffix(".0")

    @property
    def is_dot(self) -> bool:
        return self.text == "." and not self.is_quoted


Members = list[Word] | range
Slice = tuple[str | None, ...]
"""The subscripts in square brackets, with None for each *."""


@dataclass(frozen=True)
class Records:
    """Subscripts and values in a plain list. How many subscripts a record has depends on the model."""

    slice: Slice | None
    words: list[Word]
    values: int = 1
    """How many values each record has: one for each parameter of the statement."""
    position: int = 0
    """Which of them belongs to this parameter."""


@dataclass(frozen=True)
class Table:
    slice: Slice | None
    cells: list[tuple[str, str, Word]]
    """Two subscripts and a value, after any transposition."""


@dataclass
class Parameter:
    name: str
    line: int
    default: Word | None = None
    blocks: list[Records | Table] = field(default_factory=list)
    beside: frozenset[str] = frozenset()
    """In `param : SET : c U := ...`, the set and the parameters. All have the same number of subscripts."""


@dataclass
class DataSection:
    sets: dict[str, Members | None] = field(default_factory=dict)
    """The members of each set, or None if they are not single words."""
    parameters: dict[str, Parameter] = field(default_factory=dict)


def read_data_section(text: str) -> DataSection:
    tokens, data = Tokens(text, _TOKEN), DataSection()
    while tokens.next.kind != "end" and tokens.next.text != "end":
        if tokens.accept("set"):
            _set_statement(tokens, data)
        elif tokens.accept("param"):
            _param_statement(tokens, data)
        elif tokens.next.kind == "unclosed":
            raise tokens.error("the comment that begins here has no */")
        elif not tokens.accept("data") and tokens.next.text != ";":
            raise tokens.unexpected("set or param")
        tokens.expect(";")
    return data


def _at_word(tokens: Tokens) -> bool:
    """`param` and `set` are not taken for data, so that a missing semicolon is noticed."""
    return tokens.next.kind in ("word", "string") and tokens.next.text not in ("param", "set")


def _word(tokens: Tokens) -> Word:
    if not _at_word(tokens):
        raise tokens.unexpected("a name or a number")
    kind, text, line, _ = tokens.take()
    if kind == "string":
        return Word(text[1:-1].replace(2 * text[0], text[0]), line, is_quoted=True)
    return Word(text, line)


def _words(tokens: Tokens) -> list[Word]:
    words = []
    while _at_word(tokens):
        words.append(_word(tokens))
    return words


def _add_set(data: DataSection, name: Word, members: Members | None) -> None:
    if name.text in data.sets:
        raise InputError(f"line {name.line}: set {shown(name.text)} is given twice")
    data.sets[name.text] = members


def _set_statement(tokens: Tokens, data: DataSection) -> None:
    name = _word(tokens)
    is_indexed = tokens.next.text == "["
    members: list[Word] = []
    is_simple = True
    while tokens.next.text not in (";", "", "set", "param"):
        if _at_word(tokens):
            members += _words(tokens)
        elif tokens.accept("("):
            inside = [] if tokens.accept("*") else _words(tokens)
            is_simple &= len(inside) <= 1 and tokens.accept(")")
            members += inside
        elif not tokens.accept(":=", "="):
            is_simple = False
            tokens.take()
    simple_members = _with_range(members) if is_simple else None
    if name.text == "Components" and simple_members is None:
        raise InputError(
            f"line {name.line}: set Components must list names or numbers, or be a range like 1..9"
        )
    if not is_indexed:
        _add_set(data, name, simple_members)


def _with_range(members: list[Word]) -> Members | None:
    """A range belongs in a model, but it is clear what one of numbers means."""
    if not any(".." in member.text and not member.is_quoted for member in members):
        return members
    span = re.fullmatch(r"([0-9]{1,9}) ?\.\. ?([0-9]{1,9})", " ".join(member.text for member in members))
    return None if span is None else range(int(span[1]), int(span[2]) + 1)


def _add_parameter(data: DataSection, parameter: Parameter) -> None:
    if data.parameters.setdefault(parameter.name, parameter) is not parameter:
        raise InputError(f"line {parameter.line}: param {shown(parameter.name)} is given twice")


def _default(tokens: Tokens) -> Word | None:
    return _word(tokens) if tokens.accept("default") else None


def _param_statement(tokens: Tokens, data: DataSection) -> None:
    if tokens.next.text in ("default", ":"):
        _side_by_side(tokens, data)
        return
    name = _word(tokens)
    parameter = Parameter(name.text, name.line, _default(tokens))
    _add_parameter(data, parameter)
    current: Slice | None = None
    transposed = False  # (tr) holds for all later tables, until the next slice.
    while True:
        if tokens.accept("["):
            current, transposed = _slice(tokens), False
        elif tokens.accept("("):
            tokens.expect("tr")
            tokens.expect(")")
            tokens.accept(":")
            transposed = True
            parameter.blocks.append(_table(tokens, current, transposed))
        elif tokens.accept(":"):
            parameter.blocks.append(_table(tokens, current, transposed))
        elif _at_word(tokens):
            parameter.blocks.append(Records(current, _words(tokens)))
        elif not tokens.accept(":=", "="):
            return


def _slice(tokens: Tokens) -> Slice:
    subscripts: list[str | None] = []
    while not tokens.accept("]"):
        subscripts.append(None if tokens.accept("*") else _word(tokens).key)
    return tuple(subscripts)


def _table(tokens: Tokens, current: Slice | None, transposed: bool) -> Table:
    columns = [word.key for word in _words(tokens)]
    tokens.expect(":=")
    words, width = _words(tokens), len(columns) + 1
    if tokens.next.text in ("param", "set", ""):
        raise tokens.unexpected("';'")
    if len(words) % width:
        raise tokens.error(f"each row of the table needs a label and {len(columns)} values")
    cells = []
    for start in range(0, len(words), width):
        row = words[start].key
        for column, value in zip(columns, words[start + 1 : start + width], strict=True):
            cells.append((column, row, value) if transposed else (row, column, value))
    return Table(current, cells)


def _side_by_side(tokens: Tokens, data: DataSection) -> None:
    """`param default 5 : SET : c U := ...`, where the default and the set are optional."""
    default = _default(tokens)
    tokens.expect(":")
    names, owner = _words(tokens), None
    if len(names) == 1 and tokens.accept(":"):
        owner, names = names[0], _words(tokens)
    if not names:
        raise tokens.unexpected("the name of a parameter")
    tokens.expect(":=")
    words, width = _words(tokens), len(names) + 1
    beside = frozenset(word.text for word in [*names, owner] if word)
    for position, name in enumerate(names):
        records = Records(None, words, len(names), position)
        _add_parameter(data, Parameter(name.text, name.line, default, [records], beside))
    if owner is not None:
        if owner.text == "Components" and len(words) % width:
            raise tokens.error(f"each row of the table needs a label and {len(names)} values")
        _add_set(data, owner, None if len(words) % width else words[::width])
