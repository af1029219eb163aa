"""Julia text as a tree of words, brackets and blocks. That is enough to tell where a statement ends."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from polytope.runtime.errors import InputError, shown

_DIGITS = r"[0-9]++(?:_[0-9]++)*+"
_WORD = re.compile(
    r"(?P<space>[^\S\n]+|#(?!=)[^\n]*)|(?P<comment>#=)"
    rf"|(?P<number>(?:{_DIGITS}(?:\.(?![-+*/^.])(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?[0-9]+)?)"
    r'''|(?P<quote>"""|"|```|`)'''
    r"|(?P<name>[^\W\d](?:\w|!(?!=))*+)|(?P<macro>@(?:\.|[\w!]+))"
    r"|(?P<sign>\.?(?:[=!]==?|(?:>>>|>>|<<|//|[-+*/\\^%&|<>\u00f7\u22bb])=|=>|=|&&|\|\||\|>|->|[-+*/^<>])"
    r"|:[:=]|\.\.\.|.)",
    re.DOTALL,
)
_CHARACTER = re.compile(r"'(?:[^'\\\n]|\\[^\n][0-9a-fA-F]{0,8})'")
_COMMENT_MARK = re.compile(r"#=|=#")
_STRING_MARK = re.compile(r'\\.|\$\(|"""|"|```|`', re.DOTALL)
_FIRST_INDEX = re.compile(r" *[:\]),+]")

BRACKETS = {"(": ")", "[": "]", "{": "}"}
_BLOCKS = {"begin", "if", "for", "while", "try", "let", "do", "function", "macro", "struct", "quote"}
_BLOCKS |= {"module", "baremodule"}
_KEYWORDS = {"const", "global", "local", "return", "else", "elseif", "catch", "finally", "in", "where"}
_KEYWORDS |= {"using", "import", "export"}
_COMPLETE_SIGNS = ("'", "...", ";", "\n")
"""After any other sign, the statement goes on in the next line."""


@dataclass(slots=True)
class Node:
    kind: str
    """number, name, macro, keyword, sign, string, bracket or block."""
    text: str
    """For a bracket or a block, what opens it."""
    line: int
    spaced: bool
    """Whether white space stands before it."""
    inside: Sequence["Node"] = field(default=())
    """What a bracket or a block holds, or the code that a string interpolates."""

    @property
    def is_value(self) -> bool:
        return self.kind not in ("sign", "keyword", "macro") or self.text == "'"


def split(nodes: Sequence[Node], *separators: str) -> Iterator[list[Node]]:
    """The runs between separators that are not empty."""
    run: list[Node] = []
    for node in nodes:
        if node.text not in separators:
            run.append(node)
        elif run:
            yield run
            run = []
    if run:
        yield run


def parse_tree(text: str) -> list[Node]:
    return _Parser(text).nodes(None)


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.position, self.line = text, 0, 1

    def advance(self, position: int) -> None:
        self.line += self.text.count("\n", self.position, position)
        self.position = position

    def nodes(self, opener: Node | None) -> list[Node]:
        """All up to what closes `opener`, or up to the end of the file."""
        closer = None if opener is None else BRACKETS.get(opener.text, "end")
        nodes: list[Node] = []
        spaced = False
        while match := _WORD.match(self.text, self.position):
            node = Node(match.lastgroup or "", match[0], self.line, spaced)
            self.advance(match.end())
            spaced = node.kind in ("space", "comment") or node.text == "\n"
            if node.kind == "comment":
                self.skip_comment()
            if node.kind in ("space", "comment") or (node.text == "\n" and _continues(nodes, closer)):
                continue
            if node.kind == "name" and _is_symbol_or_field(node, nodes):
                nodes.append(node)
            elif node.text == closer:
                return nodes
            elif node.text in BRACKETS.values() or (node.text == "end" and closer is None):
                raise InputError(f"line {node.line}: {shown(node.text)} closes nothing")
            else:
                self.complete(node, nodes, in_bracket=closer not in (None, "end"))
                nodes.append(node)
        if opener is not None:
            raise InputError(f"line {opener.line}: {shown(opener.text)} has no {shown(closer)}")
        return nodes

    def complete(self, node: Node, before: list[Node], in_bracket: bool) -> None:
        """Settle the node's kind, and read what it holds."""
        is_attached = bool(before) and before[-1].is_value and not node.spaced
        if node.kind == "quote":
            is_raw = is_attached and before[-1].kind == "name"
            if is_raw:
                before.pop()  # The prefix of r"...", which is not the variable r.
            node.kind, node.inside = "string", self.string(node, is_raw)
        elif node.text == "'" and not is_attached:
            if character := _CHARACTER.match(self.text, self.position - 1):
                node.kind, node.text = "string", '"'
                self.advance(character.end())
        elif node.text in BRACKETS:
            node.kind, node.inside = "bracket", self.nodes(node)
        elif node.text in _KEYWORDS or (in_bracket and self.is_part_of_bracket(node, before)):
            node.kind = "keyword"
        elif node.text in _BLOCKS or (node.text == "type" and _ends_with(before, "abstract", "primitive")):
            node.kind, node.inside = "block", self.nodes(node)

    def is_part_of_bracket(self, node: Node, before: list[Node]) -> bool:
        """The `for` and `if` of a comprehension, and the `begin` of an index, open no block."""
        if node.text == "begin":
            return bool(_FIRST_INDEX.match(self.text, self.position))
        if node.text not in ("for", "if"):
            return False
        return any(earlier.is_value for earlier in before[-2 if _ends_with(before, "\n") else -1 :])

    def skip_comment(self) -> None:
        depth = 1
        for mark in _COMMENT_MARK.finditer(self.text, self.position):
            depth += 1 if mark[0] == "#=" else -1
            if depth == 0:
                self.advance(mark.end())
                return
        raise InputError(f"line {self.line}: the comment that begins here has no =#")

    def string(self, quote: Node, is_raw: bool) -> list[Node]:
        code: list[Node] = []
        while mark := _STRING_MARK.search(self.text, self.position):
            if mark[0].startswith(quote.text):
                self.advance(mark.start() + len(quote.text))
                return code
            self.advance(mark.end())
            if mark[0] == "$(" and not is_raw:
                bracket = Node("bracket", "(", self.line, spaced=True)
                bracket.inside = self.nodes(bracket)
                code.append(bracket)
        raise InputError(f"line {quote.line}: the string that begins here has no end")


def _ends_with(nodes: list[Node], *texts: str) -> bool:
    return bool(nodes) and nodes[-1].text in texts


def _continues(nodes: list[Node], closer: str | None) -> bool:
    """Whether a line break here means nothing."""
    if not nodes or closer == ")" or nodes[-1].text == "\n":
        return True
    return nodes[-1].kind == "sign" and nodes[-1].text not in _COMPLETE_SIGNS


def _is_symbol_or_field(node: Node, before: list[Node]) -> bool:
    """In :end and x.end, the word is no keyword."""
    if node.spaced or not _ends_with(before, ":", "."):
        return False
    return before[-1].text == "." or len(before) == 1 or not before[-2].is_value or before[-1].spaced
