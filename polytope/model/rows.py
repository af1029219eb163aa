"""The language of rows, which serves inequalities and constraints: its text, read but not yet expanded.

A term is a number and a variable, such as `2 x[c1,3]`. A step may be an affine expression in some *symbols*, such
as `t+1` or `T-3`. `a..b` sums over those steps, and is empty if b < a. The name `*` sums over all owners.
A *condition* compares such expressions, as in `1 <= a < L`.
"""

import json
import re
from collections.abc import Callable, Collection, Mapping
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

from polytope.model.rationals import NUMBER, Rational, exact
from polytope.runtime.errors import InputError, require_type, shown

MAX_TEXT = 10_000_000
EVERY = "*"

_NAME = r'"(?:[^"\\]|\\.){0,1200}"|[^\[\]]{0,400}?'
_LONGEST_AFFINE = 100
_STEPS = rf'[^,\[\]"]{{1,{_LONGEST_AFFINE}}}+'
_TERM = re.compile(
    rf"(?P<signs>[-+\s]*+)(?:(?P<number>{NUMBER})\s*+(?P<times>\*\s*+)?)?"
    rf"(?:(?P<letter>[xzmv]|(?P<y>y))\s*+\[\s*+(?:(?P<name>{_NAME})\s*+,\s*+)?"
    rf"(?(y)(?P<start>{_STEPS}),)(?P<step>{_STEPS})\s*+\])?\s*+",
    re.ASCII,
)
_SUMMAND = re.compile(r"\s*+([-+]?)\s*+(?:(\d{1,9}+)(?!\d)\s*+(\*\s*+)?)?([A-Za-z]\w*+)?\s*+", re.ASCII)
_RELATION = re.compile(r">=|<=|=>|=<|\u2265|\u2264|==?")
_COMPARISON = re.compile(rf"({_RELATION.pattern}|[<>])")
_SPELLINGS = {"=>": ">=", "\u2265": ">=", "=<": "<=", "\u2264": "<=", "==": "="}
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u00a0": " "})
_LARGEST_FACTOR = 100_000
"""Of a symbol. That is the longest horizon, and products with it stay within 64 bits."""


class Affine(NamedTuple):
    constant: int
    factors: tuple[tuple[str, int], ...] = ()
    """Each symbol with its factor, which is not 0."""

    def at(self, values: Mapping[str, Any]) -> Any:
        """The values may be whole numbers, or arrays of them."""
        return self.constant + sum(factor * values[symbol] for symbol, factor in self.factors)

    def factor(self, symbol: str) -> int:
        return dict(self.factors).get(symbol, 0)

    def minus(self, other: "Affine") -> "Affine":
        symbols = dict.fromkeys(symbol for symbol, _ in self.factors + other.factors)
        factors = ((symbol, self.factor(symbol) - other.factor(symbol)) for symbol in symbols)
        return Affine(self.constant - other.constant, tuple(pair for pair in factors if pair[1]))

    def text(self, naming: Callable[[str], str] = str) -> str:
        """Such as `2L-a+1`. What is added comes first."""
        summands = [(a, naming(symbol)) for symbol, a in self.factors] + [(self.constant, "")]
        if not any(a > 0 for _, a in self.factors):
            summands.sort(key=lambda summand: summand[0] < 0)
        else:
            summands[:-1] = sorted(summands[:-1], key=lambda summand: summand[0] < 0)
        parts = (f"{'+' if a > 0 else '-'}{'' if abs(a) == 1 and s else abs(a)}{s}" for a, s in summands if a)
        return "".join(parts).removeprefix("+") or "0"


class Condition(NamedTuple):
    left: Affine
    relation: str
    """One of >=, <=, >, < and =."""
    right: Affine

    def __str__(self) -> str:
        return f"{self.left.text()} {self.relation} {self.right.text()}"

    def slacks(self) -> list[Affine]:
        """Whole numbers meet the condition exactly if none of these is negative."""
        above, below = self.left.minus(self.right), self.right.minus(self.left)
        if self.relation == "=":
            return [above, below]
        slack = above if ">" in self.relation else below
        return [slack if "=" in self.relation else slack.minus(Affine(1))]


class Run(NamedTuple):
    """The steps from `first` to `last`."""

    first: Affine
    last: Affine

    def at(self, values: Mapping[str, int]) -> range:
        return range(self.first.at(values), self.last.at(values) + 1)


class Term(NamedTuple):
    coefficient: Rational
    letter: str
    owner: str | None
    is_every: bool
    """Whether the owner is `*`, and not in quotes."""
    runs: tuple[Run, ...]
    """One, or for y the starts and the ends."""
    place: int
    """Its first character, counted from 1."""


class Row(NamedTuple):
    """terms >= rhs, or = rhs. `sign` is -1 if the text had to be turned round for that, and else 1."""

    terms: tuple[Term, ...]
    rhs: Rational
    sign: int
    is_equation: bool

    @property
    def symbols(self) -> set[str]:
        return {s for term in self.terms for run in term.runs for end in run for s, _ in end.factors}


def parse_row(text: str, symbols: Collection[str] | None, noun: str = "inequality") -> Row:
    """With None, any name is a symbol. The `noun` starts each message. Only a "row" may be an equation."""
    require_type(text, str, f"the {noun}" if noun == "row" else f"an {noun}", "text")
    if len(text) > MAX_TEXT:
        raise InputError(f"the {noun} is longer than {MAX_TEXT:,} characters, the limit")
    return _Parser(text, None if symbols is None else tuple(symbols), noun).row()


