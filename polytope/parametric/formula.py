"""The formula of linear integer arithmetic that is satisfiable exactly if some member of a family is violated.

Think of a schedule without a first or a last step. Any horizon's schedule extends to one at no cost, by replacing
everything outside it, and any part of one is a schedule. So horizons and shifts play no part.

A step is *free* for a component if neither z nor its x has a term there. No coefficient is negative, so a violating
schedule may as well replace each component at all its free steps. Its other replacements lie at *paid* steps. Each
costs at least the least coefficient, so their number is bounded, and they are the formula's variables.

If a life passes without a replacement, then one such window starts just after a replacement: after a paid step, or
at the first step of a run. And the first free step of a window is its own first step, or follows the end of a run.
So finitely many windows and steps decide whether the schedule is feasible, and no quantifier is needed.
"""

import json
from collections.abc import Iterable, Iterator, Mapping

from polytope.model.rows import Affine
from polytope.parametric.family import ParametricFamily, Summand, slacks
from polytope.runtime.errors import InputError

MAX_PAID_STEPS = 100
MAX_COMPARISONS = 200_000
"""Of a window with a step. The formula then has about 10 MB, and z3 takes a second to read it."""


def paid_steps(family: ParametricFamily) -> int:
    """The most steps at which a violating schedule pays."""
    return max(0, family.rhs - 1) // min(term.coefficient for term in family.terms) if family.terms else 0


def require_small(family: ParametricFamily) -> None:
    if (paid := paid_steps(family)) > MAX_PAID_STEPS:
        raise InputError(
            f"a violating schedule could pay at {paid:,} steps, since the right side is that large beside the "
            f"least coefficient; the limit is {MAX_PAID_STEPS}"
        )
    size = sum((paid + len(_terms_against(family, name))) ** 2 for name, _ in family.lives)
    if size > MAX_COMPARISONS:
        raise InputError(f"the formula would have {size:,} comparisons; the limit is {MAX_COMPARISONS:,}")


def hypotheses(family: ParametricFamily) -> str:
    """It is satisfiable if the family has a member."""
    lines = ["; The parameters meet the conditions, and each life is at least 1."]
    lines += [f"(declare-const {_parameter(name)} Int)" for name in family.parameters]
    lines += [f"(assert (>= {_affine(slack)} 0))" for slack in slacks(family)]
    return "\n".join(lines) + "\n"


def violation(family: ParametricFamily) -> str:
    """It is satisfiable if a schedule violates a member."""
    steps = [f"step.{j}" for j in range(1, paid_steps(family) + 1)]
    lines = ["; The steps at which the schedule may pay. Those that it does not need can lie past all terms."]
    lines += [f"(declare-const {step} Int)" for step in steps]
    if len(steps) > 1:
        lines.append(f"(assert (< {' '.join(steps)}))")
    lines.append(_price("z", [term for term in family.terms if term.component is None]))
    costs = [f"(price.z {step})" for step in steps]
    for number, (name, life) in enumerate(family.lives, 1):
        lines += _component(family, number, name, life, steps)
        costs += [f"(ite {step}.replaces.{number} (price.{number} {step}) 0)" for step in steps]
    lines += [
        "; The left side is below the right.",
        f"(assert (< {_all('+', costs, '0')} {_number(family.rhs)}))",
    ]
    return hypotheses(family) + "\n".join(lines) + "\n"


def no_larger(family: ParametricFamily, size: int) -> str:
    """To add to a formula: the absolute values of the parameters sum to at most `size`."""
    sizes = (f"(ite (< {p} 0) (- {p}) {p})" for p in map(_parameter, family.parameters))
    return f"(assert (<= {_all('+', sizes, '0')} {size}))\n"


def values_in(family: ParametricFamily, model: Mapping[str, int]) -> dict[str, int]:
    return {name: model.get(_parameter(name), 0) for name in family.parameters}


def paid_replacements(family: ParametricFamily, model: Mapping[str, int]) -> dict[str, set[int]]:
    steps = [f"step.{j}" for j in range(1, paid_steps(family) + 1)]
    return {
        name: {model.get(step, 0) for step in steps if model.get(f"{step}.replaces.{number}")}
        for number, (name, _) in enumerate(family.lives, 1)
    }


def _terms_against(family: ParametricFamily, component: str) -> list[Summand]:
    """Those that a replacement of the component may pay."""
    return [term for term in family.terms if term.component in (None, component)]


def _component(
    family: ParametricFamily, number: int, name: str, life: Affine, steps: list[str]
) -> Iterator[str]:
    against = _terms_against(family, name)
    yield f"; Component {number} is {json.dumps(name)}."
    yield from (f"(declare-const {step}.replaces.{number} Bool)" for step in steps)
    yield _price(number, [term for term in against if term.component])
    yield f"(define-fun free.{number} ((t Int)) Bool (not {_all('or', map(_within, against), 'false')}))"

    def in_window(step: str) -> str:
        return f"(<= w {step}) (< {step} (+ w {_affine(life)}))"

    ends = dict.fromkeys(_affine(term.run.last.minus(Affine(-1))) for term in against)
    ways = [f"(free.{number} w)", *(f"(and {in_window(end)} (free.{number} {end}))" for end in ends)]
    ways += [f"(and {in_window(step)} {step}.replaces.{number})" for step in steps]
    yield "; Whether the window of one life from step w on holds a replacement."
    served = _all("or", ways, "false", "\n  ")
    yield f"(define-fun served.{number} ((w Int)) Bool {served})"
    starts = [*dict.fromkeys(_affine(term.run.first) for term in against), *(f"(+ {s} 1)" for s in steps)]
    yield from (f"(assert (served.{number} {start}))" for start in starts)


def _price(line: object, terms: list[Summand]) -> str:
    summands = (f"(ite {_within(term)} {term.coefficient} 0)" for term in terms)
    return f"(define-fun price.{line} ((t Int)) Int {_all('+', summands, '0')})"


def _within(term: Summand) -> str:
    return f"(<= {_affine(term.run.first)} t {_affine(term.run.last)})"


def _all(operator: str, operands: Iterable[str], neutral: str, between: str = " ") -> str:
    """The standard wants at least two operands."""
    listed = list(operands) or [neutral]
    return listed[0] if len(listed) == 1 else f"({operator} {between.join(listed)})"


def _affine(expression: Affine) -> str:
    summands = [
        _parameter(s) if a == 1 else f"(* {_number(a)} {_parameter(s)})" for s, a in expression.factors
    ]
    return _all("+", summands + [_number(expression.constant)] * bool(expression.constant), "0")


def _number(value: int) -> str:
    return str(value) if value >= 0 else f"(- {-value})"


def _parameter(name: str) -> str:
    """The prefix keeps it apart from the words of SMT-LIB."""
    return f"p.{name}"
