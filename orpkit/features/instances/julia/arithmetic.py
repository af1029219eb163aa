"""The expressions that we compute: numbers, ranges, matrices, a few functions, and their arithmetic.

A number has no axes. Anything else has two, and a vector is a column. A range is read-only, as in Julia.
A result shares memory with an operand exactly where it does in Julia.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from orpkit.features.instances.julia.syntax import Node, split
from polytope.model.instance import MAX_VARIABLES
from polytope.runtime.arrays import Floats
from polytope.runtime.errors import InputError, shown, whole_number

_OPERATIONS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_FILLERS = ("ones", "zeros", "fill")
_UNARY: dict[str, Callable[[Floats], Floats]] = {
    "length": lambda value: np.array(float(value.size)),
    "collect": np.copy,
    "copy": np.copy,
    "transpose": np.transpose,
}
_TYPES = ("Int", "Int64", "Float64")


@dataclass
class Context:
    lookup: Callable[[Node], Floats]
    is_redefined: Callable[[str], bool]
    budget: int = 8 * MAX_VARIABLES
    """How many more numbers the file may compute."""


def evaluate(nodes: Sequence[Node], line: int, context: Context) -> Floats:
    with np.errstate(all="ignore"):
        return _Expression(nodes, line, context).whole()


class _Expression:
    """Recursive descent over the nodes of one statement or bracket."""

    def __init__(self, nodes: Sequence[Node], line: int, context: Context, in_row: bool = False) -> None:
        self.context, self.in_row = context, in_row
        self.nodes = [*nodes, *[Node("sign", "", nodes[-1].line if nodes else line, spaced=True)] * 2]
        self.position = 0

    @property
    def next(self) -> Node:
        return self.nodes[self.position]

    def take(self) -> Node:
        self.position += 1
        return self.nodes[self.position - 1]

    def error(self, cause: str) -> InputError:
        return InputError(f"line {self.next.line}: {cause}")

    def unreadable(self, what: str) -> InputError:
        return self.error(f"the file is read, not run, so {what} cannot be computed")

    def unexpected(self) -> InputError:
        if not self.next.text:
            return self.error("the expression is incomplete")
        names = {"[": "an index", "for": "a loop or comprehension", '"': "a string"}
        return self.unreadable(names.get(self.next.text, shown(self.next.text)))

    def spend(self, numbers: int) -> None:
        if numbers > min(self.context.budget, MAX_VARIABLES):
            raise self.error(f"the matrices are too large; the limit is {MAX_VARIABLES:,} entries")
        self.context.budget -= numbers

    def size(self, value: Floats) -> int:
        number = value.item() if value.size == 1 else "a matrix"
        return whole_number(number, f"line {self.next.line}: a size", 1, MAX_VARIABLES)

    def whole(self) -> Floats:
        value = self.range()
        if self.next.text:
            raise self.unexpected()
        return value

    def range(self) -> Floats:
        value = self.sum()
        if self.next.text != ":":
            return value
        self.take()
        count = self.size(self.combine("-", self.sum(), value) + 1)
        self.spend(count)
        numbers = value + np.arange(count)[:, None]
        numbers.flags.writeable = False
        return numbers

    def sum(self) -> Floats:
        value = self.product()
        while self.next.text in ("+", "-", ".+", ".-"):
            if self.in_row and self.next.spaced and not self.nodes[self.position + 1].spaced:
                break  # In [1 -2], the sign starts a new entry.
            value = self.combine(self.take().text, value, self.product())
        return value

    def product(self) -> Floats:
        value = self.factor()
        while self.next.text in ("*", "/", ".*", "./"):
            value = self.combine(self.take().text, value, self.factor())
        return value

    def combine(self, operator: str, left: Floats, right: Floats) -> Floats:
        shapes = f"cannot apply {operator} to matrices of sizes {left.shape} and {right.shape}"
        if operator == "*" and left.size > 1 and right.size > 1:
            if left.shape[1] != right.shape[0]:
                raise self.error(shapes)
            self.spend(left.size * right.shape[1])
            return left @ right
        fits = all(a == b or 1 in (a, b) for a, b in zip(left.shape, right.shape, strict=False))
        if not fits or (operator == "/" and right.size > 1):
            raise self.error(shapes)
        self.spend(np.broadcast(left, right).size)
        return np.asarray(_OPERATIONS[operator[-1]](left, right))

    def factor(self) -> Floats:
        if self.next.text in ("+", "-"):
            sign, value = self.take().text, self.factor()
            return value if sign == "+" else self.combine("-", np.array(0.0), value)
        is_literal = self.next.kind == "number"
        value = self.atom()
        if is_literal and not self.next.spaced and (self.next.kind == "name" or self.next.text == "("):
            return self.combine("*", value, self.factor())  # 2T, which binds tighter than * and /.
        while self.next.text == "'":
            self.take()
            value = value.T
        if self.next.text == "^" and value.ndim == 0:
            self.take()
            value = np.asarray(value ** self.number(self.factor()))
        return value

    def number(self, value: Floats) -> Floats:
        if value.ndim:
            raise self.error("expected a number, but found a matrix")
        return value

    def atom(self) -> Floats:
        node, after = self.next, self.nodes[self.position + 1]
        if node.kind == "number":
            return np.array(float(self.take().text))
        if node.text == "[":
            return self.matrix(self.take())
        if node.text == "(":
            return _Expression(self.take().inside, node.line, self.context).whole()
        if node.kind != "name":
            raise self.unexpected()
        if after.text == "(" and not after.spaced:
            return self.call(self.take().text, self.take())
        if after.text == "[" and not after.spaced and node.text in _TYPES:
            self.take()
            return self.matrix(self.take())
        return self.context.lookup(self.take())

    def call(self, name: str, bracket: Node) -> Floats:
        if name not in (*_FILLERS, *_UNARY) or self.context.is_redefined(name):
            raise self.unreadable(f"a call of {shown(name)}")
        parts = list(split(bracket.inside, ","))
        if name in ("ones", "zeros") and parts and len(parts[0]) == 1 and parts[0][0].text in _TYPES:
            del parts[0]
        arguments = [_Expression(part, bracket.line, self.context).whole() for part in parts]
        if name in _UNARY:
            if len(arguments) != 1:
                raise self.unreadable(f"{name} with {len(arguments)} arguments")
            self.spend(arguments[0].size)
            return _UNARY[name](arguments[0])
        entry = self.number(arguments.pop(0)) if name == "fill" and arguments else float(name == "ones")
        if not 1 <= len(arguments) <= 2:
            raise self.error(f"{name} takes {'a number and ' if name == 'fill' else ''}one or two sizes")
        rows, columns = [*map(self.size, arguments), 1][:2]
        self.spend(rows * columns)
        return np.full((rows, columns), entry)

    def matrix(self, bracket: Node) -> Floats:
        nodes = bracket.inside
        texts = [node.text for node in nodes]
        if "for" in texts:
            raise self.unreadable("a loop or comprehension")
        if (";", ";") in itertools.pairwise(texts):
            raise self.unreadable("';;'")
        rows = [
            _Expression(part, bracket.line, self.context, in_row=True).row()
            for part in split(nodes, ";", "\n", ",")
        ]
        if "," in texts and any(row.size > 1 for row in rows):
            raise InputError(f"line {bracket.line}: commas must stand between single numbers")
        if len({row.shape[1] for row in rows}) != 1:
            raise InputError(f"line {bracket.line}: the matrix is empty, or its rows differ in length")
        if len(nodes) == 1 and rows[0].flags.writeable:
            return rows[0]  # [x] holds x itself, and not a copy.
        return np.vstack(rows)

    def row(self) -> Floats:
        entries: list[Floats] = []
        while self.next.text:
            if entries and not self.next.spaced:
                raise self.unexpected()
            entries.append(np.atleast_2d(self.range()))
            self.spend(entries[-1].size)
        if len({entry.shape[0] for entry in entries}) != 1:
            raise self.error("the blocks of the matrix differ in height")
        return entries[0] if len(entries) == 1 else np.hstack(entries)
