"""Inequalities, derivations and text in LaTeX."""

from collections.abc import Mapping
from fractions import Fraction

from orpkit.display.escapes import STAMP, escaped
from orpkit.display.explanations import explanation_label
from orpkit.display.families import families_rows, membership_label
from orpkit.display.periodic import family_latex
from polytope.explanation.derivation import Derivation
from polytope.facets.faces import Face
from polytope.facets.listing import FacetList
from polytope.model.inequality import (
    Inequality,
    Rational,
    as_inequality,
    is_interval,
    split_interval,
    split_variable,
)
from polytope.periodic.family import PeriodicFamily

_TERMS_PER_LINE = 8


def _number(value: Rational) -> str:
    if value.denominator == 1:
        return str(value)
    return rf"{'-' if value < 0 else ''}\tfrac{{{abs(value.numerator)}}}{{{value.denominator}}}"


def _variable(name: str) -> str:
    if is_interval(name):
        component, start, end = split_interval(name)
        return rf"y_{{\text{{{escaped(component)}}},{start},{end}}}"
    letter, owner, step = split_variable(name)
    return f"{letter}_{{{step}}}" if owner is None else rf"{letter}_{{\text{{{escaped(owner)}}},{step}}}"


def _terms(coefficients: Mapping[str, Rational]) -> list[str]:
    terms = []
    for name, a in coefficients.items():
        terms.append(
            f"{'-' if a < 0 else '+'} {'' if abs(a) == 1 else _number(abs(Fraction(a)))}{_variable(name)}"
        )
    first, *rest = terms or ["0"]
    return [first.removeprefix("+ "), *rest]


def latex(inequality: Inequality | Derivation | PeriodicFamily | str) -> str:
    """An inequality or a derivation in LaTeX.

    Args:
        inequality: An `Inequality`, or its text, or a `Derivation`. Or a `PeriodicFamily`, for its member k.

    Returns:
        Text for math mode, or for a derivation an `align*` environment. It needs amsmath.

    Raises:
        InputError: It is no inequality over the model's variables.
    """
    if isinstance(inequality, Derivation):
        return derivation_latex(inequality)
    if isinstance(inequality, PeriodicFamily):
        return family_latex(inequality)
    inequality = as_inequality(inequality)
    return " ".join(_terms(inequality.terms)) + rf" \ge {inequality.rhs}"


def _broken(coefficients: Mapping[str, Rational], rhs: Rational, relation: str = r"\ge") -> str:
    """An inequality over as many lines of an `align` as it needs."""
    terms = _terms(coefficients)
    lines = [" ".join(terms[k : k + _TERMS_PER_LINE]) for k in range(0, len(terms), _TERMS_PER_LINE)]
    return " \\\\\n& \\quad ".join(lines) + f" {relation} {_number(rhs)}"


def _label(text: str) -> str:
    return rf"&& \text{{{escaped(text)}}}"


def aligned(inequality: Inequality, label: str, relation: str = r"\ge") -> str:
    return f"& {_broken(inequality.terms, inequality.rhs, relation)} {_label(label)}"


def _environment(rows: list[str]) -> str:
    return "\n".join([r"{\allowdisplaybreaks\begin{align*}", " \\\\\n".join(rows), r"\end{align*}}"])


def align_block(rows: list[str]) -> str:
    return f"{STAMP}\n{_environment(rows)}\n"


def derivation_latex(derivation: Derivation, label: str = "") -> str:
    """An environment for each lemma and one for the inequality, which gets the `label`."""
    steps = {f"lemma[{number}]": lemma for number, lemma in enumerate(derivation.lemmas, 1)}
    blocks = []
    for name, step in (steps | {label: derivation}).items():
        rows = [
            rf"{_number(multiplier)} \times {{}} & \bigl({_broken(row.terms, row.rhs)}\bigr) {_label(premise)}"
            for premise, row, multiplier in step.premises
        ]
        rows.append(rf"\text{{sum:}} \quad & {_broken(step.terms, step.rhs)}")
        rows.append(rf"\text{{hence:}} \quad & {_broken(step.inequality.terms, step.inequality.rhs)}")
        if name:
            rows[-1] += f" {_label(name)}"
        blocks.append(_environment(rows))
    return "\n".join(blocks)


def face_latex(face: Face) -> str:
    """Its derivation, or else the inequality with what is known of it."""
    if face.certificate is not None:
        return f"{STAMP}\n{derivation_latex(face.certificate, explanation_label(face))}\n"
    validity = {True: "valid", False: "not valid", None: "not decided"}[face.valid]
    return align_block([aligned(face.inequality, "facet" if face.is_facet else validity)])


def facets_latex(result: FacetList) -> str:
    """The list, and after it the derivation of each facet that has one and is no row of the model."""
    rows = [aligned(equation, "equation", "=") for equation in result.equations]
    if result.explained is None:
        return align_block(rows + [aligned(facet, facet.family) for facet in result.facets])
    derivations = []
    for number, facet in enumerate(result.facets, 1):
        rows.append(aligned(facet, f"facet[{number}], {explanation_label(facet)}{membership_label(facet)}"))
        if facet.rank and facet.certificate is not None:
            derivations.append(derivation_latex(facet.certificate, f"facet[{number}]") + "\n")
    return align_block(rows + families_rows(result)) + "".join(derivations)
