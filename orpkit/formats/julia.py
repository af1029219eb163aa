"""Julia data files: assignments of numbers, ranges, matrices, ones, zeros, fill and their arithmetic."""

import re

import numpy as np

from orpkit.formats.course import check_steps, course_document, warn_of_unused
from orpkit.formats.documents import Document
from orpkit.formats.tokens import NUMBER, Tokens
from polytope.model.instance import MAX_PARTS, MAX_VARIABLES
from polytope.runtime.arrays import Floats
from polytope.runtime.errors import InputError, shown, whole_number

_TOKEN = re.compile(
    r"(?P<skip>[^\S\n]+|#=.*?(?:=#|\Z)|#[^\n]*)"
    rf"|(?P<number>(?:[0-9]+(?:_[0-9]{{3}})+|[0-9]+(?=\.[-+*/])|{NUMBER}))"
    r"|(?P<name>[^\W\d]\w*)|(?P<sign>\.[-+*/]|.)",
    re.DOTALL,
)
_BUDGET = 8 * MAX_VARIABLES
"""How many numbers a file may compute in all."""


def parse_julia(text: str, horizon: int | None) -> Document:
    """A `horizon` takes the place of T wherever the file uses it."""
    values = _Reader(text, horizon).assignments()
    for symbol in ("U", "c"):
        if symbol not in values:
            raise InputError(f"{symbol} is missing")
    warn_of_unused(values)
    for symbol in ("T", "d", "U", "r"):
        if symbol in values and (min(values[symbol].shape) != 1 or (symbol == "T" and values["T"].size != 1)):
            raise InputError(f"{symbol} must be {'a number' if symbol == 'T' else 'a single row or column'}")
    count = values.get("Components", values["U"]).size
    if max(count, values["U"].size) > MAX_PARTS:
        raise InputError(f"there are over {MAX_PARTS:,} components, the limit")
    steps = values["T"].item() if "T" in values else None
    costs = values["c"].T if values["c"].shape == (1, count) else values["c"]
    check_steps("c", costs.shape[1], steps)
    occasion_cost = values["d"].ravel().tolist() if "d" in values else None
    check_steps("d", len(occasion_cost or [0]), steps)
    final = values.get("r", np.ones(1)).ravel().tolist()
    names = [f"c{k + 1}" for k in range(count)]
    lives = values["U"].ravel().tolist()
    return course_document(
        names, steps, occasion_cost, costs.tolist(), lives, final * (count if len(final) == 1 else 1)
    )


