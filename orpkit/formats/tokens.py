"""A stream of tokens with line numbers, for the small languages that we parse and never run."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from polytope.runtime.errors import InputError, shown

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"


class Token(NamedTuple):
    kind: str
    text: str
    line: int
    spaced: bool
    """Whether white space stands before it."""


def _scan(text: str, pattern: re.Pattern[str]) -> Iterator[Token]:
    line, spaced = 1, False
    for match in pattern.finditer(text):
        if match.lastgroup != "skip":
            yield Token(match.lastgroup or "", match[0], line, spaced)
        line, spaced = line + match[0].count("\n"), match.lastgroup == "skip"
    while True:
        yield Token("end", "", line, spaced)


class Tokens:
    """`pattern` names a group for each kind of token. Those of the kind `skip` are dropped."""

    def __init__(self, text: str, pattern: re.Pattern[str]) -> None:
        self._stream = _scan(text, pattern)
        self.next, self.after_next = next(self._stream), next(self._stream)

    def take(self) -> Token:
        token, self.next, self.after_next = self.next, self.after_next, next(self._stream)
        return token

    def accept(self, *texts: str) -> bool:
        return self.next.text in texts and bool(self.take())

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise self.unexpected(repr(text))

    def error(self, cause: str) -> InputError:
        return InputError(f"line {self.next.line}: {cause}")

    def unexpected(self, expected: str) -> InputError:
        found = {"": "the end of the file", "\n": "the end of the line"}.get(self.next.text)
        return self.error(f"expected {expected}, but found {found or shown(self.next.text)}")
