"""Inequalities, periodic families and derivations in LaTeX."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from more_itertools import constrained_batches

from orpkit.display.latex.layout import NOTHING, Piece, aligned, labelled, legend
from orpkit.display.latex.names import StandIns, escaped, text_width
from orpkit.display.text import affine
from polytope.certificates.derivations import Derivation
from polytope.model.inequality import Inequality, as_inequality
from polytope.model.periodic_family import Column, PeriodicFamily, grid_of, line_order
from polytope.model.rationals import Rational
from polytope.model.rows import Affine
from polytope.model.variables import is_interval, parse_interval, parse_variable
from polytope.parametric.family import ParametricFamily

Naming = Callable[[str], str]
"""Gives the text that is printed for a name."""

WIDEST_NAME = 190
"""In points, about 35 letters. A term with such a subscript still fits beside its label."""
_SCRIPT_FRACTION = 0.8
_SIGN, _LETTER, _BRACKET, _SUM = 14, 9, 5, 24
"""Widths in points, with the space around."""
_LONGEST_SOURCE_LINE = 10_000
"""pdflatex gives up on a line of 200,000 bytes."""


def latex(inequality: Inequality | Derivation | PeriodicFamily | ParametricFamily | str) -> str:
    """An inequality or a derivation in LaTeX.

    Args:
        inequality: An `Inequality`, or its text, or a `Derivation`. Or a `PeriodicFamily`, for its member k,
            or a `ParametricFamily`.

    Returns:
        Text for math mode, or for a derivation `align*` environments. It needs amsmath.

    Raises:
        InputError: It is no inequality over the model's variables.
    """
    if isinstance(inequality, Derivation):
        names = StandIns(WIDEST_NAME)
        return "\n".join(derivation_displays(inequality, names) + legend(names))
    if isinstance(inequality, PeriodicFamily):
        pieces = family_pieces(inequality, str)
    elif isinstance(inequality, ParametricFamily):
        pieces = parametric_pieces(inequality, str)
    else:
        inequality = as_inequality(inequality)
        pieces = row_pieces(inequality.terms, inequality.rhs, str)
    lines = constrained_batches((piece.tex for piece in pieces), _LONGEST_SOURCE_LINE, strict=False)
    return "\n".join(map(" ".join, lines))


def _number(value: Rational) -> Piece:
    if value.denominator == 1:
        return Piece(str(value), text_width(str(value)))
    top, bottom = str(abs(value.numerator)), str(value.denominator)
    tex = rf"{'-' if value < 0 else ''}\tfrac{{{top}}}{{{bottom}}}"
    return Piece(tex, _SIGN * (value < 0) + max(text_width(top), text_width(bottom)))


def _term(a: Rational, letter: str, owner: str | None, index: object, naming: Naming) -> Piece:
    factor = NOTHING if abs(a) == 1 else _number(max(a, -a))
    if owner is None:
        subscript, width = str(index), text_width(str(index))
    else:
        name = naming(owner)
        subscript, width = rf"\text{{{escaped(name)}}},{index}", text_width(f"{name},{index}")
    tex = f"{'-' if a < 0 else '+'} {factor.tex}{letter}_{{{subscript}}}"
    return Piece(tex, _SIGN + factor.width + _LETTER + int(_SCRIPT_FRACTION * width))


def _parsed(variable: str) -> tuple[str, str | None, object]:
    """Its letter, its owner and its steps."""
    if is_interval(variable):
        component, start, end = parse_interval(variable)
        return "y", component, f"{start},{end}"
    return parse_variable(variable)


def _related(terms: Sequence[Piece], relation: str, right: Piece) -> list[Piece]:
    """The right side stays on the line of the last term, unless they are too wide together."""
    first, *rest = terms or [_number(0)]
    *start, last = first._replace(tex=first.tex.removeprefix("+ ")), *rest
    side = Piece(f"{relation} {right.tex}", _SIGN + right.width)
    joined = Piece(f"{last.tex} {side.tex}", last.width + side.width)
    return [*start, joined] if joined.width <= WIDEST_NAME else [*start, last, side]


def _enclosed(pieces: Sequence[Piece], opening: Piece) -> list[Piece]:
    first, *rest = pieces
    first = Piece(
        rf"{opening.tex}\bigl({first.tex.removeprefix('+ ')}", opening.width + _BRACKET + first.width
    )
    *start, last = first, *rest
    return [*start, Piece(rf"{last.tex}\bigr)", last.width + _BRACKET)]


def row_pieces(
    terms: Mapping[str, Rational], rhs: Rational, naming: Naming, relation: str = r"\ge"
) -> list[Piece]:
    left = [_term(a, *_parsed(variable), naming) for variable, a in terms.items()]
    return _related(left, relation, _number(rhs))


def family_pieces(family: PeriodicFamily, naming: Naming) -> list[Piece]:
    """Member k."""

    def terms(columns: Sequence[Column], indices: Iterable[object]) -> list[Piece]:
        return [
            _term(a, *line, index, naming)
            for column, index in zip(columns, indices, strict=True)
            for line, a in sorted(column, key=lambda cell: line_order(cell[0]))
        ]

    grid, steps, (first, last) = grid_of(family), family.steps(), family.repeat
    period = "" if family.period == 1 else family.period
    head = terms(grid.head, range(steps.start, first))
    block = terms(grid.block, (f"{t}+{period}j" for t in range(first, last + 1)))
    tail = terms(grid.tail, (f"{t}+{period}k" for t in range(last + 1, steps.stop)))
    if block:
        block = _enclosed(block, Piece(r"+ \sum_{j=0}^{k} ", _SIGN + _SUM))
    rhs, gain = family.inequality.rhs, family.gain
    right = Piece(affine(rhs, gain, lambda slope: _number(slope).tex), text_width(affine(rhs, gain)))
    return _related(head + block + tail, r"\ge", right)


def affine_tex(expression: Affine) -> str:
    return expression.text(
        lambda name: name if len(name) == 1 else r"\mathit{" + name.replace("_", r"\_") + "}"
    )


def parametric_pieces(family: ParametricFamily, naming: Naming) -> list[Piece]:
    index = next((letter for letter in "tsu" if letter not in family.parameters), r"\tau")
    terms = []
    for term in family.terms:
        first, last = term.run
        piece = _term(
            term.coefficient,
            term.letter,
            term.component,
            affine_tex(first) if first == last else index,
            naming,
        )
        if first != last:
            limits = _SCRIPT_FRACTION * max(text_width(f"t={first.text()}"), text_width(last.text()))
            tex = rf"+ \sum_{{{index}={affine_tex(first)}}}^{{{affine_tex(last)}}} {piece.tex.removeprefix('+ ')}"
            piece = Piece(tex, piece.width + max(_SUM, int(limits)))
        terms.append(piece)
    return _related(terms, r"\ge", _number(family.rhs))


def derivation_displays(derivation: Derivation, names: StandIns, label: str = "") -> list[str]:
    """Environments for each lemma and for the inequality, which gets the `label`."""

    def lead(word: str) -> Piece:
        return Piece(rf"\text{{{word}}} \quad", text_width(f"{word}   "))

    steps = {f"lemma[{number}]": lemma for number, lemma in enumerate(derivation.lemmas, 1)}
    blocks = []
    for name, step in (steps | {label: derivation}).items():
        rows = []
        for premise, row, multiplier in step.premises:
            factor, owners = _number(multiplier), (_parsed(variable)[1] for variable in row.terms)
            rows.append(
                labelled(
                    _enclosed(row_pieces(row.terms, row.rhs, names), NOTHING),
                    names.within(premise, filter(None, owners)),
                    Piece(rf"{factor.tex} \times {{}}", factor.width + _SIGN),
                )
            )
        result = step.inequality
        rows.append(labelled(row_pieces(step.terms, step.rhs, names), "", lead("sum:")))
        rows.append(labelled(row_pieces(result.terms, result.rhs, names), name, lead("hence:")))
        blocks += aligned(rows)
    return blocks