class _Reader:
    """Recursive descent. Every value is a matrix: a number is 1 by 1, and a vector is a column."""

    def __init__(self, text: str, horizon: int | None) -> None:
        self.tokens = Tokens(text, _TOKEN)
        self.fixed = {} if horizon is None else {"T": np.array([[float(horizon)]])}
        self.values: dict[str, Floats] = dict(self.fixed)
        self.budget = _BUDGET

    def assignments(self) -> dict[str, Floats]:
        tokens = self.tokens
        while tokens.next.kind != "end":
            if tokens.accept("\n", ";", "const", "global"):
                continue
            if tokens.next.kind != "name" or tokens.after_next.text != "=":
                raise tokens.unexpected("an assignment such as T = 100")
            name = tokens.take().text
            tokens.take()
            with np.errstate(all="ignore"):
                self.values[name] = self.fixed.get(name, self.expression())
            if tokens.next.text not in ("\n", ";", ""):
                raise tokens.unexpected("the end of the line")
        return self.values

    def spend(self, numbers: float) -> None:
        self.budget -= int(min(numbers, 2 * _BUDGET))
        if self.budget < 0 or numbers > MAX_VARIABLES:
            raise self.tokens.error(f"the matrices are too large; the limit is {MAX_VARIABLES:,} entries")

    def size(self, value: Floats) -> int:
        number = value.item() if value.size == 1 else "a matrix"
        return whole_number(number, f"line {self.tokens.next.line}: a size", 1, MAX_VARIABLES)

    def expression(self, in_row: bool = False) -> Floats:
        value = self.sum(in_row)
        if self.tokens.accept(":"):
            first, last = self.size(value), self.size(self.sum(in_row))
            self.spend(max(0, last - first))
            value = np.arange(first, max(first, last + 1), dtype=float)[:, None]
            self.size(np.array([value.size]))
        return value

    def sum(self, in_row: bool) -> Floats:
        tokens, value = self.tokens, self.product()
        while tokens.next.text in ("+", "-", ".+", ".-"):
            if in_row and tokens.next.spaced and not tokens.after_next.spaced:
                break  # In [1 -2], the sign starts a new entry.
            value = self.combine(tokens.take().text, value, self.product())
        return value

    def product(self) -> Floats:
        value = self.factor()
        while self.tokens.next.text in ("*", "/", ".*", "./"):
            value = self.combine(self.tokens.take().text, value, self.factor())
        return value

    def combine(self, operator: str, left: Floats, right: Floats) -> Floats:
        shapes = f"cannot apply {operator} to matrices of sizes {left.shape} and {right.shape}"
        if operator == "*" and left.size > 1 and right.size > 1:
            if left.shape[1] != right.shape[0]:
                raise self.tokens.error(shapes)
            self.spend(left.size * right.shape[1])
            return left @ right
        fits = all(a == b or 1 in (a, b) for a, b in zip(left.shape, right.shape, strict=True))
        if not fits or (operator == "/" and right.size > 1):
            raise self.tokens.error(shapes)
        self.spend(float(np.prod(np.maximum(left.shape, right.shape))))
        return {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}[operator[-1]](left, right)

    def factor(self) -> Floats:
        tokens = self.tokens
        if tokens.next.text in ("+", "-"):
            return self.combine(tokens.take().text, np.zeros((1, 1)), self.factor())
        value = self.atom()
        while tokens.accept("'"):
            value = value.T
        return value

    def atom(self) -> Floats:
        tokens = self.tokens
        if tokens.next.kind == "number":
            return np.array([[float(tokens.take().text)]])
        if tokens.accept("["):
            return self.matrix()
        if tokens.accept("("):
            value = self.expression()
            tokens.expect(")")
            return value
        if tokens.next.kind != "name":
            raise tokens.unexpected("a number, a name or a matrix")
        name = tokens.next.text
        if tokens.after_next.text == "(" and not tokens.after_next.spaced:
            return self.call(name)
        if name not in self.values:
            hint = "; give it with --horizon" if name == "T" else ""
            raise tokens.error(f"{shown(name)} is not defined{hint}")
        return self.values[tokens.take().text]

    def call(self, name: str) -> Floats:
        tokens = self.tokens
        if name not in ("ones", "zeros", "fill"):
            raise tokens.error(
                f"the file is read, not run, so it can call ones, zeros and fill, not {shown(name)}"
            )
        tokens.take()
        tokens.take()
        arguments = [self.expression()]
        while tokens.accept(","):
            arguments.append(self.expression())
        entry = arguments.pop(0) if name == "fill" else np.array([[float(name == "ones")]])
        if entry.size != 1 or not 1 <= len(arguments) <= 2:
            raise tokens.error(f"{name} takes {'a number and ' if name == 'fill' else ''}one or two sizes")
        rows, columns = [*map(self.size, arguments), 1][:2]
        self.spend(rows * columns)
        tokens.expect(")")
        return np.full((rows, columns), entry.item())

    def matrix(self) -> Floats:
        tokens = self.tokens
        rows: list[list[Floats]] = [[]]
        while tokens.next.text != "]":
            if tokens.accept(";", "\n", ","):
                rows.append([])
            else:
                rows[-1].append(self.expression(in_row=True))
                self.spend(rows[-1][-1].size)
        try:
            value = np.vstack([np.hstack(row) for row in rows if row])
        except ValueError:
            raise tokens.error("the matrix is empty, or its rows differ in length") from None
        tokens.take()
        return value