def parse_affine(text: str, noun: str) -> Affine:
    """Any name is a symbol."""
    found = _affine(text.translate(_TYPOGRAPHY), None) if len(text) <= _LONGEST_AFFINE else None
    if found is None:
        raise InputError(f"{noun}: expected a sum such as 2L - a + 1, but found {shown(text.strip())}")
    return found


def parse_conditions(text: str, noun: str) -> list[Condition]:
    """Comparisons, or chains of them, with commas or `and` between them."""
    conditions = []
    for chain in re.split(r",|\band\b", text) if text.strip() else ():
        parts = _COMPARISON.split(chain)
        if len(parts) == 1 or "!" in chain or re.search(r"\bor\b", chain):
            raise InputError(
                f"{noun}: expected one comparison by >=, <=, >, < or =, or a chain such as 1 <= a < L, "
                f"but found {shown(chain.strip())}"
            )
        sides = pairwise(parse_affine(side, noun) for side in parts[::2])
        for (left, right), relation in zip(sides, parts[1::2], strict=True):
            conditions.append(Condition(left, _SPELLINGS.get(relation, relation), right))
    return conditions


class _Parser:
    def __init__(self, text: str, symbols: tuple[str, ...] | None, noun: str) -> None:
        self._text, self._plain, self._symbols, self._noun = text, text.translate(_TYPOGRAPHY), symbols, noun

    def row(self) -> Row:
        left, left_constant, position = self._side(0)
        relation = _RELATION.match(self._text, position)
        is_equation = relation is not None and relation[0] in ("=", "==")
        if relation is None or (is_equation and self._noun != "row"):
            raise self._error(position, "+, -, >=, <= or =" if self._noun == "row" else "+, -, >= or <=")
        right, right_constant, position = self._side(relation.end())
        if position < len(self._text):
            raise self._error(position, "+, - or the end")
        sign = -1 if relation[0] in ("<=", "=<", "\u2264") else 1
        negated = right if sign == 1 else left
        negated[:] = [term._replace(coefficient=-term.coefficient) for term in negated]
        return Row((*left, *right), sign * (right_constant - left_constant), sign, is_equation)

    def _side(self, start: int) -> tuple[list[Term], Rational, int]:
        """The terms of a sum, its constant, and the position after it."""
        terms, position = list[Term](), start
        constant: Rational = 0
        while True:
            found = _TERM.match(self._plain, position)
            assert found is not None  # Every part of the pattern is optional.
            if position > start and not found["signs"].strip():
                return terms, constant, position
            if not found["letter"] and (not found["number"] or found["times"]):
                raise self._error(found.end(), "a number or a variable such as z[3] or x[c1,3]")
            value = exact(found["number"] or 1) * (-1) ** found["signs"].count("-")
            if found["letter"]:
                terms.append(self._term(found, value))
            else:
                constant += value
            position = found.end()

    def _term(self, found: re.Match[str], coefficient: Rational) -> Term:
        written = owner = None if found["name"] is None else self._text[slice(*found.span("name"))]
        if owner and len(owner) > 1 and owner[0] == owner[-1] == '"':
            try:
                owner = json.loads(owner)
            except ValueError:
                raise self._error(found.start("name"), "a name") from None
        letter, place = found["letter"], found.start("letter")
        if (letter == "z") != (owner is None) or owner == "":
            example = (
                "an interval such as y[c1,0,3]" if letter == "y" else "a variable such as z[3] or x[c1,3]"
            )
            variable = shown(self._text[place : found.end()].strip())
            raise InputError(f"{self._noun}, character {place + 1}: {variable} is not {example}")
        runs = tuple(self._run(found, group) for group in ("start", "step") if found[group] is not None)
        return Term(coefficient, letter, owner, written == EVERY, runs, place + 1)

    def _run(self, found: re.Match[str], group: str) -> Run:
        ends = [_affine(end, self._symbols) for end in found[group].split("..")]
        if len(ends) > 2 or None in ends:
            more = f", which may use {' and '.join(self._symbols)}" if self._symbols else ""
            raise self._error(found.start(group), f"a step or a range such as 2..5{more}")
        return Run(ends[0], ends[-1])  # type: ignore[arg-type]

    def _error(self, position: int, expected: str) -> InputError:
        found = shown(self._text[position : position + 20]) if position < len(self._text) else "the end"
        is_in_a_step = self._text.rfind("[", 0, position) > self._text.rfind("]", 0, position)
        if self._symbols is None and self._text[position : position + 1].isalpha() and not is_in_a_step:
            found += "; a parameter may stand only in a step"
        return InputError(f"{self._noun}, character {position + 1}: expected {expected}, but found {found}")


@lru_cache(maxsize=4096)
def _affine(text: str, symbols: tuple[str, ...] | None) -> Affine | None:
    """A sum such as `2t - 1`, or None if the text is none."""
    factors, position = dict.fromkeys(("", *(symbols or ())), 0), 0
    while position == 0 or position < len(text):
        found = _SUMMAND.match(text, position)
        assert found is not None  # Every part of the pattern is optional.
        sign, number, times, symbol = found.groups("")
        if (
            not (number or symbol)
            or (times and not symbol)
            or (position and not sign)
            or (symbols is not None and symbol not in factors)
        ):
            return None
        factors[symbol] = factors.get(symbol, 0) + int(sign + (number or "1"))
        position = found.end()
    constant = factors.pop("")
    if any(abs(factor) > _LARGEST_FACTOR for factor in factors.values()):
        return None
    return Affine(constant, tuple((symbol, factor) for symbol, factor in factors.items() if factor))
